//! Vectors, the periodic box and its cells.

mod periodic_box;
mod vector;

pub use periodic_box::PeriodicBox;
pub use vector::{MAX_DIMENSION, Vector};
