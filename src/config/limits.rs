//! The largest inputs that are accepted. Each is checked before the memory for it is taken.

/// Of a configuration or a factor set.
pub const TEXT_BYTES: u64 = 1 << 20;
pub const PDB_BYTES: u64 = 1 << 30;
/// Of a System from OpenMM: about two million atoms.
pub const XML_BYTES: u64 = 1 << 29;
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
/// The sections that have names, such as [Atom.X].
pub const NAMED_SECTIONS: usize = 5000;
/// Of a mixture. Each diameter of a polydisperse atom is a type.
pub const TYPES: usize = 1000;
pub const ATOMS_PER_MOLECULE: usize = 100_000;
pub const ATOMS_PER_RIGID: usize = 200;
pub const BONDS_PER_ATOM: usize = 12;
/// The excluded pairs and the dihedrals in one molecule of each kind.
pub const TERMS: usize = 2_000_000;
/// The formulas and tables of a mixture, and the size of each.
pub const CURVES: usize = 300;
pub const FORMULA_LETTERS: usize = 1000;
pub const TABLE_BYTES: u64 = 1 << 24;
