//! One chain in one folder: its files, its loop and its checkpoints.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::checkpoint::{Checkpoint, Content, SavedRun};
use super::claim::{self, Lock};
use super::progress::Progress;
use super::report::{Finished, Report};
use super::saved_chain::SavedChain;
use super::{Driver, Summary};
use crate::error::{Diagnostic, Result};
use crate::input_output::disk::{self, Durability, failed};
use crate::input_output::{InputOutputHandler, OutputKind, OutputName, RunLabel};
use crate::mediator::{Mediator, Status};
use crate::random::Random;

/// Samples reach their files at least this often.
const FLUSH_INTERVAL: Duration = Duration::from_secs(5);
/// A dump waits until the chain has run for so many times the cost of the last. Only the latest dump is kept and none
/// affects the chain, so an interval that suited a slower program costs no more than a few percent.
const RUN_TIME_PER_DUMP_COST: u32 = 30;
/// A chain that cannot be stopped for so long, as during a costly sample, may be killed before it can save itself. So
/// a dump is due after each such turn.
const SLOW_TURN: Duration = Duration::from_millis(300);

pub(super) struct Chain<'a> {
    driver: &'a Driver<'a>,
    folder: PathBuf,
    saved: SavedRun,
    /// The configuration's own outputs, under the folder.
    names: Vec<OutputName>,
    summary: Summary,
}

impl<'a> Chain<'a> {
    pub fn new(driver: &'a Driver<'a>, folder: PathBuf, saved: SavedRun) -> Self {
        let names = driver.blueprint.outputs().into_iter().flat_map(|handler| handler.names());
        let names = names.map(|name| name.under(&folder)).collect();
        Self { summary: Summary::of_saved(&driver.blueprint, &saved), driver, folder, saved, names }
    }

    pub fn summary(&self) -> Summary {
        self.summary.clone()
    }

    /// Logs and writes the results of a finished chain that has no other beside it.
    pub fn report(&self) {
        let chains = [Finished::new(&self.saved, self.summary.bound_violations)];
        Report { driver: self.driver, folder: &self.folder, chains: &chains, is_set: false }.conclude();
    }

    /// Where a stopped run leaves its checkpoint, whether or not it dumps.
    pub fn default_checkpoint(&self) -> PathBuf {
        self.folder.join(Checkpoint::default_name(self.driver.blueprint.inputs()))
    }

    fn dumps(&self) -> impl Iterator<Item = PathBuf> {
        self.names.iter().filter(|name| name.kind == OutputKind::Checkpoint).map(|name| name.path.clone())
    }

    /// Every name that the run may write, checkpoints first.
    fn all_names(&self) -> Vec<OutputName> {
        let (mut names, path) = (self.names.clone(), self.default_checkpoint());
        if !self.dumps().any(|dump| disk::resolved(&dump) == disk::resolved(&path)) {
            names.push(OutputName { path, kind: OutputKind::Checkpoint });
        }
        names.sort_by_key(|name| name.kind != OutputKind::Checkpoint);
        names
    }

    pub fn random(&self) -> Random {
        Random::stream(self.saved.seed, self.saved.replica.map_or(0, |replica| replica.index as u64))
    }

    /// Finds what would stop the run from opening its files, and touches nothing.
    pub fn check(&self) -> Result<()> {
        let Driver { blueprint, options, protected, .. } = self.driver;
        let mut names = self.all_names();
        names.iter().try_for_each(claim::check_is_plain)?;
        names.extend(options.summary.clone().map(|path| OutputName { path, kind: OutputKind::Table }));
        OutputName::check_distinct(&names, protected)?;
        let (time, end) = (self.summary.simulated_time, blueprint.end_time());
        if end < time {
            return Err(
                Diagnostic::new(format!("the end time is {end}, but the checkpoint is already at {time}")).into()
            );
        }
        match &self.saved.outputs {
            Some(outputs) => InputOutputHandler::check(&blueprint.outputs(), &self.folder, &self.saved.run_id, outputs),
            None => Ok(()),
        }
    }

    /// The mediator, at the state where this chain stands.
    pub fn mediator(&self) -> Result<Box<dyn Mediator>> {
        let mut mediator = self.driver.blueprint.mediator(self.random())?;
        let engine = mediator.engine_mut();
        if let Some(chain) = &self.saved.chain {
            chain.restore(engine, &self.driver.blueprint)?;
            if self.saved.outputs.is_none() {
                engine.reseed(self.random());
            }
        }
        engine.set_strict(self.driver.options.strict);
        engine.set_audit(self.driver.options.audit);
        Ok(mediator)
    }

    pub fn lock(&self) -> Result<Vec<Lock>> {
        Lock::take_all(&self.all_names())
    }

    /// Moves other runs' files out of the way, and leaves a checkpoint of the start if the run keeps checkpoints.
    ///
    /// The checkpoints go first, so that a kill in between leaves none that points to outputs which have moved.
    pub fn prepare(&mut self) -> Result<()> {
        let (mut earlier, begun) = (Vec::new(), self.saved.outputs.is_some());
        for name in self.all_names().iter().filter(|name| !begun || name.kind == OutputKind::Checkpoint) {
            for path in name.existing(0) {
                // A kill between the creation of a file and its header leaves it empty.
                let is_blank =
                    name.kind == OutputKind::Stream && path.symlink_metadata().is_ok_and(|found| found.len() == 0);
                if !is_blank && !disk::belongs_to(&path, &self.saved.run_id) {
                    earlier.push(path);
                } else if name.kind != OutputKind::Checkpoint {
                    // This very run was killed before its first checkpoint, and will write the same again.
                    std::fs::remove_file(&path).map_err(failed("remove", &path))?;
                }
            }
        }
        disk::make_room(&earlier, self.driver.options.overwrite)?;
        // A resumed run writes them too: one that is later than where it resumes would not fit the outputs any more.
        self.write_checkpoints(&self.checkpoints(self.saved.replica.is_some()), Durability::Synced)
    }

    /// Runs to the end or to a stop. The files must be locked and prepared.
    pub fn run(&mut self, mut mediator: Box<dyn Mediator>, progress: &Progress) -> Result<()> {
        let SavedRun { run_id, seed, replica, outputs, .. } = &self.saved;
        let (replica, conditions) = (replica.map(|replica| replica.index), self.driver.conditions.clone());
        let label = RunLabel { run_id: run_id.clone(), seed: *seed, replica, conditions };
        let (handlers, engine) = (self.driver.blueprint.outputs(), mediator.engine());
        let mut outputs = match outputs {
            Some(saved) => InputOutputHandler::reopen(handlers, &self.folder, &label, saved)?,
            None => InputOutputHandler::create(handlers, &self.folder, &label, engine.state(), engine.time())?,
        };
        log::debug!("run {run_id} starts at time {}", engine.time());
        let result = self.drive(mediator.as_mut(), &mut outputs, progress);
        self.summary.update(&self.driver.blueprint, mediator.engine(), matches!(result, Ok(Status::Finished)));
        // The samples up to a failure are good, and may show its cause.
        let flushed = outputs.flush();
        result.and(flushed)
    }

    fn drive(
        &mut self,
        mediator: &mut dyn Mediator,
        outputs: &mut InputOutputHandler,
        progress: &Progress,
    ) -> Result<Status> {
        let (mut flushed, mut dumped) = (Instant::now(), Instant::now());
        self.saved.finished = false;
        let (mut dump_is_due, mut dump_cost) = (false, Duration::ZERO);
        loop {
            let (before, turn) = (mediator.engine().time(), Instant::now());
            let status = mediator.run(outputs)?;
            progress.advance(before, mediator.engine().time());
            dump_is_due |= matches!(status, Status::CheckpointWanted(_)) || turn.elapsed() > SLOW_TURN;
            let finished = matches!(status, Status::Finished);
            if finished || self.driver.must_stop(dump_cost) {
                self.saved.finished = finished;
                self.save(mediator, outputs, !finished)?;
                return Ok(status);
            } else if dump_is_due && dumped.elapsed() >= dump_cost * RUN_TIME_PER_DUMP_COST {
                let start = Instant::now();
                self.save(mediator, outputs, false)?;
                (dump_is_due, dump_cost, dumped) = (false, start.elapsed(), Instant::now());
            } else if flushed.elapsed() >= FLUSH_INTERVAL {
                outputs.flush()?;
                flushed = Instant::now();
            }
        }
    }

    fn save(&mut self, mediator: &dyn Mediator, outputs: &mut InputOutputHandler, stopping: bool) -> Result<()> {
        let mut paths = self.checkpoints(stopping);
        if paths.is_empty() {
            return Ok(());
        }
        outputs.flush()?;
        self.saved.outputs = Some(outputs.save()?);
        self.saved.chain = Some(SavedChain::of(mediator.engine(), &self.driver.blueprint));
        // A kill may follow a stop within a second, and a busy disk takes longer. What the system has cached outlasts
        // the kill, so the first checkpoint is written before any wait for the disk.
        let hasty: Vec<PathBuf> = paths.drain(..usize::from(stopping)).collect();
        self.write_checkpoints(&hasty, Durability::Cached)?;
        outputs.sync()?;
        hasty.iter().try_for_each(|path| disk::sync_path(path))?;
        self.write_checkpoints(&paths, Durability::Synced)
    }

    /// The files to write a checkpoint to. Once the default one exists it is kept current with the dumps, since
    /// resuming a stale one would cut off good samples.
    fn checkpoints(&self, with_default: bool) -> Vec<PathBuf> {
        let default = self.default_checkpoint();
        let is_wanted = (with_default || default.exists()) && !self.dumps().any(|dump| dump == default);
        is_wanted.then_some(default).into_iter().chain(self.dumps()).collect()
    }

    fn write_checkpoints(&self, paths: &[PathBuf], durability: Durability) -> Result<()> {
        paths.iter().try_for_each(|path| {
            log::trace!("writing the checkpoint {}", path.display());
            let content = Content::Run(Box::new(self.saved.clone()));
            let bytes = Checkpoint::new(self.driver.blueprint.inputs(), content).bytes(path, &self.folder)?;
            disk::replace(path, &bytes, durability)
        })
    }
}
