//! Event handlers: each finds the earliest event among the in-states of one tag, and gives its out-state.
//!
//! The folders hold the events at set times (`timed`), those of two units (`pair`), those of three leaves of one root
//! (`bonded`) and those of the merged chain (`merged`). None uses another, and all use the files beside them.
//!
//! A handler of pair factors is a [`PairFactor`], its shape and lifting, joined to a bound by [`Bound::handler`]:
//!
//! | Configuration | Handler |
//! |---|---|
//! | `two_leaf_unit_…`, `root_unit_active_two_leaf_unit_…` | [`inverted`] |
//! | `…_bounding_potential_…`, summed or not, in either mode | [`bounded`] |
//! | `…_with_piecewise_constant_bounding_potential` | [`PiecewiseConstant`], [`ThreeBody`] |
//! | `…_cell_bounding_potential_…`, `…_cell_veto_…` | [`CellBounded`] |
//! | `two_leaf_unit_proven_bound_event_handler`, `two_composite_object_proven_bound_event_handler` | [`Swept`] |
//! | `fixed_separations_proven_bound_event_handler` | [`ThreeBody`] without a guess |
//!
//! Only the first two work while a root of several leaves is active, and then only with a factor type map.

mod bonded;
mod cell_boundary;
mod handler;
pub mod merged;
mod pair;
mod plain;
mod search;
mod thinning;
mod timed;

pub use bonded::ThreeBody;
pub use cell_boundary::CellBoundary;
pub use handler::{Cost, EventHandler, Role};
pub use pair::{Bound, CellBounded, PairFactor, Swept, bounded, inverted};
pub use search::{Candidate, Leg, Search};
pub use thinning::PiecewiseConstant;
pub use timed::{EndOfChain, EndOfRun, FixedInterval, ModeSwitcher, NextChain, StartOfRun};
