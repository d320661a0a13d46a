//! Output handlers of mixtures. docs/observables.md describes their files.

mod heading;
pub(in crate::input_output) mod pair_counts;
mod radial_distributions;
mod series;
mod shapes;
mod trajectory;

pub use radial_distributions::RadialDistributionsOutputHandler;
pub use series::{Series, SeriesOutputHandler};
pub use shapes::Followed;
pub use trajectory::MixtureTopology;
