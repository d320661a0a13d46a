//! The largest inputs that are accepted. Each is checked before the memory for it is taken.

/// Of a configuration or a factor set.
pub const TEXT_BYTES: u64 = 1 << 20;
pub const PDB_BYTES: u64 = 1 << 30;
/// Of a configuration, and also the keys of a section.
pub const SECTIONS: usize = 1000;
pub const LIST_ITEMS: usize = 10_000;
/// A set of tags is one machine word.
pub const TAGS: usize = 64;
pub const LEAVES: usize = 20_000_000;
pub const LEAVES_PER_ROOT: usize = 1000;
/// Of one cell system.
pub const CELLS: usize = 1 << 24;
/// The units of a cell system times the nearby cells of each.
pub const NEARBY_ENTRIES: f64 = 5e8;
/// The gradients that an estimator evaluates for one table.
pub const ESTIMATOR_POINTS: f64 = 2e9;
/// The end time over the interval of a timed event.
pub const TIMED_EVENTS: f64 = 1e18;
