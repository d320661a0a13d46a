//! The potential of equal charges that are rounded to their cells. docs/bounds.md explains its use.
//!
//! It is kept in integers, so it depends on who is in which cell and not on their history.

use std::array::from_fn;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, i32x16};

use crate::geometry::{Cell, Cells, MAX_DIMENSION, Vector};
use crate::simd::{LANES, Lanes, best_level};

/// A gradient on the mesh: for each axis, the potential one cell ahead less that one cell behind.
pub type Drop = [i32; MAX_DIMENSION];

/// The potential of one charge, on a grid in three dimensions.
#[derive(Debug)]
pub struct MeshKernel {
    /// For each folded offset across the first axis, the values along it, continued periodically.
    rows: Vec<i32>,
    /// Where the rows start within a plane, for each offset along the second axis plus the count of its cells.
    starts: Vec<usize>,
    plane: usize,
    /// For each folded offset of the charge.
    drops: Vec<Drop>,
    /// At least the size of any component of these.
    steepest: i32,
    /// What turns a drop into a gradient.
    scale: Vector,
}

/// The size of the shortest offset that equals this one, which is at most the count in size.
#[inline(always)]
fn fold(step: i32, count: i32) -> i32 {
    step.abs().min(count - step.abs())
}

#[inline(always)]
fn step(offset: Cell, axis: usize, by: i32) -> Cell {
    from_fn(|other| offset[other] + if other == axis { by } else { 0 })
}

/// The vectors that hold one row of cells.
fn width(cells: &Cells) -> usize {
    (cells.counts()[0] as usize).div_ceil(LANES)
}

/// The places below a count whose sum is `sum` or that plus the count. Each range pairs up with another in reverse.
#[inline(always)]
fn mirror_pairs(sum: usize, count: usize) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    [(0..sum / 2 + 1, 0..sum + 1), (sum + 1..(sum + count) / 2 + 1, 0..count)].into_iter()
}

impl MeshKernel {
    /// The work to fill a mesh grows as the square of its cells.
    pub const MOST_CELLS: usize = 1 << 18;

    /// For so many charges with this even pair energy. It is cut off at a level that leaves no drop at a near offset.
    pub fn new(cells: &Cells, near: &[Cell], charges: usize, energy: impl Fn(Vector) -> f64) -> Self {
        let counts = cells.counts();
        let place = |offset: Cell| cells.folded_index(from_fn(|axis| fold(offset[axis], counts[axis])));
        let energy = |offset: Cell| if offset == [0; 4] { f64::INFINITY } else { energy(cells.separations(offset).0) };
        let energies: Vec<f64> = cells.folded_offsets().map(energy).collect();
        let around = |&offset: &Cell| (0..6).map(move |side| step(offset, side / 2, [-1, 1][side % 2]));
        let level = near.iter().flat_map(around).map(|offset| energies[place(offset)]).fold(f64::INFINITY, f64::min);
        // No sum over the charges, and no difference of two, can overflow.
        let depth = energies.iter().map(|energy| level - energy).fold(0.0, f64::max);
        let quantum = depth / f64::from((1 << 29) / charges as u32);
        let value = |offset: Cell| match energies[place(offset)] {
            energy if energy < level => ((energy - level) / quantum).round() as i32,
            _ => 0,
        };
        let stride = counts[0] as usize + width(cells) * LANES;
        let row = |[_, y, z, _]: Cell| (0..stride as i32).map(move |x| value([x % counts[0], y, z, 0]));
        let drop = |offset: Cell| from_fn(|axis| value(step(offset, axis, -1)) - value(step(offset, axis, 1)));
        let drops: Vec<Drop> = cells.folded_offsets().map(drop).collect();
        Self {
            rows: cells.folded_offsets().filter(|offset| offset[0] == 0).flat_map(row).collect(),
            starts: (-counts[1]..counts[1]).map(|y| fold(y, counts[1]) as usize * stride).collect(),
            plane: (counts[1] as usize / 2 + 1) * stride,
            steepest: drops.as_flattened().iter().map(|part| part.abs()).max().unwrap_or(0),
            scale: cells.widths().map(|width| if width > 0.0 { quantum / (2.0 * width) } else { 0.0 }),
            drops,
        }
    }

    /// What turns a drop into the gradient of the pair energy.
    #[inline(always)]
    pub fn scale(&self) -> Vector {
        self.scale
    }

    /// The drop due to a charge at a shortest offset. It is odd in the offset.
    #[inline(always)]
    pub fn drop(&self, cells: &Cells, offset: Cell) -> Drop {
        let drop = self.drops[cells.folded_index(offset)];
        from_fn(|axis| drop[axis] * offset[axis].signum())
    }

    /// The potential of a charge in a plane of cells, and where each row starts in it.
    #[inline(always)]
    fn plane(&self, counts: Cell, charge: Cell, z: usize) -> (&[i32], &[usize]) {
        let first = fold(z as i32 - charge[2], counts[2]) as usize * self.plane + (counts[0] - charge[0]) as usize;
        (&self.rows[first..], &self.starts[(counts[1] - charge[1]) as usize..])
    }
}

/// The potential of all charges in all cells. Each call takes the grid and the kernel that it was made with.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    /// Row after row along the first axis, each continued periodically to `width` whole vectors.
    potentials: Vec<Lanes<i32>>,
    width: usize,
    /// The highest potential less the lowest.
    range: i32,
}

impl Mesh {
    /// With a charge in each listed cell.
    pub fn new(cells: &Cells, kernel: &MeshKernel, mut charges: Vec<Cell>) -> Self {
        let (width, rows) = (width(cells), cells.number() / cells.counts()[0] as usize);
        let mut mesh = Self { potentials: vec![Lanes::default(); rows * width], width, range: 0 };
        charges.sort_unstable();
        for same in charges.chunk_by(|one, other| one == other) {
            mesh.add(cells, kernel, [(same[0], same.len() as i32), (same[0], 0)]);
        }
        mesh
    }

    /// Moves a charge from one cell to another.
    pub fn shift(&mut self, cells: &Cells, kernel: &MeshKernel, mut from: Cell, to: Cell) {
        for axis in 0..3 {
            let next = step(from, axis, to[axis] - from[axis]);
            if next != from {
                self.add(cells, kernel, [(from, -1), (next, 1)]);
            }
            from = next;
        }
    }

    /// Adds charges to one cell, or takes some from one and adds them to another in line with it. The change is then even
    /// or odd about their middle along each axis, so one sum serves four places.
    fn add(&mut self, cells: &Cells, kernel: &MeshKernel, [one, other]: [(Cell, i32); 2]) {
        let counts = cells.counts();
        let middle = |axis: usize| ((one.0[axis] + other.0[axis]) % counts[axis]) as usize;
        let sign = |axis: usize| if one.0[axis] == other.0[axis] { 1 } else { -1 };
        self.range = dispatch!(best_level(), simd => {
            // As locals, these need not be read again after each store.
            let (potentials, weights, sign_y) = (&mut self.potentials[..], [one.1, other.1], sign(1));
            let (rows, width) = (counts[1] as usize, self.width);
            let (mut lowest, mut highest) = (i32x16::splat(simd, i32::MAX), i32x16::splat(simd, i32::MIN));
            for (z, twin_z) in mirror_pairs(middle(2), counts[2] as usize).flat_map(|(low, high)| low.zip(high.rev())) {
                let ((ones, one_starts), (others, other_starts)) =
                    (kernel.plane(counts, one.0, z), kernel.plane(counts, other.0, z));
                let twin_sign = if twin_z == z { 0 } else { sign(2) };
                for (low, high) in mirror_pairs(middle(1), rows) {
                    for (y, twin_y) in low.zip(high.rev()) {
                        let signs = [if twin_y == y { 0 } else { sign_y }, twin_sign];
                        let places = [(z, y), (z, twin_y), (twin_z, y), (twin_z, twin_y)];
                        let starts = places.map(|(z, y)| (z * rows + y) * width);
                        let (ones, _) = ones[one_starts[y]..].as_chunks::<LANES>();
                        let (others, _) = others[other_starts[y]..].as_chunks::<LANES>();
                        for (part, (ones, others)) in ones[..width].iter().zip(&others[..width]).enumerate() {
                            let terms = i32x16::load_array_ref(simd, ones) * weights[0]
                                + i32x16::load_array_ref(simd, others) * weights[1];
                            let twins = terms * signs[0];
                            let changes = [terms, twins, terms * signs[1], twins * signs[1]];
                            for (start, terms) in starts.into_iter().zip(changes) {
                                let sum = &mut potentials[start + part].0;
                                let new = i32x16::load_array_ref(simd, sum) + terms;
                                new.store_array(sum);
                                (lowest, highest) = (lowest.min(new), highest.max(new));
                            }
                        }
                    }
                }
            }
            highest.reduce_max() - lowest.reduce_min()
        });
    }

    /// The drop in a cell along an axis.
    #[inline(always)]
    pub fn drop(&self, cells: &Cells, cell: Cell, axis: usize) -> i32 {
        self.potential(cells, cells.translate(cell, step([0; 4], axis, 1)))
            - self.potential(cells, cells.translate(cell, step([0; 4], axis, -1)))
    }

    #[inline(always)]
    fn potential(&self, cells: &Cells, [x, y, z, _]: Cell) -> i32 {
        let (x, y, z) = (x as usize, y as usize, z as usize);
        self.potentials[(z * cells.counts()[1] as usize + y) * self.width + x / LANES].0[x % LANES]
    }

    /// At least the size of any drop, even after one charge has moved.
    pub fn steepest(&self, kernel: &MeshKernel) -> i32 {
        self.range + 2 * kernel.steepest
    }
}
