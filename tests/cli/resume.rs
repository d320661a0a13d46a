//! Checkpoints: stopping, killing, resuming, extending and branching.

use std::fs;

use crate::folder::{BINARY, CHARGES, DUMP, ENDLESS, Folder, SAMPLES, finish, with_outputs};

const WATER: &str = include_str!("../../config_files/water/coulomb_cell_veto_lj_cell_veto.toml");
const DIPOLES: &str = include_str!("../../config_files/dipoles/dipole_motion.toml");
const LAST_SAMPLE: &str = "--set FinalTimeEndOfRunEventHandler.output_handler=separation_output_handler";

/// Brings a broken run in `broken/` to an end a little after where it stands, and compares it with an unbroken one.
fn assert_ends_like_unbroken(folder: &Folder, checkpoint: &str, arguments: &str) {
    folder.run(&format!("resume {checkpoint} --max-wall-time 0s --summary broken.json"), 3);
    let end = folder.json("broken.json")["simulated_time"].as_f64().unwrap() + 50.0;
    folder.run(&format!("resume {checkpoint} --end-time {end} --summary broken.json"), 0);
    folder.run(&format!("run case.toml {arguments} --end-time {end} --output-dir whole --summary whole.json"), 0);
    folder.assert_same_outputs("broken", "whole");
    assert_eq!(folder.json("broken.json")["tags"], folder.json("whole.json")["tags"]);
}

#[test]
fn a_killed_water_run_resumes_to_the_files_of_the_unbroken_one() {
    let atoms = "names_within_composite_object = ['H', 'O', 'H']\nbonds_within_composite_object = [0, 1, 1, 2]";
    let folder = Folder::with(&with_outputs(
        WATER,
        &[
            DUMP,
            ("movie", "dcd", &format!("filename = 'movie.dcd'\n{atoms}"), 0.11),
            ("stills", "pdb", &format!("filename = 'stills/at.pdb'\n{atoms}"), 37.0),
            ("pairs", "radial_distribution", "filename = 'g.dat'", 1.3),
            ("energy", "potential_energy", "filename = 'energy.dat'", 0.9),
        ],
    ));
    // The first kill comes before the first regular dump, and the others wherever the run happens to be.
    let mut command = format!("run case.toml --seed 3 {ENDLESS} --output-dir broken");
    for size in [0, 300_000, 1_100_000, 1_900_000, 3_000_000] {
        assert_eq!(folder.run_until(&command, "broken/movie.dcd", size).signal(&["KILL"]), None);
        command = "resume broken/dumps/dump.dat".into();
    }
    assert_ends_like_unbroken(&folder, "broken/dumps/dump.dat", "--seed 3");
}

#[test]
fn signals_stop_a_run_that_never_dumps_and_its_folder_may_move() {
    let folder = Folder::with(DIPOLES);
    let start = format!("run case.toml --seed 1 {SAMPLES} {ENDLESS} --output-dir first");
    assert_eq!(folder.run_until(&start, "first/r_13.dat", 1).signal(&["INT", "INT"]), Some(3));
    fs::rename(folder.path("first"), folder.path("broken")).unwrap();
    let size = folder.path("broken/r_13.dat").metadata().unwrap().len();
    let resumed = folder.run_until("resume broken/case.checkpoint", "broken/r_13.dat", size + 1);
    assert_eq!(resumed.signal(&["TERM", "INT", "TERM"]), Some(3));
    finish(folder.command(BINARY, "resume case.checkpoint --max-wall-time 0s").current_dir(folder.path("broken")), 3);
    assert_ends_like_unbroken(&folder, "broken/case.checkpoint", &format!("--seed 1 {SAMPLES}"));
}

#[test]
fn a_run_with_worker_processes_stops_and_resumes() {
    let folder = Folder::with(CHARGES);
    let arguments = format!(
        "--seed 1 {SAMPLES} --set Run.mediator=multi_process_mediator --set MultiProcessMediator.number_cores=2"
    );
    let start = format!("run case.toml {arguments} {ENDLESS} --output-dir broken");
    assert_eq!(folder.run_until(&start, "broken/r.dat", 1).signal(&["TERM"]), Some(3));
    assert_ends_like_unbroken(&folder, "broken/case.checkpoint", &arguments);
}

/// Two charges that have run until time 100 in `out/`, with a dump and a sample at the end.
fn finished() -> Folder {
    let folder = Folder::with(&with_outputs(CHARGES, &[DUMP]));
    folder.run(&format!("run case.toml --seed 1 {SAMPLES} {LAST_SAMPLE} --end-time 100 --output-dir out"), 0);
    folder
}

#[test]
fn a_finished_run_stays_as_it_is_or_is_extended() {
    let folder = finished();
    let before = folder.files("out");
    folder.run("resume out/dumps/dump.dat", 0);
    assert!(before == folder.files("out"));
    folder.refuses("resume out/dumps/dump.dat --end-time 50", "already at 100");
    folder.run(&format!("run case.toml --seed 1 {SAMPLES} {LAST_SAMPLE} --end-time 300 --output-dir whole"), 0);
    fs::remove_file(folder.path("case.toml")).unwrap();
    folder.run("resume out/dumps/dump.dat --end-time 300", 0);
    folder.assert_same_outputs("out", "whole");
}

#[test]
fn branches_follow_their_seed_and_leave_the_parent_alone() {
    let folder = finished();
    let parent = folder.files("out");
    for options in ["--seed 5 --output-dir a", "--seed 5 --output-dir b --replicas 2"] {
        folder.run(&format!("resume out/dumps/dump.dat --end-time 200 {options}"), 0);
    }
    assert_eq!(folder.values("a/r.dat").len(), folder.values("out/r.dat").len());
    assert_eq!(folder.values("a/r.dat"), folder.values("b/replica-0/r.dat"));
    assert_ne!(folder.values("a/r.dat"), folder.values("b/replica-1/r.dat"));
    assert!(parent == folder.files("out"));
    for replicas in ["", "--replicas 2"] {
        folder.refuses(&format!("resume out/dumps/dump.dat --seed 5 --output-dir c {replicas}"), "--end-time T");
    }
    folder.refuses("resume b/case.checkpoint --seed 6 --output-dir c", "--end-time T");
    folder.refuses("resume out/dumps/dump.dat --seed 5 --output-dir out", "of its own");
    folder.refuses("resume out/dumps/dump.dat --set HypercubicSetting.beta=3", "cannot be changed");
}

#[test]
fn bad_checkpoints_and_foreign_outputs_are_refused() {
    let folder = finished();
    let good = fs::read_to_string(folder.path("out/dumps/dump.dat")).unwrap();
    for (text, cause) in [
        (good[..good.len() / 2].to_owned(), "is truncated"),
        (good.replace("\"seed\":1", "\"seed\":2"), "is damaged"),
        (good.replacen("checkpoint 1", "checkpoint 2", 1), "newer jellyfysh"),
        (String::new(), "not a jellyfysh checkpoint"),
    ] {
        fs::write(folder.path("out/dumps/bad"), text).unwrap();
        folder.refuses("resume out/dumps/bad", cause);
    }
    folder.run(&format!("run case.toml --seed 1 {SAMPLES} --end-time 200 --output-dir twin"), 0);
    folder.refuses("resume out/dumps/dump.dat --output-dir twin", "does not belong");
    folder.refuses("resume out/dumps/dump.dat --output-dir nowhere", "cannot be opened");
    let samples = fs::read_to_string(folder.path("out/r.dat")).unwrap();
    for (text, cause) in
        [(samples[..1000].to_owned(), "is shorter"), (samples.replace("\n0.5", "\n0.6"), "has been changed")]
    {
        fs::write(folder.path("out/r.dat"), text).unwrap();
        folder.refuses("resume out/dumps/dump.dat", cause);
    }
}

#[test]
fn a_run_that_cannot_write_fails_and_its_checkpoint_resumes() {
    let folder = Folder::with(&with_outputs(CHARGES, &[DUMP]));
    let script = format!("ulimit -f 300; exec \"$0\" run case.toml --seed 1 {SAMPLES} {ENDLESS} --output-dir broken");
    let log = finish(folder.command("sh", "-c").args([&script, BINARY]), 1);
    assert!(log.contains("cannot write broken/r.dat"), "{log}");
    assert!(fs::read(folder.path("broken/r.dat")).unwrap().ends_with(b"\n"));
    assert_ends_like_unbroken(&folder, "broken/dumps/dump.dat", &format!("--seed 1 {SAMPLES}"));
}
