//! Factors with the occupants of far cells: the cell bounding potential, and the cell-veto algorithm (Kapfer and
//! Krauth, Phys. Rev. E 94, 031302).

use std::ops::Range;
use std::sync::Arc;

use rand_distr::Gamma;

use super::piecewise_constant::thin;
use super::{Bound, Needs, PATIENCE, PairFactor, Search};
use crate::estimator::{CellBounds, Walker};
use crate::state::{CellTable, InStates};

/// Vetoes are drawn this many at a time.
const BATCH: usize = 16;

/// Each occupant of a far cell has candidates at the constant rate of its cell's bound.
///
/// They can be drawn occupant by occupant, or for all cells at once by cell-veto. Both give the same process, so a
/// cell-veto handler takes whichever is less work for the leg at hand.
#[derive(Clone)]
pub struct CellBounded {
    bounds: Arc<CellBounds>,
    veto: bool,
    batch_length: Gamma<f64>,
}

/// What the vetoes of one leg have in common.
struct Vetoes<'a> {
    factor: &'a PairFactor,
    table: &'a CellTable,
    walker: &'a Walker,
    /// Turns a cell's bound into a rate.
    scale: f64,
    depth: usize,
    /// The leaves that are not targets.
    skipped: Range<usize>,
}

impl CellBounded {
    pub fn new(bounds: Arc<CellBounds>, veto: bool) -> Self {
        Self { bounds, veto, batch_length: Gamma::new(BATCH as f64, 1.0).expect("the shape is positive") }
    }

    /// Draws the vetoes of a leg in batches. Of n successive events of a Poisson process, the last comes after a
    /// gamma-distributed time and the others are uniform before it. So a veto needs a time only if its cell is filled.
    #[inline(always)]
    fn veto_in_batches(&self, vetoes: &Vetoes, search: &mut Search, interval: f64) {
        let (filled, table) = (vetoes.table.filled(), vetoes.table);
        let origin = table.layout().cells.doubled_index(table.active_cell);
        let mut start = 0.0;
        for _ in 0..PATIENCE {
            let length = interval * search.random.sample(&self.batch_length);
            let (mut draws, mut hits, mut random) = ([0; BATCH], 0u32, search.random.clone());
            for (index, draw) in draws.iter_mut().enumerate() {
                *draw = random.bits();
                let place = origin + vetoes.walker.shift(*draw);
                hits |= ((filled[place / 64] >> (place % 64)) as u32 & 1) << index;
            }
            *search.random = random;
            search.unconfirmed += u64::from(BATCH as u32 - hits.count_ones());
            while hits != 0 {
                let index = hits.trailing_zeros() as usize;
                hits &= hits - 1;
                let fraction = std::hint::select_unpredictable(index == BATCH - 1, 1.0, search.random.uniform());
                let time = start + length * fraction;
                if time < search.horizon() {
                    vetoes.try_one(search, draws[index % BATCH], time);
                }
            }
            start += length;
            if start >= search.horizon() || search.horizon().is_nan() {
                return;
            }
        }
        search.pause(start);
    }
}

impl Vetoes<'_> {
    #[inline(always)]
    fn try_one(&self, search: &mut Search, draw: u64, time: f64) {
        let slot = if self.depth > 1 { search.random.below(self.depth) } else { 0 };
        if let Some((offset, bound)) = self.walker.offset(draw)
            && let Some(unit) =
                self.table.occupant(self.table.layout().cells.translate(self.table.active_cell, offset), slot)
            && !self.skipped.contains(&(unit as usize))
        {
            let (bound, uniform) = (self.scale * bound, search.random.uniform());
            self.factor.confirm(search, [search.state.active_leaf(), unit as usize], time, bound * uniform, bound);
        } else {
            search.unconfirmed += 1;
        }
    }
}

impl Bound for CellBounded {
    fn needs(&self) -> Needs {
        Needs { cost: 4, ..Needs::default() }
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let InStates::FarCells(table) = *in_states else { return };
        let (state, leaf) = (search.state, search.state.active_leaf());
        let current = state.velocity() * (factor.beta * factor.charge(state, leaf));
        let (heading, scale) = (CellBounds::heading(current), current.norm());
        let skipped = if factor.within_roots { state.moving() } else { state.leaves_of(state.active_root()) };
        if self.veto {
            let (walker, depth) = (self.bounds.walker(heading), table.depth());
            let rate = scale * walker.total * depth as f64;
            let expected = rate * search.horizon();
            if expected < 2.0 * table.units().len() as f64 {
                let vetoes = Vetoes { factor, table, walker, scale, depth, skipped };
                if expected > 0.25 * BATCH as f64 {
                    return self.veto_in_batches(&vetoes, search, 1.0 / rate);
                }
                let mut drawn = search.random.exponential();
                while drawn < rate * search.horizon() {
                    let draw = search.random.bits();
                    vetoes.try_one(search, draw, drawn / rate);
                    drawn += search.random.exponential();
                }
                return;
            }
        }
        for &unit in table.units().iter().filter(|&&unit| !skipped.contains(&(unit as usize))) {
            let offset = table.layout().cells.offset(table.active_cell, table.filing(unit).cell);
            let bound = scale * self.bounds.bound(heading, offset);
            if bound > 0.0 && table.is_occupant(unit) {
                thin(
                    search,
                    |_, left| (left, bound),
                    |search, time, threshold, bound| {
                        factor.confirm(search, [leaf, unit as usize], time, threshold, bound)
                    },
                );
            }
        }
    }
}
