//! The short form: what its sections mean, and that every command takes it.

use std::fs;

use crate::folder::{CHARGES, Folder};

/// Rigid and flexible charged molecules.
const BRINE: &str = r#"
System = { temperature = 320, box = 10.5, cutoff = 5, tail = true }
Atom."Na+" = { charge = 1, sigma = 2.35, epsilon = 0.13, mass = 23 }
Atom.O = { charge = -1.3, sigma = 3.2, epsilon = 0.15, mass = 16 }
Atom.H = { charge = 0.3 }
Bond.O.H = { k = 500, length = 1 }
Molecule.water = { model = "tip4p/2005", number = 20 }
Molecule."Na+" = { number = 2 }
Molecule.hydroxide = { atoms = ["O", "H"], number = 2 }

[Measure]
observables = ["energy", "pressure", "polarization", "rdf", "trajectory"]
sweeps = 100
samples = 30
frames = 7
pair = ["Na+21:Na+", "23:O"]
bend = [1, 0, 2]
"#;
/// Hard cores of many sizes, and tethers.
const DISKS: &str = r#"
System = { units = "reduced", temperature = 1, dimension = 2, packing_fraction = 0.5 }
Atom.Disk = { diameter = [0.8, 1.2], sizes = 30 }
Atom.Bead = { diameter = 0.7 }
Bond.Bead.Bead = { form = "tether", minimum = 0.7, maximum = 0.9 }
Molecule.Disk = { number = 40 }
Molecule.worm = { atoms = ["Bead"], repeat = 4, exclude = 1, number = 2 }
Measure = { observables = ["pressure", "chain_size", "rdf"], sweeps = 100 }
"#;
/// Constant pressure, and a formula.
const SOFT: &str = r#"
System = { units = "reduced", temperature = 1, pressure = 1, number_density = 0.3, cutoff = 1.5 }
Atom.A = {}
Pair.A.A = { energy = "10 * exp(-r^2)" }
Molecule.A = { number = 40 }
Measure = { observables = ["energy", "density", "trajectory"], sweeps = 100 }
"#;

fn energies(folder: &Folder, arguments: &str) -> serde_json::Value {
    serde_json::from_str(&folder.printed(&format!("energy --json {arguments}"), 0)).unwrap()
}

#[track_caller]
fn assert_close(found: &serde_json::Value, right: f64) {
    assert!((found.as_f64().unwrap() - right).abs() < 1e-6 * right.abs(), "{found} is not {right}");
}

/// Reduced units in a box of side 20, with atoms that start at these places.
fn placed(sections: &str, positions: &[[f64; 3]]) -> Folder {
    let folder =
        Folder::with(&format!("[System]\nunits = 'reduced'\ntemperature = 1\nbox = 20\nstart = 'a.xyz'\n{sections}"));
    let lines: String = positions.iter().map(|[x, y, z]| format!("X {x:.9} {y:.9} {z:.9}\n")).collect();
    fs::write(folder.path("a.xyz"), format!("{}\n\n{lines}", positions.len())).unwrap();
    folder
}

fn lennard_jones(sigma: f64, epsilon: f64, r: f64) -> f64 {
    4.0 * epsilon * ((sigma / r).powi(12) - (sigma / r).powi(6))
}

#[test]
fn the_expansion_gives_the_same_samples() {
    for config in [BRINE, DISKS, SOFT] {
        let folder = Folder::with(config);
        let long = folder.printed("convert case.toml", 0);
        assert!(long.contains("[TagActivator]") && !long.contains("[Measure]"), "{long}");
        fs::write(folder.path("long.toml"), long).unwrap();
        folder.run("run case.toml --seed 4 --strict --output-dir short", 0);
        folder.run("run long.toml --seed 4 --strict --output-dir long", 0);
        folder.assert_same_outputs("short", "long");
    }
}

#[test]
fn a_resumed_run_equals_the_unbroken_one() {
    for config in [BRINE, DISKS, SOFT] {
        let folder = Folder::with(config);
        folder.run("run case.toml --seed 2 --end-time 130 --output-dir whole", 0);
        // It stops within the warm-up, between two samples, and at its own end.
        folder.run("run case.toml --seed 2 --end-time 6.3 --output-dir broken", 0);
        for end in [47.77, 110.0, 130.0] {
            folder.run(&format!("resume broken/case.checkpoint --end-time {end}"), 0);
        }
        folder.assert_same_outputs("broken", "whole");
    }
}

#[test]
fn a_signal_stops_it_and_replicas_differ() {
    let folder = Folder::with(SOFT);
    let running =
        folder.run_until("run case.toml --seed 2 --end-time 1e9 --output-dir broken", "broken/trajectory.dcd", 100_000);
    assert_eq!(running.signal(&["TERM"]), Some(3));
    folder.run("resume broken/case.checkpoint --max-wall-time 0s --summary stop.json", 3);
    let end = folder.json("stop.json")["simulated_time"].as_f64().unwrap() + 20.0;
    folder.run(&format!("resume broken/case.checkpoint --end-time {end}"), 0);
    folder.run(&format!("run case.toml --seed 2 --end-time {end} --output-dir whole"), 0);
    folder.assert_same_outputs("broken", "whole");

    folder.run("run case.toml --seed 2 --replicas 2 --output-dir both", 0);
    folder.run("resume both/case.checkpoint --end-time 120", 0);
    let [one, other] = [0, 1].map(|replica| folder.values(&format!("both/replica-{replica}/energy.dat")));
    assert!(one.len() == 110 && other.len() == 110 && one != other);
    folder.refuses("check case.toml --set System.start=both/case.checkpoint", "only lists replicas");
}

#[test]
fn measure_sets_the_samples_and_set_reaches_the_chain() {
    let folder = Folder::with(BRINE);
    folder.run("run case.toml --seed 1 --set Measure.samples=7 --set Measure.sweeps=2.9", 0);
    let (energies, distances) = (folder.values("energy.dat"), folder.values("geometry.dat"));
    assert!(energies.len() == 7 && distances.len() == 7 && distances.iter().all(|r| (1.5..9.1).contains(r)));
    let text = fs::read_to_string(folder.path("geometry.dat")).unwrap();
    assert!(text.contains("# Columns: pair bend\n"), "{text}");
    let bend = text.split_whitespace().last().unwrap();
    assert!((bend.parse::<f64>().unwrap() - 104.52).abs() < 1e-6);
    assert_eq!(text.matches(bend).count(), 7, "a rigid angle does not drift");
    for key in ["chain_length=2", "refreshment=0.9"] {
        let keys = format!("--set Measure.samples=7 --set Measure.sweeps=2.9 --set MergedChain.{key}");
        folder.run(&format!("run case.toml --seed 1 {keys}"), 0);
        assert_ne!(folder.values("energy.dat"), energies, "{key}");
    }
}

#[test]
fn a_checkpoint_of_another_temperature_is_a_start() {
    // Each run ends where a chain does, and no move of the box follows its last sample.
    for (config, key, sweeps) in [(BRINE, ", box = 10.5", 20), (SOFT, ", number_density = 0.3", 30)] {
        let folder = Folder::with(config);
        folder.run(&format!("run case.toml --seed 1 --set Measure.sweeps={sweeps}"), 0);
        fs::write(folder.path("next.toml"), config.replace(key, ", start = 'case.checkpoint'")).unwrap();
        let last = *folder.values("energy.dat").last().unwrap();
        assert_close(&energies(&folder, "next.toml --set System.temperature=400")["energy"], last);
        folder.refuses("run case.toml --set System.start=case.checkpoint", "case.checkpoint");
        folder.run("run next.toml --seed 1 --end-time 2 --output-dir next", 0);
        let whole = fs::read(folder.path("case.checkpoint")).unwrap();
        fs::write(folder.path("case.checkpoint"), &whole[..whole.len() - 9]).unwrap();
        folder.refuses("check next.toml", "is truncated");
        folder.run("resume next/next.checkpoint --end-time 4", 0);
    }
}

#[test]
fn pairs_mix_and_sections_override_them() {
    let sections = "cutoff = 4\n[Atom.A]\nsigma = 1\nepsilon = 1\n[Atom.a]\nsigma = 1.44\nepsilon = 4\n\
                    [Molecule.a]\nnumber = 1\n[Molecule.A]\nnumber = 1";
    let folder = placed(sections, &[[0.5, 0.0, 0.0], [19.0, 0.0, 0.0]]);
    let rows: String = (50..=300).map(|row| f64::from(row) / 100.0).map(|r| format!("{r},{}\n", r.powi(-6))).collect();
    fs::write(folder.path("table.csv"), format!("r,energy\n{rows}")).unwrap();
    for (keys, right) in [
        ("System.shift=no", lennard_jones(1.22, 2.0, 1.5)),
        ("System.mixing=geometric", lennard_jones(1.2, 2.0, 1.5)),
        ("Pair.A.a.sigma=1.1", lennard_jones(1.1, 2.0, 1.5)),
        ("Pair.a.A.cutoff=2 --set System.shift=true", lennard_jones(1.22, 2.0, 1.5) - lennard_jones(1.22, 2.0, 2.0)),
        ("Pair.A.a.energy=3*exp(-r^2)", 3.0 * (-2.25f64).exp()),
        ("Pair.A.a.table=table.csv", 1.5f64.powi(-6)),
    ] {
        assert_close(&energies(&folder, &format!("case.toml --set {keys}"))["pair"], right);
    }
}

#[test]
fn a_branched_molecule_has_all_its_terms() {
    let sections = "[Atom.C]\nsigma = 1\nepsilon = 1\n[Atom.N]\n[Bond.C.N]\nk = 2\nlength = 0.9\n[Bond.N.N]\nk = 3\nlength = 1.2\n\
                    [Angle.N.N.C]\nk = 5\nangle = 100\n[Dihedral.C.N.N.C]\nterms = [[0.7, 1, 30], [0.2, 2, 0]]\n\
                    [Molecule.fork]\nnumber = 1\natoms = ['C', 'N', 'N', 'C', 'C']\nbonds = [[1, 0], [1, 2], [2, 3], [2, 4]]\n\
                    scale_14 = [0.5, 1]";
    // The two dihedrals are +90° and 180°.
    let folder = placed(sections, &[[1., 0., 0.], [0., 0., 0.], [0., 0., 1.], [0., 1., 1.], [-1., 0., 1.]]);
    let found = energies(&folder, "case.toml");
    let torsion =
        |phi: f64| 0.7 * (1.0 + (phi - 30.0).to_radians().cos()) + 0.2 * (1.0 + (2.0 * phi).to_radians().cos());
    assert_close(&found["bond"], 3.0 * 2.0 * 0.01 + 3.0 * 0.04);
    assert_close(&found["angle"], 3.0 * 5.0 * 10f64.to_radians().powi(2));
    assert_close(&found["dihedral"], torsion(90.0) + torsion(180.0));
    assert_close(&found["pair"], 0.5 * (lennard_jones(1.0, 1.0, 3f64.sqrt()) + lennard_jones(1.0, 1.0, 5f64.sqrt())));
    assert!(folder.printed("check case.toml", 0).contains("missing\n  [Angle.C.N.C]\n\n"));
}

#[test]
fn check_and_describe_speak_of_the_system() {
    let report = Folder::with(BRINE).printed("check case.toml", 0);
    for words in [
        "86 atoms in 24 molecules",
        "mass density 0.631",
        "20 × water",
        "as a rigid body",
        "cut off at 5 Å",
        "energy.dat",
    ] {
        assert!(report.contains(words), "{words} is not in {report}");
    }
    let folder = Folder::with(DISKS);
    let report = folder.printed("check case.toml --set Atom.Disk.sizes=600 --set Molecule.Disk.number=700", 0);
    for words in ["packing fraction 0.5\n", "700 × Disk: 1 atom, mass 1, 600 sizes", "touch at 0.8 to 1.2"] {
        assert!(report.contains(words), "{words} is not in {report}");
    }
    assert!(folder.printed("describe Molecule.water", 0).contains("tip4p/2005"));
}

#[test]
fn a_density_that_is_set_replaces_the_box() {
    let folder = Folder::with(BRINE);
    assert!(folder.printed("check case.toml --set System.mass_density=0.5", 0).contains("mass density 0.5 g/cm³"));
    let long = folder.printed("convert case.toml --set System.mass_density=0.5", 0);
    assert!(long.contains("mass_density = 0.5\n") && !long.contains("box ="), "{long}");
}

#[test]
fn new_prints_the_examples_at_any_size_and_state() {
    let folder = Folder::with("");
    for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/config_files/systems")).unwrap() {
        let path = file.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap().replace('_', "-");
        assert_eq!(folder.printed(&format!("new {name}"), 0), fs::read_to_string(&path).unwrap());
    }
    for (arguments, words) in [
        (
            "brine --number 60 --temperature 350 --pressure 2",
            &["56 × water", "2 × Cl", "350 K", "2 atm", "density.dat"],
        ),
        ("argon --number 50 --density 1.2", &["50 × Ar", "1.2 g/cm³", "cut off at 6.87", "94.4 K", "constant volume"]),
        (
            "polydisperse-disks --number 30 --packing-fraction 0.4",
            &["30 × Disk", "30 sizes", "fraction 0.4\n", "0.8", "1.2"],
        ),
    ] {
        let report = Folder::with(&folder.printed(&format!("new {arguments}"), 0)).printed("check case.toml", 0);
        words.iter().for_each(|words| assert!(report.contains(words), "{words} is not in {report}"));
    }
    folder.refuses("new brine --number 8", "raise --number");
    folder.refuses("new polydisperse-disks --number 50 --packing-fraction 0.95", "cannot pack");
    folder.refuses("new argon --beta 2", "use --temperature");
    folder.refuses("new water --number 8 --temperature 300", "rigid-water");
    folder.refuses("new water", "needs --number");
}

#[test]
fn the_long_form_has_an_energy_too() {
    let folder = Folder::with(CHARGES);
    let found = energies(&folder, "case.toml --seed 5");
    let terms = found.as_object().unwrap();
    assert_eq!(terms.len(), 2);
    terms.values().for_each(|term| assert_close(&found["energy"], term.as_f64().unwrap()));
    assert_ne!(found, energies(&folder, "case.toml --seed 6"));
}

#[test]
fn at_constant_pressure_a_run_starts_from_the_box_of_its_start() {
    let folder = Folder::with(SOFT);
    folder.run("run case.toml --seed 1 --no-report --output-dir first --set Measure.sweeps=30", 0);
    let start = "--set System.start=first/case.checkpoint --set Measure.warm_up=0";
    let log = folder.run(&format!("run case.toml --seed 2 --no-report --output-dir second {start}"), 0);
    assert!(!log.contains("warning"), "{log}");
    let last = *folder.values("first/energy.dat").last().unwrap();
    assert!((energies(&folder, &format!("case.toml {start}"))["energy"].as_f64().unwrap() / last - 1.0).abs() < 1e-6);
}
