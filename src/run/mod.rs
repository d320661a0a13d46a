//! Running a configuration from its start or from a checkpoint, as one chain or as replicas.

mod chain;
mod checkpoint;
mod claim;
mod launcher;
mod options;
mod progress;
mod replicas;
mod saved_chain;
mod summary;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use chain::Chain;
use checkpoint::{Checkpoint, Content, SavedRun};
pub use options::Options;
use progress::Progress;
use replicas::Replicas;
use saved_chain::SavedChain;
use summary::SummaryFile;
pub use summary::{Summary, TagCounts};

use crate::config::Inputs;
use crate::error::{Diagnostic, Result};
use crate::factory::Blueprint;
use crate::input_output::disk;

/// Runs a configuration to its end, or until [`Options::stop`] or the wall time stops it with a checkpoint.
///
/// ```no_run
/// let mut options = jellyfysh::Options::default();
/// options.seed = Some(1);
/// let summary = jellyfysh::run(jellyfysh::Inputs::from_file("water.toml")?, &options)?;
/// assert_eq!(summary.bound_violations, 0);
/// # Ok::<(), jellyfysh::Error>(())
/// ```
pub fn run(inputs: Inputs, options: &Options) -> Result<Summary> {
    let driver = Driver::new(inputs, options, None)?;
    let given = options.seed.or(driver.blueprint.seed());
    let seed = given.unwrap_or_else(crate::random::draw_seed);
    log::info!("{}: seed {seed}{}", driver.blueprint.inputs().name(), if given.is_some() { "" } else { ", drawn" });
    let folder = options.output_dir.clone().unwrap_or_default();
    match options.replicas_wanted()? {
        Some(count) => Replicas::new(&driver, folder, count, given)?.start(seed, |_| Ok(None)),
        None => driver.run_alone(Chain::new(&driver, folder, SavedRun::new(seed, None, None))),
    }
}

/// Goes on from a checkpoint, and writes the very samples that the unbroken run would have.
///
/// With [`Options::seed`], it starts a new run from the checkpoint's state instead, in [`Options::output_dir`].
pub fn resume(checkpoint: impl AsRef<Path>, options: &Options) -> Result<Summary> {
    let path = checkpoint.as_ref();
    let checkpoint = Checkpoint::read(path)?;
    let home = checkpoint.folder(path);
    let folder = options.output_dir.clone().unwrap_or(home.clone());
    check_changes(options, disk::resolved(&folder) == disk::resolved(&home))?;
    let driver = Driver::new(checkpoint.inputs, options, options.seed.map(|_| path))?;
    match (checkpoint.content, options.seed) {
        (Content::Run(saved), None) => driver.run_alone(Chain::new(&driver, folder, *saved)),
        (Content::Replicas(ensemble), None) => Replicas::existing(&driver, folder, ensemble).resume(),
        (Content::Run(saved), Some(seed)) => {
            driver.require_outputs_within_folder("a branch")?;
            let parent = driver.branch_point(saved.chain)?;
            match options.replicas_wanted()? {
                Some(count) => Replicas::new(&driver, folder, count, Some(seed))?.start(seed, |_| Ok(parent.clone())),
                None => driver.run_alone(Chain::new(&driver, folder, SavedRun::new(seed, None, parent))),
            }
        }
        (Content::Replicas(ensemble), Some(seed)) => {
            let parents = Replicas::existing(&driver, home, ensemble);
            let branches = Replicas::new(&driver, folder, options.replicas.unwrap_or(ensemble.count), Some(seed))?;
            branches.start(seed, |index| driver.branch_point(parents.load(index % ensemble.count)?.chain))
        }
    }
}

/// Refuses the options that a run cannot take once it has begun.
fn check_changes(options: &Options, same_folder: bool) -> Result<()> {
    let renames = |assignment: &String| assignment.split('=').next().unwrap_or_default().trim().ends_with(".filename");
    let fault = if options.seed.is_some() && same_folder {
        "--seed branches a new run off the checkpoint, which needs an --output-dir of its own"
    } else if options.seed.is_none() && options.replicas.is_some() {
        "--replicas starts new chains, so it needs --seed and --output-dir"
    } else if !options.overrides.iter().all(renames) {
        "a checkpoint's configuration cannot be changed, except for its outputs' filenames and the end time"
    } else {
        return Ok(());
    };
    Err(Diagnostic::new(fault).into())
}

/// What all chains of one process share.
struct Driver<'a> {
    blueprint: Blueprint,
    options: &'a Options,
    /// The files that no output may replace.
    protected: Vec<PathBuf>,
    started: Instant,
    /// Set when one replica fails, so that the others stop with a checkpoint.
    failed: AtomicBool,
}

impl<'a> Driver<'a> {
    fn new(mut inputs: Inputs, options: &'a Options, parent: Option<&Path>) -> Result<Self> {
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

    fn run_alone(&self, mut chain: Chain) -> Result<Summary> {
        chain.check()?;
        let mediator = chain.mediator()?;
        let summary_file = SummaryFile::claim(self, launcher::Rank::ALONE)?;
        let locks = chain.lock()?;
        chain.prepare()?;
        let setup = self.started.elapsed();
        let outcome = chain.run(mediator, &self.progress([chain.summary()].iter()));
        drop(locks);
        let checkpoint = chain.default_checkpoint();
        summary_file.conclude(self, chain.summary(), setup, &checkpoint, outcome)
    }

    fn progress<'s>(&self, chains: impl ExactSizeIterator<Item = &'s Summary>) -> Progress {
        let total = chains.len() as f64 * self.blueprint.end_time();
        Progress::new(chains.map(|chain| chain.simulated_time).sum(), total, self.options.progress_bar)
    }

    /// Whether to stop now, given how long a checkpoint took last.
    fn must_stop(&self, checkpoint_cost: Duration) -> bool {
        let is_late = |limit: Duration| {
            let margin = (limit / 50).min(Duration::from_secs(60)) + 2 * checkpoint_cost;
            self.started.elapsed() + margin >= limit
        };
        self.options.stop.load(Ordering::Relaxed)
            || self.failed.load(Ordering::Relaxed)
            || self.options.max_wall_time.is_some_and(is_late)
    }

    /// The state that a branch starts from, if that leaves it any time to sample.
    fn branch_point(&self, parent: Option<SavedChain>) -> Result<Option<SavedChain>> {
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
    fn require_outputs_within_folder(&self, what: &str) -> Result<()> {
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
