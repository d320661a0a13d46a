//! Running a configuration from its start or from a checkpoint, as one chain, as replicas or as a scan.

mod chain;
mod checkpoint;
mod claim;
mod conditions;
mod driver;
mod launcher;
mod options;
mod progress;
mod replicas;
mod report;
mod roster;
mod saved_chain;
mod scan;
mod summary;
mod tag_counts;

use std::path::Path;

use chain::Chain;
use checkpoint::{Checkpoint, Content, SavedRun};
use driver::Driver;
pub use options::Options;
use replicas::Replicas;
use roster::Roster;
use saved_chain::SavedChain;
use scan::Scan;
pub use summary::Summary;
use summary::SummaryFile;
pub use tag_counts::TagCounts;

use crate::config::Inputs;
use crate::error::{Diagnostic, Result};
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
    let scan = options.scan.as_deref().map(|text| Scan::parse(text, options.replicas)).transpose()?;
    let driver = Driver::new(inputs, options, None, scan)?;
    let given = options.seed.or(driver.blueprint.seed());
    let seed = given.unwrap_or_else(crate::random::draw_seed);
    log::info!("{}: seed {seed}{}", driver.blueprint.inputs().name(), if given.is_some() { "" } else { ", drawn" });
    let folder = options.output_dir.clone().unwrap_or_default();
    match Roster::new(&driver, &folder, options.replicas, given)? {
        Some(roster) => Replicas::new(&driver, folder, Roster { seed: Some(seed), ..roster }).start(seed, |_| Ok(None)),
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
    if let Some(scan) = &checkpoint.scan {
        scan.check()?;
        if options.replicas.is_some() {
            return Err(Diagnostic::new("the branch of a scan has as many replicas as the scan").into());
        } else if !matches!(checkpoint.content, Content::Replicas(ensemble) if ensemble.count == scan.chains()) {
            return Err(Diagnostic::new(format!("{} is damaged: its scan has other chains", path.display())).into());
        }
    }
    let driver = Driver::new(checkpoint.inputs, options, options.seed.map(|_| path), checkpoint.scan)?;
    let branch = |seed: u64, count: Option<usize>, parent: &dyn Fn(usize) -> Result<Option<SavedChain>>| {
        driver.require_outputs_within_folder("a branch")?;
        let parent = |index: usize| driver.of_chain(index).branch_point(parent(index)?);
        match Roster::new(&driver, &folder, count, Some(seed))? {
            Some(roster) => Replicas::new(&driver, folder.clone(), roster).start(seed, parent),
            None => driver.run_alone(Chain::new(&driver, folder.clone(), SavedRun::new(seed, None, parent(0)?))),
        }
    };
    match (checkpoint.content, options.seed) {
        (Content::Run(saved), None) => driver.run_alone(Chain::new(&driver, folder, *saved)),
        (Content::Replicas(ensemble), None) => {
            Replicas::new(&driver, folder, Roster::existing(&driver, ensemble, checkpoint.plan)?).resume()
        }
        (Content::Run(saved), Some(seed)) => branch(seed, options.replicas, &|_| Ok(saved.chain.clone())),
        (Content::Replicas(ensemble), Some(seed)) => {
            let parent = |index: usize| Ok(replicas::load(&driver, &home, ensemble, index % ensemble.count)?.chain);
            branch(seed, options.replicas.or(Some(ensemble.count)), &parent)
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
    } else if !options.overrides.iter().all(renames) || options.scan.is_some() {
        "a checkpoint's configuration cannot be changed, except for its outputs' filenames and the end time"
    } else {
        return Ok(());
    };
    Err(Diagnostic::new(fault).into())
}

impl Driver<'_> {
    fn run_alone(&self, mut chain: Chain) -> Result<Summary> {
        chain.check()?;
        self.check_binding(1);
        let mediator = chain.mediator()?;
        let summary_file = SummaryFile::claim(self, launcher::Rank::ALONE)?;
        let locks = chain.lock()?;
        chain.prepare()?;
        let setup = self.started.elapsed();
        let outcome = chain.run(mediator, &self.progress([(0, chain.summary().simulated_time)].into_iter()));
        drop(locks);
        let checkpoint = chain.default_checkpoint();
        let summary = summary_file.conclude(self, chain.summary(), setup, &checkpoint, outcome)?;
        if summary.finished && self.options.report {
            chain.report();
        }
        Ok(summary)
    }
}
