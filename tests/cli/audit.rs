//! `run --audit`.

use std::path::{Path, PathBuf};

use crate::folder::{CHARGES, Folder, finish};
use crate::instruction_sets::{capped, distinct_caps};

/// It leaves out a subfolder `systems`, which has those of the short form.
fn configurations(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| !path.ends_with("systems"));
    let files = paths.flat_map(|path| if path.is_dir() { configurations(&path) } else { vec![path] });
    let mut files = Vec::from_iter(files.filter(|path| path.extension().is_some_and(|ending| ending == "toml")));
    files.sort();
    files
}

/// The run without the audit is made under one set, and the sets take turns.
#[test]
fn every_shipped_long_form_passes_under_each_instruction_set_with_the_same_events() {
    let (caps, files) = (distinct_caps(), configurations(&Path::new(env!("CARGO_MANIFEST_DIR")).join("config_files")));
    assert!(files.len() > 20);
    for (turn, file) in files.iter().enumerate() {
        // A leg's audit takes a time in proportion to the number of particles.
        let end_time = if file.parent().unwrap().ends_with("liquids") { 2 } else { 20 };
        let folder = Folder::with(CHARGES);
        let run = |name: &str, cap: &str, flag: &str| {
            let arguments =
                format!("run --seed 1 --end-time {end_time} --output-dir {name} --summary {name}.json {flag}");
            finish(capped(&folder, &arguments, cap).arg(file), 0);
            folder.json(&format!("{name}.json"))
        };
        let audited = Vec::from_iter(caps.iter().map(|cap| run(cap, cap, "--audit")));
        assert!(audited.iter().all(|summary| summary["audited"].as_u64().unwrap() > 50), "{}", file.display());
        let turn = turn % caps.len();
        let plain = run("plain", caps[turn], "");
        assert_eq!((&plain["tags"], &plain["audited"]), (&audited[turn]["tags"], &0.into()), "{}", file.display());
        folder.assert_same_outputs("plain", caps[turn]);
    }
}

#[test]
fn every_shipped_short_form_passes_under_each_instruction_set() {
    let files = configurations(&Path::new(env!("CARGO_MANIFEST_DIR")).join("config_files/systems"));
    assert!(files.len() > 5);
    for file in files {
        let folder = Folder::with("");
        for cap in distinct_caps() {
            let arguments = format!("run --seed 1 --end-time 0.3 --audit --output-dir {cap} --summary {cap}.json");
            finish(capped(&folder, &arguments, cap).arg(&file), 0);
            assert!(folder.json(&format!("{cap}.json"))["audited"].as_u64().unwrap() > 50, "{}", file.display());
        }
    }
}

#[test]
fn a_breach_ends_the_run_with_status_1_and_is_named() {
    let folder = Folder::with(CHARGES);
    let guess = "--set CoulombFar.estimator=inner_point_estimator --set InnerPointEstimator.prefactor=0.5";
    let log = folder.run(&format!("run case.toml --seed 1 --end-time 100 --audit {guess}"), 1);
    assert!(log.contains("breach in tag `coulomb_cell_veto`") && log.contains("above the bound of its cell"), "{log}");
}
