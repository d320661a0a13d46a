//! The global state: where every unit is and which one moves, and the views of it that the elements exchange.

mod blocks;
mod cell_layout;
mod cell_table;
mod in_states;
mod mesh;
mod molecules;
mod particles;
mod slots;
mod tree_state_handler;

pub use blocks::{Blocks, Record, Row};
pub use cell_layout::{CellLayout, Neighbourhood, Premise, Tracked};
pub use cell_table::{CellTable, Filing};
pub use in_states::{Factor, InStates, Lookahead};
pub use mesh::{Mesh, MeshKernel};
pub use molecules::{Molecules, Shape};
pub use particles::{Charge, Particles};
pub use slots::{Picker, Slots};
pub use tree_state_handler::{Active, Mode, OutState, TreeStateHandler};
