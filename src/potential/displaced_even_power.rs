//! The bond potential.

use super::RadialPotential;
use crate::simd::larger;

/// k (r − r₀)ᵖ, for a positive k and an even p.
#[derive(Clone, Copy, Debug)]
pub struct DisplacedEvenPower {
    prefactor: f64,
    equilibrium: f64,
    power: i32,
}

impl DisplacedEvenPower {
    pub fn new(equilibrium_separation: f64, power: i32, prefactor: f64) -> Self {
        Self { prefactor, equilibrium: equilibrium_separation, power }
    }
}

impl RadialPotential for DisplacedEvenPower {
    #[inline(always)]
    fn energy(&self, squared: f64) -> f64 {
        let stretch = squared.sqrt() - self.equilibrium;
        (1..self.power / 2).fold(self.prefactor * stretch * stretch, |energy, _| energy * stretch * stretch)
    }

    fn slope(&self, squared: f64) -> f64 {
        let distance = squared.sqrt();
        self.prefactor * f64::from(self.power) * (distance - self.equilibrium).powi(self.power - 1) / distance
    }

    #[inline(always)]
    fn well(&self) -> f64 {
        self.equilibrium * self.equilibrium
    }

    #[inline(always)]
    fn invert(&self, energy: f64, near: f64, _: f64) -> f64 {
        let reduced = larger(energy * (1.0 / self.prefactor), 0.0);
        let stretch = if self.power == 2 { reduced.sqrt() } else { reduced.powf(1.0 / f64::from(self.power)) };
        (self.equilibrium + stretch.copysign(near - self.well())).powi(2)
    }
}
