//! The event handler of pair factors: a [`PairFactor`] joined to a [`Bound`].

use fearless_simd::Level;

use super::factor::PairFactor;
use crate::audit::Audited;
use crate::cells::{InStates, MoleculeShape};
use crate::event_handler::handler::{EventHandler, Needs, Role};
use crate::event_handler::search::{Leg, Search};
use crate::random::Random;
use crate::simd::{best_level, run_narrow};
use crate::state::{OutState, TreeStateHandler};

/// A way to find the events of pair factors.
pub trait Bound: Clone + Send + Sync + 'static {
    /// Whether [`Self::search`] chooses its instruction set itself.
    const DISPATCHES: bool = false;

    fn needs(&self) -> Needs;

    /// Whether it wants the records of neutral molecules.
    fn wants_molecules(&self) -> bool {
        false
    }

    /// See [`EventHandler::search`].
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates);

    /// Audits the bounds and the estimates of the search, if it has any. See [`EventHandler::audit`].
    fn audit(&mut self, factor: &PairFactor, leg: &Leg, in_states: &InStates) -> Audited;

    /// The event handler that finds these factors' events in this way.
    fn handler(self, factor: PairFactor) -> Box<dyn EventHandler> {
        Box::new(PairEventHandler { factor, bound: self, level: best_level() })
    }
}

#[derive(Clone)]
struct PairEventHandler<B> {
    factor: PairFactor,
    bound: B,
    level: Level,
}

impl<B: Bound> EventHandler for PairEventHandler<B> {
    fn role(&self) -> Role {
        Role::Factor
    }

    fn needs(&self) -> Needs {
        self.bound.needs()
    }

    fn molecule_shape(&self) -> Option<MoleculeShape> {
        self.bound.wants_molecules().then(|| self.factor.neutral_pass()).flatten().map(|pass| *pass.shape())
    }

    fn use_molecules(&mut self, shape: &MoleculeShape) {
        self.factor.neutral = self.factor.neutral_pass().filter(|pass| pass.shape() == shape);
    }

    fn search(&mut self, search: &mut Search, in_states: &InStates) {
        if B::DISPATCHES {
            return self.bound.search(&self.factor, search, in_states);
        }
        run_narrow(
            self.level,
            #[inline(always)]
            || self.bound.search(&self.factor, search, in_states),
        );
    }

    fn audit(&mut self, leg: &Leg, in_states: &InStates) -> Audited {
        Ok(self.bound.audit(&self.factor, leg, in_states)? + self.factor.audit_partners(leg, in_states)?)
    }

    fn has_target_leaf(&self) -> bool {
        true
    }

    fn accepts_target(&self, state: &TreeStateHandler, target: usize) -> bool {
        target < state.positions().len() && target.is_multiple_of(self.factor.span)
    }

    fn out_state(&mut self, state: &TreeStateHandler, target: usize, random: &mut Random, out: &mut OutState) {
        self.factor.out_state(state, target, random, out);
    }
}
