//! Replicas, on one machine and under launchers.

use std::fs;
use std::process::Stdio;

use crate::folder::{BINARY, CHARGES, DUMP, ENDLESS, Folder, Running, SAMPLES, finish, with_outputs};

fn four_replicas(folder: &str) -> String {
    format!("run case.toml {SAMPLES} --seed 2 --replicas 4 --end-time 300 --output-dir {folder}")
}

/// Runs a command as all ranks of MPICH at once.
fn as_ranks(folder: &Folder, ranks: usize, arguments: &str, status: i32) {
    let start = |rank: usize| {
        let mut command = folder.command(BINARY, arguments);
        command.env("PMI_RANK", rank.to_string()).env("PMI_SIZE", ranks.to_string()).stderr(Stdio::null());
        Running(command.spawn().unwrap())
    };
    for mut running in (0..ranks).map(start).collect::<Vec<_>>() {
        assert_eq!(running.0.wait().unwrap().code(), Some(status));
    }
}

#[test]
fn a_replica_depends_only_on_the_seed_and_its_number() {
    let folder = Folder::with(CHARGES);
    folder.run(&(four_replicas("four") + " --summary s.json"), 0);
    folder.run(&four_replicas("two").replace("--replicas 4", "--replicas 2"), 0);
    folder.run(&four_replicas("plain").replace("--replicas 4", ""), 0);
    folder.assert_same_outputs("four/replica-1", "two/replica-1");
    assert_eq!(folder.values("four/replica-0/r.dat"), folder.values("plain/r.dat"));
    assert_ne!(folder.values("four/replica-0/r.dat"), folder.values("four/replica-1/r.dat"));
    let summary = folder.json("s.json");
    assert_eq!(summary["tags"]["sampling"]["confirmed"], 4 * folder.values("plain/r.dat").len());
    assert_eq!(summary["replicas"][3]["replica"], 3);
    let analysis = folder.command(BINARY, "analyze four --json").output().unwrap().stdout;
    assert_eq!(
        serde_json::from_slice::<serde_json::Value>(&analysis).unwrap()["samples"],
        summary["tags"]["sampling"]["confirmed"]
    );
}

#[test]
fn killed_and_stopped_replicas_resume_together_on_any_number_of_ranks() {
    let folder = Folder::with(&with_outputs(CHARGES, &[DUMP]));
    let endless = four_replicas("broken").replace("--end-time 300", ENDLESS);
    assert_eq!(folder.run_until(&endless, "broken/replica-0/r.dat", 1000).signal(&["KILL"]), None);
    folder.run("resume broken/case.checkpoint --max-wall-time 0s --summary s.json", 3);
    let end = folder.json("s.json")["simulated_time"].as_f64().unwrap() + 50.0;
    as_ranks(&folder, 3, &format!("resume broken/case.checkpoint --end-time {end}"), 0);
    folder.run(&four_replicas("whole").replace("300", &end.to_string()), 0);
    folder.assert_same_outputs("broken", "whole");
    folder.run("resume broken/case.checkpoint", 0);
    fs::remove_file(folder.path("broken/replica-3/r.dat")).unwrap();
    folder.refuses("resume broken/case.checkpoint --end-time 1e9", "replica-3/r.dat");
}

#[test]
fn ranks_without_a_seed_or_replicas_neither_collide_nor_repeat() {
    let folder = Folder::with(CHARGES);
    as_ranks(&folder, 2, &format!("run case.toml {SAMPLES} --end-time 10 --summary s.json"), 0);
    assert_ne!(folder.values("replica-0/r.dat"), folder.values("replica-1/r.dat"));
    assert_eq!(folder.json("s-rank-1.json")["replicas"][0]["replica"], 1);
    folder.run("resume case.checkpoint --end-time 20", 0);
}

#[test]
fn the_batch_script_requeues_a_stopped_run_and_then_resumes_it() {
    let folder = Folder::with(CHARGES);
    // These stand in for Slurm, with a wall time that is over at once.
    let script = format!(
        "srun() {{ shift 4; words=${{*/11h45m/0s}}; \"$BINARY\" ${{words/replicas 64/replicas 2}} --end-time 1e12; }}\n\
         scontrol() {{ echo \"scontrol $*\" >&2; }}\n{}",
        include_str!("../../docs/requeue.sbatch")
    );
    fs::write(folder.path("job"), script).unwrap();
    for (turn, is_first) in [(1, true), (2, false)] {
        let log = finish(folder.command("bash", "job case.toml out").env("BINARY", BINARY).env("SLURM_JOB_ID", "7"), 3);
        assert!(log.contains("scontrol requeue 7") && log.contains("drawn") == is_first, "turn {turn}: {log}");
    }
}

/// Set `JELLYFYSH_TEST_MPI` to run this. It needs Open MPI's `mpirun`.
#[test]
fn mpirun_writes_the_replicas_of_a_local_run() {
    if std::env::var_os("JELLYFYSH_TEST_MPI").is_none() {
        return println!("skipped: JELLYFYSH_TEST_MPI is not set");
    }
    let folder = Folder::with(CHARGES);
    let mut mpirun = folder.command("mpirun", "-np 2 --oversubscribe --mca oob_tcp_if_include lo --mca btl self");
    // Containers run their tests as root.
    mpirun.env("OMPI_ALLOW_RUN_AS_ROOT", "1").env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1");
    let log = finish(mpirun.arg(BINARY).args(four_replicas("cluster").split(' ')), 0);
    assert!(log.contains("rank 1 of 2 takes 2 of the 4 replicas"), "{log}");
    folder.run(&four_replicas("local"), 0);
    folder.assert_same_outputs("cluster", "local");
}
