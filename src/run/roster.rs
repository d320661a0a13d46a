//! Who runs which replica, and the common checkpoint that keeps this for later commands.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::checkpoint::{Checkpoint, Content, Ensemble, Plan};
use super::claim::Lock;
use super::driver::Driver;
use super::launcher::{Launch, Rank};
use super::scan::Scan;
use crate::error::{Diagnostic, Result};
use crate::input_output::disk;

const MOST_REPLICAS: usize = 10_000;
/// Each rank holds the lock on the common checkpoint for a moment, and waits for it so long and so often.
const LOCK_PAUSE: Duration = Duration::from_millis(20);
const LOCK_TRIES: usize = 250;

/// A set of replicas, and this process's part in it.
pub(super) struct Roster {
    pub ensemble: Ensemble,
    pub rank: Rank,
    /// See [`Plan::seed`].
    pub seed: Option<u64>,
    /// A task that is sent again has the array that it was first sent in.
    pub launch: Launch,
}

impl Roster {
    /// For new replicas in a folder, or nothing if a single chain is wanted. `seed` is the one that all ranks know.
    pub fn new(driver: &Driver, folder: &Path, count: Option<usize>, seed: Option<u64>) -> Result<Option<Self>> {
        let scan = driver.scan.iter().flat_map(as_json);
        let origin =
            crc32fast::hash(&Vec::from_iter(as_json(&(driver.blueprint.inputs(), seed)).into_iter().chain(scan)));
        let count = driver.scan.as_ref().map(Scan::chains).or(count);
        let (mut launch, path) = (driver.options.launch()?, common_checkpoint(driver, folder));
        if let Some((task, array)) = launch.task
            && let Ok(Checkpoint { content: Content::Replicas(earlier), plan, .. }) = Checkpoint::read(&path)
            && let Some(whole) = plan.array
        {
            let ranks = Launch { task: Some((task, whole)), ..launch }.overall_rank().map(|rank| rank.count);
            let is_same = earlier.origin == origin && count.or(ranks.ok()).is_none_or(|count| count == earlier.count);
            let (first, last) = (whole.first, whole.last);
            if array.is_part_of(whole) && is_same {
                log::info!("task {task} of the array {first}-{last} is sent again, and repeats only its own replicas");
                launch.task = Some((task, whole));
            } else if (array.is_part_of(whole) && array.first > first) || array.first > last {
                let message = format!(
                    "{} stands for the replicas of the array {first}-{last}, and task {task} repeats none of its tasks \
                     with the same configuration, seed and number of replicas",
                    path.display()
                );
                return Err(Diagnostic::new(message).help("give other runs their own --output-dir").into());
            }
        }
        let rank = launch.overall_rank()?;
        // Several ranks that start one plain run would all write the same files, so each gets a replica.
        let Some(count) = count.or((rank.count > 1).then_some(rank.count)) else { return Ok(None) };
        if !(1..=MOST_REPLICAS).contains(&count) {
            let message = format!("the number of replicas must lie between 1 and {MOST_REPLICAS}, but it is {count}");
            return Err(Diagnostic::new(message).into());
        }
        Ok(Some(Self { ensemble: Ensemble { count, origin }, rank, seed: None, launch }))
    }

    /// For the replicas of a common checkpoint. A range of tasks that begins as the last array did shares them out anew.
    pub fn existing(driver: &Driver, ensemble: Ensemble, plan: Plan) -> Result<Self> {
        let mut launch = driver.options.launch()?;
        if let (Some((task, array)), Some(whole)) = (launch.task, plan.array)
            && array.is_part_of(whole)
            && (array.first > whole.first || !array.is_one_range())
        {
            launch.task = Some((task, whole));
        }
        Ok(Self { ensemble, rank: launch.overall_rank()?, seed: plan.seed, launch })
    }

    /// The replicas of this process.
    pub fn share(&self) -> Vec<usize> {
        self.rank.share(self.ensemble.count)
    }

    /// The replicas of the other ranks that were started together with this one.
    pub fn shares_of_peers(&self) -> impl Iterator<Item = usize> {
        let (own, ranks) = (self.rank, self.launch.ranks());
        let peers = (own.index / ranks * ranks..).take(ranks).filter(move |&index| index != own.index);
        peers.flat_map(move |index| Rank { index, ..own }.share(self.ensemble.count))
    }

    /// Writes the checkpoint that stands for all replicas. Whichever rank comes first does, since a job array's tasks
    /// may start days apart. Where locks do not work, several may do it at once with the same outcome.
    pub fn publish(&self, driver: &Driver, folder: &Path) -> Result<()> {
        let path = common_checkpoint(driver, folder);
        let mut ours = Checkpoint::new(driver.blueprint.inputs(), Content::Replicas(self.ensemble));
        ours.plan = Plan { seed: self.seed, array: self.launch.task.map(|(_, array)| array) };
        ours.scan = driver.scan.clone();
        let mut tries = 0;
        loop {
            let (lock, bytes) = (Lock::take(&path), std::fs::read(&path).ok());
            let found = bytes.as_ref().and_then(|bytes| Checkpoint::parse(&bytes[..], &path).ok());
            let found = found.filter(|found| found.content == ours.content);
            ours.plan.array = ours.plan.array.or(found.as_ref().and_then(|found| found.plan.array));
            let is_current = |found: &Checkpoint| {
                found.plan.array == ours.plan.array && as_json(&found.inputs) == as_json(&ours.inputs)
            };
            tries += 1;
            match lock {
                _ if found.as_ref().is_some_and(is_current) => return Ok(()),
                Err(error) if tries == LOCK_TRIES => return Err(error),
                Err(_) => std::thread::sleep(LOCK_PAUSE),
                Ok(_lock) => {
                    if let Some(earlier) = bytes.filter(|_| found.is_none() && !driver.options.overwrite) {
                        disk::back_up_among_rivals(&path, &earlier)?;
                    }
                    return disk::replace_among_rivals(&path, &ours.bytes(&path, folder)?);
                }
            }
        }
    }
}

pub(super) fn common_checkpoint(driver: &Driver, folder: &Path) -> PathBuf {
    folder.join(Checkpoint::default_name(driver.blueprint.inputs()))
}

fn as_json(data: &impl serde::Serialize) -> Vec<u8> {
    serde_json::to_vec(data).expect("inputs are plain data")
}
