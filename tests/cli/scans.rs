//! One configuration at several values of a key.

use std::fs;

use serde_json::Value;

use crate::folder::{BINARY, CHARGES, Folder, SAMPLES, finish};
use crate::results::{GAS, LIQUID};

#[test]
fn an_isotherm_of_the_ideal_gas_ends_with_one_table_and_one_plot() {
    let folder = Folder::with(GAS);
    let log = folder.run("run case.toml --scan System.number_density=2e-4,1e-4,4e-4 --output-dir out", 0);
    let results = folder.json("out/results.json");
    assert_eq!(results["scan"]["key"], "System.number_density");
    let table = fs::read_to_string(folder.path("out/scan.dat")).unwrap();
    let names: Vec<&str> = table.lines().nth(1).unwrap().split(' ').skip(2).collect();
    let column = names.iter().position(|&name| name == "pressure").unwrap();
    assert_eq!(folder.values("out/scan.dat"), [1e-4, 2e-4, 4e-4]);
    for ((place, line), density) in table.lines().skip(3).enumerate().zip([1e-4, 2e-4, 4e-4]) {
        let pressure: f64 = line.split('\t').nth(column).unwrap().parse().unwrap();
        assert!((pressure / (density * 1e30 * 1.380_649e-23 * 300.0 / 101_325.0) - 1.0).abs() < 1e-6, "{table}");
        assert_eq!(results["points"][place]["results"]["pressure"]["value"], pressure);
        assert!(log.contains(&format!("{pressure:.6}")[..5]), "{log}");
    }
    let plot = fs::read_to_string(folder.path("out/scan.svg")).unwrap();
    assert!(plot.contains("number density (1/Å³)") && plot.contains("pressure (atm)"));
    assert!(folder.path("out/number_density=1e-4/report.html").exists());
}

#[test]
fn ranks_and_a_resumed_scan_give_the_samples_of_one_unbroken_process() {
    let folder = Folder::with(CHARGES);
    let scan = format!("run case.toml {SAMPLES} --scan HypercubicSetting.beta=1,40 --replicas 2 --seed 1");
    folder.run(&format!("{scan} --end-time 3000 --output-dir whole"), 0);
    for rank in ["2", "0", "1"] {
        let mut command = folder.command(BINARY, &format!("{scan} --end-time 3000 --output-dir ranks"));
        finish(command.env("PMI_RANK", rank).env("PMI_SIZE", "3"), 0);
    }
    folder.run(&format!("{scan} --end-time 1e12 --max-wall-time 0s --output-dir broken"), 3);
    assert!(!folder.path("broken/results.json").exists());
    folder.run("resume broken/case.checkpoint --end-time 3000", 0);
    let table = |name: &str| -> Vec<String> {
        fs::read_to_string(folder.path(name).join("scan.dat")).unwrap().lines().skip(1).map(str::to_owned).collect()
    };
    for other in ["ranks", "broken"] {
        folder.assert_same_outputs("whole", other);
        assert_eq!(table("whole"), table(other));
    }

    let results = folder.json("whole/results.json");
    let means = [(0, "1"), (1, "40")].map(|(place, beta)| {
        let values =
            [0, 1].map(|replica| folder.values(&format!("whole/beta={beta}/replica-{replica}/r.dat"))).concat();
        let mean = results["points"][place]["results"]["r12"]["value"].as_f64().unwrap();
        assert!((mean - values.iter().sum::<f64>() / values.len() as f64).abs() < 1e-12);
        mean
    });
    assert!(means[1] > means[0] + 0.1, "the colder charges keep further apart: {means:?}");

    folder.run("resume whole/case.checkpoint --seed 2 --output-dir branch --end-time 3100", 0);
    assert_eq!(table("branch").len(), table("whole").len());
    folder.refuses("resume whole/case.checkpoint --seed 2 --output-dir more --replicas 3", "as many replicas");
}

#[test]
fn analyze_pools_no_points_that_differ_in_pressure_or_in_a_potential() {
    for (key, name) in [("System.pressure", "pressure"), ("Atom.A.epsilon", "epsilon")] {
        let folder = Folder::with(&LIQUID.replace("sweeps = 100", "sweeps = 5").replace("0.8", "0.3"));
        folder.run(&format!("run case.toml --scan {key}=1,2"), 0);
        for paths in [".".to_owned(), format!("{name}=1 {name}=2")] {
            let found: Value = serde_json::from_str(&folder.printed(&format!("analyze --json {paths}"), 0)).unwrap();
            let files = found["results"].as_array().unwrap().iter().map(|one| one["files"].as_array().unwrap().len());
            assert_eq!(files.collect::<Vec<_>>(), [1; 4]);
        }
    }
}

#[test]
fn a_bad_scan_is_refused_before_any_point_runs() {
    let folder = Folder::with(GAS);
    for (scan, cause) in [
        ("temperature=1,2", "a key with its section"),
        ("System.a/b=1,2", "a key with its section"),
        ("System.temperature=300", "from 2 to 1000 values"),
        ("System.temperature=300,hot", "`hot` is none"),
        ("System.temperature=300,3e2", "3e2 twice"),
        ("System.temperature=300,-1", "System.temperature=-1"),
        ("System.temprature=1,2", "temperature"),
        ("Run.seed=1,2", "--replicas"),
        ("System.temperature=1,2 --replicas 0", "between 1 and"),
    ] {
        folder.refuses(&format!("run case.toml --scan {scan}"), cause);
    }
}

#[test]
fn a_point_that_fails_leaves_the_others_their_table() {
    let folder = Folder::with(
        "System = { units = 'reduced', temperature = 2, pressure = 1, box = 6, cutoff = 2.5 }
         Atom.A = { sigma = 1, epsilon = 1 }
         Molecule.A.number = 40
         Measure = { observables = ['density'], sweeps = 300 }",
    );
    let log = folder.run("run case.toml --seed 1 --scan System.pressure=50,0.05,0.1", 1);
    assert!(log.contains("pressure=50: ") && log.contains("shrunk"), "{log}");
    assert_eq!(folder.values("scan.dat"), [0.05, 0.1]);
}
