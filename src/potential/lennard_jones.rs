//! The Lennard-Jones potential, with or without a cutoff.

use super::{Envelope, RadialPotential};
use crate::simd::{larger, smaller};

/// k [(σ/r)¹² − (σ/r)⁶] for a positive k. With a cutoff it is shifted to reach zero there, and stays zero beyond.
#[derive(Clone, Copy, Debug)]
pub struct LennardJones {
    prefactor: f64,
    length_squared: f64,
    cutoff: f64,
    shift: f64,
    well: f64,
}

impl LennardJones {
    /// The cutoff may be infinite.
    pub fn new(prefactor: f64, characteristic_length: f64, cutoff: f64) -> Self {
        let length_squared = characteristic_length * characteristic_length;
        let well = smaller(2f64.cbrt() * length_squared, cutoff * cutoff);
        let unshifted = Self { prefactor, length_squared, cutoff, shift: 0.0, well };
        Self { shift: unshifted.energy(cutoff * cutoff), ..unshifted }
    }
}

impl RadialPotential for LennardJones {
    #[inline(always)]
    fn energy(&self, squared: f64) -> f64 {
        let sixth = (self.length_squared / smaller(squared, self.cutoff * self.cutoff)).powi(3);
        self.prefactor * sixth * (sixth - 1.0) - self.shift
    }

    #[inline(always)]
    fn slope(&self, squared: f64) -> f64 {
        let inverse = 1.0 / squared;
        let sixth = (self.length_squared * inverse).powi(3);
        if squared < self.cutoff * self.cutoff { self.prefactor * sixth * (6.0 - 12.0 * sixth) * inverse } else { 0.0 }
    }

    #[inline(always)]
    fn well(&self) -> f64 {
        self.well
    }

    fn invert(&self, energy: f64, near: f64, _: f64) -> f64 {
        let reduced = (energy + self.shift) / self.prefactor;
        let inner = 0.5 + larger(0.25 + reduced, 0.0).sqrt();
        // The two roots of s² − s = reduced multiply to −reduced, which gives the small one without cancellation.
        let sixth = if near < self.well { inner } else { larger(-reduced, 0.0) / inner };
        self.length_squared / sixth.cbrt()
    }

    fn range(&self) -> f64 {
        self.cutoff
    }

    /// The two terms have opposite signs and fall with the distance, so the larger one bounds their sum.
    #[inline(always)]
    fn envelope(&self, distance: f64) -> Option<Envelope> {
        let inverse = 1.0 / distance;
        let sixth = (self.length_squared * inverse * inverse).powi(3);
        let scale = if distance < self.cutoff { self.prefactor * sixth * inverse } else { 0.0 };
        Some(Envelope {
            force: scale * larger(12.0 * sixth, 6.0),
            curvature: scale * inverse * larger(156.0 * sixth, 42.0),
        })
    }
}
