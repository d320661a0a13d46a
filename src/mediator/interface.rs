//! What both mediators offer.

use super::engine::{Engine, Status};
use crate::error::Result;
use crate::input_output::Recorder;

/// Drives a chain. Where `run` returns has no effect on the chain, and a snapshot may be taken after any return.
pub trait Mediator: Send {
    fn run(&mut self, recorder: &mut dyn Recorder) -> Result<Status>;

    fn engine(&self) -> &Engine;

    fn engine_mut(&mut self) -> &mut Engine;
}
