//! The signals that ask a run to stop.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};

use crate::error::{Error, Result};

/// From here on, these signals set the flag and leave the process alive: Ctrl-C, a lost terminal, and those by which
/// queues announce the end of a job.
///
/// A second signal changes nothing: launchers often deliver one twice, and the checkpoint must still be written.
pub fn catch(stop: &Arc<AtomicBool>) -> Result<()> {
    let stops = [SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU].into_iter().chain(hangup_would_kill().then_some(SIGHUP));
    // Catching SIGXFSZ turns a limit on file sizes into an error of the write.
    for (signal, flag) in stops.map(|signal| (signal, Arc::clone(stop))).chain([(SIGXFSZ, Arc::default())]) {
        signal_hook::flag::register(signal, flag)
            .map_err(|error| Error::Run(format!("cannot catch signals: {error}")))?;
    }
    Ok(())
}

/// Whether SIGHUP is known not to be ignored. Under `nohup` it is ignored, and the run must outlive its terminal.
fn hangup_would_kill() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|mask| mask >> (SIGHUP - 1) & 1 == 0)
}
