//! The open files of one output handler.

use std::fs::File;

use super::disk::{self, Durability, failed};
use super::stream::Stream;
use super::{OutputKind, OutputName};
use crate::error::Result;

/// What every file says about the run that wrote it.
#[derive(Clone, Debug)]
pub struct RunLabel {
    pub run_id: String,
    pub seed: u64,
    pub replica: Option<usize>,
    /// The names and values of what decides the sampled distribution. Only files of numbers list them.
    pub conditions: Vec<(String, String)>,
}

impl RunLabel {
    /// The lines that open a file, each after a prefix such as `# `.
    pub fn lines(&self, prefix: &str) -> String {
        let Self { run_id, seed, replica, .. } = self;
        let replica = replica.map(|index| format!("{prefix}Replica: {index}\n")).unwrap_or_default();
        let version = env!("CARGO_PKG_VERSION");
        format!(
            "{prefix}Run identification hash: {run_id}\n{prefix}Version: jellyfysh {version}\n{prefix}Seed: {seed}\n{replica}"
        )
    }
}

pub struct Files {
    pub label: RunLabel,
    /// One for each name of that kind, in the handler's order.
    pub streams: Vec<Stream>,
    /// The handler's tables, or its series.
    whole: Vec<OutputName>,
    /// How many files of the series have been written, and how many of these are on the disk.
    pub(super) count: u64,
    synced: u64,
}

impl Files {
    pub(super) fn new(label: &RunLabel, names: &[OutputName], streams: Vec<Stream>, count: u64) -> Self {
        let whole = names.iter().filter(|name| matches!(name.kind, OutputKind::Table | OutputKind::Series(_)));
        Self { label: label.clone(), streams, whole: whole.cloned().collect(), count, synced: count }
    }

    /// Replaces one of the tables, which are numbered in the handler's order.
    pub fn write_table(&self, place: usize, text: &str) -> Result<()> {
        disk::replace(&self.whole[place].path, text.as_bytes(), Durability::Cached)
    }

    /// Adds the next file of the series.
    pub fn write_next(&mut self, text: &str) -> Result<()> {
        disk::replace(&self.whole[0].file(self.count), text.as_bytes(), Durability::Cached)?;
        self.count += 1;
        Ok(())
    }

    pub(super) fn sync(&mut self) -> Result<()> {
        self.streams.iter().try_for_each(Stream::sync)?;
        for name in &self.whole {
            let end = self.count + u64::from(name.kind == OutputKind::Table);
            for path in (self.synced..end).map(|index| name.file(index)) {
                // The user may already have taken a finished file away.
                File::open(&path).map_or(Ok(()), |file| disk::sync(&file)).map_err(failed("write", &path))?;
            }
        }
        if let Some(name) = self.whole.first() {
            disk::sync_folder_of(&name.path);
        }
        self.synced = self.count;
        Ok(())
    }
}
