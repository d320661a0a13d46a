//! The vetoes of one stretch of time, drawn 16 at a time.

use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, u32x16};

use crate::cells::CellTable;
use crate::estimator::Walker;
use crate::random::{RandomLanes, draws_for_each, lanes_below};
use crate::simd::{LANES, Lanes, first_lanes};

/// The mean size of a batch is a multiple of this, up to [`STEPS`] times.
pub(super) const STEP: f64 = 6.0;
pub(super) const STEPS: usize = 12;
/// A Poisson number of the largest mean reaches this with a probability below 10⁻⁴⁰.
const LIMIT: usize = LANES * LANES;
/// The kind of a draw that does not count.
const VOID: u32 = u32::MAX;

/// A cumulative Poisson distribution, in rows of 16.
pub(super) struct Sizes {
    row_ends: Lanes<f64>,
    rows: [Lanes<f64>; LANES],
}

/// For each mean size.
pub(super) static SIZES: LazyLock<[Sizes; STEPS]> =
    LazyLock::new(|| std::array::from_fn(|steps| Sizes::new(STEP * (steps + 1) as f64)));

impl Sizes {
    fn new(mean: f64) -> Self {
        let (mut weight, mut sum) = (1.0, 0.0);
        let sums: [f64; LIMIT] = std::array::from_fn(|count| {
            (sum, weight) = (sum + weight, weight * mean / (count + 1) as f64);
            sum
        });
        let rows = std::array::from_fn(|row| Lanes(std::array::from_fn(|lane| sums[row * LANES + lane] / sum)));
        Self { row_ends: Lanes(rows.map(|row| row.0[LANES - 1])), rows }
    }

    /// The size that a uniform number below 1 stands for.
    #[inline(always)]
    pub fn at<S: Simd>(&self, simd: S, chance: f64) -> usize {
        let row = passed(simd, &self.row_ends, chance) % LANES;
        row * LANES + passed(simd, &self.rows[row], chance)
    }
}

#[inline(always)]
fn passed<S: Simd>(simd: S, Lanes(sums): &Lanes<f64>, chance: f64) -> usize {
    let (low, high) = (f64x8::from_slice(simd, &sums[..8]), f64x8::from_slice(simd, &sums[8..]));
    (low.simd_le(chance).to_bitmask().count_ones() + high.simd_le(chance).to_bitmask().count_ones()) as usize
}

/// The hits, which are the vetoes whose slot is filled. Their last block is filled up with units that do no harm there.
#[derive(Clone)]
#[repr(C, align(64))]
pub(super) struct Batch {
    pub units: [u32; LIMIT + LANES],
    /// For [`Walker::bound`].
    pub kinds: [u32; LIMIT + LANES],
    /// The slots and the kinds of all vetoes.
    drawn: [[Lanes<u32>; 2]; LIMIT / LANES],
}

impl Batch {
    pub const EMPTY: Self = Self { units: [0; _], kinds: [0; _], drawn: [[Lanes([0; _]); 2]; _] };

    /// The draws that it takes to pick one given slot of a cell once. A few of them are void.
    #[inline(always)]
    pub fn draws_per_slot(depth: usize) -> f64 {
        if depth > 1 { (1u64 << 32) as f64 / f64::from(draws_for_each(depth as u32)) } else { 1.0 }
    }

    /// Draws vetoes among the first `depth` slots of the cells, and returns the number of hits.
    #[inline(always)]
    pub fn draw<S: Simd>(
        &mut self,
        walker: &Walker,
        (table, depth): (&CellTable, usize),
        size: usize,
        random: &mut RandomLanes<S>,
    ) -> usize {
        let (simd, stride, depth, mut hits) = (random.simd(), table.stride() as u32, depth as u32, 0);
        // Each loop is short enough for the processor to work on several of its turns at once.
        let drawn = &mut self.drawn[..size.div_ceil(LANES)];
        for (block, drawn) in drawn.iter_mut().enumerate() {
            let picks = walker.pick_lanes(table.active_cell, [random.bits(), random.bits()]);
            let (mut slots, mut are_valid) = (picks.cells, picks.are_valid & first_lanes(simd, size - block * LANES));
            if stride > 1 {
                slots *= stride;
            }
            if depth > 1 {
                let (within, remainders) = lanes_below(random.bits(), u32x16::splat(simd, depth));
                slots += within;
                are_valid &= remainders.simd_lt(depth * draws_for_each(depth));
            }
            slots.store_array(&mut drawn[0].0);
            are_valid.select(picks.kinds, u32x16::splat(simd, VOID)).store_array(&mut drawn[1].0);
        }
        for [slots, kinds] in &*drawn {
            let (slots, kinds) = (u32x16::load_array_ref(simd, &slots.0), u32x16::load_array_ref(simd, &kinds.0));
            let are_hits = table.slots().are_filled(slots) & kinds.simd_ne(VOID);
            slots.compress(are_hits).store_slice(&mut self.units[hits % LIMIT..][..LANES]);
            kinds.compress(are_hits).store_slice(&mut self.kinds[hits % LIMIT..][..LANES]);
            hits += are_hits.to_bitmask().count_ones() as usize;
        }
        self.units[hits % LIMIT..][..LANES].fill(0);
        for eight in &mut self.units.as_chunks_mut::<8>().0[..hits.div_ceil(8)] {
            eight.iter_mut().for_each(|unit| *unit = table.slots().occupant(*unit as usize));
        }
        hits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_is_the_quantile_of_the_poisson_distribution() {
        for (steps, sizes) in SIZES.iter().enumerate() {
            let at = |chance: f64| fearless_simd::dispatch!(crate::simd::best_level(), simd => sizes.at(simd, chance));
            let (mean, mut below) = (STEP * (steps + 1) as f64, 0.0);
            for count in 0..LIMIT {
                let chance = (count as f64 * mean.ln() - mean - libm::lgamma(count as f64 + 1.0)).exp();
                if chance > 1e-9 {
                    assert_eq!([at(below + 1e-12), at(below + chance - 1e-12)], [count; 2]);
                }
                below += chance;
            }
            assert!(at(1.0 - f64::EPSILON / 2.0) < LIMIT - LANES);
        }
    }
}
