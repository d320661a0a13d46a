//! Output handlers: what becomes of a sample.

use crate::state::TreeStateHandler;

/// Turns states into files. It touches no file before the run starts.
pub trait OutputHandler: Send {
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
