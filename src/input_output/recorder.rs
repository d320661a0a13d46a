//! What the mediator knows of the outputs.

use crate::error::Result;
use crate::state::TreeStateHandler;

/// Where the mediator sends its samples.
pub trait Recorder {
    /// Gives the state at a time to an output handler, which is named by its place in `output_handlers`.
    fn write(&mut self, output: usize, state: &TreeStateHandler, time: f64) -> Result<Written>;

    /// The same at the end of the run. A run that is extended takes this sample back.
    fn write_last(&mut self, output: usize, state: &TreeStateHandler, time: f64) -> Result<Written> {
        self.write(output, state, time)
    }
}

/// What is left to do after [`Recorder::write`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Written {
    Done,
    /// The output handler wants a checkpoint, which only the mediator's caller can put together.
    CheckpointWanted,
}
