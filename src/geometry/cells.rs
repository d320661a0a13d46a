//! A regular periodic grid of cells.

use std::array::from_fn;

use super::{MAX_DIMENSION, PeriodicBox, ROUNDER, Vector};
use crate::simd::larger;

/// A cell's coordinates, or the offset from one cell to another. Unused axes hold 0.
pub type Cell = [i32; MAX_DIMENSION];

/// A position may lie outside the cell that [`Cells::locate`] gives by this fraction of the box's side.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Debug, PartialEq)]
pub struct Cells {
    space: PeriodicBox,
    counts: Cell,
    strides: Cell,
    widths: Vector,
    /// Half the widths; infinite where there is only one cell, which a unit never leaves.
    half_widths: Vector,
    folded_strides: Cell,
}

fn strides(sizes: Cell) -> Cell {
    from_fn(|axis| sizes[..axis].iter().product())
}

#[inline(always)]
fn dot(cell: Cell, strides: Cell) -> usize {
    (cell[0] * strides[0] + cell[1] * strides[1] + cell[2] * strides[2] + cell[3] * strides[3]) as usize
}

fn grid(sizes: Cell) -> impl Iterator<Item = Cell> {
    let strides = strides(sizes);
    (0..sizes.iter().product()).map(move |index: i32| from_fn(|axis| index / strides[axis] % sizes[axis]))
}

impl Cells {
    /// The most cells that a grid may have.
    pub const LIMIT: usize = 1 << 25;

    /// One positive count for each axis of the box. Their product is at most [`Self::LIMIT`].
    pub fn new(space: PeriodicBox, cells_per_side: &[usize]) -> Self {
        let counts: Cell = from_fn(|axis| cells_per_side.get(axis).map_or(1, |&count| count as i32));
        let lengths = Vector::from_slice(space.lengths());
        let widths = Vector::from_fn(|axis| lengths[axis] / f64::from(counts[axis]));
        Self {
            space,
            counts,
            strides: strides(counts),
            widths,
            half_widths: Vector::from_fn(|axis| if counts[axis] > 1 { 0.5 * widths[axis] } else { f64::INFINITY }),
            folded_strides: strides(counts.map(|count| count / 2 + 1)),
        }
    }

    pub fn space(&self) -> &PeriodicBox {
        &self.space
    }

    pub fn counts(&self) -> Cell {
        self.counts
    }

    pub fn strides(&self) -> Cell {
        self.strides
    }

    /// The unused axes have 0.
    pub fn widths(&self) -> Vector {
        self.widths
    }

    #[inline(always)]
    pub fn number(&self) -> usize {
        (self.strides[MAX_DIMENSION - 1] * self.counts[MAX_DIMENSION - 1]) as usize
    }

    pub fn contains(&self, cell: Cell) -> bool {
        (0..MAX_DIMENSION).all(|axis| (0..self.counts[axis]).contains(&cell[axis]))
    }

    /// The cell of a position in any image.
    #[inline(always)]
    pub fn locate(&self, position: Vector) -> Cell {
        self.locate_compact(self.space.compact(position))
    }

    /// Whether a position in any image lies in a cell, but for rounding.
    pub fn holds(&self, cell: Cell, position: Vector) -> bool {
        let centre = Vector::from_fn(|axis| f64::from(cell[axis]) + 0.5).times(self.widths);
        let (apart, sides) = (self.space.nearest_image(position - centre), self.space.padded_lengths());
        (0..MAX_DIMENSION).all(|axis| apart[axis].abs() <= self.half_widths[axis] + ROUNDING * sides[axis])
    }

    /// [`Self::locate`] for a position as [`PeriodicBox::compact`] gives it.
    #[inline(always)]
    pub fn locate_compact(&self, position: [u32; MAX_DIMENSION]) -> Cell {
        let along = |axis: usize| ((u64::from(position[axis]) * u64::from(self.counts[axis] as u32)) >> 32) as i32;
        [along(0), along(1), along(2), along(3)]
    }

    #[inline(always)]
    pub fn index(&self, cell: Cell) -> usize {
        dot(cell, self.strides)
    }

    /// The cell at an offset of less than the grid's size from another.
    #[inline(always)]
    pub fn translate(&self, cell: Cell, offset: Cell) -> Cell {
        from_fn(|axis| {
            let (sum, count) = (cell[axis] + offset[axis], self.counts[axis]);
            sum + (count & -i32::from(sum < 0)) - (count & -i32::from(sum >= count))
        })
    }

    /// The shortest offset between two cells.
    #[inline(always)]
    pub fn offset(&self, from: Cell, to: Cell) -> Cell {
        from_fn(|axis| {
            let (difference, count) = (to[axis] - from[axis], self.counts[axis]);
            difference + (count & -i32::from(2 * difference <= -count)) - (count & -i32::from(2 * difference > count))
        })
    }

    /// All shortest offsets: one for each cell.
    pub fn offsets(&self) -> impl Iterator<Item = Cell> {
        grid(self.counts).map(|cell| self.offset([0; MAX_DIMENSION], cell))
    }

    /// The shortest offsets without a negative component. The others are their mirror images.
    pub fn folded_offsets(&self) -> impl Iterator<Item = Cell> + use<> {
        grid(self.counts.map(|count| count / 2 + 1))
    }

    /// The place of an offset's mirror image among [`Self::folded_offsets`].
    #[inline(always)]
    pub fn folded_index(&self, offset: Cell) -> usize {
        dot(offset.map(i32::abs), self.folded_strides)
    }

    /// The centre and the half sides of the cuboid of all separations between two cells at an offset.
    pub fn separations(&self, offset: Cell) -> (Vector, Vector) {
        let padding = Vector::from_slice(self.space.lengths()) * (2.0 * ROUNDING);
        (Vector::from_fn(|axis| f64::from(offset[axis])).times(self.widths), self.widths + padding)
    }

    /// The least distance between two cells at a shortest offset.
    pub fn gap(&self, offset: Cell) -> f64 {
        Vector::from_fn(|axis| f64::from((offset[axis].abs() - 1).max(0))).times(self.widths).norm()
    }

    /// When a moving point leaves its cell, and along which axis.
    #[inline(always)]
    pub fn exit(&self, cell: Cell, position: Vector, velocity: Vector) -> (f64, usize) {
        let centre = Vector::from_fn(|axis| f64::from(cell[axis]) + 0.5).times(self.widths);
        self.space.nearest_image(position - centre).exit(velocity, self.half_widths)
    }

    /// The length of the way to [`Self::exit`] for a point that moves along an axis, given the components along it.
    #[inline(always)]
    pub fn exit_along(&self, axis: usize, cell: i32, position: f64, velocity: f64) -> f64 {
        let apart = position - (f64::from(cell) + 0.5) * self.widths[axis];
        let images = (apart * self.space.inverse_lengths()[axis] + ROUNDER) - ROUNDER;
        let apart = apart - images * self.space.padded_lengths()[axis];
        larger(self.half_widths[axis] - apart * 1f64.copysign(velocity), 0.0)
    }
}
