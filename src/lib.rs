//! Event-chain Monte Carlo: exact sampling of charged atoms, dipoles, water and hard disks.
//!
//! [`run()`] and [`resume`] do what the commands of those names do. To sample with a potential of your own, implement
//! [`RadialPotential`] and pass it to [`Options::add_potential`], as `examples/custom_potential.rs` does.

mod activator;
mod analysis;
mod audit;
mod cells;
pub mod cli;
mod config;
mod energy;
mod error;
mod estimator;
mod event_handler;
mod factory;
mod geometry;
mod input_output;
mod lifting;
mod mediator;
mod mixture;
mod potential;
mod random;
mod run;
mod scheduler;
mod simd;
mod state;
mod system;

pub use config::Inputs;
pub use error::{Diagnostic, Error};
pub use potential::{Envelope, RadialPotential};
pub use run::{Options, Summary, TagCounts, resume, run};
