//! Positions for any mixture, from nothing but the generator.
//!
//! Molecules are grown one by one, strewn evenly over the box with no regard for each other, and then pushed apart.

mod descent;
mod distances;
mod growth;
mod packer;
mod skeleton;
mod springs;
mod untangled;

pub use packer::pack;

#[cfg(test)]
mod tests;
