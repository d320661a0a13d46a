//! What an input handler supplies.

use crate::geometry::Vector;

/// A named property of the leaves, such as the electric charge or the mass: one value for each leaf of a root.
#[derive(Clone, Debug, PartialEq)]
pub struct Charge {
    pub name: String,
    pub values: Vec<f64>,
}

/// Identical roots, as the positions of their leaves: root after root, in any periodic image.
#[derive(Clone, Debug, PartialEq)]
pub struct Particles {
    pub leaves_per_root: usize,
    pub positions: Vec<Vector>,
}
