//! What every event handler can do.

use super::search::{Leg, Search};
use crate::audit::Audited;
use crate::cells::{InStates, MoleculeShape};
use crate::random::Random;
use crate::state::{OutState, TreeStateHandler};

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

/// How much a search costs. The cheap ones come first, since each event that they find shortens the horizon of the others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cost {
    /// One formula, as for a cell boundary.
    #[default]
    Trivial,
    /// One formula for each partner, whatever the horizon.
    Inverted,
    /// From here on candidates are drawn from a bound, so the cost grows with the horizon.
    Thinned,
    /// Few of the candidates are confirmed, as for a bond angle.
    LooselyThinned,
    /// Hardly any are, as for far cells.
    Vetoed,
    /// One factor holds all soft forces.
    Merged,
}

/// What a handler asks of the other elements.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    /// It reads [`crate::cells::Caches::compact_positions`].
    pub compact_positions: bool,
    /// It has no event with a partner that the active leaf moves away from.
    pub only_partners_ahead: bool,
    pub cost: Cost,
}

/// One object serves all in-states of a tag. Whatever it keeps from one call to the next that affects a result is its
/// [`EventHandler::memory`]. Only the merged factor has one, and worker processes do not run that.
pub trait EventHandler: CloneHandler + Send + Sync {
    fn role(&self) -> Role;

    fn needs(&self) -> Needs {
        Needs::default()
    }

    /// The shape for which it wants [`crate::cells::Caches::molecules`]. It must work without them, too.
    fn molecule_shape(&self) -> Option<MoleculeShape> {
        None
    }

    /// Learns that the caches keep molecules of this shape.
    fn use_molecules(&mut self, _shape: &MoleculeShape) {}

    /// Proposes the first event before the horizon, if there is one.
    ///
    /// For the sampling to be exact, each factor's events must form a Poisson process of rate β [v·∇U]⁺ along the path
    /// (Michel, Kapfer and Krauth, J. Chem. Phys. 140, 054116). Such a process has no memory, so whatever lies beyond
    /// the horizon is simply drawn in the next leg.
    fn search(&mut self, _search: &mut Search, _in_states: &InStates) {}

    /// Holds the bounds, the quick estimates and whatever else [`Self::search`] relied on against plain `f64` sums, along
    /// the leg that it has just searched. It may overwrite scratch space, but must change no later result.
    fn audit(&mut self, _leg: &Leg, _in_states: &InStates) -> Audited {
        Ok(0)
    }

    /// What a checkpoint must keep for it.
    fn memory(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Takes its memory back, in the state of the checkpoint.
    fn recall(&mut self, _memory: &[f64], _state: &TreeStateHandler) {}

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
