//! What only the tags as a set can tell: that their flow is sound, and that they sample one energy.

mod clashes;
mod flow;
pub mod interactions;
mod merged;
mod outputs;
mod roles;
mod slips;
pub mod timers;

pub use clashes::warn_of_clashes;
pub use flow::flows;
pub use merged::{check_merged_handlers, check_one_kind_of_chain};
pub use outputs::{checked_outputs, interval};
pub use roles::check_roles;
pub use slips::check_slips;
