//! What the chains are compared by.

use crate::analysis::statistics::Estimate;

/// A channel that varies, and the points of its cumulative histogram.
#[derive(Clone, Debug)]
pub struct Quantity {
    pub name: String,
    /// What follows the name on an axis.
    pub unit: &'static str,
    pub channel: usize,
    /// Ascending.
    pub edges: Vec<f64>,
    /// The edges at which the chains are compared. They include the quoted one.
    pub tested: Vec<usize>,
    /// The edge whose probability goes into the table.
    pub quoted: usize,
    /// Whether only that edge needs the precision. The others are tested with the errors that they then have.
    pub only_quoted: bool,
}

impl Quantity {
    /// Whether the point at a tested edge is known well enough.
    pub fn is_met(&self, edge: usize, point: Point, precision: f64) -> bool {
        point.trusted && (point.estimate.error <= precision || self.only_quoted && edge != self.quoted)
    }
}

/// The probability that a quantity lies below an edge.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub estimate: Estimate,
    /// Whether its error can be believed.
    pub trusted: bool,
}

impl Point {
    /// The number of independent values that would give this error.
    pub fn effective_samples(&self) -> f64 {
        self.estimate.mean * (1.0 - self.estimate.mean) / self.estimate.error.powi(2)
    }
}
