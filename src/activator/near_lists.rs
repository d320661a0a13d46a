//! For every cell, the occupants of the cells around it, kept up to date so that a leg only looks them up.

use std::collections::HashSet;

use crate::geometry::{Cell, Cells, MAX_DIMENSION};
use crate::state::restride;

#[derive(Clone, Debug)]
pub struct NearLists {
    /// The offsets from an occupant's cell to the cells that list it.
    watchers: Vec<Cell>,
    /// For a step along each axis, backwards and forwards: the watchers of the new cell that did not watch the old.
    fronts: [[Vec<Cell>; 2]; MAX_DIMENSION],
    /// `stride` for each cell: the length of its list, then the list, sorted.
    rows: Vec<u32>,
    stride: usize,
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
        let stride = (expected + 3.0 * expected.sqrt()) as usize + 4;
        Self { watchers, fronts, rows: vec![0; cells.number() * stride], stride }
    }

    #[inline(always)]
    pub fn of(&self, cell_index: usize) -> &[u32] {
        let row = &self.rows[cell_index * self.stride..];
        &row[1..=row[0] as usize]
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
        if let Some(from) = from {
            for &offset in left {
                let row = &mut self.rows[cells.index(cells.translate(from, offset)) * self.stride..];
                let length = row[0] as usize;
                let place = 1 + row[1..=length].partition_point(|&other| other < unit);
                row.copy_within(place + 1..=length, place);
                row[0] -= 1;
            }
        }
        if let Some(to) = to {
            for &offset in entered {
                let index = cells.index(cells.translate(to, offset));
                let length = self.rows[index * self.stride] as usize;
                if length + 1 == self.stride {
                    let stride = self.stride + self.stride / 4 + 4;
                    (self.rows, self.stride) = (restride(&self.rows, self.stride, stride, 0), stride);
                }
                let row = &mut self.rows[index * self.stride..];
                let place = 1 + row[1..=length].partition_point(|&other| other < unit);
                row.copy_within(place..=length, place + 1);
                (row[0], row[place]) = (row[0] + 1, unit);
            }
        }
    }
}
