//! One vector pass that bounds the rates of many factors over a short window of the path.

use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x16, f64x8, u32x16};

use super::Probe;
use crate::geometry::{MAX_DIMENSION, PeriodicBox};
use crate::simd::{LANES, larger};

/// Turns compact coordinates into separations from the probe.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    origin: [u32; MAX_DIMENSION],
    /// The length of one step of a compact coordinate.
    pub scale: [f32; 3],
}

impl Frame {
    /// The steps to the nearest images, along each axis.
    #[inline(always)]
    pub fn steps<S: Simd>(&self, simd: S, [xs, ys, zs]: &[[u32; LANES]; 3]) -> [f32x16<S>; 3] {
        [
            (u32x16::load_array_ref(simd, xs) - self.origin[0]).cast_signed().to_float(),
            (u32x16::load_array_ref(simd, ys) - self.origin[1]).cast_signed().to_float(),
            (u32x16::load_array_ref(simd, zs) - self.origin[2]).cast_signed().to_float(),
        ]
    }
}

/// The indices of a block's factors.
#[inline(always)]
pub(super) fn indices<S: Simd>(simd: S, block: usize) -> u32x16<S> {
    u32x16::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]) + (block * LANES) as u32
}

/// The scalar products of 16 vectors with 16 others, plus a start.
#[inline(always)]
pub(super) fn add_dot<S: Simd>(start: f32x16<S>, a: [f32x16<S>; 3], b: [f32x16<S>; 3]) -> f32x16<S> {
    a[2].mul_add(b[2], a[1].mul_add(b[1], a[0].mul_add(b[0], start)))
}

#[inline(always)]
pub(super) fn splat<S: Simd>(simd: S, [x, y, z]: [f32; 3]) -> [f32x16<S>; 3] {
    [f32x16::splat(simd, x), f32x16::splat(simd, y), f32x16::splat(simd, z)]
}

/// The partners of the active leaf, laid out for vector instructions, in up to three dimensions.
///
/// Lengths are in units of the box's shortest side, and a bound is the expected number of candidates in the window, so
/// that `f32` has the range for any system of units.
#[derive(Clone, Debug)]
pub struct Sweep {
    pub(super) level: Level,
    space: PeriodicBox,
    unit: f64,
    frame: Frame,
    /// For each block of 16 factors and each of their leaves, the compact coordinates.
    coordinates: Vec<[[u32; LANES]; 3]>,
    factors: usize,
    /// For each leaf of a factor's target, β times the charge product.
    weights: Vec<f32>,
    step: [f32; 3],
    reach: f32,
    /// For each block and lane, the sum of that lane's bounds in the blocks before. One more holds the lanes' totals.
    sums: Vec<[f32; LANES]>,
    /// The sums of those totals, from none to all of them.
    ends: [f64; LANES + 1],
}

impl Sweep {
    pub fn new(space: PeriodicBox, level: Level) -> Self {
        let unit = space.shortest();
        let side = |axis: usize| space.lengths().get(axis).map_or(0.0, |length| length / unit);
        Self {
            level,
            space,
            unit,
            frame: Frame {
                origin: [0; MAX_DIMENSION],
                scale: std::array::from_fn(|axis| (side(axis) / (1u64 << 32) as f64) as f32),
            },
            coordinates: Vec::new(),
            factors: 0,
            weights: Vec::new(),
            step: [0.0; 3],
            reach: 0.0,
            sums: Vec::new(),
            ends: [0.0; LANES + 1],
        }
    }

    /// Sets the weight of each leaf of a target.
    #[inline(always)]
    pub fn weigh(&mut self, weight: f64, charges: &[f64]) {
        self.weights.resize(charges.len(), 0.0);
        self.weights.iter_mut().zip(charges).for_each(|(own, charge)| *own = (weight * charge) as f32);
    }

    /// Loads the factors. Each has one leaf for each weight, from its entry in `targets` on.
    #[inline(always)]
    pub fn load(&mut self, positions: &[[u32; MAX_DIMENSION]], targets: &[u32]) {
        let (leaves, blocks) = (self.weights.len(), targets.len().div_ceil(LANES));
        if self.coordinates.len() < blocks * leaves {
            self.coordinates.resize(2 * blocks * leaves, [[0; LANES]; 3]);
        }
        self.factors = targets.len();
        for (index, targets) in targets.chunks(LANES).enumerate() {
            for (leaf, [xs, ys, zs]) in self.coordinates[index * leaves..][..leaves].iter_mut().enumerate() {
                for (lane, &target) in targets.iter().enumerate() {
                    [xs[lane % LANES], ys[lane % LANES], zs[lane % LANES], _] = positions[target as usize + leaf];
                }
            }
        }
    }

    /// Sets the window: the probe's path for a time.
    #[inline(always)]
    pub fn aim(&mut self, probe: &Probe, duration: f64) {
        let step = probe.velocity * (duration / self.unit);
        self.frame.origin = self.space.compact(probe.position);
        self.step = [step[0] as f32, step[1] as f32, step[2] as f32];
        // Compact coordinates are rounded. Bounds grow with the reach, so a longer one covers that.
        self.reach = step.norm() as f32 * 1.000_001 + 2.0 * self.frame.scale.iter().sum::<f32>();
    }

    pub(super) fn unit(&self) -> f64 {
        self.unit
    }

    /// The box's longest side.
    pub(super) fn longest(&self) -> f32 {
        let [x, y, z] = self.frame.scale;
        larger(larger(x, y), z) * (1u64 << 32) as f32
    }

    /// The probe's displacement over the window.
    pub(super) fn step(&self) -> [f32; 3] {
        self.step
    }

    /// At least the length of the step.
    pub(super) fn reach(&self) -> f32 {
        self.reach
    }

    /// Bounds each loaded factor by the sum over its leaves of `law(separation, weight)`.
    #[inline(always)]
    pub(super) fn run<S: Simd>(&mut self, simd: S, law: impl Fn([f32x16<S>; 3], f32) -> f32x16<S>) {
        let (coordinates, factors) = (std::mem::take(&mut self.coordinates), self.factors);
        self.run_blocks(
            simd,
            factors,
            #[inline(always)]
            |frame, weights, index| {
                let zero = f32x16::splat(simd, 0.0);
                let mut sum = zero;
                for (leaf, &weight) in coordinates[index * weights.len()..].iter().zip(weights) {
                    let [x, y, z] = frame.steps(simd, leaf);
                    sum += law([x * frame.scale[0], y * frame.scale[1], z * frame.scale[2]], weight);
                }
                indices(simd, index).simd_lt(factors as u32).select(sum, zero)
            },
        );
        self.coordinates = coordinates;
    }

    /// Bounds some factors by the positive parts of what `block` gives for the weights and each block's index.
    #[inline(always)]
    pub(super) fn run_blocks<S: Simd>(
        &mut self,
        simd: S,
        factors: usize,
        block: impl Fn(&Frame, &[f32], usize) -> f32x16<S>,
    ) {
        let blocks = factors.div_ceil(LANES);
        if self.sums.len() <= blocks {
            self.sums.resize(2 * blocks + 1, [0.0; LANES]);
        }
        let (frame, mut sum) = (self.frame, f32x16::splat(simd, 0.0));
        for (index, stored) in self.sums[1..=blocks].iter_mut().enumerate() {
            let bounds = block(&frame, &self.weights, index);
            // A NaN stays, and tells the caller that the window is too long. The factor outweighs the sum's rounding.
            sum = bounds.simd_le(0.0).select(sum, (sum + bounds) * (1.0 + 2.0 * f32::EPSILON));
            sum.store_array(stored);
        }
        let (low, high) = sum.widen();
        let (low, high) = (running_sums(low), running_sums(high));
        low.store_slice(&mut self.ends[1..9]);
        (high + low[7]).store_slice(&mut self.ends[9..]);
        self.factors = factors;
    }

    #[cfg(test)]
    pub fn bound(&self, factor: usize) -> f32 {
        self.sums[factor / LANES + 1][factor % LANES] - self.sums[factor / LANES][factor % LANES]
    }

    /// The sum of the bounds.
    #[inline(always)]
    pub fn total(&self) -> f64 {
        self.ends[LANES]
    }

    /// Lays the bounds end to end, and finds a point below [`Self::total`] among them. Returns the factor, the point's
    /// place within that factor's bound, and the bound; or nothing if rounding puts the point outside.
    #[inline(always)]
    pub fn locate(&self, point: f64) -> Option<(usize, f64, f64)> {
        // Counting takes no branch, and where the point falls is unpredictable.
        let lane = self.ends[1..].iter().map(|&end| usize::from(end <= point)).sum::<usize>() % LANES;
        let (place, sums) = (point - self.ends[lane], &self.sums[..=self.factors.div_ceil(LANES)]);
        let mut block = 0;
        for sums in &sums[1..] {
            block += usize::from(f64::from(sums[lane]) <= place);
        }
        let (start, end) = (f64::from(sums[block][lane]), f64::from(sums.get(block + 1)?[lane]));
        (place >= start).then_some((block * LANES + lane, place - start, end - start))
    }
}

#[inline(always)]
fn running_sums<S: Simd>(mut values: f64x8<S>) -> f64x8<S> {
    values += values.shift_elements_right::<1>(0.0);
    values += values.shift_elements_right::<2>(0.0);
    values + values.shift_elements_right::<4>(0.0)
}
