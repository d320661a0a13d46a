//! What is found in sample files.

use super::header::Conditions;
use crate::analysis::report::Panel;
use crate::analysis::statistics::Summary;

/// The statistics of one file, or of the replicas of one.
#[derive(Debug, serde::Serialize)]
pub struct Analysis {
    pub name: String,
    pub files: Vec<String>,
    /// Those that all its files name alike.
    pub conditions: Conditions,
    /// The conditions that set it apart from others of its name, in words.
    #[serde(skip)]
    pub distinction: String,
    /// The simulated time between samples, if the files agree on one.
    pub sampling_interval: Option<f64>,
    pub columns: Vec<Column>,
}

#[derive(Debug, serde::Serialize)]
pub struct Column {
    pub name: String,
    #[serde(flatten)]
    pub summary: Summary,
    #[serde(skip)]
    pub panels: Vec<Panel>,
}
