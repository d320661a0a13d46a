//! Queues, launchers and file systems as clusters have them.
#![cfg(target_os = "linux")]

use std::fs;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::folder::{BINARY, CHARGES, ENDLESS, Folder, Running, SAMPLES, finish, with_outputs};

/// The command `run`, with variables such as `A=1 B=2` in its environment.
fn run(folder: &Folder, variables: &str, options: &str) -> Command {
    folder.command("env", &format!("{variables} {BINARY} run case.toml {SAMPLES} {options}"))
}

/// Starts a command as the leader of a process group, and returns once some files hold samples.
fn start(folder: &Folder, command: &mut Command, files: &[&str]) -> Running {
    let mut running = Running(command.process_group(0).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    while !files.iter().all(|file| size(folder, file) > 1000) {
        assert_eq!(running.0.try_wait().unwrap(), None, "{command:?} ended early");
        std::thread::sleep(Duration::from_millis(2));
    }
    running
}

fn size(folder: &Folder, file: &str) -> u64 {
    folder.path(file).metadata().map_or(0, |found| found.len())
}

/// The variable that replaces functions of the C library. Rust needs `cc` too, as its linker.
fn preload(folder: &Folder, source: &str) -> String {
    let headers = "#include <errno.h>\n#include <stdlib.h>\n#include <unistd.h>\n";
    fs::write(folder.path("mock.c"), format!("{headers}{source}")).unwrap();
    finish(&mut folder.command("cc", "-shared -fPIC mock.c -o mock.so"), 0);
    format!("LD_PRELOAD={}", folder.path("mock.so").display())
}

/// Checks that the checkpoint in a folder covers every sample there.
#[track_caller]
fn assert_nothing_lost(folder: &Folder, place: &str) {
    let text = fs::read_to_string(folder.path(&format!("{place}/case.checkpoint"))).unwrap();
    let checkpoint: Value = serde_json::from_str(text.split_once('\n').unwrap().1).unwrap();
    let length = &checkpoint["content"]["run"]["outputs"][0]["streams"][0]["length"];
    assert_eq!(*length, size(folder, &format!("{place}/r.dat")), "{place}");
}

#[test]
fn the_warnings_of_a_queue_leave_a_checkpoint() {
    for signal in ["USR1", "USR2", "XCPU", "HUP"] {
        let folder = Folder::with(CHARGES);
        // The tests themselves may run under nohup.
        let running = start(&folder, &mut run(&folder, "--default-signal=HUP", ENDLESS), &["r.dat"]);
        assert_eq!(running.signal(&[signal]), Some(3), "{signal}");
        assert_nothing_lost(&folder, ".");
    }
}

#[test]
fn a_run_under_nohup_outlives_its_terminal() {
    let folder = Folder::with(CHARGES);
    let mut running = start(&folder, &mut run(&folder, "nohup", ENDLESS), &["r.dat"]);
    finish(folder.command("sh", "-c").arg(format!("kill -HUP {}", running.0.id())), 0);
    let later = size(&folder, "r.dat") + 500_000;
    while size(&folder, "r.dat") < later {
        assert_eq!(running.0.try_wait().unwrap(), None);
        std::thread::sleep(Duration::from_millis(2));
    }
    assert_eq!(running.signal(&["TERM"]), Some(3));
}

#[test]
fn ranks_need_no_locks_and_no_syncing() {
    let folder = Folder::with(CHARGES);
    let mock = preload(
        &folder,
        "int flock(int file, int how) { errno = ENOSYS; return -1; }\n\
        int fdatasync(int file) { errno = EINVAL; return -1; }",
    );
    for seed in 1..=3 {
        let options = format!("--seed {seed} --end-time 5 -q");
        let rank =
            |rank| run(&folder, &format!("{mock} PMI_RANK={rank} PMI_SIZE=6"), &options).stderr(Stdio::null()).spawn();
        for mut running in (0..6).map(|index| Running(rank(index).unwrap())).collect::<Vec<_>>() {
            assert_eq!(running.0.wait().unwrap().code(), Some(0));
        }
        folder.run("resume case.checkpoint --end-time 6", 0);
    }
    assert!(folder.path("case.checkpoint.bak2").exists() && !folder.path("case.checkpoint.bak3").exists());
    // A second run on the same machine is still noticed, and a killed one still hinders nobody.
    let running = start(&folder, &mut run(&folder, &mock, ENDLESS), &["r.dat"]);
    assert!(finish(&mut run(&folder, &mock, "--end-time 1"), 2).contains("another run is writing"));
    assert_eq!(running.signal(&["KILL"]), None);
    assert_eq!(finish(&mut run(&folder, &mock, "--end-time 1"), 0).matches("cannot lock").count(), 1);
}

#[test]
fn a_shell_inside_an_allocation_runs_all_replicas() {
    let folder = Folder::with(CHARGES);
    finish(&mut run(&folder, "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=8 SLURM_PTY_PORT=4", "--replicas 3 --end-time 5"), 0);
    assert!((0..3).all(|replica| !folder.values(&format!("replica-{replica}/r.dat")).is_empty()));
}

/// The variables of one task of a job array.
fn task(id: usize, array: &[usize]) -> String {
    let values = [("ID", id), ("MIN", array[0]), ("MAX", array[array.len() - 1]), ("STEP", 1), ("COUNT", array.len())];
    values.map(|(name, value)| format!("SLURM_ARRAY_TASK_{name}={value}")).join(" ")
}

#[test]
fn array_tasks_that_are_sent_again_repeat_only_their_own_replicas() {
    for (options, again, repeated) in [
        ("--seed 1 --replicas 4", &[3][..], &[2][..]),
        ("--seed 1", &[1], &[0]),
        ("--replicas 6", &[1, 2, 4], &[0, 1, 3, 4, 5]),
    ] {
        let (folder, options) = (Folder::with(CHARGES), format!("{options} --end-time 5"));
        for array in [&[1, 2, 3, 4], again] {
            array.iter().for_each(|&id| drop(finish(&mut run(&folder, &task(id, array), &options), 0)));
        }
        let has_backup = |replica: &usize| folder.path(&format!("replica-{replica}/r.dat.bak1")).exists();
        assert_eq!((0..6).filter(has_backup).collect::<Vec<_>>(), repeated);
        let before = folder.files("");
        finish(&mut run(&folder, &task(3, &[3]), "--seed 9 --replicas 4 --end-time 5"), 2);
        finish(&mut run(&folder, &task(5, &[5, 6, 7, 8]), &options), 2);
        assert!(before == folder.files(""));
        finish(
            &mut folder.command("env", &format!("{} {BINARY} resume case.checkpoint --end-time 9", task(3, &[3]))),
            0,
        );
        let samples = |replica: usize| folder.values(&format!("replica-{replica}/r.dat")).len();
        assert!(samples(2) > samples(1) && samples(1) == samples(3));
    }
}

#[test]
fn resume_starts_the_replicas_of_a_rank_that_never_began() {
    let folder = Folder::with(CHARGES);
    finish(&mut run(&folder, "PMI_RANK=0 PMI_SIZE=2", "--seed 1 --end-time 5 --output-dir half"), 0);
    folder.run("resume half/case.checkpoint", 0);
    finish(&mut run(&folder, "", "--seed 1 --end-time 5 --replicas 2 --output-dir whole"), 0);
    folder.assert_same_outputs("half", "whole");
    fs::remove_file(folder.path("half/replica-1/case.checkpoint")).unwrap();
    folder.refuses("resume half/case.checkpoint", "replica-1/case.checkpoint cannot be read");
}

/// Open MPI's launcher, if `JELLYFYSH_TEST_MPI` is set.
fn mpirun(folder: &Folder, arguments: &str) -> Option<Command> {
    std::env::var_os("JELLYFYSH_TEST_MPI")?;
    let mut mpirun = folder.command("mpirun", &format!("--oversubscribe --mca oob_tcp_if_include lo {arguments}"));
    // Containers run their tests as root.
    mpirun.env("OMPI_ALLOW_RUN_AS_ROOT", "1").env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1").stdin(Stdio::null());
    Some(mpirun)
}

#[test]
fn a_stop_under_mpirun_loses_nothing_on_a_slow_disk() {
    // Once the file `busy` exists, rank 1 takes longer for one call than mpirun waits. After SIGTERM that is the wait
    // for the disk. A warning signal has no deadline, so there it may be the very renaming of the checkpoint.
    let delay =
        "if (!access(\"busy\", F_OK) && atoi(getenv(\"OMPI_COMM_WORLD_RANK\"))) { unlink(\"busy\"); sleep(5); }";
    let slow_sync = format!("int fdatasync(int file) {{ {delay} return 0; }}");
    let slow_rename = format!(
        "#include <fcntl.h>\n#include <stdio.h>\n\
         int rename(const char *a, const char *b) {{ {delay} return renameat(AT_FDCWD, a, AT_FDCWD, b); }}"
    );
    for (signal, source) in [("TERM", slow_sync), ("USR1", slow_rename)] {
        let folder = Folder::with(CHARGES);
        let ranks = format!("-np 2 -x {} {BINARY} run case.toml {SAMPLES} {ENDLESS}", preload(&folder, &source));
        let Some(mut mpirun) = mpirun(&folder, &format!("{ranks} --max-wall-time 2m")) else { return };
        let running = start(&folder, &mut mpirun, &["replica-0/r.dat", "replica-1/r.dat"]);
        fs::write(folder.path("busy"), "").unwrap();
        assert_ne!(running.signal(&[signal]), Some(0));
        assert!(!folder.path("busy").exists(), "the disk was never slow");
        ["replica-0", "replica-1"].iter().for_each(|replica| assert_nothing_lost(&folder, replica));
        folder.run("resume case.checkpoint --max-wall-time 0s", 3);
    }
}

#[test]
fn a_rank_that_mpirun_binds_to_one_core_says_so() {
    let folder = Folder::with(CHARGES);
    for (replicas, warns) in [(9, true), (1, false)] {
        let arguments = format!("-np 1 --bind-to core {BINARY} run case.toml --end-time 1 --replicas {replicas}");
        let Some(mut mpirun) = mpirun(&folder, &arguments) else { return };
        assert_eq!(finish(&mut mpirun, 0).contains("bound to one core"), warns);
    }
}

#[test]
fn a_trajectory_s_first_step_is_that_of_its_first_frame() {
    let folder = Folder::with(&with_outputs(CHARGES, &[("movie", "dcd", "filename = 'm.dcd'", 2.0)]));
    let words = |name: &str| {
        let bytes = fs::read(folder.path(name)).unwrap();
        [8, 12, 16, 20].map(|at| i32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()))
    };
    folder.run("run case.toml --end-time 7 --replicas 1", 0);
    assert_eq!(words("replica-0/m.dcd"), [3, 1, 1, 3]);
    folder.run("resume case.checkpoint --end-time 9", 0);
    assert_eq!(words("replica-0/m.dcd"), [4, 1, 1, 4]);
    folder.run("resume case.checkpoint --end-time 13 --seed 2 --output-dir branch", 0);
    assert_eq!(words("branch/replica-0/m.dcd"), [2, 5, 1, 6]);
    folder.run("run case.toml --end-time 7 --set MovieTimer.first_event_time_zero=true", 0);
    assert_eq!(words("m.dcd"), [4, 0, 1, 3]);
}

/// `cargo install --git` searches every folder but the hidden ones and `target`, and stops at a second package.
#[test]
fn cargo_install_finds_one_package() {
    fn packages(folder: &Path) -> usize {
        let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap());
        let searched = entries
            .filter(|entry| entry.file_type().unwrap().is_dir())
            .filter(|entry| entry.file_name() != "target" && !entry.file_name().as_encoded_bytes().starts_with(b"."));
        usize::from(folder.join("Cargo.toml").exists()) + searched.map(|entry| packages(&entry.path())).sum::<usize>()
    }
    assert_eq!(packages(Path::new(env!("CARGO_MANIFEST_DIR"))), 1);
}
