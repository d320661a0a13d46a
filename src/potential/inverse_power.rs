//! k / rᵖ.

use super::central::Central;
use super::{Envelope, RadialPotential};

/// k / rᵖ, for a positive p and a k of either sign.
#[derive(Clone, Copy, Debug)]
pub struct InversePower {
    prefactor: f64,
    power: f64,
    /// The power if it is a small integer, which spares `powf`; else 0.
    whole_power: u32,
}

impl InversePower {
    pub fn new(power: f64, prefactor: f64) -> Self {
        Self { prefactor, power, whole_power: if power.fract() == 0.0 && power <= 64.0 { power as u32 } else { 0 } }
    }
}

impl Central for InversePower {}

impl RadialPotential for InversePower {
    #[inline(always)]
    fn energy(&self, squared: f64) -> f64 {
        if self.whole_power == 0 {
            return self.prefactor * squared.powf(-0.5 * self.power);
        }
        let odd_part = if self.whole_power % 2 == 1 { squared.sqrt() } else { 1.0 };
        self.prefactor / (0..self.whole_power / 2).fold(odd_part, |product, _| product * squared)
    }

    #[inline(always)]
    fn slope(&self, squared: f64) -> f64 {
        -self.power * self.energy(squared) / squared
    }

    #[inline(always)]
    fn well(&self) -> f64 {
        if self.prefactor > 0.0 { f64::INFINITY } else { 0.0 }
    }

    fn invert(&self, energy: f64, _: f64, _: f64) -> f64 {
        let raised = (self.prefactor / energy).abs();
        match self.whole_power {
            1 => raised * raised,
            2 => raised,
            6 => raised.cbrt(),
            12 => raised.sqrt().cbrt(),
            _ => raised.powf(2.0 / self.power),
        }
    }

    #[inline(always)]
    fn envelope(&self, distance: f64) -> Option<Envelope> {
        let force = self.power * self.energy(distance * distance).abs() / distance;
        Some(Envelope { force, curvature: (self.power + 1.0) * force / distance })
    }
}

/// k / r to the nearest image. For motion along an axis it bounds the merged-image Coulomb potential, if k is at
/// least [`super::MergedImageCoulomb::bounding_prefactor`].
#[derive(Clone, Copy, Debug)]
pub struct CoulombBound {
    pub prefactor: f64,
}

impl Central for CoulombBound {
    fn coulomb_bound(&self) -> Option<f64> {
        Some(self.prefactor)
    }
}

impl RadialPotential for CoulombBound {
    #[inline(always)]
    fn energy(&self, squared: f64) -> f64 {
        self.prefactor / squared.sqrt()
    }

    #[inline(always)]
    fn slope(&self, squared: f64) -> f64 {
        -self.prefactor / (squared * squared.sqrt())
    }

    #[inline(always)]
    fn well(&self) -> f64 {
        if self.prefactor > 0.0 { f64::INFINITY } else { 0.0 }
    }

    #[inline(always)]
    fn invert(&self, energy: f64, _: f64, _: f64) -> f64 {
        (self.prefactor / energy).powi(2)
    }
}
