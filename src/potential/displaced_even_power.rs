//! The bond potential.

use super::RadialPotential;
use crate::geometry::Vector;
use crate::simd::{choose, larger};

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

    pub fn prefactor(&self) -> f64 {
        self.prefactor
    }

    pub fn is_harmonic(&self) -> bool {
        self.power == 2
    }

    /// For a power of 2 and one image: when the energy has risen by `budget` times k, and the largest distance until then.
    #[inline(always)]
    pub fn harmonic_event(&self, separation: Vector, velocity: Vector, budget: f64) -> (f64, f64) {
        let (approach, inverse) = (separation.dot(velocity), 1.0 / velocity.norm_squared());
        let (squared, turning_time) = (separation.norm_squared(), approach * inverse);
        let closest = larger(squared - approach * turning_time, 0.0);
        let (start, nearest) = (squared.sqrt(), choose(approach > 0.0, closest, squared).sqrt());
        // In units of k: the energy at which the budget runs out on the way in, and the highest on that way.
        let reached = larger(self.equilibrium - start, 0.0).powi(2) + budget;
        let (top, foot) =
            (larger(self.equilibrium - nearest, 0.0).powi(2), larger(nearest - self.equilibrium, 0.0).powi(2));
        let side = choose(reached < top, -1.0, 1.0);
        let distance = self.equilibrium + side * choose(reached < top, reached, foot + (reached - top)).sqrt();
        let time = turning_time + side * (larger(distance * distance - closest, 0.0) * inverse).sqrt();
        (larger(time, 0.0), larger(start, distance))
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
