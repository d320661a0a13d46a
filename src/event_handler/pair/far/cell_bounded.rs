//! Factors with the occupants of far cells.

use std::sync::Arc;

use fearless_simd::{Simd, dispatch};

use super::mesh_factor::MeshFactor;
use super::vetoes::{FarPairs, Scratch};
use crate::cells::InStates;
use crate::estimator::CellBounds;
use crate::event_handler::handler::{Cost, Needs};
use crate::event_handler::pair::bound::Bound;
use crate::event_handler::pair::factor::PairFactor;
use crate::event_handler::search::Search;
use crate::event_handler::thinning::thin;
use crate::simd::{LANES, best_level};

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
}

impl CellBounded {
    /// If the bounds leave a share to a mesh, the chain must be a straight one.
    pub fn new(bounds: Arc<CellBounds>, veto: bool, number_of_roots: usize) -> Self {
        Self { scratch: Scratch::new(*bounds.space()), bounds, veto, screens: veto && number_of_roots >= LANES }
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
            let offset = table.layout().cells.offset(table.active_cell, table.filing(unit).cell);
            let bound = scale * self.bounds.bound(heading, offset);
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
            let state = search.state;
            let weight = factor.beta * factor.charge(state, state.active_leaf());
            let mesh = match self.bounds.mesh_weight() {
                Some(of_mesh) => {
                    MeshFactor::new(table, search.caches.compact_positions(), state.velocity() * (weight * of_mesh))
                }
                None => None,
            };
            let (scale, skipped) = (weight.abs() * state.speed(), factor.skipped(state));
            let pairs = FarPairs { factor, table, lookahead, mesh, weight, scale, skipped };
            self.search_pairs(simd, &pairs, search);
            if let Some(mesh) = &pairs.mesh {
                mesh.search(search);
            }
        });
    }
}
