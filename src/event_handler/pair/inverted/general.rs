//! Event times from any invertible potential, pair after pair.

use std::sync::Arc;

use crate::audit::Audited;
use crate::cells::InStates;
use crate::event_handler::handler::{Cost, Needs};
use crate::event_handler::pair::bound::Bound;
use crate::event_handler::pair::factor::PairFactor;
use crate::event_handler::search::{Leg, Search};
use crate::potential::PairPotential;

pub(super) struct Inverted<P: ?Sized>(pub Arc<P>);

impl<P: ?Sized> Clone for Inverted<P> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<P: PairPotential + ?Sized> Bound for Inverted<P> {
    fn needs(&self) -> Needs {
        Needs { cost: Cost::Inverted, ..Needs::default() }
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let (state, potential) = (search.state, &*self.0);
        in_states.for_each_pair(
            state,
            factor.within_roots,
            #[inline(always)]
            |leaf, target| {
                let weight = factor.beta * factor.charge(state, leaf) * factor.charge(state, target);
                let (separation, horizon) = (state.separation(leaf, target), search.horizon());
                if weight != 0.0
                    && let Some(time) = potential.event_time(
                        state.space(),
                        separation,
                        state.velocity(),
                        weight,
                        horizon,
                        search.random,
                    )
                {
                    search.propose(time, target, false);
                }
            },
        );
    }

    /// An inversion has neither.
    fn audit(&mut self, _: &PairFactor, _: &Leg, _: &InStates) -> Audited {
        Ok(0)
    }
}
