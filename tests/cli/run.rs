//! The options of `run`, and what it does with files that are in its way.

use std::fs;

use crate::folder::{BINARY, CHARGES, DUMP, ENDLESS, Folder, SAMPLES, with_outputs};

/// Hard spheres of diameter 1 from a lattice, without any output.
const SPHERES: &str = "
[HypercubicSetting]
[TagActivator]
taggers = ['core (factor_type_map_in_state_tagger)', 'end_of_chain (active_global_state_in_state_tagger)',
    'start_of_run (no_in_state_tagger)', 'end_of_run (no_in_state_tagger)']
[Core]
event_handler = 'two_leaf_unit_event_handler'
[TwoLeafUnitEventHandler]
potential = 'hard_sphere_potential'
[HardSpherePotential]
radius = 0.5
[SingleIndependentActivePeriodicDirectionEndOfChainEventHandler]
chain_time = 1.2345
[FinalTimeEndOfRunEventHandler]
end_of_run_time = 100
[InputOutputHandler]
input_handler = 'lattice_input_handler'
output_handlers = []
[LatticeInputHandler]
random_node_creator = 'atom_random_node_creator'
number_of_root_nodes = 12
";

fn in_box(dimension: usize, length: f64) -> String {
    SPHERES.replace("Setting]", &format!("Setting]\ndimension = {dimension}\nsystem_length = {length}"))
}

#[test]
fn a_drawn_seed_is_recorded_and_repeats_the_run() {
    let folder = Folder::with(CHARGES);
    let log = folder.run(&format!("case.toml {SAMPLES} --end-time 100 --output-dir a --summary s.json"), 0);
    let summary = folder.json("s.json");
    let (seed, run_id) = (&summary["seed"], summary["run_id"].as_str().unwrap());
    assert!(log.contains(&format!("seed {seed}")) && log.contains("unconfirmed"), "{log}");
    assert!(
        fs::read_to_string(folder.path("a/r.dat"))
            .unwrap()
            .starts_with(&format!("# Run identification hash: {run_id}\n"))
    );
    assert_eq!(summary["tags"]["sampling"]["confirmed"], folder.values("a/r.dat").len());
    assert_eq!((&summary["simulated_time"], &summary["bound_violations"]), (&100.0.into(), &0.into()));
    let quiet = folder.run(&format!("run case.toml {SAMPLES} --end-time 100 --output-dir b --seed {seed} -l log"), 0);
    assert!(quiet.is_empty() && fs::read_to_string(folder.path("log")).unwrap().contains("unconfirmed"));
    folder.assert_same_outputs("a", "b");
    assert_eq!(folder.files("b").len(), 3, "neither locks nor a checkpoint stay behind");
}

#[test]
fn earlier_outputs_become_backups_of_one_number() {
    let folder = Folder::with(&with_outputs(CHARGES, &[DUMP, ("stills", "pdb", "filename = 'at.pdb'", 4.0)]));
    let run = |options: &str| folder.run(&format!("run case.toml {SAMPLES} --output-dir out --no-report {options}"), 0);
    let names = || folder.files("out").keys().map(|path| path.display().to_string()).collect::<Vec<_>>().join(" ");
    run("--end-time 1");
    let first = folder.values("out/r.dat");
    assert!(run("--end-time 9").contains("r.dat.bak1"));
    run("--end-time 5");
    let backups =
        "at0.pdb.bak2 at1.pdb.bak2 dumps/dump.dat dumps/dump.dat.bak1 dumps/dump.dat.bak2 r.dat r.dat.bak1 r.dat.bak2";
    assert_eq!(names(), format!("at0.pdb {backups}"));
    run("--end-time 1 --overwrite");
    assert_eq!(names(), backups);
    assert_eq!(folder.values("out/r.dat.bak1"), first);
}

#[test]
fn names_that_would_lose_data_are_refused() {
    let folder = Folder::with(&with_outputs(CHARGES, &[DUMP]));
    fs::create_dir(folder.path("taken")).unwrap();
    let name = "run case.toml --set SeparationOutputHandler.filename";
    for (arguments, cause) in [
        (format!("{name}=case.toml"), "would replace the input"),
        (format!("{name}=dumps/../dumps/dump.dat"), "two outputs"),
        (format!("{name}=case.checkpoint"), "two outputs"),
        (format!("{name}=r.dat --summary r.dat"), "two outputs"),
        (format!("{name}=taken"), "not a plain file"),
        (format!("{name}=../r.dat --output-dir out --replicas 2"), "its own folder"),
        ("run case.toml --summary case.toml".into(), "would replace the input"),
        ("run case.toml --output-dir case.toml".into(), "cannot write"),
    ] {
        folder.refuses(&arguments, cause);
    }
}

#[test]
fn a_second_run_cannot_take_the_files_of_a_running_one() {
    let folder = Folder::with(&with_outputs(CHARGES, &[DUMP]));
    let command = format!("run case.toml {SAMPLES} {ENDLESS}");
    let running = folder.run_until(&command, "r.dat", 1);
    for second in [&format!("{command} --overwrite"), "resume dumps/dump.dat"] {
        assert!(folder.run(second, 2).contains("another run is writing"));
    }
    assert_eq!(running.signal(&["TERM"]), Some(3));
    folder.run("resume case.checkpoint --max-wall-time 0s", 3);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let folder = Folder::with(CHARGES);
    for arguments in ["describe", "run case.toml --end-time 1"] {
        let status = folder
            .command(BINARY, arguments)
            .stdout(writer.try_clone().unwrap())
            .stderr(writer.try_clone().unwrap())
            .status();
        assert!(status.unwrap().success(), "{arguments}");
    }
}

#[test]
fn the_pressure_of_hard_rods_is_that_of_their_partition_function() {
    let folder =
        Folder::with(&with_outputs(&in_box(1, 20.0), &[("pressure", "pressure", "filename = 'p.dat'", 100.0)]));
    folder.run("run case.toml --seed 1 --end-time 2e4 --set InitialChainStartOfRunEventHandler.speed=2.5", 0);
    let values = folder.values("p.dat");
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let error = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count / (count - 1.0)).sqrt();
    // On a ring, Z is proportional to L (L − N)^(N − 1).
    let exact = 1.0 / 20.0 + 11.0 / 8.0;
    assert!((mean - exact).abs() < 4.0 * error && error < 0.005 * exact, "{mean} ± {error}");
}

#[test]
fn a_pdb_file_of_dense_disks_starts_a_new_run() {
    // At this density, rounding makes some disks overlap.
    let config = in_box(2, 7.9).replace("nodes = 12", "nodes = 56");
    let folder = Folder::with(&with_outputs(&config, &[("stills", "pdb", "filename = 'at.pdb'", 10.0)]));
    folder.run("run case.toml --seed 1", 0);
    let mut overlaps = 0;
    for number in 0..10 {
        let text = fs::read_to_string(folder.path(&format!("at{number}.pdb"))).unwrap();
        let atoms = text.lines().filter(|line| line.starts_with("HETATM"));
        let disks: Vec<[f64; 2]> =
            atoms.map(|line| [30, 38].map(|at| line[at..at + 8].trim().parse().unwrap())).collect();
        overlaps +=
            (0..56).filter(|&i| disks[..i].iter().any(|[x, y]| (x - disks[i][0]).hypot(y - disks[i][1]) < 1.0)).count();
        let input = format!(
            "--set InputOutputHandler.input_handler=pdb_input_handler --set PdbInputHandler.filename=at{number}.pdb"
        );
        folder.run(&format!("run case.toml {input} --seed 1 --end-time 5 --output-dir next"), 0);
        folder.refuses(&format!("run case.toml {input}"), "would replace the input");
    }
    assert!(overlaps > 0);
}
