//! Event-chain Monte Carlo.

mod analysis;
pub mod cli;
mod config;
mod error;
mod geometry;
mod input_output;
mod potential;
mod random;
mod state;
mod system;
