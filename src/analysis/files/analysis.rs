//! What is found in sample files.

use std::path::PathBuf;

use super::header::{Conditions, Header};
use super::labels::{describe, with_unit};
use super::panels::{Clock, panels};
use super::quantity::Quantity;
use super::read::{Reading, read};
use super::replicas::Group;
use crate::analysis::report::Panel;
use crate::analysis::statistics::{Pool, Summary};
use crate::error::{Diagnostic, Result};

/// The statistics of one file, or of the replicas of one.
#[derive(Debug, serde::Serialize)]
pub struct Analysis {
    pub name: String,
    pub files: Vec<String>,
    /// Those that all its files name alike.
    pub conditions: Conditions,
    /// The simulated time between samples, if the files agree on one.
    pub sampling_interval: Option<f64>,
    pub columns: Vec<Column>,
    /// What follows from the samples, beyond their means.
    pub derived: Vec<Quantity>,
    #[serde(skip)]
    pub group: Group,
    /// The share of the first file that was read.
    #[serde(skip)]
    pub share: f64,
    /// That of the first file.
    #[serde(skip)]
    pub(super) header: Header,
    /// The identification of each file's run.
    #[serde(skip)]
    pub(super) runs: Vec<Option<String>>,
}

#[derive(Debug, serde::Serialize)]
pub struct Column {
    pub name: String,
    pub label: String,
    pub unit: String,
    #[serde(flatten)]
    pub summary: Summary,
    /// Its place in a row, from 0.
    #[serde(skip)]
    pub place: usize,
    /// See [`panels`].
    #[serde(skip)]
    pub panels: Vec<Panel>,
}

impl Column {
    /// Whether the user means this column, by its name or by its number from 1.
    pub fn answers_to(&self, name: &str) -> bool {
        self.name == name || name.parse() == Ok(self.place + 1)
    }
}

impl Analysis {
    /// Reads the files of a group one after another.
    pub(super) fn of(group: &Group, reading: Reading) -> Result<Self> {
        let shown = |path: &PathBuf| path.display().to_string();
        let first = read(&group.files[0], reading)?;
        let header = first.header;
        let (mut sampling_interval, mut conditions) = (header.sampling_interval, header.conditions.clone());
        let (mut pools, mut runs) = (vec![Pool::new(); first.columns.len()], vec![header.run_id.clone()]);
        pools.iter_mut().zip(first.columns).for_each(|(pool, series)| pool.add(&series));
        for path in &group.files[1..] {
            let file = read(path, reading)?;
            if file.columns.len() != pools.len() {
                let (this, that) = (shown(path), shown(&group.files[0]));
                let counts = format!("{} columns against {}", file.columns.len(), pools.len());
                return Err(Diagnostic::new(format!("{this} cannot be pooled with {that}: {counts}")).into());
            }
            sampling_interval = sampling_interval.filter(|_| file.header.sampling_interval == sampling_interval);
            conditions.retain(|name, value| file.header.conditions.get(name) == Some(value));
            runs.push(file.header.run_id);
            pools.iter_mut().zip(file.columns).for_each(|(pool, series)| pool.add(&series));
        }
        let share = reading.share_of(&group.files[0]);
        // Only a mixture is sure to write one line for each sample.
        let (label, step) = match sampling_interval.filter(|_| !header.units.is_empty()) {
            Some(interval) => ("sweeps after the warm-up", interval),
            None => ("number of the sample", 1.0),
        };
        let clock = Clock { label, start: reading.skip as f64 * step, step: step / share };
        let column = |(place, pool): (usize, &Pool)| {
            let ((label, unit), summary) = (describe(&header, place), pool.summary());
            let panels = panels(&with_unit(&label, &unit), clock, pool, &summary);
            Column { name: header.names[place].clone(), label, unit, summary, place, panels }
        };
        Ok(Self {
            name: group.name.clone(),
            files: group.files.iter().map(shown).collect(),
            conditions,
            sampling_interval,
            columns: pools.iter().enumerate().map(column).collect(),
            derived: Vec::new(),
            group: group.clone(),
            share,
            header,
            runs,
        })
    }
}
