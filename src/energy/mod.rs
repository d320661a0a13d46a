//! The exact energy, virial and forces of a mixture, in `f64`. The chain's own sums share no code with them.

mod bonded;
mod coulomb;
mod energies;
mod neighbours;
mod pairs;
mod plain_forces;
mod terms;
#[cfg(test)]
pub mod tests;

pub use bonded::{angle, dihedral};
pub use energies::Energies;
pub use plain_forces::PlainForces;
pub use terms::{EnergyTerms, Evaluation};
