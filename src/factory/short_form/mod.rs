//! The short form: sections that say what a system is, and their expansion into components that sample it.

mod atoms;
mod bonded;
mod charges;
mod description;
mod expansion;
mod formula;
mod imported;
mod molecules;
mod openmm;
mod pairs;
mod parts;
mod slips;
mod space;
mod start;
mod table;
mod tail;
mod water;

pub use description::Description;
pub use expansion::{expand, is_short, take_followed};
pub use space::drop_overridden_box;
