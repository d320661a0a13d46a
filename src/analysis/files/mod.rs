//! Statistics of the sample files of this program and of the Python application, and of other tables.

mod analysis;
mod derived;
mod dialect;
mod find;
mod header;
mod labels;
mod lines;
mod map;
mod panels;
mod present;
mod quantity;
mod radial;
mod read;
mod replicas;
mod shell;
mod study;

pub use analysis::Analysis;
pub use dialect::Decimal;
pub use find::find;
pub use labels::with_unit;
pub use map::map;
pub use present::{documents, json, text};
pub use quantity::{Quantity, table};
pub use read::{Reading, is_from_a_run};
pub use replicas::Group;
pub use study::Study;
