//! Output handlers of mixtures. docs/observables.md describes their files.

mod heading;
mod pair_counts;
mod radial_distributions;
mod series;
mod shapes;
#[cfg(test)]
mod tests;
mod trajectory;

pub use radial_distributions::RadialDistributionsOutputHandler;
pub use series::{Series, SeriesOutputHandler};
pub use shapes::Followed;
pub use trajectory::MixtureTopology;
