//! Potentials.

use crate::geometry::Vector;

/// A potential between two leaves, for a charge product of 1.
pub trait PairPotential: Send + Sync {
    /// The energy at a nearest-image separation; infinite where a hard constraint is broken.
    fn energy(&self, separation: Vector) -> f64;
}

/// A potential of two separations among three leaves.
pub trait ThreeBodyPotential: Send + Sync {
    fn energy(&self, separations: [Vector; 2]) -> f64;
}
