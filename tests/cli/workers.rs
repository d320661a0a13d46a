//! The multi-process mediator.

use std::fs;
use std::time::Duration;

use crate::folder::{CHARGES, DUMP, ENDLESS, Folder, Running, SAMPLES, with_outputs};

const WORKERS: &str = "--set Run.mediator=multi_process_mediator --set MultiProcessMediator.number_cores=2";

#[test]
fn every_cookbook_file_runs_and_repeats() {
    let folder = Folder::with("");
    folder.run("examples .", 0);
    let names = folder.files(".").into_keys().map(|path| path.to_str().unwrap().to_owned());
    let names: Vec<_> = names
        .filter(|name| {
            name.ends_with(".toml")
                && name != "case.toml"
                && !name.starts_with("liquids")
                && !name.starts_with("systems")
        })
        .collect();
    assert!(names.len() > 15, "{names:?}");
    for (name, output) in names.iter().flat_map(|name| [(name, "first"), (name, "second")]) {
        folder.run(&format!("run {name} --seed 1 --end-time 20 --output-dir {output} {WORKERS}"), 0);
    }
    folder.assert_same_outputs("first", "second");
}

/// A run that has dumped, and the process of its worker.
#[cfg(target_os = "linux")]
fn running() -> (Folder, Running, String) {
    let folder = Folder::with(&with_outputs(CHARGES, &[DUMP]));
    let run = folder.run_until(&format!("run case.toml {SAMPLES} {ENDLESS} {WORKERS}"), "r.dat", 2000);
    let is_child = |id: &String| status(id).is_some_and(|(_, parent)| parent == run.0.id().to_string());
    let worker =
        fs::read_dir("/proc").unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).find(is_child);
    (folder, run, worker.unwrap())
}

/// A process's state and parent.
#[cfg(target_os = "linux")]
fn status(id: &str) -> Option<(String, String)> {
    let line = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
    let mut fields = line.rsplit(") ").next()?.split(' ').map(str::to_owned);
    fields.next().zip(fields.next())
}

#[test]
#[cfg(target_os = "linux")]
fn a_dead_worker_ends_the_run_and_the_checkpoint_resumes() {
    let (folder, mut run, worker) = running();
    assert!(folder.command("sh", "-c").arg(format!("kill -9 {worker}")).status().unwrap().success());
    assert_eq!(run.0.wait().unwrap().code(), Some(1));
    folder.run("resume dumps/dump.dat --max-wall-time 300ms", 3);
}

#[test]
#[cfg(target_os = "linux")]
fn no_worker_outlives_its_parent() {
    let (_folder, mut run, worker) = running();
    run.0.kill().unwrap();
    let is_gone = |_| {
        std::thread::sleep(Duration::from_millis(10));
        status(&worker).is_none_or(|(state, _)| state == "Z")
    };
    assert!((0..6000).any(is_gone));
}
