//! What the chains of a study have found, before it is judged.

use super::quantity::{Point, Quantity};

/// The samples of a study.
pub struct Comparison {
    pub title: String,
    pub stem: &'static str,
    pub quantities: Vec<Quantity>,
    pub warmed_up: bool,
    pub reference: Chain,
    pub methods: Vec<Chain>,
}

/// What one sampler has found.
pub struct Chain {
    pub name: String,
    pub precision: f64,
    /// For each quantity, a point at each of its edges.
    pub curves: Vec<Vec<Point>>,
    /// Whether it went on beyond its precision, for as long as it was asked to.
    pub prolonged: bool,
    pub violations: Vec<Violation>,
}

/// A tag whose rate was above its bound.
#[derive(Clone, Debug)]
pub struct Violation {
    pub tag: String,
    pub advice: String,
    pub count: u64,
    pub events: u64,
}
