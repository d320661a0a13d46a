//! One PDB file a sample.

use super::topology::Depiction;
use super::{OutputHandler, Topology};
use crate::error::{Diagnostic, Result};
use crate::input_output::{Files, OutputKind, OutputName, Written};
use crate::state::TreeStateHandler;

#[derive(Clone)]
pub struct PdbOutputHandler {
    name: OutputName,
    topology: Topology,
}

impl PdbOutputHandler {
    pub fn new(filename: &str, topology: Topology, starting_integer: u64) -> std::result::Result<Self, Diagnostic> {
        Ok(Self { name: OutputName::new(filename, OutputKind::Series(starting_integer))?, topology })
    }
}

impl OutputHandler for PdbOutputHandler {
    fn names(&self) -> Vec<OutputName> {
        vec![self.name.clone()]
    }

    fn write(&mut self, files: &mut Files, state: &TreeStateHandler, time: f64) -> Result<Written> {
        files.write_next(&self.topology.pdb(&files.label, state, time))?;
        Ok(Written::Done)
    }
}
