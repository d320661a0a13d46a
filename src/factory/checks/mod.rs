//! What only the tags as a set can tell: that their flow is sound, and that they sample one energy.

mod flow;
pub mod interactions;
mod outputs;
mod roles;
pub mod timers;

pub use flow::flows;
pub use outputs::{checked_outputs, interval};
pub use roles::check_roles;
