//! Statistics of correlated series, in memory that does not grow with their length.

mod blocks;
mod correlation;
mod estimate;
mod histogram;
#[cfg(test)]
mod known_series;
mod series;

pub use blocks::Blocks;
pub use estimate::{Estimate, FEWEST_EFFECTIVE_SAMPLES, drifts, threshold};
pub use histogram::Histogram;
pub use series::{Health, Pool, Series, Summary};
