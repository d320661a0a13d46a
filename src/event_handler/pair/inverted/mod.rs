//! Listed partners, whose event times have a closed form.

mod bonds;
mod choice;
mod general;
mod hard_cores;

pub use choice::inverted;
