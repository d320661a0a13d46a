//! The one factor of all charges that holds their far forces as a mesh sees them. docs/bounds.md derives it.

use crate::audit::{Audited, require};
use crate::cells::{CellTable, Mesh, MeshKernel, Record};
use crate::event_handler::search::Search;
use crate::geometry::{Cell, Cells, Vector};
use crate::random::Random;

/// After this many charges have declined the motion, all are looked at.
const MOST_TRIES: usize = 256;

/// The factor during one leg, which ends before the active charge leaves its cell.
pub(super) struct MeshFactor<'a> {
    table: &'a CellTable,
    cells: &'a Cells,
    /// The compact positions, which tell the cells of the charges at rest sooner than their filings do.
    positions: &'a [Record],
    kernel: &'a MeshKernel,
    mesh: &'a Mesh,
    /// What turns a drop into a rate.
    weights: Vector,
}

impl<'a> MeshFactor<'a> {
    /// `current` is the velocity times β and all factors of the pair energy.
    #[inline(always)]
    pub fn new(table: &'a CellTable, positions: &'a [Record], current: Vector) -> Option<Self> {
        let (kernel, mesh) = table.mesh()?;
        Some(Self {
            table,
            cells: &table.layout().cells,
            positions,
            kernel,
            mesh,
            weights: current.times(kernel.scale()),
        })
    }

    #[inline(always)]
    fn cell(&self, resting: usize) -> Cell {
        self.cells.locate_compact(self.positions[resting])
    }

    /// The part of a pair's rate that this factor has taken over, for a target at rest.
    #[inline(always)]
    pub fn share(&self, target: usize) -> f64 {
        let drop = self.kernel.drop(self.cells, self.cells.offset(self.table.active_cell, self.cell(target)));
        Vector(drop.map(f64::from)).dot(self.weights)
    }

    /// The rate of a charge in a cell, with its sign. The mesh still has the active charge where it was `filed`.
    #[inline(always)]
    fn rate(&self, cell: Cell, filed: Cell) -> f64 {
        let (cells, mut moved, mut rate) = (self.cells, [0; 4], 0.0);
        if filed != self.table.active_cell {
            let now = self.kernel.drop(cells, cells.offset(cell, self.table.active_cell));
            let before = self.kernel.drop(cells, cells.offset(cell, filed));
            moved = std::array::from_fn(|axis| now[axis] - before[axis]);
        }
        for axis in (0..3).filter(|&axis| self.weights[axis] != 0.0) {
            rate += self.weights[axis] * f64::from(self.mesh.drop(cells, cell, axis) + moved[axis]);
        }
        rate
    }

    /// Proposes its event, if that comes before the horizon.
    #[inline(always)]
    pub fn search(&self, search: &mut Search) {
        let active = search.state.active_leaf() as u32;
        let rate = self.rate(self.table.active_cell, self.table.filing(active).cell);
        let draw = search.random.exponential();
        if draw < rate * search.horizon()
            && let Some(target) = self.lift(active, MOST_TRIES, search.random)
        {
            search.propose(draw / rate, target as usize, false);
        }
    }

    /// At least the size of any charge's rate.
    fn largest_rate(&self) -> f64 {
        self.weights.abs().sum() * f64::from(self.mesh.steepest(self.kernel))
    }

    /// Requires that the active charge's rate is the sum of the shares that the pairs gave up, that all rates add up to
    /// zero, and that none is above the limit of the lifting.
    pub fn audit(&self, active: u32) -> Audited {
        let (filed, limit) = (self.table.filing(active).cell, self.largest_rate());
        let others = || self.table.units().iter().filter(|&&unit| unit != active).map(|&unit| unit as usize);
        let (rate, shares) =
            (self.rate(self.table.active_cell, filed), others().map(|unit| self.share(unit)).sum::<f64>());
        // The drops are integers, so only their products with the weights are rounded.
        let rounding = f64::EPSILON * limit * self.table.units().len() as f64;
        let mut count = require((rate - shares).abs() <= rounding, || {
            format!("the rate on the mesh is {rate:?}, but the shares of the pairs add up to {shares:?}")
        })?;
        let mut sum = rate;
        for unit in others() {
            let rate = self.rate(self.cell(unit), filed);
            count += require(rate.abs() <= limit, || {
                format!("leaf {unit} has a rate of {rate:?} on the mesh, beyond {limit:?}")
            })?;
            sum += rate;
        }
        Ok(count
            + require(sum.abs() <= rounding, || format!("the rates on the mesh add up to {sum:?}, and not to zero"))?)
    }

    /// The ratio lifting: a charge in proportion to its negative rate. Only rounding can leave none.
    fn lift(&self, active: u32, tries: usize, random: &mut Random) -> Option<u32> {
        let (units, filed) = (self.table.units(), self.table.filing(active).cell);
        let need = |unit: u32| if unit == active { 0.0 } else { -self.rate(self.cell(unit as usize), filed) };
        let limit = self.largest_rate();
        for _ in 0..tries {
            let unit = units[random.below(units.len())];
            if limit * random.uniform() < need(unit) {
                return Some(unit);
            }
        }
        let mut left = random.uniform() * units.iter().map(|&unit| need(unit).max(0.0)).sum::<f64>();
        units.iter().copied().find(|&unit| {
            left -= need(unit).max(0.0);
            left < 0.0
        })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::cells::{CellLayout, Filing, Neighbourhood, Tracked};
    use crate::geometry::PeriodicBox;

    /// The active charge has left the cell in which it is filed. The rates are summed pair by pair.
    #[test]
    fn the_motion_passes_on_in_proportion_to_the_negative_rates() {
        let (space, mut random) = (PeriodicBox::new(&[1.0, 1.2, 2.0]), Random::new(1));
        let cells = Cells::new(space, &[8, 9, 19]);
        let mut layout = CellLayout::new(cells.clone(), Neighbourhood::Layers(1), Tracked::Roots, usize::MAX, None);
        let kernel = MeshKernel::new(&cells, &layout.near, 12, |at| at.norm().recip());
        assert!(layout.near.iter().all(|&offset| kernel.drop(&cells, offset) == [0; 4]));
        layout.mesh = Some(kernel);
        let positions: Vec<Record> = (0..12).map(|_| space.compact(space.random_position(&mut random))).collect();
        let mut places: Vec<Cell> = positions.iter().map(|&position| cells.locate_compact(position)).collect();
        let mut table = CellTable::new(Arc::new(layout), (0..12).collect(), 12);
        for (unit, &cell) in places.iter().enumerate() {
            table.insert(unit as u32, Filing { cell, stretched: false });
        }
        table.fill_mesh();
        let filed = places[0];
        places[0] = cells.translate(filed, [3, 0, -4, 0]);
        table.active_cell = places[0];

        let mut factor = MeshFactor::new(&table, &positions, Vector([0.3, -1.0, 0.5, 0.0])).unwrap();
        let summed = |factor: &MeshFactor, own: Cell| -> f64 {
            let drops = places.iter().map(|&other| factor.kernel.drop(&cells, cells.offset(own, other)));
            drops.map(|drop| Vector(drop.map(f64::from)).dot(factor.weights)).sum()
        };
        factor.weights = factor.weights * summed(&factor, places[0]).signum();
        let rates: Vec<f64> = places.iter().map(|&own| summed(&factor, own)).collect();
        let total: f64 = rates.iter().map(|rate| rate.max(0.0)).sum();
        assert!(rates[0] > 0.0 && rates.iter().sum::<f64>().abs() < 1e-12 * total);
        assert!((factor.rate(places[0], filed) - rates[0]).abs() < 1e-12 * total);
        for tries in [0, 20, MOST_TRIES] {
            let mut counts = [0.0; 12];
            (0..10_000).for_each(|_| counts[factor.lift(0, tries, &mut random).unwrap() as usize] += 1.0);
            for (count, expected) in counts.iter().zip(rates.iter().map(|rate| 1e4 * (-rate).max(0.0) / total)) {
                assert!((count - expected).abs() <= 4.5 * expected.sqrt(), "{count} for {expected}");
            }
        }
    }
}
