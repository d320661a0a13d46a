//! The global state: where every unit is and which one moves, and the views of it that the elements exchange.

mod cell_layout;
mod cell_table;
mod in_states;
mod particles;
mod root_blocks;
mod tree_state_handler;

pub use cell_layout::{CellLayout, Neighbourhood, Premise, Tracked};
pub use cell_table::{CellTable, Filing, restride};
pub use in_states::{Factor, InStates};
pub use particles::{Charge, Particles};
pub use root_blocks::RootBlocks;
pub use tree_state_handler::{Active, Mode, OutState, TreeStateHandler};
