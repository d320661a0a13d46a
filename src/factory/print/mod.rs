//! The registry and a checked configuration as text, for `describe`, `check` and `convert`.

mod convert;
mod mixture;
mod outline;
pub mod reference;
mod report;

pub use convert::to_toml;
pub use mixture::mixture_report;
pub use report::report;
