//! The order in which a table keeps the cells of a grid.

use std::array::from_fn;

use super::{Cell, Cells};

/// Row after row, or tile after tile. A tile is a cube of 64 cells, so one word has a bit for each. The last tile along
/// an axis may reach beyond the grid.
#[derive(Clone, Copy, Debug)]
pub struct Numbering {
    /// What a step along each axis adds to a cell's number.
    pub strides: Cell,
    /// What a step into the next tile adds beyond that.
    pub jumps: Cell,
    /// All numbers are below this.
    pub end: usize,
}

impl Numbering {
    /// A tile's side is this power of two.
    pub const TILE_BITS: u32 = 2;
    pub const TILE_SIDE: i32 = 1 << Self::TILE_BITS;

    pub fn rows(cells: &Cells) -> Self {
        Self { strides: cells.strides(), jumps: Cell::default(), end: cells.number() }
    }

    /// There are none unless the grid has three dimensions and is two tiles wide.
    pub fn tiles(cells: &Cells) -> Option<Self> {
        let (counts, side) = (cells.counts(), Self::TILE_SIDE);
        let tiles = counts.map(|count| (count + side - 1) / side);
        let (strides, across) = ([1, side, side * side, 0], |axes: usize| 64 * tiles[..axes].iter().product::<i32>());
        (cells.space().dimension() == 3 && counts[..3].iter().all(|&count| count >= 2 * side)).then(|| Self {
            strides,
            jumps: from_fn(|axis| across(axis) - side * strides[axis]),
            end: across(3) as usize,
        })
    }

    pub fn has_tiles(&self) -> bool {
        self.jumps != Cell::default()
    }

    /// What one coordinate adds to a cell's number.
    #[inline(always)]
    pub fn along(&self, axis: usize, coordinate: i32) -> usize {
        (coordinate * self.strides[axis] + (coordinate >> Self::TILE_BITS) * self.jumps[axis]) as usize
    }

    #[inline(always)]
    pub fn of(&self, cell: Cell) -> usize {
        cell.iter().enumerate().map(|(axis, &coordinate)| self.along(axis, coordinate)).sum()
    }
}
