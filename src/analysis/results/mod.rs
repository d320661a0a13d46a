//! What a finished run or scan has found: in the log, as `results.json`, and as `report.html`.

mod record;
mod run;
mod scan;
mod verdict;

pub use record::Record;
pub use run::Results;
pub use scan::{Axis, Point, ScanResults};
