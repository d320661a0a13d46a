//! For every cell, the occupants of the cells around it, kept up to date so that a leg only looks them up.

use std::collections::HashSet;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u32x16};

use crate::geometry::{Cell, Cells, MAX_DIMENSION};
use crate::simd::{LANES, best_level, prefetch, prefetch_item};
use crate::state::restride;

const UNUSED: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub struct NearLists {
    /// The offsets from an occupant's cell to the cells that list it.
    watchers: Vec<Cell>,
    /// For a step along each axis, backwards and forwards: the watchers of the new cell that did not watch the old.
    fronts: [[Vec<Cell>; 2]; MAX_DIMENSION],
    /// `stride` for each cell, in whole vectors: its list, sorted, and then [`UNUSED`].
    rows: Vec<u32>,
    stride: usize,
    lengths: Vec<u32>,
}

impl NearLists {
    /// Empty lists. Each cell will list the occupants at these offsets from it, `expected` of them on average.
    pub fn new(cells: &Cells, offsets: impl Iterator<Item = Cell>, expected: f64) -> Self {
        let origin = Cell::default();
        let watchers: Vec<Cell> = offsets.map(|offset| offset.map(|step| -step)).collect();
        let watching: HashSet<Cell> = watchers.iter().map(|&offset| cells.translate(origin, offset)).collect();
        let front = |axis: usize, sign: i32| {
            let step = std::array::from_fn(|other| if other == axis { sign } else { 0 });
            let is_new = |offset: &Cell| !watching.contains(&cells.translate(cells.translate(origin, *offset), step));
            watchers.iter().copied().filter(is_new).collect()
        };
        let fronts = std::array::from_fn(|axis| [front(axis, -1), front(axis, 1)]);
        let stride = ((expected + 2.5 * expected.sqrt()) as usize + 1).next_multiple_of(LANES);
        Self { watchers, fronts, rows: vec![UNUSED; cells.number() * stride], stride, lengths: vec![0; cells.number()] }
    }

    #[inline(always)]
    pub fn of(&self, cell_index: usize) -> &[u32] {
        &self.rows[cell_index * self.stride..][..self.lengths[cell_index] as usize]
    }

    /// Announces a look at a list, unless all of them fit into the cache.
    #[inline(always)]
    pub fn prefetch(&self, cells: &Cells, cell: Cell) {
        if self.rows.len() > 1 << 17 {
            let index = cells.index(cell);
            prefetch_item(&self.lengths[index]);
            prefetch(&self.rows[index * self.stride..][..self.stride]);
        }
    }

    /// Lists an occupant that is above all those listed so far.
    pub fn append(&mut self, cells: &Cells, unit: u32, cell: Cell) {
        for watcher in 0..self.watchers.len() {
            let index = cells.index(cells.translate(cell, self.watchers[watcher]));
            let place = lengthen(&mut self.rows, &mut self.stride, &mut self.lengths[index]);
            self.rows[index * self.stride + place] = unit;
        }
    }

    /// Follows an occupant from one cell to another. It may come from, or go to, no cell.
    pub fn shift(&mut self, cells: &Cells, unit: u32, from: Option<Cell>, to: Option<Cell>) {
        let step = from.zip(to).map(|(from, to)| cells.offset(from, to));
        let single_step = step
            .filter(|step| step.iter().map(|part| part.abs()).sum::<i32>() == 1)
            .and_then(|step| step.iter().position(|&part| part != 0).map(|axis| (axis, usize::from(step[axis] > 0))));
        let (left, entered) = match single_step {
            Some((axis, forwards)) => (&self.fronts[axis][1 - forwards], &self.fronts[axis][forwards]),
            None => (&self.watchers, &self.watchers),
        };
        dispatch!(best_level(), simd => {
            if let Some(from) = from {
                for &offset in left {
                    let index = cells.index(cells.translate(from, offset));
                    self.lengths[index] -= 1;
                    remove(simd, &mut self.rows[index * self.stride..][..self.stride], unit);
                }
            }
            if let Some(to) = to {
                for &offset in entered {
                    let index = cells.index(cells.translate(to, offset));
                    lengthen(&mut self.rows, &mut self.stride, &mut self.lengths[index]);
                    insert(simd, &mut self.rows[index * self.stride..][..self.stride], unit);
                }
            }
        });
    }
}

/// Makes room for one more in a list, and returns its length before.
#[inline(always)]
fn lengthen(rows: &mut Vec<u32>, stride: &mut usize, length: &mut u32) -> usize {
    if *length as usize == *stride {
        let wider = (*stride + *stride / 4).next_multiple_of(LANES);
        (*rows, *stride) = (restride(rows, *stride, wider, UNUSED), wider);
    }
    *length += 1;
    *length as usize - 1
}

// These two rewrite a whole row, which is faster than the unpredictable branches of a search.

#[inline(always)]
fn insert<S: Simd>(simd: S, row: &mut [u32], unit: u32) {
    let mut before = u32x16::splat(simd, 0);
    for stored in row.as_chunks_mut().0 {
        let own = u32x16::load_array(simd, *stored);
        own.min(unit).max(before.slide::<15>(own)).store_array(stored);
        before = own;
    }
}

#[inline(always)]
fn remove<S: Simd>(simd: S, row: &mut [u32], unit: u32) {
    let mut after = u32x16::splat(simd, UNUSED);
    for stored in row.as_chunks_mut().0.iter_mut().rev() {
        let own = u32x16::load_array(simd, *stored);
        own.simd_lt(unit).select(own, own.slide::<1>(after)).store_array(stored);
        after = own;
    }
}
