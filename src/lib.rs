//! Event-chain Monte Carlo.

mod activator;
mod analysis;
pub mod cli;
mod config;
mod error;
mod estimator;
mod event_handler;
mod factory;
mod geometry;
mod input_output;
mod lifting;
mod mediator;
mod potential;
mod random;
mod run;
mod scheduler;
mod simd;
mod state;
mod system;

pub use config::Inputs;
pub use error::{Diagnostic, Error};
pub use run::{Options, Summary, TagCounts, resume, run};
