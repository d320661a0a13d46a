//! `analyze`, on files as runs and people leave them.

use std::collections::BTreeSet;
use std::fs;

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use serde_json::Value;

use crate::folder::{CHARGES, Folder, SAMPLES, with_outputs};

fn holding(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::with("");
    files.iter().for_each(|(name, text)| fs::write(folder.path(name), text).unwrap());
    folder
}

fn json(folder: &Folder, arguments: &str) -> Value {
    serde_json::from_str(&folder.printed(&format!("analyze --json {arguments}"), 0)).unwrap()
}

#[test]
fn the_known_error_of_an_autoregressive_series_is_recovered() {
    let (phi, samples) = (0.9_f64, 100_000);
    let noise = StandardNormal.sample_iter(rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1));
    let lines = noise.take(samples).scan(0.0, |x: &mut f64, noise: f64| {
        *x = phi * *x + noise;
        Some(format!("{x}\t{noise}\n"))
    });
    let found = json(&holding(&[("series.dat", &lines.collect::<String>())]), "series.dat");
    let near = |value: &Value, exact: f64| (value.as_f64().unwrap() / exact - 1.0).abs() < 0.15;
    let root = (samples as f64).sqrt();
    assert_eq!(found["samples"], samples);
    assert!(near(&found["standard_error"], 1.0 / (1.0 - phi) / root), "{found}");
    assert!(near(&found["autocorrelation_time"], (1.0 + phi) / (1.0 - phi)), "{found}");
    assert!(near(&found["results"][0]["columns"][1]["standard_error"], 1.0 / root), "{found}");
}

#[test]
fn comments_and_line_ends_are_ignored_and_a_cut_line_is_skipped_with_a_note() {
    let folder =
        holding(&[("cut.dat", "\u{feff}# Run identification hash: x\r\n1 5\r\n\r\n 2\t5 # two\r\n6e0 5\r\n7")]);
    assert!(folder.run("analyze cut.dat", 0).contains("cut.dat:6: skipped the last line"));
    assert_eq!(json(&folder, "cut.dat")["mean"], 3.0);
    assert_eq!(json(&folder, "cut.dat --skip 1")["mean"], 4.0);
}

#[test]
fn bad_files_are_refused_with_their_line() {
    for (text, cause) in [
        ("1\n2,5\n", "bad.dat:2: \"2,5\" is not a number: decimals take a point"),
        ("1\n2\nnan\n", "bad.dat:3: \"nan\" is not a finite number"),
        ("1 2\n3\n4 5\n", "bad.dat:2: 1 columns, where the lines before have 2"),
        ("# nothing\n1\n", "at least 2 samples, and it has 1"),
        (&"1".repeat(1 << 21), "bad.dat:1: the line is longer"),
    ] {
        holding(&[("bad.dat", text)]).refuses("analyze bad.dat --output-dir plots", cause);
    }
    let folder = holding(&[("one.dat", "1\n2\n"), ("two.dat", "1 2\n3 4\n")]);
    folder.refuses("analyze one.dat two.dat --pool", "two.dat cannot be pooled with one.dat");
    folder.refuses("analyze three.dat", "cannot read three.dat");
    folder.refuses("analyze .", "holds no sample files");
}

#[test]
fn a_folder_of_replicas_is_pooled_without_its_backups() {
    let folder = Folder::with(&with_outputs(CHARGES, &[("radial", "radial_distribution", "filename = 'g.dat'", 5.0)]));
    for _ in 0..2 {
        folder.run(&format!("run case.toml {SAMPLES} --seed 1 --end-time 2000 --replicas 3 --output-dir all"), 0);
    }
    let values: Vec<f64> = (0..3).flat_map(|replica| folder.values(&format!("all/replica-{replica}/r.dat"))).collect();
    let found = json(&folder, "all all/replica-0/r.dat");
    assert_eq!(found["results"].as_array().unwrap().len(), 1);
    assert_eq!(found["results"][0]["columns"][0]["name"], "r12");
    assert_eq!(found["samples"], values.len());
    assert!((found["mean"].as_f64().unwrap() - values.iter().sum::<f64>() / values.len() as f64).abs() < 1e-12);
    assert!((1.0..1.01).contains(&found["r_hat"].as_f64().unwrap()), "{found}");
    let g =
        |replica: usize| json(&folder, &format!("all/replica-{replica}/g.dat"))["radial_distributions"][0]["g"].clone();
    let mean =
        (0..3).map(|replica| g(replica).as_array().unwrap().last().unwrap().as_f64().unwrap()).sum::<f64>() / 3.0;
    let pooled = found["radial_distributions"][0]["g"].as_array().unwrap().last().unwrap().as_f64().unwrap();
    assert!(mean > 0.0 && (pooled - mean).abs() < 1e-12, "{pooled} against {mean}");
}

#[test]
fn plots_are_written_only_when_asked_and_keep_earlier_ones_and_names_stay_text() {
    let folder = holding(&[("<b>.dat", "# Columns: <script>&\n1\n2\n4\n")]);
    let before = folder.files("");
    folder.run("analyze <b>.dat", 0);
    assert!(before == folder.files(""));
    for options in ["", "", "--overwrite"] {
        folder.run(&format!("analyze <b>.dat --output-dir plots {options}"), 0);
    }
    let plots = folder.files("plots");
    let names: Vec<_> = plots.keys().map(|name| name.to_str().unwrap()).collect();
    assert_eq!(names, ["_b_.svg", "_b_.svg.bak1", "report.html", "report.html.bak1"]);
    for text in plots.values().map(|bytes| String::from_utf8_lossy(bytes)) {
        assert!(text.contains("&lt;script&gt;&amp;") && !text.contains("<script") && !text.contains("<b>"));
    }
}

/// φ swings by up to 20° about 175°, and ψ by as much about −60°.
fn dihedrals() -> Folder {
    let row = |step: i32| {
        let (sine, cosine) = f64::from(step).sin_cos();
        format!("{}\t{}\t{sine}\n", (175.0 + 20.0 * sine + 180.0) % 360.0 - 180.0, -60.0 + 20.0 * cosine)
    };
    let header = "# Run identification hash: x\n# Columns: phi psi gap\n# Units: degrees degrees Å\n";
    holding(&[("geometry.dat", &(header.to_owned() + &(0..5000).map(row).collect::<String>()))])
}

#[test]
fn columns_are_picked_by_name_and_a_dihedral_is_averaged_on_the_circle() {
    let folder = dihedrals();
    let picked = json(&folder, "geometry.dat --columns psi,3");
    let names = picked["results"][0]["columns"].as_array().unwrap().iter().map(|column| &column["name"]);
    assert_eq!(names.collect::<Vec<_>>(), ["psi", "gap"]);
    assert!((picked["mean"].as_f64().unwrap() + 60.0).abs() < 0.01);
    folder.refuses("analyze geometry.dat --columns chi", "the columns are gap, phi, psi");
    let derived = &json(&folder, "geometry.dat")["results"][0]["derived"];
    assert_eq!((derived.as_array().unwrap().len(), &derived[0]["name"]), (1, &"phi".into()));
    assert!((derived[0]["value"].as_f64().unwrap() - 175.0).abs() < 0.01, "{derived}");
}

#[test]
fn a_map_has_tiles_only_where_there_are_samples() {
    let folder = dihedrals();
    folder.refuses("analyze geometry.dat --columns phi --map --output-dir plots", "two columns of one file");
    folder.run("analyze geometry.dat --columns phi,psi --map --output-dir plots", 0);
    let map = fs::read_to_string(folder.path("plots/geometry-map.svg")).unwrap();
    assert!(map.contains("phi (degrees)") && map.contains("psi (degrees)"));
    // The ring meets these tiles of 15°, and the background is a rectangle too.
    let tile = |angle: f64| ((angle + 180.0) % 360.0 / 15.0) as i32;
    let ring = (0..5000).map(|step| f64::from(step).sin_cos());
    let tiles: BTreeSet<_> =
        ring.map(|(sine, cosine)| [175.0 + 20.0 * sine, -60.0 + 20.0 * cosine].map(tile)).collect();
    assert_eq!(map.matches("<rect").count(), tiles.len() + 1);
}

#[test]
fn a_coordination_number_counts_around_the_rarer_type_and_weighs_replicas_by_their_samples() {
    let table = |replica: u32, samples: u32, shell: f64| {
        let row = |bin: i32| {
            let g = [0.0, 5.0, 0.0, 1.0][bin as usize / 25];
            let neighbours = if bin < 50 {
                0.0
            } else if bin < 75 {
                shell
            } else {
                9.0
            };
            format!("{}\t{g}\t{neighbours}\t{}\t0.001\t0.001\n", 0.05 * (f64::from(bin) + 0.5), 1e6 * g)
        };
        let facts = format!("# Types: OW Zn\n# Atoms of each type: 100 2\n# Accumulated samples: {samples}\n");
        format!("# Run identification hash: {replica}\n{facts}{}", (0..100).map(row).collect::<String>())
    };
    let folder = Folder::with("");
    for (replica, samples, shell) in [(0, 30, 0.1), (1, 10, 0.14)] {
        fs::create_dir(folder.path(&format!("replica-{replica}"))).unwrap();
        fs::write(folder.path(&format!("replica-{replica}/rdf.dat")), table(replica, samples, shell)).unwrap();
    }
    let found = &json(&folder, ". --output-dir plots")["radial_distributions"][0]["coordination"];
    assert_eq!(found["name"], "coordination_Zn_OW");
    let [value, error, radius] = ["value", "error", "radius"].map(|key| found[key].as_f64().unwrap());
    assert!(
        (value - 5.5).abs() < 1e-9 && (error - 0.75_f64.sqrt()).abs() < 1e-9 && (radius - 3.15).abs() < 0.06,
        "{found}"
    );
    assert!(fs::read_to_string(folder.path("plots/rdf.svg")).unwrap().contains("g(r), OW–Zn"));
}
