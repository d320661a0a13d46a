//! Potentials: energies, gradients, inversions and proven bounds.
//!
//! A separation always points from the active leaf to its target, and a gradient is taken with respect to the active
//! leaf's position. A factor's event rate is then β [v·gradient]⁺.

mod bending;
mod central;
mod coulomb;
mod displaced_even_power;
mod groups;
mod hard;
mod inverse_power;
mod lennard_jones;
mod pair;
mod probe;
mod radial;
mod split;
mod sweep;
#[cfg(test)]
mod tests;

pub use bending::{Bending, products};
pub use central::Custom;
pub use coulomb::{CoulombTable, MergedImageCoulomb, NeutralPass, spectral_bound};
pub use displaced_even_power::DisplacedEvenPower;
pub use hard::{HardDipole, HardSphere};
pub use inverse_power::{CoulombBound, InversePower};
pub use lennard_jones::{Core, LennardJones};
pub use pair::PairPotential;
pub use probe::{Estimate, Probe};
pub use radial::{Envelope, RadialPotential};
pub use split::{FEW_TERMS, Split, TERMS, Window};
pub use sweep::Sweep;
