//! Input handlers: where the initial positions come from.

mod interface;
mod lattice;
mod node_creator;
mod pdb;
mod pdb_records;
mod random;
mod spread;
mod start;

pub use interface::InputHandler;
pub use lattice::LatticeInputHandler;
pub use node_creator::NodeCreator;
pub use pdb::PdbInputHandler;
pub use random::RandomInputHandler;
pub use start::{StartAtom, StartFile, pack};
