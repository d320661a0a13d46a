//! Output handlers: what becomes of a sample.

mod dcd;
mod dumping;
mod interface;
pub mod mixture;
mod observables;
mod pdb;
mod pressure;
mod radial_distribution;
mod samples;
pub(super) mod topology;

pub use dcd::DcdOutputHandler;
pub use dumping::{DummyOutputHandler, DumpingOutputHandler};
use interface::header;
pub use interface::{Channel, Observable, OutputHandler};
pub use observables::{BondLengthAndAngle, OxygenSeparation, Polarization, PotentialEnergy, Separation};
pub use pdb::PdbOutputHandler;
pub use pressure::PressureOutputHandler;
pub use radial_distribution::RadialDistributionOutputHandler;
pub use samples::SampleOutputHandler;
pub use topology::Topology;
