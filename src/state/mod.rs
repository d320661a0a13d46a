//! The global state: where every unit is, and which one moves.

mod particles;
mod tree_state_handler;

pub use particles::{Charge, Particles};
pub use tree_state_handler::{Active, Mode, OutState, TreeStateHandler};
