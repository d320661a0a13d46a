//! The output handlers that write nothing themselves.

use super::OutputHandler;
use crate::error::{Diagnostic, Result};
use crate::input_output::{Files, OutputKind, OutputName, Written};
use crate::state::TreeStateHandler;

/// Asks for a checkpoint under its name.
#[derive(Clone)]
pub struct DumpingOutputHandler(OutputName);

impl DumpingOutputHandler {
    pub fn new(filename: &str) -> std::result::Result<Self, Diagnostic> {
        OutputName::new(filename, OutputKind::Checkpoint).map(Self)
    }
}

impl OutputHandler for DumpingOutputHandler {
    fn names(&self) -> Vec<OutputName> {
        vec![self.0.clone()]
    }

    fn write(&mut self, _: &mut Files, _: &TreeStateHandler, _: f64) -> Result<Written> {
        Ok(Written::CheckpointWanted)
    }
}

/// Drops its samples.
#[derive(Clone)]
pub struct DummyOutputHandler;

impl OutputHandler for DummyOutputHandler {
    fn names(&self) -> Vec<OutputName> {
        Vec::new()
    }

    fn write(&mut self, _: &mut Files, _: &TreeStateHandler, _: f64) -> Result<Written> {
        Ok(Written::Done)
    }
}
