//! The kernel of formulas and tables, with bounds from the coefficients of their splines.

use std::sync::Arc;

use fearless_simd::prelude::*;

use super::kernel::Kernel;
use crate::mixture::Curve;
use crate::simd::{Column, Naturals, Reals, gather_records, splat};

/// The pieces of all curves, one curve after another.
#[derive(Clone, Debug, Default)]
pub struct Pieces {
    /// The knot, and U′/r in powers of r² less the knot.
    slopes: Vec<[f32; 4]>,
    /// The limits from the knot on: out to the reach, and to twice that.
    limits: [Vec<[f32; 4]>; 2],
}

/// Where a curve stands among the pieces.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stretch {
    /// What to add to the number of a knot.
    pub offset: i32,
    pub first: i32,
    pub last: i32,
}

/// Bounds on the first three derivatives in any direction, between two squared distances, if U′/r is a parabola in r²
/// less a knot.
fn piece_limits([a, b, c]: [f64; 3], knot: f64, [start, end]: [f64; 2]) -> [f64; 3] {
    let ([low, high], far) = ([start - knot, end - knot], end.sqrt());
    // The slopes U′/r, (U′/r)′/r and so on are a parabola, a line and a constant in r².
    let (slope, curvature) = (|x: f64| a + x * (b + x * c), |x: f64| 2.0 * (b + 2.0 * c * x));
    // A parabola with the leading factor k exceeds its chord by k/4 times the squared width at most.
    let largest = |ends: [f64; 2], k: f64| ends[0].abs().max(ends[1].abs()) + k.abs() * (high - low).powi(2) / 4.0;
    let across = largest([slope(low), slope(high)], c);
    let along = largest([slope(low) + curvature(low) * start, slope(high) + curvature(high) * end], 5.0 * c);
    // Along a line at the cosine x to the separation, the third derivative is r (cubic x³ + linear x). Both factors are
    // linear in r², so the largest value over x is convex in r², and largest at an end.
    let third = |x: f64, squared: f64| {
        let (cubic, linear) = (8.0 * c * squared, 3.0 * curvature(x));
        let between = 2.0 / 3.0 * linear.abs() * (linear.abs() / (3.0 * cubic.abs())).min(1.0).sqrt();
        (cubic + linear).abs().max(between)
    };
    [across * far, across.max(along), third(low, start).max(third(high, end)) * far]
}

impl Pieces {
    pub fn add(&mut self, curve: &Curve, beta: f64) -> Stretch {
        let (first, count) = (self.slopes.len(), curve.pieces().len());
        let (mut end, mut limits) = (curve.reach().powi(2), [[0.0f64; 3]; 2]);
        for (place, (knot, [_, b, c, d])) in curve.pieces().enumerate().rev() {
            let [a, b, c] = [2.0 * b, 4.0 * c, 6.0 * d].map(|term| beta * term);
            let (start, far_end) =
                (if place == 0 { 0.0 } else { knot }, if place + 1 == count { 4.0 * end } else { end });
            for (part, end) in [end, far_end].into_iter().enumerate() {
                let own = piece_limits([a, b, c], knot, [start, end]);
                limits[part] = [0, 1, 2].map(|order| limits[part][order].max(own[order]));
                let [first, second, third] = limits[part].map(|limit| (1.001 * limit) as f32);
                self.limits[part].push([first, second, third, 0.0]);
            }
            self.slopes.push([knot, a, b, c].map(|number| number as f32));
            end = knot;
        }
        self.slopes[first..].reverse();
        self.limits.iter_mut().for_each(|limits| limits[first..].reverse());
        Stretch {
            offset: first as i32 - curve.first_key() as i32,
            first: first as i32,
            last: (first + count) as i32 - 1,
        }
    }

    /// As [`Kernel::limits`], for one distance.
    pub fn limits(&self, stretch: Stretch, closest: f64) -> [f64; 4] {
        let key = ((closest * closest * (1.0 - 1e-6)) as f32).to_bits() >> Curve::KEY_SHIFT;
        self.limits[1][(key as i32 + stretch.offset).clamp(stretch.first, stretch.last) as usize].map(f64::from)
    }
}

/// The formulas and tables of one type with all others.
#[derive(Clone, Debug)]
pub struct Curves {
    pub pieces: Arc<Pieces>,
    /// The bits of each field of a [`Stretch`].
    pub stretches: [Column; 3],
    pub cutoffs: Column,
    pub core: f32,
}

#[inline(always)]
fn piece<S: Simd>([offset, first, last, _]: [Reals<S>; 4], squared: Reals<S>) -> Naturals<S> {
    let key: S::i32s = (squared.bitcast::<Naturals<S>>() >> Curve::KEY_SHIFT).bitcast();
    let place = key + offset.bitcast::<S::i32s>();
    place.max(first.bitcast::<S::i32s>()).min(last.bitcast::<S::i32s>()).bitcast()
}

impl Kernel for &Curves {
    type Pair<S: Simd> = [Reals<S>; 4];

    #[inline(always)]
    fn pair<S: Simd>(&self, labels: Reals<S>) -> [Reals<S>; 4] {
        let (kinds, [offsets, firsts, lasts]) = (labels, &self.stretches);
        [offsets.get::<S>(kinds), firsts.get::<S>(kinds), lasts.get::<S>(kinds), self.cutoffs.get::<S>(kinds)]
    }

    #[inline(always)]
    fn cutoff<S: Simd>(&self, pair: [Reals<S>; 4]) -> Reals<S> {
        pair[3]
    }

    #[inline(always)]
    fn core<S: Simd>(&self, pair: [Reals<S>; 4]) -> Reals<S> {
        splat(pair[0].token(), self.core)
    }

    #[inline(always)]
    fn slopes<S: Simd>(&self, pair: [Reals<S>; 4], squared: Reals<S>, _: Reals<S>) -> [Reals<S>; 2] {
        let [knot, a, b, c] = gather_records::<S>(&self.pieces.slopes, piece::<S>(pair, squared));
        let x = squared - knot;
        [c.mul_add(x, b).mul_add(x, a), (c * 2.0).mul_add(x, b) * 2.0]
    }

    #[inline(always)]
    fn limits<S: Simd>(&self, pair: [Reals<S>; 4], closest: Reals<S>, _: Reals<S>) -> [Reals<S>; 3] {
        look_up_limits::<S>(&self.pieces.limits[1], pair, closest)
    }

    #[inline(always)]
    fn limits_within<S: Simd>(&self, pair: [Reals<S>; 4], closest: Reals<S>, _: Reals<S>) -> [Reals<S>; 3] {
        look_up_limits::<S>(&self.pieces.limits[0], pair, closest)
    }
}

#[inline(always)]
fn look_up_limits<S: Simd>(table: &[[f32; 4]], pair: [Reals<S>; 4], closest: Reals<S>) -> [Reals<S>; 3] {
    let [first, second, third, _] = gather_records::<S>(table, piece::<S>(pair, closest * closest * 0.9999));
    [first, second, third]
}
