//! What a merged chain keeps of the resting atoms: grids of their positions, and the waves of their charges.

mod grid;
mod partners;
mod surroundings;
mod waves;

pub use grid::Nearby;
pub use partners::Partners;
pub use surroundings::{Cast, Surroundings};
pub use waves::{Basis, MOST_WAVES, Smoothing};
