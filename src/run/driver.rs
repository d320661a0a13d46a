//! What all chains of one process share.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::options::Options;
use super::progress::Progress;
use super::saved_chain::SavedChain;
use crate::config::Inputs;
use crate::error::{Diagnostic, Result};
use crate::factory::Blueprint;

pub struct Driver<'a> {
    pub blueprint: Blueprint,
    pub options: &'a Options,
    /// The files that no output may replace.
    pub protected: Vec<PathBuf>,
    pub started: Instant,
    /// Set when one replica fails, so that the others stop with a checkpoint.
    pub failed: AtomicBool,
}

impl<'a> Driver<'a> {
    pub fn new(mut inputs: Inputs, options: &'a Options, parent: Option<&Path>) -> Result<Self> {
        let started = Instant::now();
        crate::simd::check_level()?;
        options.overrides.iter().try_for_each(|assignment| inputs.set(assignment))?;
        options.end_time.into_iter().for_each(|time| inputs.set_end_time(time));
        let potentials: Vec<_> =
            options.potentials.iter().map(|custom| (custom.0.as_str(), custom.1.clone())).collect();
        let blueprint = Blueprint::with_potentials(inputs, &potentials)?;
        let protected = blueprint.inputs().paths().into_iter().chain(parent.map(Path::to_owned)).collect();
        Ok(Self { blueprint, options, protected, started, failed: AtomicBool::new(false) })
    }

    /// The progress of chains that have reached these times.
    pub fn progress(&self, times: impl ExactSizeIterator<Item = f64>) -> Progress {
        let total = times.len() as f64 * self.blueprint.end_time();
        Progress::new(times.sum(), total, self.options.progress_bar)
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
