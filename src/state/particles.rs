//! What an input handler supplies.

use super::topology::Topology;
use crate::geometry::Vector;

/// A named property of the leaves, such as the electric charge or the mass: one value for each type of leaf.
#[derive(Clone, Debug, PartialEq)]
pub struct Charge {
    pub name: String,
    pub values: Vec<f64>,
}

/// Roots, with the positions of their leaves: root after root, in any periodic image.
#[derive(Clone, Debug, PartialEq)]
pub struct Particles {
    pub topology: Topology,
    pub positions: Vec<Vector>,
}

impl Particles {
    /// Identical roots, in which a leaf's type is its place.
    pub fn of_equal_roots(leaves_per_root: usize, positions: Vec<Vector>) -> Self {
        Self { topology: Topology::of_equal_roots(positions.len() / leaves_per_root, leaves_per_root), positions }
    }
}
