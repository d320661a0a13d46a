//! Candidates under a bound that is a cubic in time.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use crate::simd::{LANES, larger, smaller};

/// Added to every bound, in events a chain. It covers the rounding of the bound itself where that is nearly 0.
const FLOOR: f64 = 1e-4;
/// Covers the rounding of the heights to 32 bits, as a share of the sizes of their terms.
const ROUNDING: f64 = 1e-6;

/// c₀ + c₁ t + c₂ t² + c₃ t³.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cubic(pub [f64; 4]);

impl Cubic {
    #[inline(always)]
    pub fn at(&self, time: f64) -> f64 {
        let [a, b, c, d] = self.0;
        a + time * (b + time * (c + time * d))
    }

    /// The same function, with the time counted from a later instant.
    #[inline(always)]
    pub fn from(&self, time: f64) -> Self {
        let [_, b, c, d] = self.0;
        Self([self.at(time), b + time * (2.0 * c + 3.0 * time * d), c + 3.0 * time * d, d])
    }

    /// A convex bound on the sum with a parabola, for a span. The cubic term must not be negative.
    #[inline(always)]
    pub fn above_sum(&self, [a, b, c]: [f64; 3], span: f64) -> Self {
        let [a, b, c, d] = [a + self.0[0], b + self.0[1], larger(c + self.0[2], 0.0), self.0[3]];
        Self([a + FLOOR + ROUNDING * Self([a.abs(), b.abs(), c, d]).at(span), b, c, d])
    }

    /// Spends a budget on a staircase of 16 steps above this convex function. Gives the time at which it runs out and
    /// the height there, or else what is left of it.
    #[inline(always)]
    pub fn spend<S: Simd>(&self, simd: S, span: f64, budget: f64) -> Result<(f64, f64), f64> {
        let width = span / LANES as f64;
        let [a, b, c, d] = self.0;
        let [a, b, c, d] = [a * width, b * width * width, c * width.powi(3), d * width.powi(4)].map(|term| term as f32);
        let starts = f32x16::from_fn(simd, |lane| lane as f32);
        let ends = starts + 1.0;
        let first = starts.mul_add(d, c).mul_add(starts, b).mul_add(starts, a);
        let areas = ends.mul_add(d, c).mul_add(ends, b).mul_add(ends, a).max(first).max(0.0);
        let mut sums = areas + areas.shift_elements_right::<1>(0.0);
        sums += sums.shift_elements_right::<2>(0.0);
        sums += sums.shift_elements_right::<4>(0.0);
        sums += sums.shift_elements_right::<8>(0.0);
        let step = (sums.simd_gt(budget as f32) & areas.simd_gt(0.0)).to_bitmask().trailing_zeros() as usize;
        if step >= LANES {
            return Err(larger(budget - f64::from(sums[LANES - 1]), 0.0));
        }
        let (area, sum) = (f64::from(areas[step]), f64::from(sums[step]));
        Ok((width * (step as f64 + smaller(larger(1.0 - (sum - budget) / area, 0.0), 1.0)), area / width))
    }
}
