//! What a run reports at its end: a table in the log, and a JSON file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;

use super::Driver;
use super::checkpoint::SavedRun;
use super::claim::Lock;
use super::launcher::Rank;
use super::tag_counts::TagCounts;
use crate::error::{Diagnostic, Result};
use crate::factory::Blueprint;
use crate::input_output::disk::{self, Durability, failed};
use crate::input_output::{OutputKind, OutputName};
use crate::mediator::Engine;

/// How far a run has come. For replicas, the simulated time and the counts are sums over those of this process.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The identification that opens every output; for replicas, that of the first.
    pub run_id: String,
    /// The seed, given or drawn.
    pub seed: u64,
    /// Which replica this is, if it is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replica: Option<usize>,
    /// The instruction set of this call: `avx512`, `avx2`, `sse4.2` or `baseline`.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub simd: String,
    /// Whether the end time was reached.
    pub finished: bool,
    /// The time on the chain's clock.
    pub simulated_time: f64,
    /// The wall time that this call took before the first event.
    pub setup_seconds: f64,
    /// The wall time that this call took from then on.
    pub run_seconds: f64,
    /// How often a rate exceeded its bound. Each time biases the samples a little.
    pub bound_violations: u64,
    /// The comparisons that `--audit` made in this call.
    pub audited: u64,
    /// The events of each tag since the start of the run, before any checkpoint too.
    pub tags: BTreeMap<String, TagCounts>,
    /// The replicas one by one, without timings and instruction set.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub replicas: Vec<Summary>,
}

impl Summary {
    pub(super) fn of_saved(blueprint: &Blueprint, saved: &SavedRun) -> Self {
        let replica = saved.replica.map(|replica| replica.index);
        let mut summary = Self { run_id: saved.run_id.clone(), seed: saved.seed, replica, ..Self::default() };
        if let Some(chain) = &saved.chain {
            summary.simulated_time = chain.time();
            summary.finished = saved.finished && chain.time() >= blueprint.end_time();
            chain.counts().for_each(|(tag, counts)| summary.count(tag, counts));
        }
        summary
    }

    pub(super) fn update(&mut self, blueprint: &Blueprint, engine: &Engine, finished: bool) {
        (self.finished, self.simulated_time, self.bound_violations) = (finished, engine.time(), 0);
        self.audited = engine.audited();
        self.tags.clear();
        for (tag, counts) in blueprint.tags().iter().zip(engine.counts()) {
            let (confirmed, unconfirmed) = (counts.confirmed, counts.unconfirmed);
            self.count(&tag.name, TagCounts { confirmed, unconfirmed, bound_violations: counts.violations });
        }
    }

    pub(super) fn pooled(replicas: Vec<Self>) -> Self {
        let (run_id, seed) = replicas.first().map(|first| (first.run_id.clone(), first.seed)).unwrap_or_default();
        let mut pooled = Self { run_id, seed, finished: replicas.iter().all(|one| one.finished), ..Self::default() };
        for replica in &replicas {
            pooled.simulated_time += replica.simulated_time;
            pooled.audited += replica.audited;
            replica.tags.iter().for_each(|(tag, &counts)| pooled.count(tag, counts));
        }
        Self { replicas, ..pooled }
    }

    fn count(&mut self, tag: &str, more: TagCounts) {
        let counts = self.tags.entry(tag.into()).or_default();
        counts.confirmed += more.confirmed;
        counts.unconfirmed += more.unconfirmed;
        counts.bound_violations += more.bound_violations;
        self.bound_violations += more.bound_violations;
    }

    fn log(&self, blueprint: &Blueprint) {
        let width = self.tags.keys().map(|tag| tag.chars().count()).fold(3, usize::max);
        let tags = || blueprint.tags().iter().filter_map(|tag| Some((tag, self.tags.get(&tag.name)?)));
        // The user of a mixture has not chosen its tags.
        let level = if blueprint.system().mixture.is_some() { log::Level::Debug } else { log::Level::Info };
        log::log!(level, "{:width$} {:>15} {:>15} {:>17}", "tag", "confirmed", "unconfirmed", "bound violations");
        for (tag, TagCounts { confirmed, unconfirmed, bound_violations }) in tags() {
            log::log!(level, "{:width$} {confirmed:>15} {unconfirmed:>15} {bound_violations:>17}", tag.name);
        }
        let replicas =
            if self.replicas.len() > 1 { format!(" over {} replicas", self.replicas.len()) } else { String::new() };
        let Self { simulated_time, run_seconds, setup_seconds, .. } = self;
        log::info!(
            "simulated time {simulated_time}{replicas}; {setup_seconds:.2} s of set-up, {run_seconds:.2} s of running"
        );
        if self.audited > 0 {
            log::info!("the audit made {} comparisons", self.audited);
        }
        for (tag, counts) in tags().filter(|(_, counts)| counts.bound_violations > 0) {
            log::warn!(
                "the rate of {} exceeded its bound {} times in {} confirmed events. Unless that is rare or only at the \
                 start, the samples are biased: {}",
                tag.name,
                counts.bound_violations,
                counts.confirmed,
                tag.advice
            );
        }
    }
}

/// The summary's file, if one is wanted. It is claimed before the run, which may be long, and written after it.
pub(super) struct SummaryFile(Option<(PathBuf, Option<Lock>)>);

impl SummaryFile {
    pub fn claim(driver: &Driver, rank: Rank) -> Result<Self> {
        let Some(path) = driver.options.summary.clone() else { return Ok(Self(None)) };
        if path.is_dir() || path.file_name().is_none() {
            return Err(Diagnostic::new(format!("--summary needs a file, but {} is a folder", path.display())).into());
        } else if path.is_symlink() || (path.exists() && !path.is_file()) {
            // Such as /dev/stdout, which is written through and never moved.
            return Ok(Self(Some((path, None))));
        }
        let suffix = if rank.count > 1 { format!("-rank-{}", rank.index) } else { String::new() };
        let path = OutputName { path, kind: OutputKind::Table }.with_suffix(&suffix).path;
        let lock = Lock::take(&path)?;
        Ok(Self(Some((path, Some(lock)))))
    }

    /// Reports a run, also one that failed.
    pub fn conclude(
        self,
        driver: &Driver,
        mut summary: Summary,
        setup: Duration,
        checkpoint: &Path,
        outcome: Result<()>,
    ) -> Result<Summary> {
        summary.simd = crate::simd::level_name().into();
        summary.setup_seconds = setup.as_secs_f64();
        summary.run_seconds = (driver.started.elapsed() - setup).as_secs_f64();
        summary.finished &= outcome.is_ok();
        summary.log(&driver.blueprint);
        if outcome.is_ok() && !summary.finished {
            log::warn!("stopped early; go on with: jellyfysh resume {}", checkpoint.display());
        }
        let written = self.write(&summary, driver.options.overwrite);
        outcome.and(written).map(|()| summary)
    }

    fn write(self, summary: &Summary, overwrite: bool) -> Result<()> {
        let Some((path, lock)) = self.0 else { return Ok(()) };
        let text = serde_json::to_string_pretty(summary).expect("a summary is plain data") + "\n";
        if lock.is_none() {
            return std::fs::write(&path, text).map_err(failed("write", &path));
        } else if path.exists() && !disk::belongs_to(&path, &summary.run_id) {
            disk::make_room(std::slice::from_ref(&path), overwrite)?;
        }
        disk::replace(&path, text.as_bytes(), Durability::Cached)
    }
}
