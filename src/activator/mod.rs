//! The activator: which tags have candidates, and on which in-states.

mod tag_activator;
mod tagger;

pub use tag_activator::{Flow, TagActivator, Tags, members};
pub use tagger::{FactorMap, Share, Tagger};
