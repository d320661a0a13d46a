//! Partners in far cells, whose rates are bounded cell by cell.

mod batch;
mod cell_bounded;
mod mesh_factor;
mod vetoes;

pub use cell_bounded::CellBounded;
