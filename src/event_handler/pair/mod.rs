//! Factors of two units. The files say what such a factor is, and each folder holds ways to find its events.

mod audit;
mod bound;
mod factor;
mod far;
mod inverted;
mod molecular;
mod near;

pub use bound::Bound;
pub use factor::PairFactor;
pub use far::CellBounded;
pub use inverted::inverted;
pub use near::{Swept, bounded};
