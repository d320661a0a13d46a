//! Studying a run: statistics of its files, and comparison with reversible Metropolis.

pub mod files;
pub mod report;
pub mod statistics;
