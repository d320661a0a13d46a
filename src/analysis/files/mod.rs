//! Statistics of the sample files of this program and of the Python application.

mod analysis;
mod find;
mod present;
mod read;

use std::path::PathBuf;

pub use analysis::Analysis;
use analysis::Column;
pub use find::{Group, find};
pub use present::{documents, json, text};

use super::statistics::Pool;
use crate::error::{Diagnostic, Result};

impl Analysis {
    /// Reads the files of a group one after another, without the first `skip` samples of each.
    pub fn of(group: &Group, skip: u64) -> Result<Self> {
        let shown = |path: &PathBuf| path.display().to_string();
        let first = read::read(&group.files[0], skip)?;
        let mut sampling_interval = first.sampling_interval;
        let mut pools = vec![Pool::new(); first.columns.len()];
        pools.iter_mut().zip(first.columns).for_each(|(pool, series)| pool.add(&series));
        for path in &group.files[1..] {
            let file = read::read(path, skip)?;
            if file.columns.len() != pools.len() {
                let (this, that) = (shown(path), shown(&group.files[0]));
                let counts = format!("{} columns against {}", file.columns.len(), pools.len());
                return Err(Diagnostic::new(format!("{this} cannot be pooled with {that}: {counts}")).into());
            }
            sampling_interval = sampling_interval.filter(|_| file.sampling_interval == sampling_interval);
            pools.iter_mut().zip(file.columns).for_each(|(pool, series)| pool.add(&series));
        }
        let column = |(pool, name): (&Pool, String)| {
            let summary = pool.summary();
            Column { panels: present::panels(&name, pool, &summary), name, summary }
        };
        Ok(Self {
            name: group.name.clone(),
            files: group.files.iter().map(shown).collect(),
            sampling_interval,
            columns: pools.iter().zip(first.names).map(column).collect(),
        })
    }
}
