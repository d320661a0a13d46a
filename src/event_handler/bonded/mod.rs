//! Factors of more than two leaves of one root.

mod three_body;

pub use three_body::ThreeBody;
