//! Studying a run: statistics of its files, and comparison with reversible Metropolis.

pub mod comparison;
pub mod cookbook;
pub mod files;
mod metropolis;
pub mod report;
pub mod results;
mod statistics;
