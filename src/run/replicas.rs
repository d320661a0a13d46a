//! Independent chains side by side, on the cores of this process and the ranks of a launcher.
//!
//! Every replica has a checkpoint from the start. So replicas can wait for a free core without holding memory or files,
//! any number of ranks can resume them, and ranks never need to talk to each other.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::chain::Chain;
use super::checkpoint::{Checkpoint, Content, Ensemble, Replica, SavedRun};
use super::claim::{self, Lock};
use super::driver::Driver;
use super::progress::Progress;
use super::report::{Finished, Report};
use super::roster::{Roster, common_checkpoint};
use super::saved_chain::SavedChain;
use super::scan::{Scan, folder_of_chain};
use super::summary::{Summary, SummaryFile};
use crate::error::{Diagnostic, Error, Result};
use crate::input_output::{OutputKind, OutputName};

/// A stopped rank waits at most so long for the others, since they may not have been told to stop.
const LONGEST_WAIT_FOR_PEERS: Duration = Duration::from_secs(20);
const PAUSE: Duration = Duration::from_millis(50);

pub(super) struct Replicas<'a> {
    driver: &'a Driver<'a>,
    folder: PathBuf,
    roster: Roster,
}

/// What a replica's own checkpoint holds.
pub(super) fn load(driver: &Driver, folder: &Path, ensemble: Ensemble, index: usize) -> Result<SavedRun> {
    let path = own_checkpoint(driver, folder, index);
    match Checkpoint::read(&path)?.content {
        Content::Run(saved) if saved.replica == Some(Replica { index, of: ensemble }) => Ok(*saved),
        _ => Err(Diagnostic::new(format!("{} belongs to another run than these replicas", path.display())).into()),
    }
}

fn folder_of(driver: &Driver, folder: &Path, index: usize) -> PathBuf {
    folder_of_chain(driver.scan.as_ref(), folder, index)
}

fn own_checkpoint(driver: &Driver, folder: &Path, index: usize) -> PathBuf {
    folder_of(driver, folder, index).join(Checkpoint::default_name(driver.blueprint.inputs()))
}

impl<'a> Replicas<'a> {
    pub fn new(driver: &'a Driver<'a>, folder: PathBuf, roster: Roster) -> Self {
        Self { driver, folder, roster }
    }

    /// Starts this rank's replicas, each from the state that `parent` gives for it, or else from the input handler's.
    pub fn start(&self, seed: u64, parent: impl Fn(usize) -> Result<Option<SavedChain>>) -> Result<Summary> {
        let saved = |index| Ok(SavedRun::new(seed, Some(Replica { index, of: self.roster.ensemble }), parent(index)?));
        let share = self.check(saved)?;
        for &index in &share {
            self.driver.of_chain(index).blueprint.particles(&mut self.chain(index, saved(index)?).random())?;
        }
        let summary_file = SummaryFile::claim(self.driver, self.roster.rank)?;
        self.for_each_locked(&share, saved, |_| Ok(()))?;
        self.roster.publish(self.driver, &self.folder)?;
        self.for_each_locked(&share, saved, Chain::prepare)?;
        let beyond = folder_of_chain(None, &self.folder, self.roster.ensemble.count);
        if beyond.exists() && self.driver.scan.is_none() {
            log::warn!("{} is left from an earlier run, and `analyze` would pool it with this one", beyond.display());
        }
        self.run(&share, summary_file)
    }

    /// Goes on with this rank's replicas, and starts those whose rank never came to them.
    pub fn resume(&self) -> Result<Summary> {
        let saved = |index| match self.roster.seed.filter(|_| self.is_untouched(index)) {
            Some(seed) => Ok(SavedRun::new(seed, Some(Replica { index, of: self.roster.ensemble }), None)),
            None => self.load(index),
        };
        let share = self.check(saved)?;
        let summary_file = SummaryFile::claim(self.driver, self.roster.rank)?;
        self.for_each_locked(&share, saved, |_| Ok(()))?;
        self.roster.publish(self.driver, &self.folder)?;
        let untouched: Vec<usize> = share.iter().copied().filter(|&index| self.is_untouched(index)).collect();
        self.for_each_locked(&untouched, saved, Chain::prepare)?;
        self.run(&share, summary_file)
    }

    /// Whether a replica has neither a checkpoint nor an output.
    fn is_untouched(&self, index: usize) -> bool {
        let folder = folder_of(self.driver, &self.folder, index);
        let mut names = self.driver.blueprint.outputs().into_iter().flat_map(|handler| handler.names());
        !own_checkpoint(self.driver, &self.folder, index).exists()
            && names.all(|name| name.under(&folder).existing(0).is_empty())
    }

    fn load(&self, index: usize) -> Result<SavedRun> {
        load(self.driver, &self.folder, self.roster.ensemble, index)
    }

    fn chain(&self, index: usize, saved: SavedRun) -> Chain<'a> {
        Chain::new(self.driver.of_chain(index), folder_of(self.driver, &self.folder, index), saved)
    }

    fn common_checkpoint(&self) -> OutputName {
        OutputName { path: common_checkpoint(self.driver, &self.folder), kind: OutputKind::Checkpoint }
    }

    /// Checks all of this rank's replicas before one is touched, and returns them.
    fn check(&self, saved: impl Fn(usize) -> Result<SavedRun>) -> Result<Vec<usize>> {
        self.driver.require_outputs_within_folder("a replica")?;
        claim::check_is_plain(&self.common_checkpoint())?;
        let summary = self.driver.options.summary.clone().map(|path| OutputName { path, kind: OutputKind::Table });
        OutputName::check_distinct(
            &Vec::from_iter(summary.into_iter().chain([self.common_checkpoint()])),
            &self.driver.protected,
        )?;
        let (rank, count, share) = (self.roster.rank, self.roster.ensemble.count, self.roster.share());
        if rank.count > 1 {
            log::info!("rank {} of {} takes {} of the {count} replicas", rank.index, rank.count, share.len());
        }
        share.iter().try_for_each(|&index| self.chain(index, saved(index)?).check())?;
        self.driver.check_binding(share.len());
        Ok(share)
    }

    fn for_each_locked(
        &self,
        share: &[usize],
        saved: impl Fn(usize) -> Result<SavedRun>,
        action: impl Fn(&mut Chain<'a>) -> Result<()>,
    ) -> Result<()> {
        share.iter().try_for_each(|&index| {
            let mut chain = self.chain(index, saved(index)?);
            let _locks = chain.lock()?;
            action(&mut chain)
        })
    }

    /// Waits until the other ranks have let go of their replicas. A launcher kills them once this one has exited.
    fn wait_for_peers(&self) {
        let started = Instant::now();
        for index in self.roster.shares_of_peers() {
            let checkpoint = own_checkpoint(self.driver, &self.folder, index);
            while Lock::seems_taken(&checkpoint) && started.elapsed() < LONGEST_WAIT_FOR_PEERS {
                std::thread::sleep(PAUSE);
            }
        }
    }

    fn run(&self, share: &[usize], summary_file: SummaryFile) -> Result<Summary> {
        let driver = self.driver;
        let summaries = share.iter().map(|&index| Ok(self.chain(index, self.load(index)?).summary()));
        let mut summaries: Vec<Summary> = summaries.collect::<Result<_>>()?;
        let times = share.iter().zip(&summaries).map(|(&index, summary)| (index, summary.simulated_time));
        let (setup, progress) = (driver.started.elapsed(), driver.progress(times));
        let threads = driver.threads().min(share.len());
        let (queue, failure) = (Mutex::new(share.iter().zip(&mut summaries)), Mutex::new(Result::Ok(())));
        let work = || {
            // Every thread takes one turn, however early the stop, so that a run that is always stopped still ends.
            let mut is_first = true;
            while let Some((&index, summary)) = queue.lock().ok().and_then(|mut queue| queue.next()) {
                let was_finished = summary.finished;
                if !is_first && driver.must_stop(Duration::ZERO) {
                    break;
                } else if let Err(error) = self.run_one(index, summary, &progress)
                    && let Ok(mut failure) = failure.lock()
                    && failure.is_ok()
                {
                    // The other points of a scan are other systems, and may well be sound.
                    driver.failed.store(driver.scan.is_none(), Ordering::Relaxed);
                    let (text, folder) = (error.to_string(), folder_of(driver, Path::new(""), index));
                    let chain =
                        if driver.scan.is_some() { folder.display().to_string() } else { format!("replica {index}") };
                    *failure = Err(Error::Run(format!("{chain}: {}", text.trim_start_matches("error: ").trim_end())));
                }
                is_first &= was_finished;
            }
        };
        std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
        drop(progress);
        let outcome = failure.into_inner().expect("a panic has ended the scope already");
        let has_lost_a_point = outcome.is_err() && driver.scan.is_some();
        let concluded =
            summary_file.conclude(driver, Summary::pooled(summaries), setup, &self.common_checkpoint().path, outcome);
        if concluded.as_ref().is_ok_and(|summary| !summary.finished) {
            self.wait_for_peers();
        } else if (concluded.is_ok() || has_lost_a_point) && driver.options.report && !share.is_empty() {
            self.report(has_lost_a_point);
        }
        concluded
    }

    /// Each rank saves its replicas before it looks at the others', so at least the last finds them all finished.
    /// With `is_partial`, the points of a scan that have finished are reported.
    fn report(&self, is_partial: bool) {
        let finished = |index: usize| {
            let saved = self.load(index).ok()?;
            let summary = Summary::of_saved(&self.driver.of_chain(index).blueprint, &saved);
            summary.finished.then(|| Finished::new(&saved, summary.bound_violations))
        };
        let (all, size) = (
            Vec::from_iter(0..self.roster.ensemble.count),
            self.driver.scan.as_ref().map_or(1, Scan::chains_per_point),
        );
        let points = all.chunks(size).map(|point| point.iter().copied().map(finished).collect::<Option<Vec<_>>>());
        let chains: Vec<Finished> =
            points.take_while(|point| is_partial || point.is_some()).flatten().flatten().collect();
        if chains.len() == all.len() || (is_partial && !chains.is_empty()) {
            Report { driver: self.driver, folder: &self.folder, chains: &chains, is_set: true }.conclude();
        } else if !is_partial {
            log::info!("other ranks have not finished; the last one reports the results of all");
        }
    }

    fn run_one(&self, index: usize, summary: &mut Summary, progress: &Progress) -> Result<()> {
        let mut chain = self.chain(index, self.load(index)?);
        let _locks = chain.lock()?;
        if chain.summary().run_id != summary.run_id {
            return Err(Error::Run("another run has taken its folder".into()));
        }
        chain.check()?;
        let mediator = chain.mediator()?;
        chain.prepare()?;
        let result = chain.run(mediator, progress);
        *summary = chain.summary();
        result
    }
}
