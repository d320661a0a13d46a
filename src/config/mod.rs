//! Configuration files: from bytes, through TOML or INI text, to one [`Document`] that knows where everything stood.

pub mod decode;
mod document;
pub mod examples;
mod factor_set;
mod ini;
mod inputs;
mod interpolation;
pub mod limits;
mod toml;
mod value;

pub use document::{Document, Entry, NAMED_SECTIONS, Section, camel_case, canonical};
pub use factor_set::FactorSet;
pub use inputs::Inputs;
pub use value::Value;

#[cfg(test)]
mod tests;
