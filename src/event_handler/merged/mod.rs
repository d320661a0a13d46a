//! The merged chain, which samples any mixture.
//!
//! One factor, [`MergedFactor`], holds all soft forces on the mover, so those that cancel cause no event. Its event
//! reflects the mover's own velocity, and the same mover goes on. Hard cores and tethers stay pair factors, in
//! [`Walls`]. Chains are short, and [`NextUnit`] hands them round in a fixed cycle.

mod anchoring;
mod audit;
mod bonded;
mod chain;
mod curves;
mod factor;
mod field;
mod forces;
mod kernel;
mod passes;
mod roster;
mod scene;
mod term;
mod thinning;
mod tuning;
mod turns;
mod volume;
mod walls;

pub use chain::{ChainSettings, MergedChain};
pub use factor::MergedFactor;
pub use tuning::Tuning;
pub use turns::{FirstUnit, NextUnit};
pub use volume::VolumeMove;
pub use walls::Walls;
