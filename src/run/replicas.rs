//! Independent chains side by side, on the cores of this process and the ranks of a launcher.
//!
//! Every replica has a checkpoint from the start. So replicas can wait for a free core without holding memory or files,
//! any number of ranks can resume them, and ranks never need to talk to each other.

use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::chain::Chain;
use super::checkpoint::{Checkpoint, Content, Ensemble, Replica, SavedRun};
use super::claim::{self, Lock};
use super::launcher::Rank;
use super::progress::Progress;
use super::saved_chain::SavedChain;
use super::summary::SummaryFile;
use super::{Driver, Summary};
use crate::error::{Diagnostic, Error, Result};
use crate::input_output::disk;
use crate::input_output::{OutputKind, OutputName};

const MOST_REPLICAS: usize = 10_000;
/// Each rank holds the lock on the common checkpoint for a moment, and waits for it so long and so often.
const LOCK_PAUSE: Duration = Duration::from_millis(20);
const LOCK_TRIES: usize = 250;

pub(super) struct Replicas<'a> {
    driver: &'a Driver<'a>,
    folder: PathBuf,
    ensemble: Ensemble,
}

impl<'a> Replicas<'a> {
    /// `seed` is the one that all ranks know, if there is one.
    pub fn new(driver: &'a Driver<'a>, folder: PathBuf, count: usize, seed: Option<u64>) -> Result<Self> {
        if !(1..=MOST_REPLICAS).contains(&count) {
            let message = format!("the number of replicas must lie between 1 and {MOST_REPLICAS}, but it is {count}");
            return Err(Diagnostic::new(message).into());
        }
        let origin = as_json(&(driver.blueprint.inputs(), seed));
        Ok(Self::existing(driver, folder, Ensemble { count, origin: crc32fast::hash(&origin) }))
    }

    pub fn existing(driver: &'a Driver<'a>, folder: PathBuf, ensemble: Ensemble) -> Self {
        Self { driver, folder, ensemble }
    }

    /// Starts this rank's replicas, each from the state that `parent` gives for it, or else from the input handler's.
    pub fn start(&self, seed: u64, parent: impl Fn(usize) -> Result<Option<SavedChain>>) -> Result<Summary> {
        let saved = |index| Ok(SavedRun::new(seed, Some(Replica { index, of: self.ensemble }), parent(index)?));
        let (rank, share) = self.check(saved)?;
        for &index in &share {
            self.driver.blueprint.particles(&mut self.chain(index, saved(index)?).random())?;
        }
        let summary_file = SummaryFile::claim(self.driver, rank)?;
        self.for_each_locked(&share, saved, |_| Ok(()))?;
        self.write_common_checkpoint()?;
        self.for_each_locked(&share, saved, Chain::prepare)?;
        let beyond = self.folder_of(self.ensemble.count);
        if beyond.exists() {
            log::warn!("{} is left from an earlier run, and `analyze` would pool it with this one", beyond.display());
        }
        self.run(&share, summary_file)
    }

    pub fn resume(&self) -> Result<Summary> {
        let (rank, share) = self.check(|index| self.load(index))?;
        let summary_file = SummaryFile::claim(self.driver, rank)?;
        self.for_each_locked(&share, |index| self.load(index), |_| Ok(()))?;
        self.write_common_checkpoint()?;
        self.run(&share, summary_file)
    }

    /// What a replica's own checkpoint holds.
    pub fn load(&self, index: usize) -> Result<SavedRun> {
        let path = self.folder_of(index).join(Checkpoint::default_name(self.driver.blueprint.inputs()));
        match Checkpoint::read(&path)?.content {
            Content::Run(saved) if saved.replica == Some(Replica { index, of: self.ensemble }) => Ok(*saved),
            _ => Err(Diagnostic::new(format!("{} belongs to another run than these replicas", path.display())).into()),
        }
    }

    fn folder_of(&self, index: usize) -> PathBuf {
        self.folder.join(format!("replica-{index}"))
    }

    fn chain(&self, index: usize, saved: SavedRun) -> Chain<'a> {
        Chain::new(self.driver, self.folder_of(index), saved)
    }

    fn common_checkpoint(&self) -> OutputName {
        let path = self.folder.join(Checkpoint::default_name(self.driver.blueprint.inputs()));
        OutputName { path, kind: OutputKind::Checkpoint }
    }

    /// Checks all of this rank's replicas before one is touched, and returns them.
    fn check(&self, saved: impl Fn(usize) -> Result<SavedRun>) -> Result<(Rank, Vec<usize>)> {
        self.driver.require_outputs_within_folder("a replica")?;
        claim::check_is_plain(&self.common_checkpoint())?;
        let summary = self.driver.options.summary.clone().map(|path| OutputName { path, kind: OutputKind::Table });
        OutputName::check_distinct(
            &Vec::from_iter(summary.into_iter().chain([self.common_checkpoint()])),
            &self.driver.protected,
        )?;
        let (rank, count) = (self.driver.options.rank()?, self.ensemble.count);
        let share = rank.share(count);
        if rank.count > 1 {
            log::info!("rank {} of {} takes {} of the {count} replicas", rank.index, rank.count, share.len());
        }
        share.iter().try_for_each(|&index| self.chain(index, saved(index)?).check())?;
        Ok((rank, share))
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

    /// Writes the checkpoint that stands for all replicas. Whichever rank comes first does, since a job array's tasks
    /// may start days apart.
    fn write_common_checkpoint(&self) -> Result<()> {
        let path = self.common_checkpoint().path;
        let mut checkpoint = Checkpoint::new(self.driver.blueprint.inputs(), Content::Replicas(self.ensemble));
        let mut tries = 0;
        loop {
            let lock = Lock::take(&path);
            let found = Checkpoint::read(&path).ok().filter(|found| found.content == checkpoint.content);
            tries += 1;
            match (lock, found) {
                (_, Some(found)) if as_json(&found.inputs) == as_json(&checkpoint.inputs) => return Ok(()),
                (Err(error), _) if tries == LOCK_TRIES => return Err(error),
                (Err(_), _) => std::thread::sleep(LOCK_PAUSE),
                (Ok(_lock), found) => {
                    if found.is_none() {
                        disk::make_room(&self.common_checkpoint().existing(0), self.driver.options.overwrite)?;
                    }
                    return checkpoint.write(&path, &self.folder);
                }
            }
        }
    }

    fn run(&self, share: &[usize], summary_file: SummaryFile) -> Result<Summary> {
        let driver = self.driver;
        let summaries = share.iter().map(|&index| Ok(self.chain(index, self.load(index)?).summary()));
        let mut summaries: Vec<Summary> = summaries.collect::<Result<_>>()?;
        let (setup, progress) =
            (driver.started.elapsed(), driver.progress(summaries.iter().map(|summary| summary.simulated_time)));
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = (cores / driver.blueprint.processes().unwrap_or(1).max(1)).max(1).min(share.len());
        let (queue, failure) = (Mutex::new(share.iter().zip(&mut summaries)), Mutex::new(Ok(())));
        let work = || {
            // Every thread takes one turn, however early the stop, so that a run that is always stopped still ends.
            let mut is_first = true;
            while let Some((&index, summary)) = queue.lock().ok().and_then(|mut queue| queue.next()) {
                let was_finished = summary.finished;
                if !is_first && driver.must_stop(Duration::ZERO) {
                    break;
                } else if let Err(error) = self.run_one(index, summary, &progress)
                    && !driver.failed.swap(true, Ordering::Relaxed)
                    && let Ok(mut failure) = failure.lock()
                {
                    let text = error.to_string();
                    *failure =
                        Err(Error::Run(format!("replica {index}: {}", text.trim_start_matches("error: ").trim_end())));
                }
                is_first &= was_finished;
            }
        };
        std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
        drop(progress);
        let outcome = failure.into_inner().expect("a panic has ended the scope already");
        summary_file.conclude(driver, Summary::pooled(summaries), setup, &self.common_checkpoint().path, outcome)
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

fn as_json(data: &impl serde::Serialize) -> Vec<u8> {
    serde_json::to_vec(data).expect("inputs are plain data")
}
