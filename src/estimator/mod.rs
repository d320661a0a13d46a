//! Estimators: bounds on a factor's gradient over all separations between two cells.

mod automatic_cells;
mod cell_bounds;
mod interface;
mod proven;
mod sampled;
#[cfg(test)]
mod tests;
mod walker;

pub use automatic_cells::automatic_cells;
pub use cell_bounds::{CellBounds, Heading};
pub use interface::{Estimator, GradientBounds};
pub use proven::ProvenEstimator;
pub use sampled::{SampledEstimator, Sampling};
pub use walker::Walker;
