//! The pressure from the liftings of straight event chains.

use super::{OutputHandler, header};
use crate::error::{Diagnostic, Result};
use crate::input_output::{Files, OutputKind, OutputName, Written};
use crate::state::TreeStateHandler;

/// Writes βP = ρ (1 + Σ (r_new − r_old)·v̂ / path length) for each sampling interval, with ρ the density of leaves
/// (Michel, Kapfer, Krauth, J. Chem. Phys. 140, 054116). It holds for straight chains that move one leaf at a time.
#[derive(Clone)]
pub struct PressureOutputHandler {
    name: OutputName,
    sampling_interval: Option<f64>,
    /// The time and the state's excess at the last sample.
    last: [f64; 2],
}

impl PressureOutputHandler {
    pub fn new(filename: &str) -> std::result::Result<Self, Diagnostic> {
        Ok(Self { name: OutputName::new(filename, OutputKind::Stream)?, sampling_interval: None, last: [0.0; 2] })
    }
}

fn reading(state: &TreeStateHandler, time: f64) -> [f64; 2] {
    [time, state.excess().expect("the state keeps the excess when an output handler needs it")]
}

impl OutputHandler for PressureOutputHandler {
    fn names(&self) -> Vec<OutputName> {
        vec![self.name.clone()]
    }

    fn begin(&mut self, files: &mut Files, state: &TreeStateHandler, time: f64) {
        files.streams[0].push(header(&files.label, &["betaP"], self.sampling_interval).as_bytes());
        self.last = reading(state, time);
    }

    fn write(&mut self, files: &mut Files, state: &TreeStateHandler, time: f64) -> Result<Written> {
        let now = reading(state, time);
        let (duration, excess) = (now[0] - self.last[0], now[1] - self.last[1]);
        if duration > 0.0 {
            let density = state.positions().len() as f64 / state.space().volume();
            let stream = &mut files.streams[0];
            stream.push_number(density * (1.0 + excess / (state.velocity().norm_squared() * duration)), b'\n');
            self.last = now;
            if stream.is_full() {
                stream.flush()?;
            }
        }
        Ok(Written::Done)
    }

    fn memory(&self) -> Vec<f64> {
        self.last.to_vec()
    }

    fn recall(&mut self, memory: &[f64]) {
        self.last.copy_from_slice(memory);
    }

    fn needs_excess(&self) -> bool {
        true
    }

    fn set_sampling_interval(&mut self, interval: f64) {
        self.sampling_interval = Some(interval);
    }
}
