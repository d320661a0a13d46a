//! Factors with the occupants of far cells.

use std::sync::Arc;

use fearless_simd::{Simd, dispatch};

use super::mesh_factor::MeshFactor;
use super::vetoes::{FarPairs, Scratch};
use crate::audit::Audited;
use crate::cells::{Caches, CellTable, InStates, Lookahead};
use crate::estimator::{CellBounds, Heading};
use crate::event_handler::handler::{Cost, Needs};
use crate::event_handler::pair::bound::Bound;
use crate::event_handler::pair::factor::PairFactor;
use crate::event_handler::plain::{PlainRate, instants};
use crate::event_handler::search::{Leg, Search};
use crate::event_handler::thinning::thin;
use crate::simd::{LANES, best_level};
use crate::state::TreeStateHandler;

/// Looking at one occupant costs about as much as this many vetoes.
const VETOES_PER_UNIT: f64 = 8.0;

/// Each occupant of a far cell has candidates at the constant rate of its cell's bound.
///
/// They can be drawn occupant by occupant, or for all cells at once by cell-veto. Both give the same process, so a
/// cell-veto handler takes whichever is less work for the leg at hand.
#[derive(Clone)]
pub struct CellBounded {
    bounds: Arc<CellBounds>,
    veto: bool,
    /// Whether there are enough molecules for a screen of the vetoes to repay the upkeep of their records.
    screens: bool,
    scratch: Box<Scratch>,
    /// The headings whose tables of vetoes the audit has looked at. They never change.
    audited: Vec<Heading>,
}

impl CellBounded {
    /// If the bounds leave a share to a mesh, the chain must be a straight one.
    pub fn new(bounds: Arc<CellBounds>, veto: bool, number_of_roots: usize) -> Self {
        Self {
            scratch: Scratch::new(*bounds.space()),
            bounds,
            veto,
            screens: veto && number_of_roots >= LANES,
            audited: Vec::new(),
        }
    }

    #[inline(always)]
    fn pairs<'a>(
        &self,
        factor: &'a PairFactor,
        (state, caches): (&TreeStateHandler, &'a Caches),
        table: &'a CellTable,
        lookahead: &'a dyn Lookahead,
    ) -> FarPairs<'a> {
        let weight = factor.beta * factor.charge(state, state.active_leaf());
        let mesh = match self.bounds.mesh_weight() {
            Some(of_mesh) => MeshFactor::new(table, caches.compact_positions(), state.velocity() * (weight * of_mesh)),
            None => None,
        };
        let (scale, skipped) = (weight.abs() * state.speed(), factor.skipped(state));
        FarPairs { factor, table, lookahead, mesh, weight, scale, skipped }
    }

    #[inline(always)]
    fn search_pairs<S: Simd>(&mut self, simd: S, pairs: &FarPairs, search: &mut Search) {
        let FarPairs { table, scale, skipped, weight, .. } = pairs;
        let heading = CellBounds::heading(search.state.velocity() * *weight);
        if self.veto {
            let walker = self.bounds.walker(heading);
            let rate = scale * walker.total * table.depth() as f64;
            let expected = rate * search.horizon();
            // A batch numbers the slots in 32 bits.
            if expected <= 2.0 || table.slot(table.layout().numbering.end, 0) > u32::MAX as usize {
                return pairs.veto_singly(simd, search, walker, rate);
            } else if expected < VETOES_PER_UNIT * table.units().len() as f64 {
                return pairs.veto_in_batches(simd, search, walker, &mut self.scratch);
            }
        }
        for &unit in table.units().iter().filter(|&&unit| !skipped.contains(&(unit as usize))) {
            let bound = scale * self.bounds.bound(heading, table.offset_of(unit));
            if bound > 0.0 && table.is_occupant(unit) {
                thin(
                    search,
                    |_, left| (left, bound),
                    #[inline(always)]
                    |search, time, threshold, bound| {
                        pairs.confirm(simd, search, unit as usize, time, [threshold, bound])
                    },
                );
            }
        }
    }
}

impl Bound for CellBounded {
    const DISPATCHES: bool = true;

    fn needs(&self) -> Needs {
        Needs { compact_positions: self.bounds.mesh_weight().is_some(), cost: Cost::Vetoed, ..Needs::default() }
    }

    fn wants_molecules(&self) -> bool {
        self.screens
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let InStates::FarCells(table, lookahead) = *in_states else { return };
        // The best event so far usually wins, so its target's data are fetched while the vetoes are drawn.
        lookahead.announce(search.state, search.caches.compact_positions(), search.best.target as usize);
        dispatch!(best_level(), simd => {
            let pairs = self.pairs(factor, (search.state, search.caches), table, lookahead);
            self.search_pairs(simd, &pairs, search);
            if let Some(mesh) = &pairs.mesh {
                mesh.search(search);
            }
        });
    }

    fn audit(&mut self, factor: &PairFactor, leg: &Leg, in_states: &InStates) -> Audited {
        let (state, InStates::FarCells(table, lookahead)) = (leg.state, in_states) else { return Ok(0) };
        let pairs = self.pairs(factor, (state, leg.caches), table, *lookahead);
        if pairs.weight == 0.0 {
            return Ok(0);
        }
        let (heading, mut count) = (CellBounds::heading(state.velocity() * pairs.weight), 0);
        if self.veto && !self.audited.contains(&heading) {
            count += self.bounds.walker(heading).audit(&table.layout().cells, |at| self.bounds.bound(heading, at))?;
            self.audited.push(heading);
        }
        let is_target = |unit: &u32| table.is_far(*unit) && !pairs.skipped.contains(&(*unit as usize));
        let targets: Vec<u32> = table.units().iter().copied().filter(is_target).collect();
        for &unit in &targets {
            let (target, bound) = (unit as usize, pairs.scale * self.bounds.bound(heading, table.offset_of(unit)));
            let share = pairs.mesh.as_ref().map_or(0.0, |mesh| mesh.share(target));
            for time in instants([0.0, leg.duration]) {
                let plain = factor.plain_rate(state, [state.active_leaf(), target], time);
                count += plain.hold_estimate(factor.quick_rate(leg, None, target, time))?;
                count +=
                    PlainRate { value: plain.value - share, ..plain }.hold_bound("the bound of its cell", bound)?;
            }
        }
        if let Some(mesh) = &pairs.mesh {
            count += mesh.audit(state.active_leaf() as u32)?;
        }
        Ok(count + pairs.audit_screen(leg, &targets, &mut self.scratch)?)
    }
}
