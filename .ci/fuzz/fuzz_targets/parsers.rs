//! Any bytes, as TOML, INI, an override, a factor set and a PDB file. Each is read or refused, and nothing panics.
//!
//! The parsers are private to the library, so their files are compiled in here.
#![no_main]
#![allow(dead_code, unused_imports, reason = "only the parsers are called")]

#[path = "../../../src/config/mod.rs"]
mod config;
#[path = "../../../src/input_output/elements.rs"]
pub mod elements;
#[path = "../../../src/error.rs"]
mod error;
#[path = "../../../src/input_output/input/pdb_records.rs"]
mod pdb_records;

mod input_output {
    pub use crate::elements;
}

/// The PDB parser only stores positions, so it needs none of the real vector's arithmetic.
mod geometry {
    pub struct Vector(pub [f64; 4]);

    impl Vector {
        pub fn from_slice(parts: &[f64]) -> Self {
            Self(std::array::from_fn(|axis| parts.get(axis).copied().unwrap_or(0.0)))
        }
    }
}

use std::sync::Arc;

use config::{FactorSet, Inputs, Value};
use error::{Error, Source};

/// The value of a result. A refusal must be fit for a terminal.
fn accepted<T>(result: Result<T, impl Into<Error>>) -> Option<T> {
    let check = |error: Error| assert!(error.to_string().chars().all(|letter| letter == '\n' || !letter.is_control()));
    result.map_err(|error| check(error.into())).ok()
}

/// Reads a value as every type, down to the depth of a list of factors.
fn read(value: &Value, depth: usize) {
    accepted(value.real());
    accepted(value.integer());
    accepted(value.boolean());
    accepted(value.alias_and_class().and_then(|(alias, class)| alias.name().and(class.name())));
    if let Some(items) = accepted(value.items()).filter(|_| depth > 0) {
        accepted(value.check_decimal_commas(&items));
        items.iter().for_each(|item| read(item, depth - 1));
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(text) = config::decode::decode(bytes) else { return };
    let mut overridden = Inputs::from_text("empty.ini", "");
    accepted(overridden.set(&text));
    for inputs in [Inputs::from_text("a.toml", &text), Inputs::from_text("a.ini", &text), overridden] {
        for section in accepted(inputs.document()).iter().flat_map(|document| &document.sections) {
            section.entries.iter().for_each(|entry| read(&entry.value, 2));
        }
    }
    let source = Arc::new(Source { name: "a".into(), text });
    accepted(FactorSet::parse(&source));
    accepted(pdb_records::Records::read(&source, Some(3)));
});
