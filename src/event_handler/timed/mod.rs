//! Events at set times.

mod chain;
mod observers;

pub use chain::{EndOfChain, ModeSwitcher, NextChain, StartOfRun};
pub use observers::{EndOfRun, FixedInterval};
