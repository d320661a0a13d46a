//! All that is derived from the state to find partners quickly: cell systems, lists of near units, 32-bit copies of the
//! positions, and the mesh. [`Caches`] holds them, and keeps them up to date.

mod blocks;
mod caches;
mod in_states;
mod layout;
mod merged;
mod mesh;
mod molecules;
mod near_lists;
mod near_tiles;
mod occupancy;
mod slots;
mod table;
#[cfg(test)]
mod tests;

pub use blocks::{Blocks, Record, Row};
pub use caches::{CachePlan, Caches};
pub use in_states::{Factor, InStates, Lookahead};
pub use layout::{CellLayout, Neighbourhood, Premise, Tracked};
pub use merged::{Basis, Cast, MOST_WAVES, Nearby, Partners, Smoothing, Surroundings};
pub use mesh::{Mesh, MeshKernel};
pub use molecules::{MoleculeShape, Molecules};
pub use occupancy::CellOccupancy;
pub use table::{CellTable, Filing};
