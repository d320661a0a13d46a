//! Walker's alias method over the far cells.

use std::array::from_fn;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16, u32x16};

use crate::audit::{Audited, require};
use crate::geometry::{Cell, Cells, MAX_DIMENSION, Numbering};
use crate::random::{draws_for_each, lanes_below};
use crate::simd::{SMALL_TABLE, SmallTable, gather};

const CLASSES: usize = SMALL_TABLE;
const CLASS_BITS: u32 = CLASSES.ilog2();
const CLASS: u32 = CLASSES as u32 - 1;

/// A word has an offset's coordinates in this many low bits, and then one bit for each axis along which it is mirrored.
/// As many bits of a draw pick the class.
const LOW_BITS: u32 = 28;
const LOW: u32 = (1 << LOW_BITS) - 1;
/// The weight that one entry of the alias table holds. All entries together hold 2²⁸.
const ENTRY_WEIGHT: u64 = 1 << (LOW_BITS - CLASS_BITS);

/// Where a word has one coordinate, and the number of cells along that axis.
#[derive(Clone, Copy, Debug)]
struct Field {
    shift: u32,
    mask: u32,
    count: u32,
}

/// Sixteen drawn cells.
pub struct Picks<S: Simd> {
    pub cells: u32x16<S>,
    /// What [`Walker::bound`] reads: the class, and above it the number of mirrored axes.
    pub kinds: u32x16<S>,
    /// A few draws are void, so that all words of a class are equally likely.
    pub are_valid: mask32x16<S>,
}

/// Draws a cell in proportion to its bound, from 64 random bits.
///
/// The alias table picks a class of words with nearly the same weight, and the word is uniform within it. So the table
/// fits into registers for any number of cells. One word stands for an offset and its mirror images, which keeps their
/// list in the cache. Weights are integers, and each bound is raised to match its probability exactly.
#[derive(Debug)]
pub struct Walker {
    /// For each entry, its threshold and, below that, its alias.
    entries: SmallTable,
    /// For each class, where its words lie in the list, and the remainders from which a draw is void.
    starts: SmallTable,
    lengths: SmallTable,
    limits: SmallTable,
    /// For each class, the summed bound of a word's cells, and as an `f32` its share of the total.
    bounds: [f64; CLASSES],
    shares: SmallTable,
    words: Vec<u32>,
    fields: [Field; MAX_DIMENSION],
    numbering: Numbering,
    dimension: usize,
    /// The sum of all bounds, the void draws included.
    pub total: f64,
}

impl Walker {
    /// `is_even` tells the axes along which an offset's sign has no bearing on its bound.
    pub fn new(
        cells: &Cells,
        numbering: Numbering,
        is_even: [bool; MAX_DIMENSION],
        bound: impl Fn(Cell) -> f64,
    ) -> Self {
        // Each axis rounds its bits up by less than one.
        const { assert!(Cells::LIMIT << MAX_DIMENSION <= 2 << LOW_BITS) };
        let (counts, bits) = (cells.counts(), cells.counts().map(|count| (count as u32).next_power_of_two().ilog2()));
        let fields: [Field; MAX_DIMENSION] = from_fn(|axis| Field {
            shift: bits[..axis].iter().sum(),
            mask: (1 << bits[axis]) - 1,
            count: counts[axis] as u32,
        });
        let weighed = |offset: Cell| {
            let has_image = |axis: usize| is_even[axis] && 2 * offset[axis] % counts[axis] != 0;
            let part = |axis: usize| {
                (offset[axis].rem_euclid(counts[axis]) as u32) << fields[axis].shift
                    | u32::from(has_image(axis)) << LOW_BITS << axis
            };
            let word: u32 = (0..MAX_DIMENSION).map(part).sum();
            (word, bound(offset) * f64::from(1 << (word >> LOW_BITS).count_ones()))
        };
        let is_listed = |offset: &Cell| (0..MAX_DIMENSION).all(|axis| !is_even[axis] || offset[axis] >= 0);
        let mut words: Vec<(u32, f64)> =
            cells.offsets().filter(is_listed).map(weighed).filter(|&(_, bound)| bound > 0.0).collect();
        words.sort_by(|one, other| other.1.total_cmp(&one.1));
        let starts = class_starts(&words);
        let lengths: [u32; CLASSES] = from_fn(|class| (starts[class + 1] - starts[class]) as u32);

        let chance = |class: usize| f64::from(draws_for_each(lengths[class].max(1))) / (1u64 << 32) as f64;
        let rates: [f64; CLASSES] =
            from_fn(|class| if lengths[class] > 0 { words[starts[class]].1 / chance(class) } else { 0.0 });
        let quantum = rates.iter().sum::<f64>() / f64::from(LOW - 2 * CLASSES as u32);
        let mut weights = rates.map(|rate| (rate / quantum).ceil() as u64);
        weights[0] += (1 << LOW_BITS) - weights.iter().sum::<u64>();
        let shares: [f64; CLASSES] = from_fn(|class| weights[class] as f64 / f64::from(1 << LOW_BITS) * chance(class));
        let total = quantum * f64::from(1 << LOW_BITS);
        Self {
            entries: SmallTable(alias_table(weights)),
            starts: SmallTable(from_fn(|class| starts[class] as u32)),
            lengths: SmallTable(lengths),
            limits: SmallTable(lengths.map(|length| length * draws_for_each(length.max(1)))),
            bounds: shares.map(|share| share * total),
            shares: SmallTable(shares.map(|share| (share as f32).to_bits())),
            words: words.iter().map(|&(word, _)| word).collect(),
            fields,
            numbering,
            dimension: cells.space().dimension(),
            total,
        }
    }

    /// The number of a cell at a drawn offset from another, and its bound, unless the draw is void. `total` must be
    /// positive.
    #[inline(always)]
    pub fn pick(&self, origin: Cell, bits: u64) -> Option<(usize, f64)> {
        let (first, entry) = (bits as u32, self.entries.get(bits as u32));
        let class = std::hint::select_unpredictable(first & LOW < entry & !CLASS, first, entry) & CLASS;
        let scaled = (bits >> 32) * u64::from(self.lengths.get(class));
        let word = self.words[self.starts.get(class) as usize + (scaled >> 32) as usize];
        let along = |(axis, field): (usize, &Field)| {
            let (step, is_mirrored) = (word >> field.shift & field.mask, (word & first) >> LOW_BITS >> axis & 1 == 1);
            let sum = origin[axis] as u32 + if is_mirrored { field.count - step } else { step };
            self.numbering.along(axis, sum.min(sum.wrapping_sub(field.count)) as i32)
        };
        let (cell, mirrors) =
            (self.fields.iter().enumerate().map(along).sum::<usize>(), (word >> LOW_BITS).count_ones());
        ((scaled as u32) < self.limits.get(class)).then(|| (cell, self.bound(class | mirrors << CLASS_BITS)))
    }

    /// [`Self::pick`] 16 times, from the low and the high halves of the bits.
    #[inline(always)]
    pub fn pick_lanes<S: Simd>(&self, origin: Cell, [first, second]: [u32x16<S>; 2]) -> Picks<S> {
        let (simd, entries) = (first.simd, self.entries.get_lanes(first));
        let classes = (first & LOW).simd_lt(entries & !CLASS).select(first, entries) & CLASS;
        let lengths = self.lengths.get_lanes(classes);
        let (places, remainders) = lanes_below(second, lengths);
        // A draw is void from its class's limit on, which is at most one length below 2³². Nearly all draws are below
        // even that, so the limits are seldom looked up.
        let mut are_valid = remainders.simd_le(!lengths);
        if !are_valid.all_true() {
            are_valid = remainders.simd_lt(self.limits.get_lanes(classes));
        }
        let words = gather(&self.words, self.starts.get_lanes(classes) + places);
        let (mirrored, mut cells) = (words & first, u32x16::splat(simd, 0));
        for (axis, field) in self.fields.iter().enumerate().take(self.dimension) {
            let (steps, is_plain) = (words >> field.shift & field.mask, (mirrored & 1 << LOW_BITS << axis).simd_eq(0));
            let sums = is_plain.select(steps, u32x16::splat(simd, field.count) - steps) + origin[axis] as u32;
            let (coordinates, Numbering { strides, jumps, .. }) = (sums.min(sums - field.count), &self.numbering);
            cells += coordinates * strides[axis] as u32 + (coordinates >> Numbering::TILE_BITS) * jumps[axis] as u32;
        }
        let kinds = classes | (words >> LOW_BITS).count_ones() << CLASS_BITS;
        Picks { cells, kinds, are_valid }
    }

    /// The bound of a drawn cell.
    #[inline(always)]
    pub fn bound(&self, kind: u32) -> f64 {
        // A word's bound is shared by its mirror images, so it is halved for each mirrored axis. Lowering the exponent
        // of 1 gives that power of two without a division.
        self.bounds[(kind & CLASS) as usize] * f64::from_bits(1f64.to_bits() - (u64::from(kind >> CLASS_BITS) << 52))
    }

    /// The bounds over the total, to within the rounding of `f32`.
    #[inline(always)]
    pub fn shares<S: Simd>(&self, kinds: u32x16<S>) -> f32x16<S> {
        (self.shares.get_lanes(kinds) - (kinds >> CLASS_BITS << 23)).bitcast()
    }

    /// Works out how often each offset is drawn. Requires that this is the bound that a draw reports, that it is at
    /// least the wanted one, and that no offset without a bound is drawn.
    pub fn audit(&self, cells: &Cells, wanted: impl Fn(Cell) -> f64) -> Audited {
        const ROUNDING: f64 = 1e-12;
        let (mut weights, mut rates, mut count) = ([0; CLASSES], vec![0.0; cells.number()], 0);
        for (class, entry) in self.entries.0.into_iter().enumerate() {
            weights[class] += u64::from(entry >> CLASS_BITS);
            weights[(entry & CLASS) as usize] += ENTRY_WEIGHT - u64::from(entry >> CLASS_BITS);
        }
        for (class, weight) in (0..).zip(weights) {
            let (start, length) = (self.starts.get(class) as usize, self.lengths.get(class));
            for &word in &self.words[start..start + length as usize] {
                let (mirrors, draws) = (word >> LOW_BITS, f64::from(self.limits.get(class) / length));
                let rate =
                    self.total * weight as f64 * draws / 2f64.powi((LOW_BITS + 32 + mirrors.count_ones()) as i32);
                let reported = self.bound(class | mirrors.count_ones() << CLASS_BITS);
                count += require((rate - reported).abs() <= ROUNDING * rate, || {
                    format!("a cell is vetoed at a rate of {rate:?}, but its vetoes are decided by {reported:?}")
                })?;
                for mirrored in (0..1 << MAX_DIMENSION).filter(|axes| axes & !mirrors == 0) {
                    let step = |axis: usize| (word >> self.fields[axis].shift & self.fields[axis].mask) as i32;
                    let offset = from_fn(|axis| if mirrored >> axis & 1 == 1 { -step(axis) } else { step(axis) });
                    rates[cells.index(cells.translate(Cell::default(), offset))] += rate;
                }
            }
        }
        for (offset, rate) in cells.offsets().zip(rates) {
            let bound = wanted(offset);
            count += require(if bound <= 0.0 { rate == 0.0 } else { rate >= bound * (1.0 - ROUNDING) }, || {
                let offset = &offset[..self.dimension];
                format!("the cell at offset {offset:?} is vetoed at a rate of {rate:?}, but its bound is {bound:?}")
            })?;
        }
        Ok(count)
    }
}

/// Where each class starts among words of falling weight, and where the last ends. All of a class get the weight of its
/// first, so several ratios between classes are tried for the least sum.
fn class_starts(words: &[(u32, f64)]) -> [usize; CLASSES + 1] {
    let starts_for = |ratio: f64| {
        let mut starts = [words.len(); CLASSES + 1];
        starts[0] = 0;
        for class in 1..CLASSES {
            let Some(&(_, highest)) = words.get(starts[class - 1]) else { break };
            starts[class] = words.partition_point(|&(_, weight)| weight * ratio >= highest);
        }
        starts
    };
    let sum = |starts: &[usize; CLASSES + 1]| -> f64 {
        starts.windows(2).filter_map(|ends| Some(words.get(ends[0])?.1 * (ends[1] - ends[0]) as f64)).sum()
    };
    // The ratios run from 1.002, for weights that are nearly equal, to about 9, for those of a steep potential.
    let trials = (0..60).map(|step| starts_for(1.0 + 0.002 * 1.15f64.powi(step)));
    trials.min_by(|one, other| sum(one).total_cmp(&sum(other))).expect("there are trials")
}

fn alias_table(mut weights: [u64; CLASSES]) -> [u32; CLASSES] {
    let mut entries = from_fn(|class| class as u32);
    let (mut light, mut heavy): (Vec<usize>, Vec<usize>) =
        (0..CLASSES).partition(|&class| weights[class] < ENTRY_WEIGHT);
    while let (Some(small), Some(&large)) = (light.pop(), heavy.last()) {
        entries[small] = (weights[small] << CLASS_BITS) as u32 | large as u32;
        weights[large] -= ENTRY_WEIGHT - weights[small];
        if weights[large] < ENTRY_WEIGHT {
            light.extend(heavy.pop());
        }
    }
    entries
}
