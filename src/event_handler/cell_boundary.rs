//! The event at which the active unit enters another cell.

use super::handler::{EventHandler, Role};
use super::search::Search;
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
}
