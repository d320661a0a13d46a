//! A scan: one configuration at several values of one key.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{Diagnostic, Result};

const MOST_POINTS: usize = 1000;

/// Its chains are numbered point after point, and are shared out as replicas are. This is part of the checkpoint's
/// format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scan {
    pub key: String,
    /// As the user wrote them.
    pub values: Vec<String>,
    /// At each point, if the user has asked for replicas.
    pub replicas: Option<usize>,
}

impl Scan {
    /// Reads `Section.key=VALUE,VALUE,…`.
    pub fn parse(text: &str, replicas: Option<usize>) -> Result<Self> {
        let (key, values) = text.split_once('=').unwrap_or((text, ""));
        let values = values.trim().trim_start_matches('[').trim_end_matches(']');
        let values = values.split(',').map(|value| value.trim().to_owned()).collect();
        let scan = Self { key: key.trim().to_owned(), values, replicas };
        scan.check().map(|()| scan)
    }

    pub fn check(&self) -> Result<()> {
        let numbers: Vec<f64> = (0..self.values.len()).map(|point| self.value(point)).collect();
        let is_plain = self.name().chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
        let fault = if !self.key.contains('.') || self.name().is_empty() || !is_plain {
            format!("--scan needs a key with its section, but `{}` is none", self.key)
        } else if self.name().eq_ignore_ascii_case("seed") {
            return Err(Diagnostic::new("runs that differ in their seed are replicas").help("use --replicas N").into());
        } else if let Some(point) = numbers.iter().position(|number| number.is_nan() || number.abs() > 1e100) {
            format!("--scan takes numbers, but `{}` is none", self.values[point])
        } else if !(2..=MOST_POINTS).contains(&numbers.len()) {
            format!("--scan takes from 2 to {MOST_POINTS} values, but there are {}", numbers.len())
        } else if let Some(point) = (0..numbers.len()).find(|&point| numbers[..point].contains(&numbers[point])) {
            let fault = Diagnostic::new(format!("--scan has the value {} twice", self.values[point]));
            return Err(fault.help("--replicas N runs each point N times").into());
        } else {
            return Ok(());
        };
        Err(Diagnostic::new(fault).help("write it as --scan System.temperature=280,300,320").into())
    }

    /// The key without its section.
    pub fn name(&self) -> &str {
        self.key.rsplit('.').next().unwrap_or_default()
    }

    pub fn value(&self, point: usize) -> f64 {
        self.values[point].parse().unwrap_or(f64::NAN)
    }

    /// What `--set` would take for a point.
    pub fn assignment(&self, point: usize) -> String {
        format!("{}={}", self.key, self.values[point])
    }

    pub fn chains_per_point(&self) -> usize {
        self.replicas.unwrap_or(1)
    }

    pub fn chains(&self) -> usize {
        self.values.len().saturating_mul(self.chains_per_point())
    }

    pub fn folder_of_point(&self, point: usize) -> String {
        format!("{}={}", self.name(), self.values[point])
    }
}

/// The folder of a chain: that of a replica, of a point, or of a point's replica.
pub fn folder_of_chain(scan: Option<&Scan>, folder: &Path, index: usize) -> PathBuf {
    match scan {
        None => folder.join(format!("replica-{index}")),
        Some(scan @ Scan { replicas: None, .. }) => folder.join(scan.folder_of_point(index)),
        Some(scan @ Scan { replicas: Some(count), .. }) => {
            folder_of_chain(None, &folder.join(scan.folder_of_point(index / count)), index % count)
        }
    }
}
