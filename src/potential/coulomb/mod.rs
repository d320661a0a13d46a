//! The Coulomb potential summed over all periodic images, in tin-foil boundary conditions.

mod coarse;
mod cube;
mod ewald;
mod fit;
mod groups;
mod images;
mod merged_image;
mod neutral;
mod quick_cube;
mod smooth;
mod table;
#[cfg(test)]
mod tests;

pub use images::spectral_bound;
pub use merged_image::MergedImageCoulomb;
pub use neutral::NeutralPass;
pub use table::CoulombTable;
