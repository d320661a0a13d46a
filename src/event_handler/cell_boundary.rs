//! The event at which the active unit enters another cell.

use super::handler::{EventHandler, Role};
use super::plain::instants;
use super::search::{Leg, Search};
use crate::audit::{Audited, require};
use crate::cells::{InStates, Tracked};
use crate::geometry::MAX_DIMENSION;
use crate::state::TreeStateHandler;

#[derive(Clone, Copy, Debug)]
pub struct CellBoundary;

impl EventHandler for CellBoundary {
    fn role(&self) -> Role {
        Role::CellBoundary
    }

    fn accepts_target(&self, state: &TreeStateHandler, axis: usize) -> bool {
        axis < state.space().dimension()
    }

    fn search(&mut self, search: &mut Search, in_states: &InStates) {
        let InStates::ActiveCell(table) = *in_states else { return };
        let (state, layout) = (search.state, table.layout());
        let (time, axis) = match (&layout.tracked, &layout.premise, state.axis()) {
            (Tracked::Roots, None, _) if state.active_root_leaves().len() > 1 => {
                let share = state.moving().len() as f64 / state.active_root_leaves().len() as f64;
                layout.cells.exit(table.active_cell, state.root_position(state.active_root()), state.velocity() * share)
            }
            (_, _, Some(axis)) => {
                let (axis, position) = (axis % MAX_DIMENSION, &state.positions()[state.active_leaf()]);
                (
                    layout.cells.exit_along(axis, table.active_cell[axis], position[axis], state.speed_along(axis))
                        * state.slowness(),
                    axis,
                )
            }
            _ => layout.cells.exit(table.active_cell, state.positions()[state.active_leaf()], state.velocity()),
        };
        if time < search.horizon() {
            search.propose(time, axis, false);
        }
    }

    /// The near partners and the far bounds are those of the active cell, so the whole leg must lie in it.
    fn audit(&mut self, &Leg { state, duration, .. }: &Leg, in_states: &InStates) -> Audited {
        let InStates::ActiveCell(table) = *in_states else { return Ok(0) };
        let (layout, cell) = (table.layout(), table.active_cell);
        let (start, share) = if layout.tracked == Tracked::Roots && layout.premise.is_none() {
            let share = state.moving().len() as f64 / state.active_root_leaves().len() as f64;
            (state.root_position(state.active_root()), share)
        } else {
            (state.positions()[state.active_leaf()], 1.0)
        };
        let check = |time: f64| {
            require(layout.cells.holds(cell, start + state.velocity() * (share * time)), || {
                let cell = &cell[..state.space().dimension()];
                format!("at {time:?} into the leg, the active unit is outside the active cell {cell:?}")
            })
        };
        instants([0.0, duration]).map(check).into_iter().sum()
    }
}
