//! Walker's alias method over the far cells.

use std::array::from_fn;

use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use crate::geometry::{Cell, Cells, MAX_DIMENSION};
use crate::simd::{LANES, prefetch_item};

const CLASSES: usize = 256;
const CLASSES_PER_OCTAVE: f64 = 8.0;
/// The weight that one entry of the alias table holds. All entries together hold 2³².
const ENTRY_WEIGHT: u64 = 1 << 24;

/// A word has an offset's coordinates in this many low bits, and then one bit for each axis along which it is mirrored.
/// As many bits of a draw pick the word within its class.
const LOW_BITS: u32 = 28;
const LOW: u32 = (1 << LOW_BITS) - 1;

/// Where a word has one coordinate, and what turns that into a cell's index.
#[derive(Clone, Copy, Debug)]
struct Field {
    shift: u32,
    mask: u32,
    count: u32,
    stride: u32,
}

/// Words with nearly the same weight, which lie together in the list.
#[derive(Clone, Copy, Debug, Default)]
struct Class {
    start: u32,
    length: u32,
}

/// Draws a cell offset in proportion to its bound, from 64 random bits.
///
/// The alias table picks a class and the cell is uniform within it, so the table stays in the first-level cache for
/// any number of cells. One word stands for an offset and its mirror images, which keeps their list in the next.
/// Weights are integers, and each bound is raised to match its probability exactly.
#[derive(Debug)]
pub struct Walker {
    /// For each entry, its threshold in the high bits and its alias in the low byte.
    entries: [u32; CLASSES],
    classes: [Class; CLASSES],
    /// For each class, the summed bound of a word's cells, and the remainders below which a draw is void.
    bounds: [(f64, u32); CLASSES],
    words: Vec<u32>,
    fields: [Field; MAX_DIMENSION],
    dimension: usize,
    /// The sum of all bounds, the void draws included.
    pub total: f64,
}

impl Walker {
    /// `is_even` tells the axes along which an offset's sign has no bearing on its bound.
    pub fn new(cells: &Cells, is_even: [bool; MAX_DIMENSION], bound: impl Fn(Cell) -> f64) -> Self {
        // Each axis rounds its bits up by less than one.
        const { assert!(Cells::LIMIT << MAX_DIMENSION <= 2 << LOW_BITS) };
        let (counts, bits) = (cells.counts(), cells.counts().map(|count| (count as u32).next_power_of_two().ilog2()));
        let fields: [Field; MAX_DIMENSION] = from_fn(|axis| Field {
            shift: bits[..axis].iter().sum(),
            mask: (1 << bits[axis]) - 1,
            count: counts[axis] as u32,
            stride: cells.strides()[axis] as u32,
        });
        let weighed = |offset: Cell| {
            let has_image = |axis: usize| is_even[axis] && 2 * offset[axis] % counts[axis] != 0;
            let part = |axis: usize| {
                (offset[axis].rem_euclid(counts[axis]) as u32) << fields[axis].shift
                    | u32::from(has_image(axis)) << LOW_BITS << axis
            };
            let word: u32 = (0..MAX_DIMENSION).map(part).sum();
            (word, bound(offset) * f64::from(images(word)))
        };
        let is_listed = |offset: &Cell| (0..MAX_DIMENSION).all(|axis| !is_even[axis] || offset[axis] >= 0);
        let bounds: Vec<(u32, f64)> =
            cells.offsets().filter(is_listed).map(weighed).filter(|&(_, bound)| bound > 0.0).collect();
        let largest = bounds.iter().map(|&(_, bound)| bound).fold(0.0, f64::max);
        let mut members = vec![(Vec::new(), 0.0f64); CLASSES];
        for (word, bound) in bounds {
            let (list, highest) =
                &mut members[((CLASSES_PER_OCTAVE * (largest / bound).log2()) as usize).min(CLASSES - 1)];
            list.push(word);
            *highest = highest.max(bound);
        }
        // Each word of a class gets the same whole number of the draws.
        let chance = |length: usize| ((1 << LOW_BITS) / length.max(1)) as f64 / f64::from(1 << LOW_BITS);
        let rates: Vec<f64> = members.iter().map(|(list, highest)| highest / chance(list.len())).collect();
        let quantum = rates.iter().sum::<f64>() / ((1u64 << 32) - 2 * CLASSES as u64) as f64;
        let mut weights: Vec<u64> = rates.iter().map(|rate| (rate / quantum).ceil() as u64).collect();
        weights[0] += (1 << 32) - weights.iter().sum::<u64>();

        let (mut classes, mut words) = ([Class::default(); CLASSES], Vec::<u32>::new());
        for (class, (list, _)) in classes.iter_mut().zip(&members) {
            *class = Class { start: words.len() as u32, length: list.len() as u32 };
            words.extend(list);
        }
        let bound = |class: usize| {
            let length = members[class].0.len();
            (weights[class] as f64 * quantum * chance(length), ((1 << LOW_BITS) % length.max(1)) as u32)
        };
        Self {
            bounds: from_fn(bound),
            entries: alias_table(weights),
            classes,
            words,
            fields,
            dimension: cells.space().dimension(),
            total: quantum * (1u64 << 32) as f64,
        }
    }

    /// The class, the place of the word, and the remainder of the uniform draw.
    #[inline(always)]
    fn place(&self, bits: u64) -> (usize, usize, u32) {
        let own = (bits >> 32) as u8;
        let entry = self.entries[usize::from(own)];
        let class = std::hint::select_unpredictable((bits >> 40) < u64::from(entry >> 8), own, entry as u8);
        let Class { start, length } = self.classes[usize::from(class)];
        let scaled = (bits & u64::from(LOW)) * u64::from(length);
        (usize::from(class), start as usize + (scaled >> LOW_BITS) as usize, scaled as u32 & LOW)
    }

    /// The drawn offset, in the form that [`Self::cell`] reads. `total` must be positive.
    #[inline(always)]
    pub fn pick(&self, bits: u64) -> u32 {
        self.pick_at(self.place(bits).1 as u32, bits)
    }

    /// [`Self::pick`] in two steps. The first fetches what the second reads.
    #[inline(always)]
    pub fn announce(&self, bits: u64) -> u32 {
        let place = self.place(bits).1;
        prefetch_item(&self.words[place]);
        place as u32
    }

    #[inline(always)]
    pub fn pick_at(&self, place: u32, bits: u64) -> u32 {
        self.words[place as usize] & (bits as u32 | LOW)
    }

    /// The index of the cell at a picked offset from another.
    #[inline(always)]
    pub fn cell(&self, origin: Cell, pick: u32) -> usize {
        let along = |(axis, field): (usize, &Field)| {
            let step = pick >> field.shift & field.mask;
            let sum = origin[axis] as u32 + if pick >> LOW_BITS >> axis & 1 == 1 { field.count - step } else { step };
            sum.min(sum.wrapping_sub(field.count)) * field.stride
        };
        self.fields.iter().enumerate().map(along).sum::<u32>() as usize
    }

    /// Replaces 16 picks by their [`Self::cell`].
    #[inline(always)]
    pub fn cells<S: Simd>(&self, simd: S, origin: Cell, picks: &mut [u32; LANES]) {
        let (words, mut indices) = (u32x16::load_array_ref(simd, picks), u32x16::splat(simd, 0));
        for (axis, field) in self.fields.iter().enumerate().take(self.dimension) {
            let (steps, is_plain) = (words >> field.shift & field.mask, (words & 1 << LOW_BITS << axis).simd_eq(0));
            let sums = is_plain.select(steps, u32x16::splat(simd, field.count) - steps) + origin[axis] as u32;
            indices += sums.min(sums - field.count) * field.stride;
        }
        indices.store_array(picks);
    }

    /// The drawn cell's bound; 0 for the few draws that are void (Lemire's rejection).
    #[inline(always)]
    pub fn bound(&self, bits: u64) -> f64 {
        let (class, place, remainder) = self.place(bits);
        let (bound, void_below) = self.bounds[class];
        if remainder >= void_below { bound / f64::from(images(self.words[place])) } else { 0.0 }
    }
}

/// The number of cells that a word stands for.
#[inline(always)]
fn images(word: u32) -> u32 {
    1 << (word >> LOW_BITS).count_ones()
}

fn alias_table(mut weights: Vec<u64>) -> [u32; CLASSES] {
    let mut entries = std::array::from_fn(|class| class as u32);
    let (mut light, mut heavy): (Vec<usize>, Vec<usize>) =
        (0..CLASSES).partition(|&class| weights[class] < ENTRY_WEIGHT);
    while let (Some(small), Some(&large)) = (light.pop(), heavy.last()) {
        entries[small] = (weights[small] << 8) as u32 | large as u32;
        weights[large] -= ENTRY_WEIGHT - weights[small];
        if weights[large] < ENTRY_WEIGHT {
            light.extend(heavy.pop());
        }
    }
    entries
}
