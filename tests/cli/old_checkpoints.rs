//! Checkpoints of format 1, as releases wrote them. Never write them anew: they stand for those that users have.

use std::fs;

use serde_json::Value;

use crate::folder::Folder;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/checkpoint_format_1");
/// A time within which nothing happens.
const INSTANT: f64 = 1e-9;

fn copy_of(fixture: &str) -> Folder {
    let folder = Folder::with("");
    for (name, bytes) in folder.files(&format!("{FIXTURES}/{fixture}")) {
        let path = folder.path("").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    folder
}

fn saved_chain(folder: &Folder, checkpoint: &str) -> Value {
    let text = fs::read_to_string(folder.path(checkpoint)).unwrap();
    serde_json::from_str::<Value>(text.split_once('\n').unwrap().1).unwrap()["content"]["run"]["chain"].take()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

/// Resumes for an instant, and checks that the chains with these checkpoints are still as they were saved.
#[track_caller]
fn assert_state_is_kept(folder: &Folder, resumed: &str, checkpoints: &[&str]) {
    let before: Vec<Value> = checkpoints.iter().map(|checkpoint| saved_chain(folder, checkpoint)).collect();
    let end = before[0]["time"].as_f64().unwrap() + INSTANT;
    folder.run(&format!("resume {resumed} --strict --end-time {end}"), 0);
    for (checkpoint, before) in checkpoints.iter().zip(before) {
        let after = saved_chain(folder, checkpoint);
        assert_eq!(after["time"], end);
        assert_eq!([&after["active_root"], &after["active_leaf"]], [&before["active_root"], &before["active_leaf"]]);
        for key in ["positions", "velocities", "velocity"] {
            let (old, new) = (numbers(&before[key]), numbers(&after[key]));
            assert!(!old.is_empty() && old.len() == new.len(), "{key}");
            assert!(old.iter().zip(&new).all(|(old, new)| (old - new).abs() < 100.0 * INSTANT), "{old:?} {new:?}");
        }
        let events = |chain: &Value| -> Vec<Value> {
            let tags = chain["tags"].as_array().unwrap().iter().filter(|tag| tag["name"] != "end_of_run");
            tags.map(|tag| tag["confirmed"].clone()).collect()
        };
        assert_eq!(events(&after), events(&before));
    }
}

#[track_caller]
fn assert_samples_are_whole(folder: &Folder, fixture: &str, name: &str) {
    let (old, new) = (fs::read(format!("{FIXTURES}/{fixture}/{name}")).unwrap(), fs::read(folder.path(name)).unwrap());
    assert!(new.len() > old.len() && new.starts_with(&old), "{name}");
}

#[test]
fn a_dump_resumes_and_drops_a_half_written_line() {
    let folder = Folder::with("");
    let samples = include_str!("../fixtures/checkpoint_format_1/separations.dat");
    fs::write(folder.path("separations.dat"), format!("{samples}0.123")).unwrap();
    fs::write(folder.path("dump"), include_bytes!("../fixtures/checkpoint_format_1/dump")).unwrap();
    folder.run("resume dump --end-time 40.25", 0);
    assert!(fs::read_to_string(folder.path("separations.dat")).unwrap().starts_with(samples));
    let values = folder.values("separations.dat");
    assert_eq!(values.len(), 80);
    assert!(values.iter().all(|&value| 0.0 < value && value < 0.75f64.sqrt() && value != 0.123));
}

/// Hard disks on tethers, which the wall time stopped. Collisions draw no random numbers, so until rounding tells, the
/// chain must be the one that release 0.1.0 went on with, which is in `went_on.dat`.
#[test]
fn a_newtonian_run_with_cells_goes_on_as_it_would_have() {
    assert_state_is_kept(&copy_of("newtonian"), "disks.checkpoint", &["disks.checkpoint"]);
    let folder = copy_of("newtonian");
    let (earlier, expected) = (folder.values("polarization.dat").len(), folder.values("went_on.dat"));
    let end = saved_chain(&folder, "disks.checkpoint")["time"].as_f64().unwrap() + 20.0;
    folder.run(&format!("resume disks.checkpoint --strict --end-time {end}"), 0);
    assert_samples_are_whole(&folder, "newtonian", "polarization.dat");
    let found = folder.values("polarization.dat");
    assert!(found.len() == expected.len() && found.len() > earlier);
    assert!(found.iter().zip(&expected).all(|(one, other)| (one - other).abs() < 1e-6), "{found:?} {expected:?}");
}

/// Two finished replicas of water, with Newtonian chains and cell-veto, and a sample every 2 units of time.
#[test]
fn replicas_go_on_each_from_its_own_state() {
    let folder = copy_of("replicas");
    assert_state_is_kept(&folder, "water.checkpoint", &["replica-0/water.checkpoint", "replica-1/water.checkpoint"]);
    folder.run("resume water.checkpoint --strict --audit --end-time 41", 0);
    let table = fs::read_to_string(folder.path("replica-1/oxygen_rdf.dat")).unwrap();
    assert!(table.contains("Accumulated samples: 10\n"), "the first five must be carried on: {table}");
    for replica in ["replica-0", "replica-1"] {
        assert_samples_are_whole(&folder, "replicas", &format!("{replica}/polarization.dat"));
        assert_eq!(folder.values(&format!("{replica}/polarization.dat")).len(), 20);
    }
    let analysis: Value = serde_json::from_str(&folder.printed("analyze --json replica-0 replica-1", 0)).unwrap();
    assert_eq!(analysis["samples"], 40);
}

/// Rigid water, flexible molecules and ions at constant pressure, with a sample every 2 sweeps.
#[test]
fn a_merged_chain_goes_on_from_its_saved_state() {
    let folder = copy_of("mixture");
    let before = saved_chain(&folder, "brine.checkpoint");
    let end = before["time"].as_f64().unwrap();
    folder.run(&format!("resume brine.checkpoint --strict --end-time {}", end + INSTANT), 0);
    let after = saved_chain(&folder, "brine.checkpoint");
    for key in ["/positions", "/merged/box_lengths", "/merged/twists"] {
        let [old, new] = [&before, &after].map(|chain| numbers(chain.pointer(key).unwrap()));
        assert!(!old.is_empty() && old.len() == new.len(), "{key}");
        assert!(old.iter().zip(&new).all(|(old, new)| (old - new).abs() < 1e3 * INSTANT), "{old:?} {new:?}");
    }
    let earlier = folder.values("energy.dat").len();
    folder.run(&format!("resume brine.checkpoint --audit --end-time {}", end + 6.0), 0);
    assert_samples_are_whole(&folder, "mixture", "energy.dat");
    assert_eq!(folder.values("energy.dat").len(), earlier + 3);
}
