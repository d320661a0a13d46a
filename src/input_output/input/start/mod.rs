//! The first positions of a mixture: from a file, or packed by the program.

mod contacts;
mod file;
mod frame;
mod gro;
mod names;
mod neighbours;
mod packing;
mod pdb;
mod rigid;
mod whole;
mod xyz;

pub use file::StartFile;
pub use frame::StartAtom;
pub use packing::pack;

#[cfg(test)]
mod samples;
#[cfg(test)]
mod tests;
