//! The Lennard-Jones potential, with or without a cutoff.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};

use super::sweep::{DISTANCE_ERROR, FORCE_ERROR, add_dot, splat};
use super::{Envelope, RadialPotential, Sweep};
use crate::cells::Blocks;
use crate::geometry::{PeriodicBox, Vector};
use crate::simd::{larger, smaller};

/// The factors of the repulsive and the attractive power in U″: 12 × 13 and 6 × 7.
const CURVATURES: [f32; 2] = [156.0, 42.0];
/// The curvature goes as r⁻¹⁴, so it grows by less than this factor where a distance is off by a hundredth.
const BLURRED_CURVATURE: f32 = 1.2;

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
        let (law, step) = (LennardJonesLaw::new(self, sweep.space(), sweep.reach()), sweep.step());
        dispatch!(sweep.level, simd => sweep.run(simd, blocks, #[inline(always)] |to, _, weight| law.bound(to, step, weight)));
    }
}

/// The bound on the Lennard-Jones rate over one window, for 16 partners at once and in the sweep's units.
///
/// It is the bound of any central potential, rewritten without a square root because liquids spend much of their time
/// here. In it, 12 and 6 are the factors of the two powers in U′.
#[derive(Clone, Copy, Debug)]
pub(super) struct LennardJonesLaw {
    /// Half the length of the window.
    reach: f32,
    length_squared: f32,
    /// The prefactor over the squared length, and that times the reach.
    strength: f32,
    change: f32,
    /// [a, b] such that no squared distance in the window is below a r² + b, where r is the distance at its middle.
    nearest: [f32; 2],
    /// Between these squared distances the force may jump within the window, and is at most `largest`.
    rough: [f32; 2],
    largest: f32,
    /// The force is at most the slack times this, since it is at most the curvature times a seventh of the distance.
    force_to_slack: f32,
}

impl LennardJonesLaw {
    #[inline(always)]
    pub fn new(potential: &LennardJones, space: &PeriodicBox, reach: f32) -> Self {
        let (unit, inverse_unit) = (space.shortest(), space.shortest().recip());
        let lengths = [potential.length, potential.cutoff, Vector::from_slice(space.lengths()).norm()];
        let [length, cutoff, diagonal] = lengths.map(|length| (length * inverse_unit) as f32);
        let (slip, padding) = (DISTANCE_ERROR as f32, 1.0 + FORCE_ERROR as f32);
        let smooth_until = larger(smaller(cutoff, 0.5) * (1.0 - slip) - reach, 0.0);
        let beyond =
            RadialPotential::envelope(potential, unit * f64::from(larger(smooth_until * (1.0 - slip) - reach, 0.0)));
        // With h the reach, (r − h)² ≥ r² − h (r² / c + c) for any c, which needs no square root. That is tightest at r
        // = c, so c is σ, where most events happen, unless the reach is so long that the factor of r² would get small.
        let (typical, strength) = (larger(length, 8.0 * reach), potential.prefactor as f32 / (length * length));
        Self {
            reach,
            length_squared: length * length,
            strength,
            change: strength * (reach + 2.0 * slip * diagonal) * padding,
            force_to_slack: 0.5 * diagonal / (7.0 * (reach + 2.0 * slip * diagonal)),
            nearest: [1.0 - slip - reach / typical, -(1.0 + slip) * reach * typical],
            rough: [smooth_until * smooth_until, ((cutoff + reach) * (1.0 + 2.0 * slip)).powi(2)],
            largest: beyond.map_or(f32::INFINITY, |envelope| (envelope.force * unit) as f32) * padding,
        }
    }

    /// Bounds on the weight times the energy's change over a step, at the rate of any point in the window.
    #[inline(always)]
    pub fn bound<S: Simd>(&self, to: [f32x16<S>; 3], step: [f32; 3], weight: f32) -> f32x16<S> {
        let (simd, size) = (to[0].simd, weight.abs() * self.reach);
        let zero = f32x16::splat(simd, 0.0);
        let squared = add_dot(zero, to, to);
        let (ratio, largest) =
            (self.ratio(squared), self.ratio(squared.mul_add(self.nearest[0], self.nearest[1]).max(0.0)));
        let (sixth, largest_sixth) = (ratio * ratio * ratio, largest * largest * largest);
        let now = add_dot(zero, to, splat(simd, step)) * self.force(sixth, weight) * (ratio * sixth);
        let slack = largest * largest_sixth * self.slack(largest_sixth, size);
        // Where the force may jump, the bound is one on the force itself. `largest` holds for all such partners, but in
        // a small box it is far too high for most, so the partner's own bound is taken if that is lower.
        self.unless_rough(squared, now + slack, (slack * self.force_to_slack).min(self.largest * size))
    }

    /// (σ/r)².
    #[inline(always)]
    fn ratio<S: Simd>(&self, squared: f32x16<S>) -> f32x16<S> {
        f32x16::splat(squared.simd, self.length_squared) / squared
    }

    /// A cheaper law, for windows in which every distance stays above `share` times that in the window's middle.
    ///
    /// It bounds `size` times the energy's slope. To spare a scalar product, it reuses one that the Coulomb pass has
    /// computed, the approach: `offset` plus the separation along the motion times `size` / `weight`. Its estimate
    /// allows for a separation that is off by `blur`, which must be at most a hundredth of its length.
    pub fn apart(&self, weight: f32, offset: f32, size: f32, share: f32, blur: f32) -> ApartLaw {
        let (force, slack) = (self.strength * weight, self.change * size * share.powi(-14));
        ApartLaw {
            length_squared: self.length_squared,
            force: [12.0 * force, -6.0 * force],
            slack: [CURVATURES[0] * slack - 12.0 * force * offset, CURVATURES[1] * slack + 6.0 * force * offset],
            blur: CURVATURES.map(|part| part * self.strength * size * BLURRED_CURVATURE * blur),
            smooth_until: self.rough[0],
            floor: 2.0 * self.largest * size,
        }
    }

    /// The force over the distance, without its factor (σ/r)⁸.
    #[inline(always)]
    fn force<S: Simd>(&self, sixth: f32x16<S>, weight: f32) -> f32x16<S> {
        sixth.mul_add(12.0 * self.strength * weight, -6.0 * self.strength * weight)
    }

    /// The force's largest change, without that factor.
    #[inline(always)]
    fn slack<S: Simd>(&self, sixth: f32x16<S>, size: f32) -> f32x16<S> {
        (sixth * (CURVATURES[0] * self.change * size)).max(CURVATURES[1] * self.change * size)
    }

    #[inline(always)]
    fn unless_rough<S: Simd>(&self, squared: f32x16<S>, smooth: f32x16<S>, rough: f32x16<S>) -> f32x16<S> {
        let beyond = squared.simd_gt(self.rough[1]).select(f32x16::splat(squared.simd, 0.0), rough);
        squared.simd_lt(self.rough[0]).select(smooth, beyond)
    }
}

/// The bound and the estimate of a core, within the pass over neutral molecules. [`LennardJonesLaw::apart`] makes it.
///
/// The potential has two powers, so each of its derivatives has the form (σ/r)⁸ (a (σ/r)⁶ + b). A pair below is that
/// [a, b].
#[derive(Clone, Copy, Debug)]
pub(super) struct ApartLaw {
    length_squared: f32,
    /// The force over the distance.
    force: [f32; 2],
    /// The most by which the slope can change within a window.
    slack: [f32; 2],
    /// The most by which the rounding of the records can change it.
    blur: [f32; 2],
    /// From this squared distance on, a window may cross the cutoff or a face of the box, where the force jumps.
    smooth_until: f32,
    /// Twice the largest slope from that distance on. It covers a jump from the formula's value to any other.
    floor: f32,
}

impl ApartLaw {
    /// Adds the bounds to others.
    #[inline(always)]
    pub fn add_to<S: Simd>(&self, others: f32x16<S>, squared: f32x16<S>, approach: f32x16<S>) -> f32x16<S> {
        let ratio = f32x16::splat(squared.simd, self.length_squared) / squared;
        let (fourth, [force, slack]) = (ratio * ratio, [self.force, self.slack]);
        let sixth = fourth * ratio;
        let both = approach.mul_add(sixth.mul_add(force[0], force[1]), sixth.mul_add(slack[0], slack[1]));
        both.mul_add(fourth * fourth, others + self.floor)
    }

    /// The slope itself and its error, for an approach without the offset.
    #[inline(always)]
    pub fn estimate(&self, squared: f32, approach: f32) -> [f32; 2] {
        let ratio = self.length_squared / squared;
        let (sixth, eighth) = (ratio * ratio * ratio, (ratio * ratio) * (ratio * ratio));
        let floor = self.floor * f32::from(squared >= self.smooth_until);
        [
            approach * (sixth * self.force[0] + self.force[1]) * eighth,
            (sixth * self.blur[0] + self.blur[1]) * eighth + floor,
        ]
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
            curvature: scale * inverse * larger(f64::from(CURVATURES[0]) * sixth, f64::from(CURVATURES[1])),
        })
    }
}
