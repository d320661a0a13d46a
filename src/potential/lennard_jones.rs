//! The Lennard-Jones potential, with or without a cutoff.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};

use super::sweep::{add_dot, splat};
use super::{Envelope, RadialPotential, Sweep};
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

    /// The sweep of any radial potential, written out for vectors, since liquids spend most of their time in it.
    pub(super) fn sweep_vectors(&self, sweep: &mut Sweep) {
        let (step, reach, prefactor) = (sweep.step(), sweep.reach(), self.prefactor as f32);
        let (length, cutoff) =
            ((self.length_squared.sqrt() / sweep.unit()) as f32, (self.cutoff / sweep.unit()) as f32);
        let smooth_until = smaller(cutoff, 0.5) * (1.0 - 1e-6) - reach;
        dispatch!(sweep.level, simd => sweep.run(simd, #[inline(always)] |to, weight| {
            let zero = f32x16::splat(simd, 0.0);
            let distance = add_dot(zero, to, to).sqrt();
            let nearest = distance.mul_add(1.0 - 1e-6, -reach).max(0.0);
            let both = f32x16::splat(simd, 1.0) / (distance * nearest);
            let (inverse, inverse_nearest) = (both * nearest, both * distance);
            let (sixth, largest_sixth) = (sixth_power(inverse * length), sixth_power(inverse_nearest * length));
            let now = add_dot(zero, to, splat(simd, step)) * inverse * inverse * sixth * sixth.mul_add(12.0, -6.0);
            let scale = largest_sixth * inverse_nearest * (reach * (prefactor * weight).abs());
            let largest = scale * (largest_sixth * 12.0).max(6.0);
            let slack = scale * inverse_nearest * (largest_sixth * 156.0).max(42.0) * distance.mul_add(1e-6, reach);
            let smooth = now.mul_add(prefactor * weight, largest.mul_add(3e-5, slack));
            let bound = distance.simd_lt(smooth_until).select(smooth, largest * (1.0 + 3e-5));
            nearest.simd_gt(cutoff * (1.0 + 1e-6)).select(zero, bound)
        }));
    }
}

#[inline(always)]
fn sixth_power<S: Simd>(ratio: f32x16<S>) -> f32x16<S> {
    let squared = ratio * ratio;
    squared * squared * squared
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
