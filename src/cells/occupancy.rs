//! The internal state that follows units through a cell system.

use std::ops::Range;
use std::sync::Arc;

use super::blocks::{Blocks, Record};
use super::in_states::Lookahead;
use super::layout::{CellLayout, Tracked};
use super::near_lists::NearLists;
use super::near_tiles::NearTiles;
use super::slots::Picker;
use super::table::{CellTable, Filing};
use crate::audit::{Audited, require, same_partners};
use crate::geometry::{Cell, Cells};
use crate::simd::{best_level, compresses_quickly, prefetch_item};
use crate::state::TreeStateHandler;

/// Up to this many units, testing each is cheaper than keeping lists for all cells.
const FEW_UNITS: usize = 8;
/// Lists with more entries than this in all crowd the second-level cache.
const MOST_LISTED: usize = 100_000;

/// A unit is filed anew when it stops. While it moves, only [`CellTable::active_cell`] follows it.
#[derive(Clone, Debug)]
pub struct CellOccupancy {
    table: CellTable,
    near: Near,
    /// Each is built when it is first needed. It has all near cells, or leaves out those behind on an axis.
    lists: Vec<(Option<usize>, NearLists)>,
    ahead_only: bool,
    /// If there is only one cell and the units are leaves: their compact positions, and how many each root has.
    blocks: Option<(Blocks, usize)>,
    /// The unit that the active leaf belongs to, if it is tracked.
    active_unit: Option<u32>,
    /// The cell in which that unit is filed, if each root is one leaf. It is computed from the position, which is
    /// quicker than a read of the filing from memory.
    filed: Cell,
}

/// Where the occupants of the near cells are found.
#[derive(Clone, Debug)]
#[repr(u8)]
enum Near {
    /// There are more than a few units, and only one cell.
    All,
    Few(Vec<u32>),
    /// A place among the lists, and the active cell's index.
    Listed(usize, usize),
    Tiled(Box<NearTiles>),
}

impl CellOccupancy {
    /// `ahead_only` promises that a partner that the active unit moves away from has no event. The compact positions
    /// may be empty.
    pub fn new(layout: &Arc<CellLayout>, state: &TreeStateHandler, compact: &[Record], ahead_only: bool) -> Self {
        let (cells, leaves) = (&layout.cells, state.positions().len());
        let units: Vec<u32> =
            (0..leaves as u32).filter(|&leaf| unit_of(layout, state, leaf as usize) == Some(leaf)).collect();
        let near = match (units.len() <= FEW_UNITS, cells.number()) {
            (true, _) => Near::Few(Vec::with_capacity(FEW_UNITS)),
            (false, 1) => Near::All,
            (false, _) if !ahead_only && prefers_tiles(layout, units.len()) => {
                Near::Tiled(Box::new(NearTiles::new(layout)))
            }
            (false, _) => Near::Listed(0, 0),
        };
        let are_leaves = layout.tracked != Tracked::Roots || state.topology().largest_root() == 1;
        let blocks = (cells.number() == 1 && are_leaves && state.topology().has_one_kind() && !compact.is_empty())
            .then(|| (Blocks::new(compact, 1, &units), units.len() / state.number_of_roots()));
        let table = CellTable::new(Arc::clone(layout), units.clone(), leaves);
        let mut occupancy =
            Self { table, near, lists: Vec::new(), ahead_only, blocks, active_unit: None, filed: Cell::default() };
        for unit in units {
            occupancy.table.insert(unit, occupancy.filing_now(state, unit));
        }
        occupancy.table.fill_mesh();
        occupancy.follow(state);
        occupancy
    }

    #[inline(always)]
    pub fn table(&self) -> &CellTable {
        &self.table
    }

    /// The occupants of the near cells. There must be an active unit, and it must move.
    #[inline(always)]
    pub fn near(&self) -> &[u32] {
        match &self.near {
            Near::All => self.table.units(),
            Near::Few(units) => units,
            Near::Listed(list, cell_index) => self.lists[*list].1.of(*cell_index),
            Near::Tiled(tiles) => tiles.units(),
        }
    }

    /// The same, laid out for a vector pass, if they never change.
    #[inline(always)]
    pub fn blocks(&self) -> Option<&Blocks> {
        self.blocks.as_ref().map(|(blocks, _)| blocks)
    }

    /// Brings a root's entries in [`Self::blocks`] up to date.
    #[inline(always)]
    pub(super) fn copy_positions(&mut self, compact: &[Record], root: usize) {
        if let Some((blocks, per_root)) = &mut self.blocks {
            let first = root * *per_root;
            for (place, &unit) in (first..).zip(&self.table.units()[first..first + *per_root]) {
                blocks.set(place, &[compact[unit as usize]]);
            }
        }
    }

    /// Follows a change of motion. `stopped` are the leaves that moved before it.
    #[inline(always)]
    pub(super) fn moved(&mut self, state: &TreeStateHandler, compact: &[Record], stopped: Range<usize>) {
        if self.blocks.is_some() {
            self.copy_positions(compact, state.root_of(stopped.start));
        }
        if let Near::All = self.near {
            return;
        }
        if state.topology().largest_root() == 1 {
            let cell = self.table.layout().cells.locate(state.positions()[stopped.start]);
            if cell != self.filed {
                self.refile(stopped.start as u32, Filing { cell, stretched: false });
            }
            return self.follow(state);
        }
        if let Some(unit) = self.active_unit {
            self.file(unit, self.filing_now(state, unit));
        }
        if stopped.end > stopped.start + 1 {
            for leaf in stopped {
                if unit_of(self.table.layout(), state, leaf) == Some(leaf as u32) {
                    self.file(leaf as u32, self.filing_now(state, leaf as u32));
                }
            }
        }
        self.follow(state);
    }

    /// Follows the active unit into the next cell along an axis.
    #[inline]
    pub fn after_crossing(&mut self, state: &TreeStateHandler, axis: usize) {
        let sign = if state.velocity()[axis] > 0.0 { 1 } else { -1 };
        let step = std::array::from_fn(|other| if other == axis { sign } else { 0 });
        self.enter(self.table.layout().cells.translate(self.table.active_cell, step));
    }

    /// All that the positions do not tell: the active cell, and where the active unit was last filed.
    pub fn memory(&self) -> Option<(Cell, Filing)> {
        self.active_unit.map(|unit| (self.table.active_cell, *self.table.filing(unit)))
    }

    pub fn remember(&mut self, active_cell: Cell, filing: Filing) {
        if let Some(unit) = self.active_unit {
            self.file(unit, filing);
            self.filed = filing.cell;
            self.enter(active_cell);
        }
    }

    /// The units that are not near, and that no tag of surplus units or of far cells sees either.
    pub fn unseen(&self, sees_surplus: bool, sees_far: bool) -> Vec<u32> {
        let (table, mut near) = (&self.table, self.near().to_vec());
        near.sort_unstable();
        let is_seen = |unit: u32| {
            near.binary_search(&unit).is_ok()
                || (sees_surplus && !table.is_occupant(unit))
                || (sees_far && table.is_far(unit))
        };
        table.units().iter().copied().filter(|&unit| !is_seen(unit)).collect()
    }

    /// Holds the filings against the positions, the table against a new one, and the near units against a plain search.
    pub(super) fn audit(&self, state: &TreeStateHandler, compact: &[Record]) -> Audited {
        let (table, layout) = (&self.table, self.table.layout());
        let moving = if layout.tracked == Tracked::Roots { state.active_root_leaves() } else { state.moving() };
        let is_resting = |unit: &u32| !moving.contains(&(*unit as usize));
        let resting = || table.units().iter().copied().filter(is_resting);
        let mut count = 0;
        for unit in resting() {
            let (kept, now) = (*table.filing(unit), self.filing_now(state, unit));
            count += require(kept == now, || {
                format!("the filing of leaf {unit} is stale: it is {kept:?}, and should be {now:?}")
            })?;
        }
        count += table.audit()?;
        if let Some(blocks) = self.blocks() {
            count += blocks.audit(compact, table.units())?;
        }
        if unit_of(layout, state, state.active_leaf()).is_some() {
            let ahead = self.ahead(state).filter(|_| matches!(self.near, Near::Listed(..)));
            let is_near = |&unit: &u32| {
                table.is_occupant(unit)
                    && !table.is_far(unit)
                    && !is_behind(&layout.cells, ahead, table.offset_of(unit))
            };
            let listed = self.near().iter().copied().filter(is_resting).collect();
            count += same_partners("the list of near units", listed, resting().filter(is_near).collect())?;
        }
        Ok(count)
    }

    /// Drops a unit from the lists of near units, as a fault in their upkeep would.
    #[cfg(test)]
    pub fn lose(&mut self, unit: u32) {
        self.shift(unit, Some(self.table.filing(unit).cell), None);
    }

    /// The axis along which the cells behind can be left out.
    #[inline(always)]
    fn ahead(&self, state: &TreeStateHandler) -> Option<usize> {
        state.axis().filter(|&axis| self.ahead_only && state.speed_along(axis) > 0.0)
    }

    #[inline(always)]
    fn follow(&mut self, state: &TreeStateHandler) {
        if let Near::Listed(list, _) = self.near {
            let ahead = self.ahead(state);
            if self.lists.get(list).is_none_or(|(own, _)| *own != ahead) && state.speed() > 0.0 {
                self.turn(ahead);
            }
        }
        let (layout, leaf) = (self.table.layout(), state.active_leaf());
        if state.topology().largest_root() == 1 {
            (self.active_unit, self.filed) = (Some(leaf as u32), layout.cells.locate(state.positions()[leaf]));
            if layout.mesh.is_some() {
                prefetch_item(self.table.filing(leaf as u32));
            }
            return self.enter(self.filed);
        }
        self.active_unit = unit_of(layout, state, leaf);
        if let Some(unit) = self.active_unit {
            self.enter(match layout.premise {
                Some(_) => {
                    prefetch_item(self.table.filing(unit));
                    layout.cells.locate(state.positions()[leaf])
                }
                None => self.table.filing(unit).cell,
            });
        }
    }

    /// Changes to the lists that look ahead along an axis, or all around.
    #[cold]
    fn turn(&mut self, ahead: Option<usize>) {
        let place = self.lists.iter().position(|(own, _)| *own == ahead).unwrap_or_else(|| {
            let (table, layout) = (&self.table, self.table.layout());
            let (cells, units) = (&layout.cells, table.units());
            let offsets: Vec<Cell> =
                layout.near.iter().copied().filter(|&offset| !is_behind(cells, ahead, offset)).collect();
            let mut lists =
                NearLists::new(cells, &offsets, units.len() as f64 * offsets.len() as f64 / cells.number() as f64);
            for &unit in units.iter().filter(|&&unit| table.is_occupant(unit)) {
                lists.append(cells, unit, table.filing(unit).cell);
            }
            self.lists.push((ahead, lists));
            self.lists.len() - 1
        });
        self.near = Near::Listed(place, 0);
    }

    #[inline(always)]
    fn enter(&mut self, cell: Cell) {
        self.table.active_cell = cell;
        let (table, layout) = (&self.table, self.table.layout());
        match &mut self.near {
            Near::All => {}
            Near::Listed(list, cell_index) => {
                *cell_index = layout.cells.index(cell);
                if let Some((_, lists)) = self.lists.get(*list) {
                    lists.prefetch(*cell_index);
                }
            }
            Near::Tiled(tiles) => tiles.look_around(table.slots(), cell),
            Near::Few(near) => {
                near.clear();
                for &unit in table.units() {
                    if (Some(unit) != self.active_unit)
                        & layout.is_near(layout.cells.offset(cell, table.filing(unit).cell))
                        & table.is_occupant(unit)
                    {
                        near.push(unit);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn filing_now(&self, state: &TreeStateHandler, unit: u32) -> Filing {
        let layout = self.table.layout();
        if layout.tracked != Tracked::Roots {
            return Filing { cell: layout.cells.locate(state.positions()[unit as usize]), stretched: false };
        }
        let root = state.root_of(unit as usize);
        let (position, leaves) = (state.root_position(root), &state.positions()[state.leaves_of(root)]);
        let stretched = layout.premise.as_ref().is_some_and(|premise| !premise.holds(leaves, position));
        Filing { cell: layout.cells.locate(position), stretched }
    }

    #[inline(always)]
    fn file(&mut self, unit: u32, filing: Filing) {
        if filing != *self.table.filing(unit) {
            self.refile(unit, filing);
        }
    }

    fn refile(&mut self, unit: u32, filing: Filing) {
        if let Near::Tiled(tiles) = &mut self.near {
            tiles.forget();
        }
        let from = self.table.filing(unit).cell;
        let (was_occupant, heir) = self.table.remove(unit);
        let (is_occupant, evicted) = self.table.insert(unit, filing);
        self.shift(unit, was_occupant.then_some(from), is_occupant.then_some(filing.cell));
        heir.into_iter().for_each(|heir| self.shift(heir, None, Some(from)));
        evicted.into_iter().for_each(|evicted| self.shift(evicted, Some(filing.cell), None));
    }

    fn shift(&mut self, unit: u32, from: Option<Cell>, to: Option<Cell>) {
        self.lists.iter_mut().for_each(|(_, lists)| lists.shift(&self.table.layout().cells, unit, from, to));
    }
}

impl Lookahead for CellOccupancy {
    /// Only for roots of one leaf: in a molecule the lifting decides which leaf moves next.
    fn announce(&self, state: &TreeStateHandler, compact_positions: &[Record], leaf: usize) {
        if let (Near::Listed(list, _), 1) = (&self.near, state.topology().largest_root())
            && let (Some((_, lists)), Some(&position)) = (self.lists.get(*list), compact_positions.get(leaf))
        {
            let cells = &self.table.layout().cells;
            lists.prefetch(cells.index(cells.locate_compact(position)));
            state.prefetch(leaf..leaf + 1);
        }
    }
}

/// Whether a cell is behind one who moves ahead along an axis. On a small grid, a cell behind may hold a partner whose
/// nearest image is ahead, so it does not count.
fn is_behind(cells: &Cells, ahead: Option<usize>, offset: Cell) -> bool {
    ahead.is_some_and(|axis| offset[axis] < 0 && 2 * (1 - offset[axis]) < cells.counts()[axis])
}

/// Whether a look at the tiles costs less than lists for all cells.
fn prefers_tiles(layout: &CellLayout, units: usize) -> bool {
    layout.numbering.has_tiles()
        && compresses_quickly(best_level())
        && layout.near.len() < Picker::MOST
        && units * layout.near.len() > MOST_LISTED
}

/// The tracked unit that a leaf belongs to, by its first leaf.
#[inline(always)]
fn unit_of(layout: &CellLayout, state: &TreeStateHandler, leaf: usize) -> Option<u32> {
    match &layout.tracked {
        Tracked::Roots => Some(state.topology().first_leaf(state.root_of(leaf)) as u32),
        Tracked::Leaves(tracked) => tracked[state.index_in_root(leaf)].then_some(leaf as u32),
    }
}
