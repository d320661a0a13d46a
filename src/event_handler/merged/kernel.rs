//! The pair forces of the merged factor, for a vector of partners at a time. Energies are in units of kT.

use fearless_simd::prelude::*;

use crate::potential::{TERMS, Window};
use crate::simd::{Column, LANES, Lanes, Reals, load, only, splat};

/// Lennard-Jones partners within so many σ are inner ones. Beyond, the third derivative is a thousandth of that at σ.
const INNER_SIGMAS: f32 = 1.75;

/// A radial potential U(r) of one moving atom, with parameters that depend on the partner's label.
///
/// An implementer owes this: `slopes` continues smoothly beyond the cutoff, and `limits` holds for that continuation
/// too. If it `FADES`, its force and curvature fall to nearly 0 at the cutoff, and `slopes` itself gives 0 beyond.
pub trait Kernel: Copy {
    const FADES: bool = false;
    type Pair<S: Simd>: Copy;

    fn pair<S: Simd>(&self, labels: Reals<S>) -> Self::Pair<S>;

    /// What all slopes and limits are still to be multiplied by.
    #[inline(always)]
    fn factor(&self) -> f32 {
        1.0
    }

    /// Negative for a partner that it does not act on.
    fn cutoff<S: Simd>(&self, pair: Self::Pair<S>) -> Reals<S>;

    /// The distance within which a partner is an inner one. Any value is exact.
    fn core<S: Simd>(&self, pair: Self::Pair<S>) -> Reals<S>;

    /// U′/r and (U′/r)′/r, given r² and 1/r.
    fn slopes<S: Simd>(&self, pair: Self::Pair<S>, squared: Reals<S>, inverse: Reals<S>) -> [Reals<S>; 2];

    /// Bounds on the first three derivatives in any direction, at `closest` or further. `inverse` is at least 1 over it.
    fn limits<S: Simd>(&self, pair: Self::Pair<S>, closest: Reals<S>, inverse: Reals<S>) -> [Reals<S>; 3];

    /// The same, but they need to hold only within the cutoff.
    #[inline(always)]
    fn limits_within<S: Simd>(&self, pair: Self::Pair<S>, closest: Reals<S>, inverse: Reals<S>) -> [Reals<S>; 3] {
        self.limits::<S>(pair, closest, inverse)
    }

    /// A bound from above on the third derivative along a velocity, given the limit in any direction. `speeds` are the
    /// highest at which the distance shrinks and grows, and `speed` bounds the velocity.
    #[inline(always)]
    fn third_along<S: Simd>(
        &self,
        _pair: Self::Pair<S>,
        _inverse: Reals<S>,
        limit: Reals<S>,
        _speeds: [Reals<S>; 2],
        speed: f32,
    ) -> Reals<S> {
        limit * (speed * speed * speed)
    }
}

/// The near part of the Coulomb potential between unit charges.
#[derive(Clone, Debug, Default)]
pub struct NearCoulomb {
    /// The smooth part's share of the two slopes, in powers of 1 − r²/reach².
    /// Each coefficient fills a vector, which saves an instruction wherever it is used.
    polynomials: [[Lanes<f32>; TERMS]; 2],
    pub has_few_terms: bool,
    pub exact_reach: f64,
    reach: f32,
    inverse_square: f32,
    core: f32,
    limits: [f32; 3],
    taper: [f32; 3],
    /// By how much the first two derivatives jump at the reach.
    pub jumps: [f64; 2],
}

impl NearCoulomb {
    pub fn new(window: &Window, reach: f64, core: f64) -> Self {
        let next = |power: usize| window.slope.get(power + 1).map_or(0.0, |term| (power + 1) as f64 * term);
        let [start, fall, floor] = window.taper;
        Self {
            polynomials: [
                window.slope.map(|term| Lanes([(term / reach.powi(3)) as f32; LANES])),
                std::array::from_fn(|power| Lanes([(-2.0 * next(power) / reach.powi(5)) as f32; LANES])),
            ],
            has_few_terms: window.has_few_terms(),
            exact_reach: reach,
            reach: reach as f32,
            inverse_square: (reach * reach).recip() as f32,
            core: core as f32,
            limits: window.limits.map(|limit| limit as f32),
            taper: [start as f32, (fall / reach) as f32, floor as f32],
            jumps: [window.jumps[0] / reach.powi(2), window.jumps[1] / reach.powi(3)],
        }
    }

    /// The derivative has one term less. The even and the odd terms are summed side by side, which halves the wait.
    #[inline(always)]
    fn polynomial<S: Simd, const ORDER: usize, const COUNT: usize>(&self, rest: Reals<S>) -> Reals<S> {
        let (terms, top, square) = (&self.polynomials[ORDER], COUNT - 1 - ORDER, rest * rest);
        let mut sums = [splat(rest.token(), 0.0); 2];
        (sums[top % 2], sums[(top - 1) % 2]) =
            (load(rest.token(), &terms[top].0, 0), load(rest.token(), &terms[top - 1].0, 0));
        for power in (0..top - 1).rev() {
            sums[power % 2] = sums[power % 2].mul_add(square, load(rest.token(), &terms[power].0, 0));
        }
        sums[1].mul_add(rest, sums[0])
    }
}

/// The near Coulomb potential of an atom: its charge times the Bjerrum length multiplies it. The polynomial has
/// `COUNT` terms.
#[derive(Clone, Copy)]
pub struct Charged<'a, const COUNT: usize>(&'a NearCoulomb, f32, [f32; 2]);

impl<'a, const COUNT: usize> Charged<'a, COUNT> {
    /// It copies the distances, so that a loop which stores can keep them in registers.
    #[inline(always)]
    pub fn new(near: &'a NearCoulomb, charge: f32) -> Self {
        Self(near, charge, [near.reach, near.core])
    }
}

impl<const COUNT: usize> Kernel for Charged<'_, COUNT> {
    const FADES: bool = true;
    type Pair<S: Simd> = Reals<S>;

    #[inline(always)]
    fn pair<S: Simd>(&self, labels: Reals<S>) -> Reals<S> {
        labels
    }

    #[inline(always)]
    fn factor(&self) -> f32 {
        self.1
    }

    #[inline(always)]
    fn cutoff<S: Simd>(&self, charges: Reals<S>) -> Reals<S> {
        splat(charges.token(), self.2[0])
    }

    #[inline(always)]
    fn core<S: Simd>(&self, charges: Reals<S>) -> Reals<S> {
        splat(charges.token(), self.2[1])
    }

    #[inline(always)]
    fn slopes<S: Simd>(&self, charges: Reals<S>, squared: Reals<S>, inverse: Reals<S>) -> [Reals<S>; 2] {
        let (rest, second) = (squared.mul_add(-self.0.inverse_square, 1.0), inverse * inverse);
        let charges = only::<S>(rest.simd_gt(0.0), charges);
        [
            charges * (-second).mul_add(inverse, self.0.polynomial::<S, 0, COUNT>(rest)),
            charges * (second * second).mul_add(inverse * 3.0, self.0.polynomial::<S, 1, COUNT>(rest)),
        ]
    }

    #[inline(always)]
    fn limits<S: Simd>(&self, charges: Reals<S>, closest: Reals<S>, inverse: Reals<S>) -> [Reals<S>; 3] {
        let (NearCoulomb { limits, taper, .. }, second) = (self.0, inverse * inverse);
        let (first, tapered) = (charges.abs() * second, closest.mul_add(-taper[1], taper[0]).max(taper[2]));
        [first * limits[0], first * inverse * limits[1], first * second * tapered.min(limits[2])]
    }
}

/// Where the parameters of a potential come from.
pub trait Parameters: Copy {
    fn of<S: Simd>(&self, labels: Reals<S>) -> [Reals<S>; 3];
}

/// The same for all partners.
impl Parameters for [f32; 3] {
    #[inline(always)]
    fn of<S: Simd>(&self, labels: Reals<S>) -> [Reals<S>; 3] {
        [splat(labels.token(), self[0]), splat(labels.token(), self[1]), splat(labels.token(), self[2])]
    }
}

impl Parameters for &[Column; 3] {
    #[inline(always)]
    fn of<S: Simd>(&self, labels: Reals<S>) -> [Reals<S>; 3] {
        [self[0].get::<S>(labels), self[1].get::<S>(labels), self[2].get::<S>(labels)]
    }
}

/// The Lennard-Jones potentials of one type with all others: σ, 4ε and the cutoff.
#[derive(Clone, Copy, Debug)]
pub struct LennardJones<P>(pub P);

/// The attractive and the repulsive term.
#[inline(always)]
fn powers<S: Simd>([sigma, strength, _]: [Reals<S>; 3], inverse: Reals<S>) -> [Reals<S>; 2] {
    let ratio = sigma * inverse;
    let cube = ratio * ratio * ratio;
    let attraction = strength * cube * cube;
    [attraction, attraction * (cube * cube)]
}

impl<P: Parameters> Kernel for LennardJones<P> {
    type Pair<S: Simd> = [Reals<S>; 3];

    #[inline(always)]
    fn pair<S: Simd>(&self, labels: Reals<S>) -> [Reals<S>; 3] {
        self.0.of::<S>(labels)
    }

    #[inline(always)]
    fn cutoff<S: Simd>(&self, pair: [Reals<S>; 3]) -> Reals<S> {
        pair[2]
    }

    #[inline(always)]
    fn core<S: Simd>(&self, pair: [Reals<S>; 3]) -> Reals<S> {
        pair[0] * INNER_SIGMAS
    }

    #[inline(always)]
    fn slopes<S: Simd>(&self, pair: [Reals<S>; 3], _: Reals<S>, inverse: Reals<S>) -> [Reals<S>; 2] {
        let ([attraction, repulsion], second) = (powers::<S>(pair, inverse), inverse * inverse);
        [
            repulsion.mul_add(-2.0, attraction) * (second * 6.0),
            repulsion.mul_add(3.5, -attraction) * (second * second * 48.0),
        ]
    }

    /// The nth derivative of r⁻ᵖ is largest along the separation: p (p + 1) … (p + n − 1) r⁻ᵖ⁻ⁿ.
    #[inline(always)]
    fn limits<S: Simd>(&self, pair: [Reals<S>; 3], _: Reals<S>, inverse: Reals<S>) -> [Reals<S>; 3] {
        let ([attraction, repulsion], second) = (powers::<S>(pair, inverse), inverse * inverse);
        [
            repulsion.mul_add(12.0, attraction * 6.0) * inverse,
            repulsion.mul_add(156.0, attraction * 42.0) * second,
            repulsion.mul_add(2184.0, attraction * 336.0) * (second * inverse),
        ]
    }

    /// At a unit speed and the cosine c of approach, r⁻¹² gives 168 (16c³ − 3c) r⁻¹⁵, and −r⁻⁶ gives 48 (3c − 10c³) r⁻⁹.
    /// The first bracket is at most 13c³ or ½, and the second at most −7c³ or 0.64.
    #[inline(always)]
    fn third_along<S: Simd>(
        &self,
        pair: [Reals<S>; 3],
        inverse: Reals<S>,
        _: Reals<S>,
        [closing, parting]: [Reals<S>; 2],
        speed: f32,
    ) -> Reals<S> {
        let ([attraction, repulsion], cube) = (powers::<S>(pair, inverse), speed * speed * speed);
        let towards = (closing * closing * (closing * 2184.0)).max(84.0 * cube);
        let away = (parting * parting * (parting * 336.0)).max(30.8 * cube);
        repulsion.mul_add(towards, attraction * away) * (inverse * inverse * inverse)
    }
}
