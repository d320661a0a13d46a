//! What all chains of one process share.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::conditions;
use super::launcher::Launch;
use super::options::Options;
use super::progress::Progress;
use super::saved_chain::SavedChain;
use super::scan::Scan;
use crate::config::Inputs;
use crate::error::{Diagnostic, Result};
use crate::factory::Blueprint;

pub struct Driver<'a> {
    pub blueprint: Blueprint,
    pub options: &'a Options,
    /// See [`conditions::of`].
    pub conditions: Vec<(String, String)>,
    /// The files that no output may replace.
    pub protected: Vec<PathBuf>,
    pub started: Instant,
    /// Set when one replica fails, so that the others stop with a checkpoint.
    pub failed: Arc<AtomicBool>,
    /// If there is one, this driver is that of its first point.
    pub scan: Option<Scan>,
    later_points: Vec<Driver<'a>>,
}

impl<'a> Driver<'a> {
    pub fn new(mut inputs: Inputs, options: &'a Options, parent: Option<&Path>, scan: Option<Scan>) -> Result<Self> {
        let (started, failed) = (Instant::now(), Arc::new(AtomicBool::new(false)));
        crate::simd::check_level()?;
        // The inputs of a scan's checkpoint have the first value already.
        let first_value = scan.as_ref().filter(|_| options.scan.is_some()).map(|scan| scan.assignment(0));
        options.overrides.iter().chain(&first_value).try_for_each(|assignment| inputs.set(assignment))?;
        options.end_time.into_iter().for_each(|time| inputs.set_end_time(time));
        let potentials: Vec<_> =
            options.potentials.iter().map(|custom| (custom.0.as_str(), custom.1.clone())).collect();
        let point = |inputs: Inputs| -> Result<Self> {
            let blueprint = Blueprint::with_potentials(inputs, &potentials)?;
            let protected = blueprint.inputs().paths().into_iter().chain(parent.map(Path::to_owned)).collect();
            let (conditions, failed) = (conditions::of(blueprint.system()), Arc::clone(&failed));
            Ok(Self {
                conditions,
                blueprint,
                options,
                protected,
                started,
                failed,
                scan: None,
                later_points: Vec::new(),
            })
        };
        let mut first = point(inputs)?;
        for assignment in scan.iter().flat_map(|scan| (1..scan.values.len()).map(|point| scan.assignment(point))) {
            let mut inputs = first.blueprint.inputs().clone();
            inputs.set(&assignment)?;
            first.later_points.push(point(inputs)?);
        }
        Ok(Self { scan, ..first })
    }

    /// The driver of the scan's point that a chain belongs to. Without a scan it is this one.
    pub fn of_chain(&self, index: usize) -> &Self {
        let point = self.scan.as_ref().map_or(0, |scan| index / scan.chains_per_point());
        point.checked_sub(1).map_or(self, |later| &self.later_points[later])
    }

    /// The progress of chains, each given by its number and the time that it has reached.
    pub fn progress(&self, chains: impl Iterator<Item = (usize, f64)>) -> Progress {
        let add = |(done, total), (index, time)| (done + time, total + self.of_chain(index).blueprint.end_time());
        let (done, total) = chains.fold((0.0, 0.0), add);
        Progress::new(done, total, self.options.progress_bar)
    }

    /// How many chains can run at a time.
    pub fn threads(&self) -> usize {
        (cores() / self.processes()).max(1)
    }

    fn processes(&self) -> usize {
        self.blueprint.processes().unwrap_or(1).max(1)
    }

    /// Warns if a launcher has left only one core to so many chains and their workers.
    pub fn check_binding(&self, chains: usize) {
        let (cores, processes) = (cores(), self.processes());
        if chains * processes > cores && is_launched() && (cores == 1 || has_threads_of_one_core()) {
            let sharers = if chains > 1 { format!("{chains} replicas") } else { format!("{processes} processes") };
            log::warn!(
                "this rank is bound to one core, which its {sharers} share. If other cores are idle, start more ranks, \
                 or give `--bind-to none` to mpirun or `--cpus-per-task N` to srun"
            );
        }
    }

    /// Whether to stop now, given how long a checkpoint took last.
    pub fn must_stop(&self, checkpoint_cost: Duration) -> bool {
        let is_late = |limit: Duration| {
            let margin = (limit / 50).min(Duration::from_secs(60)) + 2 * checkpoint_cost;
            self.started.elapsed() + margin >= limit
        };
        self.options.stop.load(Ordering::Relaxed)
            || self.failed.load(Ordering::Relaxed)
            || self.options.max_wall_time.is_some_and(is_late)
    }

    /// The state that a branch starts from, if that leaves it any time to sample.
    pub fn branch_point(&self, parent: Option<SavedChain>) -> Result<Option<SavedChain>> {
        let end = self.blueprint.end_time();
        match parent.as_ref().map(SavedChain::time) {
            Some(time) if time >= end => {
                let message = format!(
                    "the end time is {end} and the checkpoint is already at {time}, so a branch would sample nothing"
                );
                Err(Diagnostic::new(message)
                    .help("a branch keeps the clock: give a later end with --end-time T")
                    .into())
            }
            _ => Ok(parent),
        }
    }

    /// Runs that differ only in their folder would share a file that is named from outside it.
    pub fn require_outputs_within_folder(&self, what: &str) -> Result<()> {
        let mut names = self.blueprint.outputs().into_iter().flat_map(|handler| handler.names());
        match names.find(|name| name.path.is_absolute() || name.path.iter().any(|part| part == "..")) {
            Some(name) => {
                let message =
                    format!("{what} writes only into its own folder, which {} is not in", name.path.display());
                Err(Diagnostic::new(message).help("give a relative name with --set Section.filename=NAME").into())
            }
            None => Ok(()),
        }
    }
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Whether a launcher has started this process, whether or not the run follows it.
fn is_launched() -> bool {
    Launch::from_environment(|name| std::env::var(name).ok()).is_ok_and(|launch| launch.rank.is_some())
}

/// Whether the processors that this process may use are the hardware threads of one core.
fn has_threads_of_one_core() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let allowed = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap_or_default().trim();
    let first = allowed.split([',', '-']).next().unwrap_or_default();
    std::fs::read_to_string(format!("/sys/devices/system/cpu/cpu{first}/topology/thread_siblings_list"))
        .is_ok_and(|siblings| siblings.trim() == allowed)
}
