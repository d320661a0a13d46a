//! The mediator: the loop in which the state handler, the activator, the event handlers, the scheduler and the output
//! handlers meet.

mod agenda;
mod audit;
mod engine;
mod faults;
mod interface;
mod merged_snapshot;
mod multi_process;
mod plan;
mod single_process;
mod snapshot;
mod survey;
mod wire;
mod worker;

pub use engine::{Counts, Engine, Status};
pub use interface::Mediator;
pub use merged_snapshot::MergedSnapshot;
pub use multi_process::MultiProcessMediator;
pub use plan::{Plan, TagPlan};
pub use single_process::SingleProcessMediator;
pub use snapshot::{CellSnapshot, Snapshot, TagSnapshot};
pub use worker::{WORKER_COMMAND, serve};
