//! One vector pass that bounds the rates of many factors over a short window of the path.

use super::Probe;
use crate::geometry::{MAX_DIMENSION, PeriodicBox};
use crate::simd::{Simd, larger};

const LANES: usize = 16;

/// The partners of the active leaf, laid out for vector instructions, in up to three dimensions.
///
/// Lengths are in units of the box's shortest side, and a bound is the expected number of candidates in the window, so
/// that `f32` has the range for any system of units.
#[derive(Clone, Debug)]
pub struct Sweep {
    simd: Simd,
    space: PeriodicBox,
    unit: f64,
    /// The length of one step of a compact coordinate.
    scale: [f32; 3],
    /// For each block of 16 factors and each of their leaves, the compact coordinates.
    coordinates: Vec<[[u32; LANES]; 3]>,
    factors: usize,
    /// For each leaf of a factor's target, β times the charge product.
    weights: Vec<f32>,
    origin: [u32; MAX_DIMENSION],
    step: [f32; 3],
    reach: f32,
    bounds: Vec<[f32; LANES]>,
    /// The sums of `bounds` over the blocks.
    columns: [f32; LANES],
}

impl Sweep {
    pub fn new(space: PeriodicBox, simd: Simd) -> Self {
        let unit = space.shortest();
        let side = |axis: usize| space.lengths().get(axis).map_or(0.0, |length| length / unit);
        Self {
            simd,
            space,
            unit,
            scale: std::array::from_fn(|axis| (side(axis) / (1u64 << 32) as f64) as f32),
            coordinates: Vec::new(),
            factors: 0,
            weights: Vec::new(),
            origin: [0; MAX_DIMENSION],
            step: [0.0; 3],
            reach: 0.0,
            bounds: Vec::new(),
            columns: [0.0; LANES],
        }
    }

    /// Loads the factors. Each has one leaf for each weight, from its entry in `targets` on.
    #[inline(always)]
    pub fn load(&mut self, positions: &[[u32; MAX_DIMENSION]], targets: &[u32], weights: impl Iterator<Item = f64>) {
        self.weights.clear();
        self.weights.extend(weights.map(|weight| weight as f32));
        let (leaves, blocks) = (self.weights.len(), targets.len().div_ceil(LANES));
        if self.bounds.len() < blocks || self.coordinates.len() < blocks * leaves {
            self.bounds.resize(2 * blocks, [0.0; LANES]);
            self.coordinates.resize(2 * blocks * leaves, [[0; LANES]; 3]);
        }
        self.factors = targets.len();
        for (block, targets) in self.coordinates.chunks_exact_mut(leaves).zip(targets.chunks(LANES)) {
            for (leaf, [xs, ys, zs]) in block.iter_mut().enumerate() {
                let positions = &positions[leaf..];
                for (lane, &target) in (0..LANES).zip(targets) {
                    [xs[lane], ys[lane], zs[lane], _] = positions[target as usize];
                }
            }
        }
    }

    /// Sets the window: the probe's path for a time.
    #[inline(always)]
    pub fn aim(&mut self, probe: &Probe, duration: f64) {
        let step = probe.velocity * (duration / self.unit);
        self.origin = self.space.compact(probe.position);
        self.step = [step[0] as f32, step[1] as f32, step[2] as f32];
        // Compact coordinates are rounded. Bounds grow with the reach, so a longer one covers that.
        self.reach = step.norm() as f32 * 1.000_001 + 2.0 * (self.scale[0] + self.scale[1] + self.scale[2]);
    }

    pub(super) fn unit(&self) -> f64 {
        self.unit
    }

    /// The probe's displacement over the window.
    pub(super) fn step(&self) -> [f32; 3] {
        self.step
    }

    /// At least the length of the step.
    pub(super) fn reach(&self) -> f32 {
        self.reach
    }

    /// Bounds each factor by the sum over its leaves of `law(separation, scale × weight)`.
    #[inline(always)]
    pub(super) fn run(&mut self, scale: f32, law: impl Fn([f32; 3], f32) -> f32) {
        self.simd.run(
            #[inline(always)]
            || {
                let (origin, length) = (self.origin, self.scale);
                let mut columns = [0.0; LANES];
                let blocks = self.coordinates.chunks_exact(self.weights.len()).zip(&mut self.bounds);
                for (index, (block, bounds)) in blocks.take(self.factors.div_ceil(LANES)).enumerate() {
                    let mut sums = [0.0; LANES];
                    for (leaf, &weight) in block.iter().zip(&self.weights) {
                        for (lane, sum) in sums.iter_mut().enumerate() {
                            let along =
                                |axis: usize| leaf[axis][lane].wrapping_sub(origin[axis]) as i32 as f32 * length[axis];
                            *sum += law([along(0), along(1), along(2)], scale * weight);
                        }
                    }
                    let used = (self.factors - index * LANES).min(LANES) as i32;
                    for lane in 0..LANES {
                        // A NaN stays, and tells the caller that the window is too long.
                        bounds[lane] = if (lane as i32) < used { larger(sums[lane], 0.0) } else { 0.0 };
                        columns[lane] += bounds[lane];
                    }
                }
                self.columns = columns;
            },
        );
    }

    #[cfg(test)]
    pub fn bound(&self, factor: usize) -> f32 {
        self.bounds[factor / LANES][factor % LANES]
    }

    /// At least the sum of the bounds.
    #[inline(always)]
    pub fn total(&self) -> f64 {
        let quarters: [f32; 4] = std::array::from_fn(|i| {
            (self.columns[i] + self.columns[i + 4]) + (self.columns[i + 8] + self.columns[i + 12])
        });
        f64::from((quarters[0] + quarters[2]) + (quarters[1] + quarters[3])) * self.padding() * (1.0 + 1e-6)
    }

    /// Covers the rounding of a column's sum.
    #[inline(always)]
    fn padding(&self) -> f64 {
        1.0 + self.factors as f64 * 1e-8 + 1e-7
    }

    /// Lays the bounds end to end, and finds a point below [`Self::total`] among them. Returns the factor, the point's
    /// place within that factor's bound, and the bound; or nothing if the point falls into the padding.
    #[inline(always)]
    pub fn locate(&self, point: f64) -> Option<(usize, f64, f64)> {
        let (mut lane, mut start, mut end, padding) = (0, 0.0, 0.0, self.padding());
        for column in self.columns {
            end += f64::from(column) * padding;
            lane += usize::from(end <= point);
            start = if end <= point { end } else { start };
        }
        let mut place = point - start;
        for (index, block) in self.bounds[..self.factors.div_ceil(LANES)].iter().enumerate() {
            let bound = f64::from(*block.get(lane)?);
            if place < bound {
                return Some((index * LANES + lane, place, bound));
            }
            place -= bound;
        }
        None
    }
}
