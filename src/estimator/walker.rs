//! Walker's alias method over the far cells.

use crate::geometry::{Cell, Cells};
use crate::simd::prefetch_item;

const CLASSES: usize = 256;
const CLASSES_PER_OCTAVE: f64 = 8.0;
/// The weight that one entry of the alias table holds. All entries together hold 2³².
const ENTRY_WEIGHT: u64 = 1 << 24;

/// Cells with nearly the same bound, which lie together in the lists.
#[derive(Clone, Copy, Debug, Default)]
struct Class {
    start: u32,
    length: u32,
}

/// Draws a cell offset in proportion to its bound, from 64 random bits.
///
/// The alias table picks a class and the cell is uniform within it, so the table stays in the first-level cache for
/// any number of cells. Weights are integers, and each bound is raised to match its probability exactly.
#[derive(Debug)]
pub struct Walker {
    /// For each entry, its threshold in the high bits and its alias in the low byte.
    entries: [u32; CLASSES],
    classes: [Class; CLASSES],
    /// For each class, the bound of its cells, and the remainders below which a draw is void.
    bounds: [(f64, u32); CLASSES],
    /// The offsets, as shifts in the doubled grid.
    shifts: Vec<u32>,
    /// The sum of all bounds, the void draws included.
    pub total: f64,
}

impl Walker {
    pub fn new(cells: &Cells, bounds: impl Iterator<Item = (Cell, f64)>) -> Self {
        let bounds: Vec<(Cell, f64)> = bounds.filter(|&(_, bound)| bound > 0.0).collect();
        let largest = bounds.iter().map(|&(_, bound)| bound).fold(0.0, f64::max);
        let mut members = vec![(Vec::new(), 0.0f64); CLASSES];
        for (offset, bound) in bounds {
            let (list, highest) =
                &mut members[((CLASSES_PER_OCTAVE * (largest / bound).log2()) as usize).min(CLASSES - 1)];
            list.push(offset);
            *highest = highest.max(bound);
        }
        // Each cell of a class gets the same whole number of the 2³² draws.
        let chance = |length: usize| ((1u64 << 32) / length.max(1) as u64) as f64 / (1u64 << 32) as f64;
        let rates: Vec<f64> = members.iter().map(|(list, highest)| highest / chance(list.len())).collect();
        let quantum = rates.iter().sum::<f64>() / ((1u64 << 32) - 2 * CLASSES as u64) as f64;
        let mut weights: Vec<u64> = rates.iter().map(|rate| (rate / quantum).ceil() as u64).collect();
        weights[0] += (1 << 32) - weights.iter().sum::<u64>();

        let (mut classes, mut offsets) = ([Class::default(); CLASSES], Vec::<Cell>::new());
        for (class, (list, _)) in classes.iter_mut().zip(&members) {
            *class = Class { start: offsets.len() as u32, length: list.len() as u32 };
            offsets.extend(list);
        }
        let bound = |class: usize| {
            let length = members[class].0.len();
            (weights[class] as f64 * quantum * chance(length), ((1u64 << 32) % length.max(1) as u64) as u32)
        };
        Self {
            bounds: std::array::from_fn(bound),
            entries: alias_table(weights),
            classes,
            shifts: offsets.iter().map(|&offset| cells.doubled_shift(offset) as u32).collect(),
            total: quantum * (1u64 << 32) as f64,
        }
    }

    /// The class, the place in the lists, and the remainder of the uniform draw.
    #[inline(always)]
    fn place(&self, bits: u64) -> (usize, usize, u32) {
        let own = (bits >> 32) as u8;
        let entry = self.entries[usize::from(own)];
        let class = std::hint::select_unpredictable((bits >> 40) < u64::from(entry >> 8), own, entry as u8);
        let Class { start, length } = self.classes[usize::from(class)];
        let scaled = (bits & 0xffff_ffff) * u64::from(length);
        (usize::from(class), start as usize + (scaled >> 32) as usize, scaled as u32)
    }

    /// The drawn offset, as a shift in the doubled grid. `total` must be positive.
    #[inline(always)]
    pub fn shift(&self, bits: u64) -> usize {
        self.shifts[self.place(bits).1] as usize
    }

    /// [`Self::shift`] in two steps. The first fetches what the second reads.
    #[inline(always)]
    pub fn announce(&self, bits: u64) -> usize {
        let place = self.place(bits).1;
        prefetch_item(&self.shifts[place]);
        place
    }

    #[inline(always)]
    pub fn shift_at(&self, place: usize) -> usize {
        self.shifts[place] as usize
    }

    /// The drawn cell's bound; 0 for the few draws that are void (Lemire's rejection).
    #[inline(always)]
    pub fn bound(&self, bits: u64) -> f64 {
        let (class, _, remainder) = self.place(bits);
        let (bound, void_below) = self.bounds[class];
        if remainder >= void_below { bound } else { 0.0 }
    }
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
