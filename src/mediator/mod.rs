//! The mediator: the loop in which the state handler, the activator, the event handlers, the scheduler and the output
//! handlers meet.

mod agenda;
mod engine;
mod faults;
mod multi_process;
mod plan;
mod single_process;
mod snapshot;
mod survey;
mod wire;
mod worker;

pub use engine::{Counts, Engine};
pub use multi_process::MultiProcessMediator;
pub use plan::{Plan, TagPlan};
pub use single_process::SingleProcessMediator;
pub use snapshot::{CellSnapshot, Snapshot, TagSnapshot};
pub use worker::{WORKER_COMMAND, serve};

use crate::error::Result;
use crate::input_output::Recorder;

/// Why [`Mediator::run`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// A few milliseconds have passed.
    Running,
    /// This output handler wants a checkpoint.
    CheckpointWanted(usize),
    /// The run is over. What an end-of-run output handler answered is not passed on.
    Finished,
}

/// Drives a chain. Where `run` returns has no effect on the chain, and a snapshot may be taken after any return.
pub trait Mediator: Send {
    fn run(&mut self, recorder: &mut dyn Recorder) -> Result<Status>;

    fn engine(&self) -> &Engine;

    fn engine_mut(&mut self) -> &mut Engine;
}
