//! The global state: which units there are, where they are, and which one moves.

mod flight;
mod movers;
mod particles;
mod topology;
mod tree_state_handler;

pub use flight::{Flight, Freedom, MoverKind, Twist, product, reflected};
pub use movers::{Mover, Movers, Roster, Steering, Steps};
pub use particles::{Charge, Particles};
pub use topology::{RootKind, Topology};
pub use tree_state_handler::{Active, Mode, OutState, TreeStateHandler};
