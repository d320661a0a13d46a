//! Vectors, the periodic box and its cells.

mod cells;
mod numbering;
mod periodic_box;
mod vector;

pub use cells::{Cell, Cells};
pub use numbering::Numbering;
pub use periodic_box::{PeriodicBox, ROUNDER};
pub use vector::{MAX_DIMENSION, Vector};
