//! The Coulomb potential of the merged chain: a near part within a reach, and a smooth rest in plane waves.

mod choice;
mod own_images;
mod window;

pub use choice::Split;
pub use window::{FEW_TERMS, TERMS, Window};
