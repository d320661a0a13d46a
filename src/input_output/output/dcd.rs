//! A trajectory in the DCD format of CHARMM and NAMD, with a PDB topology beside it.

use super::OutputHandler;
use super::topology::Depiction;
use crate::error::{Diagnostic, Result};
use crate::geometry::Vector;
use crate::input_output::stream::Stream;
use crate::input_output::{Files, OutputKind, OutputName, Written};
use crate::state::TreeStateHandler;
use crate::system::System;

const TITLE_LINES: usize = 4;
/// Three records, each between two copies of its length: the control words, the title and the number of atoms.
const HEADER_LENGTH: u64 = (8 + 84) + (8 + 4 + 80 * TITLE_LINES as u64) + (8 + 4);
const CONTROL_WORDS_OFFSET: u64 = 8;
const FIRST_STEP_OFFSET: u64 = CONTROL_WORDS_OFFSET + 4;

#[derive(Clone)]
pub struct DcdOutputHandler<D> {
    name: OutputName,
    topology: D,
    atoms: u32,
    sampling_interval: f64,
    /// Scratch space: all x, all y and all z of a frame.
    coordinates: [Vec<u8>; 3],
}

impl<D: Depiction> DcdOutputHandler<D> {
    pub fn new(filename: &str, topology: D, system: &System) -> std::result::Result<Self, Diagnostic> {
        let name = OutputName::new(filename, OutputKind::Stream)?;
        if name.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("pdb")) {
            return Err(Diagnostic::new("the trajectory's name cannot end in .pdb, which its topology takes"));
        }
        let atoms = system.topology.number_of_leaves() as u32;
        Ok(Self { name, topology, atoms, sampling_interval: 1.0, coordinates: Default::default() })
    }
}

/// The first control words: the number of frames, the first step, the steps between frames, and the last step. A step
/// is one sampling interval, and the count stops at its limit, since readers take the file's size over it.
fn frame_count(frames: u64, first_step: i32) -> [[u8; 4]; 4] {
    let frames = i32::try_from(frames).unwrap_or(i32::MAX);
    [frames, first_step, 1, first_step.saturating_add(frames - 1)].map(i32::to_le_bytes)
}

fn push_record(stream: &mut Stream, contents: &[u8]) {
    let length = (contents.len() as u32).to_le_bytes();
    [&length, contents, &length].into_iter().for_each(|part| stream.push(part));
}

impl<D: Depiction> OutputHandler for DcdOutputHandler<D> {
    fn names(&self) -> Vec<OutputName> {
        vec![self.name.clone(), OutputName { path: self.name.path.with_extension("pdb"), kind: OutputKind::Stream }]
    }

    fn begin(&mut self, files: &mut Files, state: &TreeStateHandler, time: f64) {
        let mut words = [[0; 4]; 20];
        words[..4].copy_from_slice(&frame_count(0, 1));
        words[9] = (self.sampling_interval as f32).to_le_bytes();
        // Every frame has a cell, which readers look for only in files that give a version of CHARMM.
        (words[10], words[19]) = (1u32.to_le_bytes(), 24u32.to_le_bytes());
        let label = files.label.lines("REMARKS ");
        let title: String =
            label.lines().chain([""; TITLE_LINES]).take(TITLE_LINES).map(|line| format!("{line:80.80}")).collect();
        let stream = &mut files.streams[0];
        push_record(stream, &[b"CORD", words.as_flattened()].concat());
        push_record(stream, &[&(TITLE_LINES as u32).to_le_bytes(), title.as_bytes()].concat());
        push_record(stream, &self.atoms.to_le_bytes());
        files.streams[1].push(self.topology.pdb(&files.label, state, time).as_bytes());
    }

    fn write(&mut self, files: &mut Files, state: &TreeStateHandler, time: f64) -> Result<Written> {
        let stream = &mut files.streams[0];
        if stream.length() == HEADER_LENGTH {
            // Readers take the time of every frame from this.
            stream.patch(FIRST_STEP_OFFSET, &((time / self.sampling_interval).round() as i32).to_le_bytes())?;
        }
        // NAMD's order: a, cos γ, b, cos β, cos α, c.
        let [a, b, c, _] = Vector::from_slice(state.space().lengths()).0;
        push_record(stream, [a, 0.0, b, 0.0, 0.0, c].map(f64::to_le_bytes).as_flattened());
        self.coordinates.iter_mut().for_each(Vec::clear);
        for position in self.topology.positions(state) {
            (0..3).for_each(|axis| self.coordinates[axis].extend((position[axis] as f32).to_le_bytes()));
        }
        self.coordinates.iter().for_each(|coordinates| push_record(stream, coordinates));
        if stream.is_full() {
            self.flush(files)?;
        }
        Ok(Written::Done)
    }

    fn flush(&mut self, files: &mut Files) -> Result<()> {
        let frame_length = (8 + 48) + 3 * (8 + 4 * u64::from(self.atoms));
        let frames = files.streams[0].length().saturating_sub(HEADER_LENGTH) / frame_length;
        let stream = &mut files.streams[0];
        stream.flush()?;
        let first_step = i32::from_le_bytes(stream.read(FIRST_STEP_OFFSET)?);
        stream.patch(CONTROL_WORDS_OFFSET, frame_count(frames, first_step).as_flattened())
    }

    fn set_sampling_interval(&mut self, interval: f64) {
        self.sampling_interval = interval;
    }
}
