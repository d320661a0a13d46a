//! Statistics of the sample files of this program and of the Python application, and of other tables.

mod analysis;
mod dialect;
mod find;
mod header;
mod lines;
mod present;
mod read;
mod replicas;

use std::path::PathBuf;

pub use analysis::Analysis;
use analysis::Column;
pub use dialect::Decimal;
pub use find::find;
pub use present::{documents, json, text};
pub use read::Reading;
use replicas::Group;

use super::statistics::Pool;
use crate::error::{Diagnostic, Result};

impl Analysis {
    /// Reads the files of a group one after another.
    pub fn of(group: &Group, reading: Reading) -> Result<Self> {
        let shown = |path: &PathBuf| path.display().to_string();
        let first = read::read(&group.files[0], reading)?;
        let (mut sampling_interval, mut conditions) = (first.header.sampling_interval, first.header.conditions);
        let mut pools = vec![Pool::new(); first.columns.len()];
        pools.iter_mut().zip(first.columns).for_each(|(pool, series)| pool.add(&series));
        for path in &group.files[1..] {
            let file = read::read(path, reading)?;
            if file.columns.len() != pools.len() {
                let (this, that) = (shown(path), shown(&group.files[0]));
                let counts = format!("{} columns against {}", file.columns.len(), pools.len());
                return Err(Diagnostic::new(format!("{this} cannot be pooled with {that}: {counts}")).into());
            }
            sampling_interval = sampling_interval.filter(|_| file.header.sampling_interval == sampling_interval);
            conditions.retain(|name, value| file.header.conditions.get(name) == Some(value));
            pools.iter_mut().zip(file.columns).for_each(|(pool, series)| pool.add(&series));
        }
        let column = |(pool, name): (&Pool, String)| {
            let summary = pool.summary();
            Column { panels: present::panels(&name, pool, &summary), name, summary }
        };
        Ok(Self {
            name: group.name.clone(),
            files: group.files.iter().map(shown).collect(),
            conditions,
            distinction: group.distinction.clone(),
            sampling_interval,
            columns: pools.iter().zip(first.header.names).map(column).collect(),
        })
    }
}
