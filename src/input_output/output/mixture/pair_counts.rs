//! Counts the pairs of atoms on different molecules by their distance, in a time that grows as N.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x8};

use crate::geometry::{PeriodicBox, ROUNDER, Vector};
use crate::simd::best_level;

pub const BINS: usize = 500;
/// A sample looks around so many atoms of a group at most, since half of all pairs lie within half the box.
pub const MOST_CENTRES: usize = 1024;
const WIDTH: usize = 8;

/// Each lane has a bin of its own for what lies beyond the range, so that those counts need not wait for each other.
type Histogram = [u64; (BINS + WIDTH).next_power_of_two()];

/// The atoms that count as one type.
#[derive(Clone, Debug, Default)]
pub struct Group {
    pub name: String,
    /// Ascending, and so molecule after molecule.
    pub leaves: Vec<usize>,
    /// For each leaf, its molecule.
    pub roots: Vec<usize>,
    /// Scratch space: the positions axis by axis, padded so that a register can be read from any of them.
    coordinates: [Vec<f64>; 3],
}

impl Group {
    pub fn new(name: String) -> Self {
        Self { name, ..Self::default() }
    }

    pub fn gather(&mut self, positions: &[Vector]) {
        for (axis, column) in self.coordinates.iter_mut().enumerate() {
            column.clear();
            column.extend(self.leaves.iter().map(|&leaf| positions[leaf][axis]).chain([0.0; WIDTH]));
        }
    }

    /// The places of one molecule's atoms.
    fn of_root(&self, root: usize) -> Range<usize> {
        self.roots.partition_point(|&each| each < root)..self.roots.partition_point(|&each| each <= root)
    }

    /// The ordered pairs of one of its atoms and one of another group, or of itself, on different molecules.
    pub fn pairs_with(&self, other: &Self) -> usize {
        self.roots.iter().map(|&root| other.leaves.len() - other.of_root(root).len()).sum()
    }
}

/// The centres' group, their partners' group, how many centres a sample takes, and whether it meets each pair of one
/// group only once.
fn choose([one, other]: [&Group; 2]) -> (&Group, &Group, usize, bool) {
    let (centres, partners) = if one.leaves.len() <= other.leaves.len() { (one, other) } else { (other, one) };
    let is_halved = std::ptr::eq(one, other) && one.leaves.len() <= 2 * MOST_CENTRES;
    (centres, partners, if is_halved { one.leaves.len() } else { centres.leaves.len().min(MOST_CENTRES) }, is_halved)
}

/// For how many of the ordered pairs of [`Group::pairs_with`] one count stands.
pub fn weight(groups: [&Group; 2]) -> f64 {
    let (centres, _, chosen, is_halved) = choose(groups);
    if is_halved { 2.0 } else { centres.leaves.len() as f64 / chosen as f64 }
}

/// Counts the pairs of two gathered groups, or within one, in the first [`BINS`] entries.
///
/// If both are large, the centres are spread evenly over the smaller group, and move on by one with each `turn`.
pub fn count(groups: [&Group; 2], space: &PeriodicBox, range: f64, turn: usize) -> Histogram {
    let (centres, partners, chosen, is_halved) = choose(groups);
    let size = centres.leaves.len();
    let mut histogram: Histogram = [0; _];
    dispatch!(best_level(), simd => {
        for place in (0..chosen).map(|index| (turn + index * size / chosen) % size) {
            let centre = [0, 1, 2].map(|axis| centres.coordinates[axis][place]);
            let own = partners.of_root(centres.roots[place]);
            for places in [0..if is_halved { 0 } else { own.start }, own.end..partners.leaves.len()] {
                add_distances(simd, &mut histogram, centre, (partners, places), space, BINS as f64 / range);
            }
        }
    });
    histogram
}

#[inline(always)]
fn add_distances<S: Simd>(
    simd: S,
    histogram: &mut Histogram,
    centre: [f64; 3],
    (partners, places): (&Group, Range<usize>),
    space: &PeriodicBox,
    bins_per_length: f64,
) {
    let lanes = f64x8::load_array(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    let (lengths, inverse, beyond) = (*space.padded_lengths(), *space.inverse_lengths(), lanes + BINS as f64);
    let mut first = places.start;
    while first < places.end {
        let mut squared = f64x8::splat(simd, 0.0);
        for axis in 0..3 {
            let plain = f64x8::from_slice(simd, &partners.coordinates[axis][first..first + WIDTH]) - centre[axis];
            let nearest = (plain.mul_add(inverse[axis], ROUNDER) - ROUNDER).mul_add(-lengths[axis], plain);
            squared = nearest.mul_add(nearest, squared);
        }
        let bins = (squared.sqrt() * bins_per_length).floor().min(beyond);
        // The sum's low bits are the bin.
        let bins = lanes.simd_lt((places.end - first) as f64).select(bins, beyond) + ROUNDER;
        for lane in 0..WIDTH {
            histogram[bins[lane].to_bits() as usize % histogram.len()] += 1;
        }
        first += WIDTH;
    }
}
