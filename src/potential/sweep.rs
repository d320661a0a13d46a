//! One vector pass that bounds the rates of many factors over a short window of the path.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16, f64x8, u32x16};

use super::Probe;
use crate::cells::{Blocks, Record, Row};
use crate::geometry::{MAX_DIMENSION, PeriodicBox};
use crate::simd::{LANES, Lanes, running_sums};

/// A distance in a pass is off by less than this share. It is a few operations in `f32`, each good to 6 × 10⁻⁸.
pub(super) const DISTANCE_ERROR: f64 = 1e-6;
/// The same for a force, which raises the distance to a high power.
pub(super) const FORCE_ERROR: f64 = 1e-5;
/// A factor on the coefficients of a bound. It outweighs their rounding and that of the terms they multiply.
pub(super) const MARGIN: f64 = 1.001;
/// A factor on all bounds, which outweighs their rounding in a sum.
pub(super) const ROUNDING_OF_SUMS: f64 = 1.0 + 1e-6;
/// Turns a bound over half a window, which is what a potential gives, into one over all of it.
pub(super) const BOTH_HALVES: f64 = 2.0 * ROUNDING_OF_SUMS;

/// Turns compact coordinates into separations from the probe.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    origin: [u32; MAX_DIMENSION],
    /// The length of one step of a compact coordinate.
    scale: [f32; 3],
}

impl Frame {
    /// The separations to the nearest images, along each axis.
    #[inline(always)]
    pub fn separations<S: Simd>(&self, simd: S, row: &Row) -> [f32x16<S>; 3] {
        [self.along(simd, row, 0), self.along(simd, row, 1), self.along(simd, row, 2)]
    }

    #[inline(always)]
    fn along<S: Simd>(&self, simd: S, row: &Row, axis: usize) -> f32x16<S> {
        let steps: f32x16<S> =
            (u32x16::load_array_ref(simd, &row[axis].0) - self.origin[axis]).cast_signed().to_float();
        steps * self.scale[axis]
    }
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
/// Lengths are in units of the box's shortest side, and a bound is a pure number such as that of the candidates in the
/// window, so that `f32` has the range for any system of units. [`Sweep::gain`] turns it into a rate.
#[derive(Clone, Debug)]
pub struct Sweep {
    pub(super) level: Level,
    space: PeriodicBox,
    unit: f64,
    inverse_unit: f64,
    frame: Frame,
    loaded: Blocks,
    /// The units that are no targets, though they may be loaded.
    skipped: Range<u32>,
    /// The blocks of the last pass.
    blocks: usize,
    /// For each leaf of a factor's target, β times the charge product.
    weights: Vec<f32>,
    step: [f32; 3],
    reach: f32,
    gain: f64,
    /// For each block and lane, the sum of that lane's bounds in the blocks before. One more holds the lanes' totals.
    sums: Vec<Lanes<f32>>,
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
            inverse_unit: 1.0 / unit,
            frame: Frame {
                origin: [0; MAX_DIMENSION],
                scale: std::array::from_fn(|axis| (side(axis) / (1u64 << 32) as f64) as f32),
            },
            loaded: Blocks::default(),
            skipped: 0..0,
            blocks: 0,
            weights: Vec::new(),
            step: [0.0; 3],
            reach: 0.0,
            gain: 0.0,
            sums: Vec::new(),
            ends: [0.0; LANES + 1],
        }
    }

    /// Sets the weight of each leaf of a target.
    #[inline(always)]
    pub fn weigh(&mut self, weight: f64, charges: &[f64]) {
        self.weights.resize(charges.len(), 0.0);
        self.weights.iter_mut().zip(charges).for_each(|(own, charge)| *own = (BOTH_HALVES * weight * charge) as f32);
    }

    /// Loads the factors. Each has `span` records, from its entry in `targets` on.
    pub fn load(&mut self, records: &[Record], span: usize, targets: &[u32]) {
        dispatch!(self.level, simd => self.loaded.gather(simd, records, span, targets));
    }

    pub fn loaded(&self) -> &Blocks {
        &self.loaded
    }

    /// Gives these leaves, which are within one root, no bound.
    #[inline(always)]
    pub fn skip(&mut self, leaves: Range<usize>) {
        self.skipped = leaves.start as u32..leaves.end as u32;
    }

    /// Sets the window: the probe's path for a time. Separations are taken from its middle, so that no point of it is
    /// more than half its length away.
    #[inline(always)]
    pub fn aim(&mut self, probe: &Probe, speed: f64, duration: f64) {
        let half = duration * (0.5 * self.inverse_unit);
        let step = probe.velocity * half;
        self.frame.origin = self.space.compact(probe.position + probe.velocity * (0.5 * duration));
        self.gain = duration.recip();
        self.step = [step[0] as f32, step[1] as f32, step[2] as f32];
        // Compact coordinates are rounded. Bounds grow with the reach, so a longer one covers that.
        self.reach = (speed * half) as f32 * (1.0 + DISTANCE_ERROR) as f32 + 2.0 * self.frame.scale.iter().sum::<f32>();
    }

    #[inline(always)]
    pub(super) fn unit(&self) -> f64 {
        self.unit
    }

    #[inline(always)]
    pub(super) fn space(&self) -> &PeriodicBox {
        &self.space
    }

    /// For a pass that does not [`Self::aim`].
    #[inline(always)]
    pub(super) fn set_gain(&mut self, gain: f64) {
        self.gain = gain;
    }

    /// The rate that a bound of 1 stands for.
    #[inline(always)]
    pub fn gain(&self) -> f64 {
        self.gain
    }

    /// The probe's displacement over half the window.
    #[inline(always)]
    pub(super) fn step(&self) -> [f32; 3] {
        self.step
    }

    /// At least the length of the step.
    #[inline(always)]
    pub(super) fn reach(&self) -> f32 {
        self.reach
    }

    /// Bounds each factor by the sum over its leaves of `law(separation, leaf, weight)`. The factors' compact positions
    /// are in `blocks`, or else loaded.
    #[inline(always)]
    pub(super) fn run<S: Simd>(
        &mut self,
        simd: S,
        blocks: Option<&Blocks>,
        law: impl Fn([f32x16<S>; 3], usize, f32) -> f32x16<S>,
    ) {
        if let [weight] = self.weights[..] {
            return self.run_blocks(
                simd,
                blocks,
                1,
                #[inline(always)]
                |frame, rows| frame.separations(simd, &rows[0]),
                #[inline(always)]
                |to| law(to, 0, weight),
            );
        }
        let weights = std::mem::take(&mut self.weights);
        self.run_blocks(
            simd,
            blocks,
            weights.len(),
            #[inline(always)]
            |frame, rows| {
                let mut sum = f32x16::splat(simd, 0.0);
                for (leaf, (row, &weight)) in rows.iter().zip(&weights).enumerate() {
                    sum += law(frame.separations(simd, row), leaf, weight);
                }
                sum
            },
            std::convert::identity,
        );
        self.weights = weights;
    }

    /// Bounds the factors in `blocks`, or else the loaded ones, by the positive parts of what `prepare` and then
    /// `finish` give for the `span` rows of each block. A block is prepared one turn ahead, which keeps the divider
    /// busy.
    #[inline(always)]
    pub(super) fn run_blocks<S: Simd, T>(
        &mut self,
        simd: S,
        blocks: Option<&Blocks>,
        span: usize,
        prepare: impl Fn(&Frame, &[Row]) -> T,
        finish: impl Fn(T) -> f32x16<S>,
    ) {
        let blocks = blocks.unwrap_or(&self.loaded);
        self.blocks = blocks.names().len();
        if self.sums.len() <= self.blocks {
            self.sums.resize(2 * self.blocks + 1, Lanes::default());
        }
        let (frame, skipped, mut sum) = (self.frame, self.skipped.clone(), f32x16::splat(simd, 0.0));
        // A target of several leaves is named by its first, so one comparison finds the active root.
        let only = (span > 1).then_some(if skipped.is_empty() { Blocks::UNUSED } else { skipped.start });
        let mut rows = blocks.rows().chunks_exact(span);
        if let Some(first) = rows.next() {
            let mut prepared = prepare(&frame, first);
            let (names, sums) = (blocks.names(), &mut self.sums[1..=self.blocks]);
            for ((rows, names), stored) in rows.zip(names).zip(&mut *sums) {
                let bounds = finish(prepared);
                prepared = prepare(&frame, &rows[..span]);
                sum = add_bounds(simd, sum, bounds, names, (&skipped, only), false);
                sum.store_array(&mut stored.0);
            }
            sum = add_bounds(simd, sum, finish(prepared), &names[self.blocks - 1], (&skipped, only), true);
            sum.store_array(&mut sums[self.blocks - 1].0);
        }
        let (low, high) = sum.widen();
        let (low, high) = (running_sums(low), running_sums(high));
        low.store_slice(&mut self.ends[1..9]);
        (high + low[7]).store_slice(&mut self.ends[9..]);
    }

    /// The bound of the factor at a place. It is NaN if that of an earlier one in its lane is.
    #[inline(always)]
    pub fn bound(&self, place: usize) -> f64 {
        let sum = |block: usize| f64::from(self.sums[block].0[place % LANES]);
        sum(place / LANES + 1) - sum(place / LANES)
    }

    /// The same for all places of a block, to within the rounding of `f32`.
    #[inline(always)]
    pub fn bounds<S: Simd>(&self, simd: S, block: usize) -> f32x16<S> {
        f32x16::load_array_ref(simd, &self.sums[block + 1].0) - f32x16::load_array_ref(simd, &self.sums[block].0)
    }

    /// The place of a factor whose bound is not finite.
    #[cold]
    pub fn first_unbounded(&self) -> usize {
        (0..self.blocks * LANES).find(|&place| !self.bound(place).is_finite()).unwrap_or(0)
    }

    /// The sum of the bounds.
    #[inline(always)]
    pub fn total(&self) -> f64 {
        self.ends[LANES]
    }

    /// Lays the bounds end to end, and finds a point below [`Self::total`] among them. Returns the factor's place, the
    /// point's place within that factor's bound, and the bound; or nothing if rounding puts the point outside.
    #[inline(always)]
    pub fn locate<S: Simd>(&self, simd: S, point: f64) -> Option<(usize, f64, f64)> {
        // Where the point falls is unpredictable, so the search takes no branch.
        let (low, high) = (f64x8::from_slice(simd, &self.ends[1..9]), f64x8::from_slice(simd, &self.ends[9..]));
        let lane = (low.simd_le(point).to_bitmask().count_ones() + high.simd_le(point).to_bitmask().count_ones())
            as usize
            % LANES;
        let (place, sums) = (point - self.ends[lane], &self.sums[..=self.blocks]);
        // The place is rounded down to an `f32`, by clearing the 29 bits that an `f64` has more. It is then compared as
        // an integer, which keeps the order of positive numbers and needs no branch.
        let rounded = (f64::from_bits(place.to_bits() & !((1 << 29) - 1)) as f32).to_bits();
        let is_passed = |sums: &Lanes<f32>| usize::from(sums.0[lane].to_bits() <= rounded);
        // Four blocks at a time, and then among those.
        let (fours, _) = sums[1..].as_chunks::<4>();
        let first = 4 * fours.iter().map(|four| is_passed(&four[3])).sum::<usize>();
        let block = first + (1..4).map(|next| is_passed(&sums[(first + next).min(self.blocks)])).sum::<usize>();
        let (end, start) = (f64::from(sums.get(block + 1)?.0[lane]), f64::from(sums[block].0[lane]));
        (place >= start).then_some((block * LANES + lane, place - start, end - start))
    }
}

/// Adds the positive bounds of a block's targets to the lanes' sums. A NaN stays, and tells that the window is too
/// long.
#[inline(always)]
fn add_bounds<S: Simd>(
    simd: S,
    sums: f32x16<S>,
    bounds: f32x16<S>,
    names: &Lanes<u32>,
    (skipped, only): (&Range<u32>, Option<u32>),
    is_last: bool,
) -> f32x16<S> {
    let names = u32x16::load_array_ref(simd, &names.0);
    let mut is_no_target = match only {
        Some(name) => names.simd_eq(name),
        None => (names - skipped.start).simd_lt(skipped.end - skipped.start),
    };
    if is_last {
        is_no_target |= names.simd_eq(Blocks::UNUSED);
    }
    // Each sum is raised by two units in the last place, so that rounding never takes anything from a bound.
    (is_no_target | bounds.simd_le(0.0)).select(sums, sums.mul_add(1.0 + 2.0 * f32::EPSILON, bounds))
}
