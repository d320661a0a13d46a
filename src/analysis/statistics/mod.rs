//! Statistics of correlated series, in memory that does not grow with their length.

mod blocks;
mod correlation;
mod estimate;
mod histogram;
mod series;

pub use blocks::Blocks;
pub use estimate::{Estimate, drifts, threshold};
pub use histogram::Histogram;
pub use series::{Pool, Series, Summary};

/// With fewer effective samples than this, an error estimate is itself unreliable.
pub const FEWEST_EFFECTIVE_SAMPLES: f64 = 100.0;

/// A stationary series x′ = φx + noise of unit variance, whose autocorrelation time is (1 + φ)/(1 − φ).
#[cfg(test)]
fn autoregressive(phi: f64, seed: u64) -> impl Iterator<Item = f64> {
    let mut random = crate::random::Random::new(seed);
    std::iter::successors(Some(random.normal()), move |x| Some(phi * x + (1.0 - phi * phi).sqrt() * random.normal()))
}
