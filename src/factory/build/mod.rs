//! From a document to the pieces of a run: checked nodes, tags with their factors, cell layouts and the initial state.

pub mod factors;
mod layout;
mod occupancy;
mod resolve;
pub mod start;
mod tags;

pub use occupancy::{Occupancy, read_occupancies};
pub use resolve::{Tree, resolve, resolve_short};
pub use tags::{Tag, entering_root_mode, read_tags};
