//! What output handlers and observables owe.

use crate::error::Result;
use crate::input_output::{Files, OutputName, RunLabel, Written};
use crate::state::TreeStateHandler;

/// Turns states into the contents of files. The input-output handler opens, syncs and cuts back the files.
///
/// Each file must start with the run's label. What a handler writes must follow from the states that it is given and
/// from its [`Self::memory`], so that a resumed run writes the same.
pub trait OutputHandler: Send {
    /// Its files: any number of streams, and either tables or one series.
    fn names(&self) -> Vec<OutputName>;

    /// Starts new files, at the first state of the run. A resumed run calls [`Self::recall`] instead.
    fn begin(&mut self, _files: &mut Files, _state: &TreeStateHandler, _time: f64) {}

    fn write(&mut self, files: &mut Files, state: &TreeStateHandler, time: f64) -> Result<Written>;

    /// Writes what it has put off. This is called every few seconds, before a checkpoint, and at the end.
    fn flush(&mut self, _files: &mut Files) -> Result<()> {
        Ok(())
    }

    /// What a checkpoint must keep for it: finite numbers, and always equally many.
    fn memory(&self) -> Vec<f64> {
        Vec::new()
    }

    fn recall(&mut self, _memory: &[f64]) {}

    /// What it measures, if each sample is a list of numbers that depends on the positions alone.
    fn observable(&self) -> Option<&dyn Observable> {
        None
    }

    /// Whether the state must keep [`TreeStateHandler::excess`].
    fn needs_excess(&self) -> bool {
        false
    }

    /// Tells it the interval of the event handler that feeds it, for its files' headers.
    fn set_sampling_interval(&mut self, _interval: f64) {}
}

/// Numbers that are measured on a state.
pub trait Observable: Send + Sync {
    fn channels(&self) -> Vec<Channel>;

    /// Calls `emit` with the index of a channel and a value, any number of times for each channel.
    fn measure(&self, state: &TreeStateHandler, emit: &mut dyn FnMut(usize, f64));
}

/// One quantity of an [`Observable`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Channel {
    /// A word for headers and plots, such as `r13` or `angle`.
    pub name: String,
    /// What its file adds to the stem of the file name. Neighbours with one suffix are the columns of one file, and
    /// are emitted in turn.
    pub suffix: String,
}

/// The comment lines that open a text file of numbers.
pub fn header(label: &RunLabel, columns: &[&str], sampling_interval: Option<f64>) -> String {
    let interval = sampling_interval.map(|interval| format!("# Sampling interval: {interval:?}\n")).unwrap_or_default();
    let conditions: String =
        label.conditions.iter().map(|(name, value)| format!("# Condition {name}: {value}\n")).collect();
    format!("{}{conditions}# Columns: {}\n{interval}", label.lines("# "), columns.join(" "))
}
