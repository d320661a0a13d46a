//! What an input handler owes.

use crate::geometry::PeriodicBox;
use crate::random::Random;
use crate::state::Particles;

/// A source of initial positions. Its constructor has checked it against the box.
pub trait InputHandler: Send + Sync {
    fn number_of_roots(&self) -> usize;

    fn leaves_per_root(&self) -> usize;

    fn particles(&self, space: &PeriodicBox, random: &mut Random) -> Particles;

    /// What its source calls the leaves of a root, if it names them.
    fn atom_names(&self) -> Vec<String> {
        Vec::new()
    }

    /// How far each coordinate may lie from the one that was meant, as in a file with few digits.
    fn rounding(&self) -> f64 {
        0.0
    }
}
