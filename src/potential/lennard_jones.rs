//! The Lennard-Jones potential, with or without a cutoff.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};

use super::sweep::{add_dot, splat};
use super::{Envelope, RadialPotential, Sweep};
use crate::simd::{larger, smaller};
use crate::state::Blocks;

/// k [(σ/r)¹² − (σ/r)⁶] for a positive k. With a cutoff it is shifted to reach zero there, and stays zero beyond.
#[derive(Clone, Copy, Debug)]
pub struct LennardJones {
    prefactor: f64,
    length: f64,
    length_squared: f64,
    cutoff: f64,
    shift: f64,
    well: f64,
}

/// A Lennard-Jones potential between one leaf of each of two roots, which is part of the roots' Coulomb factor.
#[derive(Clone, Copy, Debug)]
pub struct Core {
    pub potential: LennardJones,
    /// The leaf's place within a root. It is charged.
    pub leaf: usize,
}

impl LennardJones {
    /// The cutoff may be infinite.
    pub fn new(prefactor: f64, characteristic_length: f64, cutoff: f64) -> Self {
        let length_squared = characteristic_length * characteristic_length;
        let well = smaller(2f64.cbrt() * length_squared, cutoff * cutoff);
        let unshifted = Self { prefactor, length: characteristic_length, length_squared, cutoff, shift: 0.0, well };
        Self { shift: unshifted.energy(cutoff * cutoff), ..unshifted }
    }

    pub(super) fn sweep_vectors(&self, sweep: &mut Sweep, blocks: Option<&Blocks>) {
        let law = LennardJonesLaw::new(self, sweep);
        dispatch!(sweep.level, simd => sweep.run(simd, blocks, #[inline(always)] |to, _, weight| law.bound(simd, to, weight)));
    }
}

/// The sweep of any radial potential, written out for vectors and without a square root, since liquids spend much of
/// their time in it. It holds for one window.
#[derive(Clone, Copy)]
pub(super) struct LennardJonesLaw {
    step: [f32; 3],
    length_squared: f32,
    /// The prefactor over the squared length, and that times the step and its reach.
    strength: f32,
    change: f32,
    /// The least squared distance in the window is at least the first times that of its middle, plus the second.
    nearest: [f32; 2],
    /// Between these squared distances the force may jump within the window, and `largest` is the bound.
    rough: [f32; 2],
    largest: f32,
}

impl LennardJonesLaw {
    #[inline(always)]
    pub fn new(potential: &LennardJones, sweep: &Sweep) -> Self {
        let (unit, reach, sides) = (sweep.unit(), sweep.reach(), sweep.sides());
        let [length, cutoff] =
            [potential.length, potential.cutoff].map(|length| (length * sweep.inverse_unit()) as f32);
        let smooth_until = larger(smaller(cutoff, 0.5) * (1.0 - 1e-6) - reach, 0.0);
        let beyond =
            RadialPotential::envelope(potential, unit * f64::from(larger(smooth_until * (1.0 - 1e-6) - reach, 0.0)));
        // (r − h)² ≥ r² − h (r² / c + c) for any c.
        let (typical, strength) = (larger(length, 8.0 * reach), potential.prefactor as f32 / (length * length));
        Self {
            step: sweep.step(),
            length_squared: length * length,
            strength,
            change: strength * reach * (reach + 2e-6 * (sides[0] + sides[1] + sides[2])) * (1.0 + 1e-5),
            nearest: [1.0 - 1e-6 - reach / typical, -1.000_001 * reach * typical],
            rough: [smooth_until * smooth_until, ((cutoff + reach) * (1.0 + 2e-6)).powi(2)],
            largest: beyond.map_or(f32::INFINITY, |envelope| (envelope.force * unit) as f32) * reach * (1.0 + 1e-5),
        }
    }

    /// The bounds at some separations.
    #[inline(always)]
    pub fn bound<S: Simd>(&self, simd: S, to: [f32x16<S>; 3], weight: f32) -> f32x16<S> {
        let (zero, length_squared) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, self.length_squared));
        let squared = add_dot(zero, to, to);
        let (ratio, largest) =
            (length_squared / squared, length_squared / squared.mul_add(self.nearest[0], self.nearest[1]).max(0.0));
        let (sixth, largest_sixth) = (ratio * ratio * ratio, largest * largest * largest);
        let now = self.push(simd, to, sixth, weight) * (ratio * sixth);
        self.unless_rough(
            squared,
            (largest * largest_sixth).mul_add(self.slack(largest_sixth, weight.abs()), now),
            weight,
        )
    }

    /// The same for a positive weight, at separations whose lengths stay above `share` of those given.
    #[inline(always)]
    pub fn bound_apart<S: Simd>(
        &self,
        simd: S,
        to: [f32x16<S>; 3],
        squared: f32x16<S>,
        weight: f32,
        share: f32,
    ) -> f32x16<S> {
        let ratio = f32x16::splat(simd, self.length_squared) / squared;
        let sixth = ratio * ratio * ratio;
        let both = self.push(simd, to, sixth, weight) + self.slack(sixth, weight / share.powi(14));
        self.unless_rough(squared, both * (ratio * sixth), weight)
    }

    /// The rate in the window's middle, over (σ/r)⁸.
    #[inline(always)]
    fn push<S: Simd>(&self, simd: S, to: [f32x16<S>; 3], sixth: f32x16<S>, weight: f32) -> f32x16<S> {
        let approach = add_dot(f32x16::splat(simd, 0.0), to, splat(simd, self.step));
        approach * sixth.mul_add(12.0 * self.strength * weight, -6.0 * self.strength * weight)
    }

    /// Likewise its largest change.
    #[inline(always)]
    fn slack<S: Simd>(&self, sixth: f32x16<S>, size: f32) -> f32x16<S> {
        (sixth * (156.0 * self.change * size)).max(42.0 * self.change * size)
    }

    #[inline(always)]
    fn unless_rough<S: Simd>(&self, squared: f32x16<S>, smooth: f32x16<S>, weight: f32) -> f32x16<S> {
        let (zero, largest) =
            (f32x16::splat(squared.simd, 0.0), f32x16::splat(squared.simd, self.largest * weight.abs()));
        squared.simd_lt(self.rough[0]).select(smooth, squared.simd_gt(self.rough[1]).select(zero, largest))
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
