//! Who is in which cell.

use std::sync::Arc;

use super::CellLayout;
use crate::geometry::Cell;

const EMPTY: u32 = u32::MAX;

/// Where a unit is filed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Filing {
    pub cell: Cell,
    /// Whether it is beyond the layout's premise.
    pub stretched: bool,
}

/// The occupants of all cells, and the surplus units. A unit is named by its first leaf.
///
/// A cell's occupants are its units with the lowest identifiers, and all lists are sorted, so that the table depends
/// on the filings alone and not on their history.
#[derive(Clone, Debug)]
pub struct CellTable {
    layout: Arc<CellLayout>,
    units: Vec<u32>,
    /// By leaf.
    filings: Vec<Filing>,
    /// `stride` for each cell.
    slots: Vec<u32>,
    stride: usize,
    /// For each slot, how many cells use it.
    slot_use: Vec<u32>,
    /// One bit for each cell of the doubled grid: whether it has an occupant.
    filled: Vec<u64>,
    surplus: Vec<u32>,
    /// The cell of the active unit, as the boundary events left it.
    pub active_cell: Cell,
}

impl CellTable {
    /// A table in which none of the units is filed yet.
    pub fn new(layout: Arc<CellLayout>, units: Vec<u32>, leaves: usize) -> Self {
        Self {
            filings: vec![Filing::default(); leaves],
            slots: vec![EMPTY; layout.cells.number()],
            stride: 1,
            slot_use: vec![0],
            filled: vec![0; layout.cells.doubled_number().div_ceil(64)],
            surplus: Vec::with_capacity(units.len()),
            active_cell: Cell::default(),
            units,
            layout,
        }
    }

    #[inline(always)]
    pub fn layout(&self) -> &CellLayout {
        &self.layout
    }

    #[inline(always)]
    pub fn units(&self) -> &[u32] {
        &self.units
    }

    #[inline(always)]
    pub fn filing(&self, unit: u32) -> &Filing {
        &self.filings[unit as usize]
    }

    #[inline(always)]
    pub fn surplus(&self) -> &[u32] {
        &self.surplus
    }

    #[inline(always)]
    pub fn is_occupant(&self, unit: u32) -> bool {
        self.surplus.is_empty() || self.surplus.binary_search(&unit).is_err()
    }

    /// The most occupants that any cell has.
    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.slot_use.iter().filter(|&&cells| cells > 0).count()
    }

    /// The occupant of one of a cell's slots, which is below [`Self::depth`].
    #[inline(always)]
    pub fn occupant(&self, cell_index: usize, slot: usize) -> Option<u32> {
        Some(self.slots[cell_index * self.stride + slot]).filter(|&unit| unit != EMPTY)
    }

    /// One bit for each cell of the doubled grid: whether it has an occupant.
    #[inline(always)]
    pub fn filled(&self) -> &[u64] {
        &self.filled
    }

    /// Files a unit. Returns whether it became an occupant, and the occupant that it made surplus.
    pub fn insert(&mut self, unit: u32, filing: Filing) -> (bool, Option<u32>) {
        self.filings[unit as usize] = filing;
        if filing.stretched {
            self.add_surplus(unit);
            return (false, None);
        }
        if self.stride < self.layout.maximum_occupants
            && self.occupant(self.layout.cells.index(filing.cell), self.stride - 1).is_some()
        {
            self.widen();
        }
        let start = self.layout.cells.index(filing.cell) * self.stride;
        let mut carried = unit;
        for slot in 0..self.stride {
            let resident = self.slots[start + slot];
            (self.slots[start + slot], carried) = (resident.min(carried), resident.max(carried));
            if resident == EMPTY {
                self.count_slot(filing.cell, slot, true);
                return (true, None);
            }
        }
        self.add_surplus(carried);
        if carried == unit { (false, None) } else { (true, Some(carried)) }
    }

    /// Takes a unit out. Returns whether it was an occupant, and the surplus unit that took its place.
    pub fn remove(&mut self, unit: u32) -> (bool, Option<u32>) {
        if let Ok(place) = self.surplus.binary_search(&unit) {
            self.surplus.remove(place);
            return (false, None);
        }
        let filing = self.filings[unit as usize];
        let heir = self.surplus.iter().position(|&other| self.filings[other as usize] == filing);
        let heir = heir.map(|place| self.surplus.remove(place));
        let slots = &mut self.slots[self.layout.cells.index(filing.cell) * self.stride..][..self.stride];
        let mut kept = 0;
        for slot in 0..slots.len() {
            let resident = std::mem::replace(&mut slots[slot], EMPTY);
            if resident != unit && resident != EMPTY {
                slots[kept] = resident;
                kept += 1;
            }
        }
        match heir {
            Some(heir) => slots[kept] = heir,
            None => self.count_slot(filing.cell, kept, false),
        }
        (true, heir)
    }

    fn add_surplus(&mut self, unit: u32) {
        self.surplus.insert(self.surplus.partition_point(|&other| other < unit), unit);
    }

    fn count_slot(&mut self, cell: Cell, slot: usize, used: bool) {
        self.slot_use[slot] = self.slot_use[slot].wrapping_add_signed(if used { 1 } else { -1 });
        if slot == 0 {
            self.layout.cells.doubled_copies(cell, |place| self.filled[place / 64] ^= 1 << (place % 64));
        }
    }

    #[cold]
    fn widen(&mut self) {
        let stride = (2 * self.stride).min(self.layout.maximum_occupants);
        self.slots = restride(&self.slots, self.stride, stride, EMPTY);
        self.slot_use.resize(stride, 0);
        self.stride = stride;
    }
}

/// Rows of one length, padded to a greater one.
pub fn restride(rows: &[u32], from: usize, to: usize, padding: u32) -> Vec<u32> {
    let mut wider = vec![padding; rows.len() / from * to];
    wider.chunks_mut(to).zip(rows.chunks(from)).for_each(|(wide, narrow)| wide[..from].copy_from_slice(narrow));
    wider
}
