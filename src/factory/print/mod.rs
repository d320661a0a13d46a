//! The registry and a checked configuration as text, for `describe`, `check` and `convert`.

mod convert;
pub mod reference;
mod report;

pub use convert::to_toml;
pub use report::report;
