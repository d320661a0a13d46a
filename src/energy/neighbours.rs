//! Finds all pairs within a range, eight at a time, by sorting the atoms into cells.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8};

use crate::geometry::{PeriodicBox, ROUNDER, Vector};

/// The `f64` values in the widest register.
pub const WIDTH: usize = 8;
/// Cells do not pay for so few atoms.
const FEW: usize = 64;
/// With so many atoms in a cube as wide as the range, it pays to halve the cells along y and z too.
const CROWD: f64 = 32.0;

/// Some atoms in the order of their cells. An atom's number in that order is its place.
#[derive(Clone, Debug, Default)]
pub struct Neighbours {
    /// The leaf at each place.
    leaves: Vec<usize>,
    /// The positions at the places, axis by axis.
    coordinates: [Column; 3],
    /// Likewise the positions from their molecules' centres.
    offsets: [Column; 3],
    /// The first place of each cell, and the end of the last. Neighbours along x follow each other.
    starts: Vec<usize>,
    cells_per_side: [usize; 3],
    /// How many cells the range spans along each axis.
    spans: [usize; 3],
    range: f64,
}

/// One number for each place, and padding so that a whole register can be read from any of them.
#[derive(Clone, Debug, Default)]
pub struct Column(Vec<f64>);

/// One atom with eight that follow each other.
pub struct Block<S: Simd> {
    pub place: usize,
    pub first_partner: usize,
    /// To the partners' nearest images.
    pub separation: [f64x8<S>; 3],
    pub squared: f64x8<S>,
    /// The lanes that hold a pair within the range.
    pub within: mask64x8<S>,
}

impl Column {
    pub fn fill(&mut self, values: impl Iterator<Item = f64>) {
        self.0.clear();
        self.0.extend(values);
        self.0.extend([0.0; WIDTH]);
    }

    #[inline(always)]
    pub fn at(&self, place: usize) -> f64 {
        self.0[place]
    }

    #[inline(always)]
    pub fn lanes<S: Simd>(&self, simd: S, first: usize) -> f64x8<S> {
        f64x8::from_slice(simd, &self.0[first..first + WIDTH])
    }
}

impl Neighbours {
    /// Sorts the chosen leaves for a range, which may be infinite.
    pub fn sort(&mut self, space: &PeriodicBox, positions: &[Vector], chosen: &[usize], range: f64) {
        self.choose_cells(space, chosen.len(), range);
        let sides = self.cells_per_side;
        let cell = |leaf: usize| {
            let scaled = positions[leaf].times(*space.inverse_lengths());
            let along = |axis: usize| {
                (((scaled[axis] - scaled[axis].floor()) * sides[axis] as f64) as usize).min(sides[axis] - 1)
            };
            along(0) + sides[0] * (along(1) + sides[1] * along(2))
        };
        chosen.clone_into(&mut self.leaves);
        self.starts.clear();
        if sides == [1; 3] {
            self.starts.extend([0, chosen.len()]);
        } else {
            // Each entry first becomes its cell's end, and moves down to its start as the cell is filled.
            self.starts.resize(sides.iter().product::<usize>() + 1, 0);
            chosen.iter().for_each(|&leaf| self.starts[cell(leaf)] += 1);
            (1..self.starts.len()).for_each(|index| self.starts[index] += self.starts[index - 1]);
            for &leaf in chosen {
                let start = &mut self.starts[cell(leaf)];
                *start -= 1;
                self.leaves[*start] = leaf;
            }
        }
        for (axis, column) in self.coordinates.iter_mut().enumerate() {
            column.fill(self.leaves.iter().map(|&leaf| positions[leaf][axis]));
        }
    }

    /// Makes [`Self::inner_lever`] true for the leaves as they were last sorted.
    pub fn set_offsets(&mut self, offsets: &[Vector]) {
        for (axis, column) in self.offsets.iter_mut().enumerate() {
            column.fill(self.leaves.iter().map(|&leaf| offsets[leaf][axis]));
        }
    }

    /// The product of the atoms' separation with the part of it that lies within their molecules.
    #[inline(always)]
    pub fn inner_lever<S: Simd>(&self, simd: S, block: &Block<S>) -> f64x8<S> {
        let mut lever = f64x8::splat(simd, 0.0);
        for axis in 0..3 {
            let inner = self.offsets[axis].lanes(simd, block.first_partner) - self.offsets[axis].at(block.place);
            lever = block.separation[axis].mul_add(inner, lever);
        }
        lever
    }

    /// Cells are as wide as the range or half of it, but hold an atom on average. An axis that they would all span has
    /// only one.
    fn choose_cells(&mut self, space: &PeriodicBox, atoms: usize, range: f64) {
        (self.cells_per_side, self.spans, self.range) = ([1; 3], [0; 3], range);
        if atoms <= FEW {
            return;
        }
        let spacing = (space.volume() / atoms as f64).powf((space.dimension() as f64).recip());
        for (axis, length) in space.lengths().iter().enumerate() {
            let is_halved = axis == 0 || (range / spacing).powi(space.dimension() as i32) > CROWD;
            let width = 1.000_001 * range * if is_halved { 0.5 } else { 1.0 };
            let cells = ((length / spacing.max(width)) as usize).min(atoms);
            let span = (range * cells as f64 / length * (1.0 + 1e-9)) as usize + 1;
            if cells > 2 * span + 1 {
                (self.cells_per_side[axis], self.spans[axis]) = (cells, span);
            }
        }
    }

    pub fn leaves(&self) -> &[usize] {
        &self.leaves
    }

    /// Visits each pair within the range once.
    #[inline(always)]
    pub fn for_each_block<S: Simd>(&self, simd: S, space: &PeriodicBox, mut visit: impl FnMut(Block<S>)) {
        let lane_numbers = f64x8::load_array(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        let (lengths, inverse, limit) = (*space.padded_lengths(), *space.inverse_lengths(), self.range * self.range);
        let mut runs = Vec::new();
        for (cell, ends) in self.starts.windows(2).enumerate().filter(|(_, ends)| ends[0] < ends[1]) {
            self.find_runs(cell, &mut runs);
            for place in ends[0]..ends[1] {
                let own = [self.coordinates[0].at(place), self.coordinates[1].at(place), self.coordinates[2].at(place)];
                for run in &runs {
                    let mut first_partner = run.start.max(place + 1);
                    while first_partner < run.end {
                        let (mut separation, mut squared) = ([lane_numbers; 3], f64x8::splat(simd, 0.0));
                        for axis in 0..3 {
                            let plain = self.coordinates[axis].lanes(simd, first_partner) - own[axis];
                            let image = plain.mul_add(inverse[axis], ROUNDER) - ROUNDER;
                            separation[axis] = image.mul_add(-lengths[axis], plain);
                            squared = separation[axis].mul_add(separation[axis], squared);
                        }
                        let within = squared.simd_lt(limit) & lane_numbers.simd_lt((run.end - first_partner) as f64);
                        visit(Block { place, first_partner, separation, squared, within });
                        first_partner += WIDTH;
                    }
                }
            }
        }
    }

    /// The stretches of places in the cells around one, as far as they reach beyond its start.
    fn find_runs(&self, cell: usize, runs: &mut Vec<Range<usize>>) {
        let ([nx, ny, nz], [sx, sy, sz]) = (self.cells_per_side, self.spans);
        let (x, y, z) = (cell % nx, cell / nx % ny, cell / (nx * ny));
        let wrapped = |index: usize, side: usize| if index >= side { index - side } else { index };
        let (low, bottom, back) = (wrapped(x + nx - sx, nx), wrapped(y + ny - sy, ny), wrapped(z + nz - sz, nz));
        let high = low + 2 * sx + 1;
        runs.clear();
        for layer in back..=back + 2 * sz {
            for line in bottom..=bottom + 2 * sy {
                let row = nx * (wrapped(line, ny) + ny * wrapped(layer, nz));
                for (from, to) in [(low, high.min(nx)), (0, high.saturating_sub(nx))] {
                    if from < to && row + to > cell {
                        runs.push(self.starts[row + from]..self.starts[row + to]);
                    }
                }
            }
        }
    }
}
