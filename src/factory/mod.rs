//! The factory: from a configuration to a [`Blueprint`], from which any number of chains can be started.
//!
//! Every component is declared once, in `components/`. `resolve` checks a document against the declarations alone.
//! Then the builders run, and the remaining modules check what only the system as a whole can tell.

mod blueprint;
mod bounding;
mod cell_systems;
mod components;
mod context;
mod convert;
mod factors;
mod flow;
mod interactions;
mod mesh;
mod node;
pub mod reference;
mod report;
mod resolve;
mod schema;
mod start;
mod suggest;
mod tags;
#[cfg(test)]
mod tests;
mod timers;

pub use blueprint::Blueprint;
