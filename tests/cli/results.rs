//! What a finished run reports, against answers that are known exactly.

use std::fs;

use serde_json::Value;

use crate::folder::{BINARY, CHARGES, Folder, SAMPLES, finish, with_outputs};

const GAS_CONSTANT: f64 = 8.314_462_618;

/// Eight atoms that feel no force.
pub const GAS: &str = "[System]\ntemperature = 300\nbox = 40\n[Atom.X]\nmass = 40\n[Molecule.X]\nnumber = 8\n\
                       [Measure]\nobservables = ['energy', 'density', 'pressure']\nsweeps = 100\n";
pub const LIQUID: &str = "[System]\nunits = 'reduced'\ntemperature = 1\nnumber_density = 0.8\ncutoff = 2\n\
                          [Atom.A]\nsigma = 1\nepsilon = 1\n[Molecule.A]\nnumber = 64\n\
                          [Measure]\nobservables = ['energy', 'pressure', 'rdf']\nsweeps = 100\n";

/// Checks a result against its exact value, and that its error is below a share of that.
#[track_caller]
fn assert_exact(results: &Value, name: &str, exact: f64, unit: &str, precision: f64) {
    let found = &results["results"][name];
    let [value, error] = ["value", "error"].map(|key| found[key].as_f64().unwrap_or_else(|| panic!("{results}")));
    assert!((value - exact).abs() < 4.0 * error && error < precision * exact.abs(), "{found} against {exact}");
    assert_eq!(found["unit"], unit);
}

/// The arguments of the command that a text advises, which begins with these words.
fn advised<'a>(text: &'a str, start: &str) -> &'a str {
    let at = text.find(&format!("jellyfysh {start}")).unwrap_or_else(|| panic!("{text}"));
    text[at + "jellyfysh ".len()..].lines().next().unwrap()
}

#[test]
fn an_ideal_gas_at_constant_pressure_has_its_exact_responses() {
    let folder = Folder::with(GAS);
    let settings = "--set System.pressure=5 --set Measure.sweeps=60000 --set Measure.samples=6000";
    let log = folder.run(&format!("run case.toml {settings} --seed 1 --replicas 2"), 0);
    let results = folder.json("results.json");
    // The volume has a gamma distribution of shape N + 1 and scale kT/P.
    assert_exact(&results, "compressibility", 1.0 / 5.0, "1/atm", 0.05);
    assert_exact(&results, "heat_capacity", GAS_CONSTANT * 9.0 / 8.0, "J/(mol·K)", 0.05);
    assert_exact(&results, "thermal_expansion", 1.0 / 300.0, "1/K", 0.05);
    // ⟨M/V⟩ = M P / (N kT), with R in cm³·atm/(mol·K).
    assert_exact(&results, "mass_density", 40.0 * 5.0 / (82.057_366 * 300.0), "g/cm³", 0.02);
    assert_eq!((&results["equilibrated"], &results["enough_samples"]), (&true.into(), &true.into()), "{log}");
    assert!(log.contains("2 replicas pooled") && log.contains("Cp, without kinetic part"), "{log}");
    assert!(log.contains("replica-*/density.dat") && log.contains("results.json, report.html"), "{log}");
    assert!(folder.printed("analyze .", 0).contains("isothermal compressibility"));
}

#[test]
fn a_gas_of_weak_dipoles_on_springs_has_its_exact_heat_capacity_and_dielectric_constant() {
    let folder = Folder::with(
        "[System]\nunits = 'reduced'\ntemperature = 2\nbox = 12\n\
         [Atom.P]\ncharge = 0.05\ndiameter = 0.1\n[Atom.M]\ncharge = -0.05\ndiameter = 0.1\n\
         [Molecule.dipole]\nnumber = 4\natoms = ['P', 'M']\n[Bond.P.M]\nk = 100\nlength = 1\n\
         [Measure]\nobservables = ['energy', 'polarization']\nsweeps = 20000\nsamples = 4000\n",
    );
    folder.run("run case.toml --seed 1", 0);
    let mut results = folder.json("results.json");
    // With the variance s of the spring, a molecule's partition function is √s (1 + s), and ⟨r²⟩ follows likewise.
    let s: f64 = 2.0 / (2.0 * 100.0);
    assert_exact(&results, "heat_capacity", 0.5 + s * (2.0 + s) / (1.0 + s).powi(2), "k per molecule", 0.08);
    let dipole = 0.05_f64.powi(2) * (1.0 + 6.0 * s + 3.0 * s * s) / (1.0 + s);
    let value = &mut results["results"]["dielectric_constant"]["value"];
    *value = (value.as_f64().unwrap() - 1.0).into();
    let langevin = 4.0 * std::f64::consts::PI * 4.0 * dipole / (3.0 * 12.0_f64.powi(3) * 2.0);
    assert_exact(&results, "dielectric_constant", langevin, "", 0.08);
}

#[test]
fn a_short_run_says_how_to_go_on_and_its_report_how_to_repeat_it() {
    let folder = Folder::with(LIQUID);
    let log = folder.run("run case.toml --set System.temperature=1.1 --output-dir out --seed 3", 0);
    let first = folder.json("out/results.json");
    assert!(log.contains("warning: Too few independent samples") && first["enough_samples"] == false, "{log}");
    let shell = &first["results"]["coordination_A_A"];
    assert!((1.4..1.7).contains(&shell["radius"].as_f64().unwrap()), "{shell}");
    assert!((10.0..15.0).contains(&shell["value"].as_f64().unwrap()) && shell["error"].as_f64() > Some(0.0), "{shell}");

    let page = fs::read_to_string(folder.path("out/report.html")).unwrap();
    assert!(["sweeps after the warm-up", "g(r), A–A", "number_density = 0.8"].iter().all(|text| page.contains(text)));
    assert!(!["src=", "href=", "url("].iter().any(|link| page.contains(link)));
    folder.run(advised(first["command"].as_str().unwrap(), "run"), 0);
    folder.assert_same_outputs("out", "again");

    folder.run(advised(&log, "resume"), 0);
    let factor = first["run_longer_by"].as_f64().unwrap();
    assert!(factor >= 2.0 && folder.json("out/results.json")["end_time"] == 110.0 * factor);
    assert!(!folder.path("out/results.json.bak1").exists());
}

#[test]
fn a_run_that_is_still_condensing_is_not_equilibrated() {
    let folder = Folder::with(LIQUID);
    let gas = "--set System.number_density=0.1 --set System.temperature=0.3 --set Measure.warm_up=0";
    let log = folder.run(&format!("run case.toml {gas} --set Measure.sweeps=300 --seed 1 -q"), 0);
    assert!(log.contains("Not equilibrated") && log.contains("--set Measure.warm_up=300"), "{log}");
    assert_eq!(folder.json("results.json")["equilibrated"], false);
    assert!(folder.printed(advised(&log, "analyze"), 0).contains(" 150 "));
}

#[test]
fn names_from_the_user_s_files_stay_text() {
    let folder = Folder::with("");
    let config = LIQUID.to_owned() + "# </pre><i><script>alert(1)</script>\n";
    fs::write(folder.path("<b>'.toml"), config).unwrap();
    let log = folder.run("run <b>'.toml --scan System.temperature=1,2 --seed 1", 0);
    assert!(log.contains(r"resume '<b>'\''.checkpoint'"), "{log}");
    for name in ["report.html", "scan.svg", "temperature=1/report.html"] {
        let text = fs::read_to_string(folder.path(name)).unwrap();
        assert!(
            text.contains("&lt;b&gt;") && !["<b>", "<i>", "<script"].iter().any(|tag| text.contains(tag)),
            "{name}"
        );
    }
}

#[test]
fn the_report_neither_fails_a_run_nor_takes_another_file_s_place() {
    let folder = Folder::with(CHARGES);
    let run = |options: &str| folder.run(&format!("run case.toml {SAMPLES} --seed 1 {options}"), 0);
    assert!(run("--end-time 0 --output-dir none").contains("Results are missing"));
    assert_eq!(folder.json("none/results.json")["enough_samples"], false);

    fs::create_dir(folder.path("report.html")).unwrap();
    assert!(run("--end-time 20 --summary results.json").contains("report.html is in other use"));
    assert_eq!(folder.json("results.json")["finished"], true);
    run("--end-time 20");
    assert_eq!(folder.json("results.json.bak1")["finished"], true);
    assert_eq!(folder.json("results.json")["results"]["r12"]["label"], "separation r12");

    let log = run("--end-time 20 --output-dir bare --no-report");
    assert!(folder.files("bare").len() == 1 && !log.contains("Results"));
    let summary = format!("run case.toml {SAMPLES} --end-time 20 --output-dir piped --summary /dev/stdout");
    assert_eq!(serde_json::from_str::<Value>(&folder.printed(&summary, 0)).unwrap()["finished"], true);
}

#[test]
fn of_a_large_file_only_stretches_are_read_and_few_states_are_few_samples() {
    let folder = Folder::with(CHARGES);
    let many = "--set RandomInputHandler.number_of_root_nodes=200 --end-time 12";
    let log = folder.run(&format!("run case.toml {SAMPLES} {many} --seed 1"), 0);
    assert!(log.contains("r.dat is large") && log.contains("Too few independent samples"), "{log}");
    let values = folder.values("r.dat");
    assert_exact(&folder.json("results.json"), "r12", values.iter().sum::<f64>() / values.len() as f64, "", 0.01);
}

#[test]
fn the_last_rank_to_finish_reports_all_replicas() {
    let folder = Folder::with(CHARGES);
    for rank in ["1", "0"] {
        assert!(!folder.path("results.json").exists());
        let mut command = folder.command(BINARY, &format!("run case.toml {SAMPLES} --seed 1 --end-time 200"));
        finish(command.env("PMI_RANK", rank).env("PMI_SIZE", "2"), 0);
    }
    let values = [folder.values("replica-0/r.dat"), folder.values("replica-1/r.dat")].concat();
    let mean = folder.json("results.json")["results"]["r12"]["value"].as_f64().unwrap();
    assert!((mean - values.iter().sum::<f64>() / values.len() as f64).abs() < 1e-12);
}

#[test]
fn a_trajectory_of_the_long_form_keeps_the_start_file_s_atom_names() {
    let config = with_outputs(CHARGES, &[("frames", "dcd", "filename = 'frames.dcd'", 1.0)]);
    let start = "[PdbInputHandler]\nfilename = 'start.pdb'\ncharge_values = 'electric_charge (charge_values)'\n";
    let folder = Folder::with(&(config + start));
    let atom =
        |number: u32| format!("ATOM      {number} SOD  SOD A   {number}       0.{number}00   0.{number}00   0.100\n");
    fs::write(folder.path("start.pdb"), atom(1) + &atom(5)).unwrap();
    for (option, name) in [("", "SOD"), ("--set FramesOutput.names_within_composite_object=K", "K")] {
        let input = "--set InputOutputHandler.input_handler=pdb_input_handler";
        folder.run(&format!("run case.toml {SAMPLES} {input} --end-time 2 {option}"), 0);
        let text = fs::read_to_string(folder.path("frames.pdb")).unwrap();
        let names = text.lines().filter(|line| line.starts_with("HETATM")).map(|line| line[12..16].trim());
        assert_eq!(names.collect::<Vec<_>>(), [name; 2]);
    }
}

/// Nothing turns these molecules but the chain itself.
#[test]
fn in_a_thin_vapour_the_dipole_averages_to_zero_and_a_rigid_length_is_constant() {
    let folder = Folder::with(
        "System = { temperature = 500, box = 200, cutoff = 10 }
         Molecule.water = { model = 'tip4p/2005', number = 10 }
         Measure = { observables = ['polarization', 'chain_size'], sweeps = 600 }",
    );
    folder.run("run case.toml --seed 1", 0);
    let results = &folder.json("results.json")["results"];
    for name in ["Px", "Py", "Pz"] {
        let [value, error] = ["value", "error"].map(|key| results[name][key].as_f64().unwrap());
        assert!(value.abs() < 4.0 * error, "{results}");
    }
    assert_eq!(results["gyration"]["error"], 0.0);
    // Far from the box, rounding would wear a rigid shape down.
    let saved = fs::read_to_string(folder.path("case.checkpoint")).unwrap();
    let positions = saved.split("\"positions\":[").nth(1).unwrap().split(']').next().unwrap();
    assert!(positions.split(',').all(|word| word.parse::<f64>().unwrap().abs() < 5.0 * 200.0), "{positions}");
}
