//! Initial states, and everything that a run writes.

pub mod disk;
pub mod elements;
mod files;
mod handler;
pub mod input;
#[cfg(test)]
mod mixture_tests;
pub mod output;
mod output_name;
mod recorder;
pub mod seal;
mod stream;
#[cfg(test)]
mod tests;

pub use files::{Files, RunLabel};
pub use handler::{InputOutputHandler, SavedOutput};
pub use input::InputHandler;
pub use output::{Observable, OutputHandler};
pub use output_name::{OutputKind, OutputName};
pub use recorder::{Recorder, Written};
