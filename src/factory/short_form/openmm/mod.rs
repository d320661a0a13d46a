//! A `System` as OpenMM's `XmlSerializer` writes it.
//!
//! Whatever bears on the energy is either read or refused by name.

mod advice;
mod forces;
mod molecules;
mod system;
mod types;
mod xml;

pub use system::OpenMmSystem;

#[cfg(test)]
mod tests;
