//! For every cell, the occupants of the cells around it, kept up to date so that a leg only looks them up.

use std::collections::HashSet;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u32x16};

use crate::geometry::{Cell, Cells, MAX_DIMENSION};
use crate::simd::{LANES, Lanes, baseline, best_level, prefetch_item};

const UNUSED: u32 = u32::MAX;
/// A row starts with room for this many standard deviations above the mean length. One that is full widens all rows.
const SPARE_DEVIATIONS: f64 = 2.5;

#[derive(Clone, Debug)]
pub struct NearLists {
    /// The offsets from an occupant's cell to the cells that list it.
    watchers: Vec<Cell>,
    /// For a step along each axis, backwards and forwards: the watchers of the new cell that did not watch the old.
    fronts: [[Vec<Cell>; 2]; MAX_DIMENSION],
    rows: Rows,
}

/// For each cell its list, sorted, and then [`UNUSED`].
#[derive(Clone, Debug)]
struct Rows {
    entries: Vec<u32>,
    /// The first row starts here, with a cache line.
    first: usize,
    /// A multiple of [`LANES`].
    stride: usize,
}

impl Rows {
    fn empty(number: usize, stride: usize) -> Self {
        let entries = vec![UNUSED; number * stride + LANES - 1];
        Self { first: entries.as_ptr().align_offset(size_of::<Lanes<u32>>()) % LANES, entries, stride }
    }

    #[inline(always)]
    fn get(&self, index: usize) -> &[u32] {
        &self.entries[self.first + index * self.stride..][..self.stride]
    }

    #[inline(always)]
    fn get_mut(&mut self, index: usize) -> &mut [u32] {
        &mut self.entries[self.first + index * self.stride..][..self.stride]
    }

    /// A row with room for one more.
    #[inline(always)]
    fn with_room(&mut self, index: usize) -> &mut [u32] {
        if self.get(index).last() != Some(&UNUSED) {
            self.widen();
        }
        self.get_mut(index)
    }

    #[cold]
    fn widen(&mut self) {
        let number = self.entries.len() / self.stride;
        let mut wider = Self::empty(number, (self.stride + self.stride / 4).next_multiple_of(LANES));
        (0..number).for_each(|index| wider.get_mut(index)[..self.stride].copy_from_slice(self.get(index)));
        *self = wider;
    }
}

impl NearLists {
    /// Empty lists. Each cell will list the occupants at these offsets from it, `expected` of them on average.
    pub fn new(cells: &Cells, offsets: &[Cell], expected: f64) -> Self {
        let origin = Cell::default();
        let watchers: Vec<Cell> = offsets.iter().map(|offset| offset.map(|step| -step)).collect();
        let watching: HashSet<Cell> = watchers.iter().map(|&offset| cells.translate(origin, offset)).collect();
        let front = |axis: usize, sign: i32| {
            let step = std::array::from_fn(|other| if other == axis { sign } else { 0 });
            let is_new = |offset: &Cell| !watching.contains(&cells.translate(cells.translate(origin, *offset), step));
            watchers.iter().copied().filter(is_new).collect()
        };
        let fronts = std::array::from_fn(|axis| [front(axis, -1), front(axis, 1)]);
        let stride = ((expected + SPARE_DEVIATIONS * expected.sqrt()) as usize + 1).next_multiple_of(LANES);
        Self { watchers, fronts, rows: Rows::empty(cells.number(), stride) }
    }

    #[inline(always)]
    pub fn of(&self, cell_index: usize) -> &[u32] {
        let (row, mut length) = (self.rows.get(cell_index), 0);
        for chunk in row.as_chunks::<LANES>().0 {
            length += (u32x16::load_array_ref(baseline(), chunk).simd_eq(UNUSED).to_bitmask() | 1 << LANES)
                .trailing_zeros() as usize;
        }
        &row[..length]
    }

    /// Announces a look at a list.
    #[inline(always)]
    pub fn prefetch(&self, cell_index: usize) {
        self.rows.get(cell_index).as_chunks::<LANES>().0.iter().for_each(prefetch_item);
    }

    /// Lists an occupant that is above all those listed so far.
    pub fn append(&mut self, cells: &Cells, unit: u32, cell: Cell) {
        for &offset in &self.watchers {
            let row = self.rows.with_room(cells.index(cells.translate(cell, offset)));
            row[row.partition_point(|&listed| listed != UNUSED)] = unit;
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
                    remove(simd, self.rows.get_mut(cells.index(cells.translate(from, offset))), unit);
                }
            }
            if let Some(to) = to {
                for &offset in entered {
                    insert(simd, self.rows.with_room(cells.index(cells.translate(to, offset))), unit);
                }
            }
        });
    }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::PeriodicBox;

    /// The lists end within a register and at its edge, and their units have every bit set in turn.
    #[test]
    fn a_list_ends_at_its_first_unused_entry_whatever_the_bits_of_its_units() {
        let cells = Cells::new(PeriodicBox::new(&[1.0]), &[2]);
        let mut lists = NearLists::new(&cells, &[Cell::default()], 1.0);
        let units: Vec<u32> = (0..32).map(|bit| 1 << bit).chain(UNUSED - 20..UNUSED).collect();
        for (count, &unit) in units.iter().enumerate() {
            assert_eq!((lists.of(0), lists.of(1)), (&units[..count], &[][..]));
            lists.append(&cells, unit, Cell::default());
        }
    }
}
