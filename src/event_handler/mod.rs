//! Event handlers: each finds the earliest event among the in-states of one tag, and gives its out-state.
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

mod batch;
mod bonds;
mod bounded;
mod cell_boundary;
mod cell_bounded;
mod chain;
mod coulomb_bounded;
mod hard_cores;
mod inverted;
mod mesh_factor;
mod molecular;
mod observers;
mod pair_factor;
mod pair_handler;
mod piecewise_constant;
mod short_leg;
mod swept;
mod three_body;
mod vetoes;

pub use bounded::bounded;
pub use cell_boundary::CellBoundary;
pub use cell_bounded::CellBounded;
pub use chain::{EndOfChain, ModeSwitcher, NextChain, StartOfRun};
pub use inverted::inverted;
pub use observers::{EndOfRun, FixedInterval};
pub use pair_factor::PairFactor;
pub use pair_handler::Bound;
pub use piecewise_constant::PiecewiseConstant;
pub use swept::Swept;
pub use three_body::ThreeBody;

use crate::random::Random;
use crate::state::{InStates, OutState, Shape, TreeStateHandler};

/// After this many steps without an event, a handler pauses the leg, so that the mediator stays in control.
const PATIENCE: usize = 1 << 14;

/// A rate may exceed its bound by this fraction, which is rounding, without counting as a violation.
const ROUNDING: f64 = 1e-9;

/// What a handler's events depend on, and what they do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Depends on the motion, and changes it.
    Factor,
    /// Depends on the motion, and changes the active cell.
    CellBoundary,
    /// Happens once, first, and starts the motion.
    StartOfRun,
    /// Happens at a set time, and changes the motion.
    Timer,
    /// Happens at a set time, and shows the state to an output handler.
    Observer { output: usize },
    /// Happens at a set time, and ends the run.
    EndOfRun { output: Option<usize> },
}

/// What a handler asks of the other elements.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    /// It reads [`TreeStateHandler::compact_positions`].
    pub compact_positions: bool,
    /// It has no event with a partner that the active leaf moves away from.
    pub only_partners_ahead: bool,
    /// Cheap handlers are asked first, which shortens the horizon of the others.
    pub cost: u8,
}

/// The earliest event found so far.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Candidate {
    pub tag: usize,
    /// Counted from the leg's start.
    pub time: f64,
    /// For a pair factor, the target's first leaf; for a three-body factor, its place in the list; for a cell
    /// boundary, the axis. [`Candidate::PAUSE`] if nothing happens but that the leg ends.
    pub target: u32,
    /// Whether the rate was above its bound.
    pub violated: bool,
}

impl Candidate {
    pub const PAUSE: u32 = u32::MAX;
}

/// One leg's search for its event, handed from handler to handler.
pub struct Search<'a> {
    /// The state at the leg's start.
    pub state: &'a TreeStateHandler,
    pub random: &'a mut Random,
    pub best: Candidate,
    /// The tag being asked.
    pub tag: usize,
    /// The candidates of this tag that were not confirmed.
    pub unconfirmed: u64,
}

impl Search<'_> {
    /// The time beyond which no event is of interest.
    #[inline(always)]
    pub fn horizon(&self) -> f64 {
        self.best.time
    }

    /// Reports an event before the horizon.
    #[inline(always)]
    pub fn propose(&mut self, time: f64, target: usize, violated: bool) {
        self.best = Candidate { tag: self.tag, time, target: target as u32, violated };
    }

    /// Proposes a candidate if its rate is above `threshold`, which is uniform below `bound`, and tells whether it did.
    #[inline(always)]
    pub fn settle(&mut self, time: f64, target: usize, rate: f64, threshold: f64, bound: f64) -> bool {
        if rate <= threshold {
            self.unconfirmed += 1;
            return false;
        }
        self.propose(if rate.is_nan() { rate } else { time }, target, rate > bound + ROUNDING * bound.abs());
        true
    }

    /// Reports that there is no event until a time before the horizon, and that the handler looked no further.
    pub fn pause(&mut self, time: f64) {
        self.propose(time, Candidate::PAUSE as usize, false);
    }
}

/// One object serves all in-states of a tag. It keeps nothing from one call to the next that affects a result, so
/// checkpoints and worker processes need nothing from it.
pub trait EventHandler: CloneHandler + Send + Sync {
    fn role(&self) -> Role;

    fn needs(&self) -> Needs {
        Needs::default()
    }

    /// The shape for which it wants [`TreeStateHandler::molecules`]. It must work without them, too.
    fn molecule_shape(&self) -> Option<Shape> {
        None
    }

    /// Learns that the state keeps molecules of this shape.
    fn use_molecules(&mut self, _shape: &Shape) {}

    /// Proposes the first event before the horizon, if there is one.
    ///
    /// For the sampling to be exact, each factor's events must form a Poisson process of rate β [v·∇U]⁺ along the path
    /// (Michel, Kapfer and Krauth, J. Chem. Phys. 140, 054116). Such a process has no memory, so whatever lies beyond
    /// the horizon is simply drawn in the next leg.
    fn search(&mut self, _search: &mut Search, _in_states: &InStates) {}

    /// For a handler of set times: the next one, given the time now and that of its last event.
    fn next_time(&self, _now: f64, _last: Option<f64>) -> f64 {
        f64::INFINITY
    }

    /// Whether a candidate's target is a leaf.
    fn has_target_leaf(&self) -> bool {
        false
    }

    /// Whether this handler could have proposed a target.
    fn accepts_target(&self, _state: &TreeStateHandler, _target: usize) -> bool {
        true
    }

    /// Fills in the motion after an event. The state is that at the event, and `out` starts as the present motion.
    fn out_state(&mut self, _state: &TreeStateHandler, _target: usize, _random: &mut Random, _out: &mut OutState) {}
}

/// Lets each chain have its own copy of a handler. Tables are shared.
pub trait CloneHandler {
    fn clone_handler(&self) -> Box<dyn EventHandler>;
}

impl<H: EventHandler + Clone + 'static> CloneHandler for H {
    fn clone_handler(&self) -> Box<dyn EventHandler> {
        Box::new(self.clone())
    }
}
