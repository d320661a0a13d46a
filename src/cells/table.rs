//! Who is in which cell.

use std::sync::Arc;

use super::layout::CellLayout;
use super::mesh::{Mesh, MeshKernel};
use super::slots::Slots;
use crate::audit::{Audited, require};
use crate::geometry::Cell;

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
    slots: Slots,
    stride: usize,
    /// For each slot, how many cells use it.
    slot_use: Vec<u32>,
    surplus: Vec<u32>,
    mesh: Option<Mesh>,
    /// The cell of the active unit, as the boundary events left it.
    pub active_cell: Cell,
}

impl CellTable {
    /// A table in which none of the units is filed yet.
    pub fn new(layout: Arc<CellLayout>, units: Vec<u32>, leaves: usize) -> Self {
        Self {
            filings: vec![Filing::default(); leaves],
            slots: Slots::empty(layout.numbering.end),
            stride: 1,
            slot_use: vec![0],
            surplus: Vec::with_capacity(units.len()),
            mesh: None,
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

    /// The shortest offset from the active cell to that of a unit.
    #[inline(always)]
    pub fn offset_of(&self, unit: u32) -> Cell {
        self.layout.cells.offset(self.active_cell, self.filing(unit).cell)
    }

    /// Whether a unit is an occupant of a far cell.
    pub fn is_far(&self, unit: u32) -> bool {
        self.is_occupant(unit) && !self.layout.is_near(self.offset_of(unit))
    }

    /// Holds the slots, the surplus and the mesh against those of a new table with the same filings.
    pub fn audit(&self) -> Audited {
        let mut new = Self::new(Arc::clone(&self.layout), self.units.clone(), self.filings.len());
        for &unit in &self.units {
            new.insert(unit, *self.filing(unit));
        }
        new.fill_mesh();
        let occupants = |table: &Self| -> Vec<_> {
            table.slots.occupants().map(|(slot, unit)| (slot / table.stride, slot % table.stride, unit)).collect()
        };
        let parts = [
            (self.surplus == new.surplus, "the list of surplus units"),
            (occupants(self) == occupants(&new), "the table of the cells' occupants"),
            (self.depth() == new.depth(), "the count of the most occupants in a cell"),
            (self.mesh == new.mesh, "the mesh"),
        ];
        parts.into_iter().map(|(is_same, part)| require(is_same, || format!("{part} is stale"))).sum()
    }

    /// The most occupants that any cell has.
    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.slot_use.iter().filter(|&&cells| cells > 0).count()
    }

    #[inline(always)]
    pub fn slots(&self) -> &Slots {
        &self.slots
    }

    /// The slots that each cell has.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// The place among [`Self::slots`] of one of a cell's slots, which is below [`Self::depth`]. The cell is named by
    /// the layout's numbering.
    #[inline(always)]
    pub fn slot(&self, cell: usize, slot: usize) -> usize {
        cell * self.stride + slot
    }

    #[inline(always)]
    pub fn mesh(&self) -> Option<(&MeshKernel, &Mesh)> {
        self.layout.mesh.as_ref().zip(self.mesh.as_ref())
    }

    /// Builds the layout's mesh, once all units are filed. From then on it follows their filings.
    pub fn fill_mesh(&mut self) {
        let charges = || self.units.iter().map(|&unit| self.filing(unit).cell).collect();
        self.mesh = self.layout.mesh.as_ref().map(|kernel| Mesh::new(&self.layout.cells, kernel, charges()));
    }

    /// Files a unit. Returns whether it became an occupant, and the occupant that it made surplus.
    pub fn insert(&mut self, unit: u32, filing: Filing) -> (bool, Option<u32>) {
        let before = std::mem::replace(&mut self.filings[unit as usize], filing);
        if let (Some(kernel), Some(mesh)) = (&self.layout.mesh, &mut self.mesh) {
            mesh.shift(&self.layout.cells, kernel, before.cell, filing.cell);
        }
        if filing.stretched {
            self.add_surplus(unit);
            return (false, None);
        }
        let cell = self.layout.numbering.of(filing.cell);
        if self.stride < self.layout.maximum_occupants && self.slots.is_filled(self.slot(cell, self.stride - 1)) {
            self.widen();
        }
        let mut carried = unit;
        for slot in 0..self.stride {
            let place = self.slot(cell, slot);
            let resident = self.slots.get(place);
            self.slots.set(place, Some(resident.map_or(carried, |resident| resident.min(carried))));
            let Some(resident) = resident else {
                self.slot_use[slot] += 1;
                return (true, None);
            };
            carried = carried.max(resident);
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
        let (start, mut kept) = (self.slot(self.layout.numbering.of(filing.cell), 0), 0);
        for slot in 0..self.stride {
            if let Some(resident) = self.slots.get(start + slot).filter(|&resident| resident != unit) {
                self.slots.set(start + kept, Some(resident));
                kept += 1;
            }
        }
        self.slots.set(start + kept, heir);
        self.slot_use[kept] -= u32::from(heir.is_none());
        (true, heir)
    }

    fn add_surplus(&mut self, unit: u32) {
        self.surplus.insert(self.surplus.partition_point(|&other| other < unit), unit);
    }

    #[cold]
    fn widen(&mut self) {
        let (stride, cells) = ((2 * self.stride).min(self.layout.maximum_occupants), self.layout.numbering.end);
        let mut wider = Slots::empty(cells * stride);
        for place in (0..cells * self.stride).filter(|&place| self.slots.is_filled(place)) {
            wider.set(place / self.stride * stride + place % self.stride, self.slots.get(place));
        }
        self.slot_use.resize(stride, 0);
        (self.slots, self.stride) = (wider, stride);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cells::layout::{Neighbourhood, Tracked};
    use crate::geometry::{Cells, PeriodicBox};

    #[test]
    fn the_audit_names_the_part_that_is_stale() {
        let cells = Cells::new(PeriodicBox::new(&[1.0; 3]), &[8; 3]);
        let mut layout = CellLayout::new(cells, Neighbourhood::Layers(1), Tracked::Roots, usize::MAX, None);
        layout.mesh = Some(MeshKernel::new(&layout.cells, &layout.near, 3, |at| at.norm().recip()));
        let mut table = CellTable::new(Arc::new(layout), vec![0, 1, 2], 3);
        for unit in 0..3 {
            table.insert(unit, Filing { cell: [unit as i32, 4, 1, 0], stretched: false });
        }
        table.fill_mesh();
        assert_eq!(table.audit(), Ok(4));
        let spoilt = |spoil: fn(&mut CellTable)| {
            let mut table = table.clone();
            spoil(&mut table);
            table.audit().unwrap_err().0
        };
        assert!(spoilt(|table| table.add_surplus(1)).contains("surplus"));
        assert!(spoilt(|table| table.slots.set(0, Some(1))).contains("cells' occupants"));
        assert!(spoilt(|table| table.slot_use[0] = 0).contains("most occupants"));
        let forget_to_shift = |table: &mut CellTable| {
            let mesh = table.mesh.take();
            table.remove(0);
            table.insert(0, Filing::default());
            table.mesh = mesh;
        };
        assert!(spoilt(forget_to_shift).contains("the mesh"));
    }
}
