//! Pair factors under the paper's guessed bound.

use crate::audit::Audited;
use crate::cells::InStates;
use crate::event_handler::handler::{Cost, Needs};
use crate::event_handler::pair::bound::Bound;
use crate::event_handler::pair::factor::PairFactor;
use crate::event_handler::search::{Leg, Search};
use crate::event_handler::thinning::{PiecewiseConstant, audit_windows, thin};
use crate::state::TreeStateHandler;

impl PiecewiseConstant {
    #[inline(always)]
    fn of_pair(
        &self,
        factor: &PairFactor,
        state: &TreeStateHandler,
        [leaf, target]: [usize; 2],
    ) -> impl FnMut(f64, f64) -> (f64, f64) {
        self.windows(
            factor.beta,
            state.speed(),
            #[inline(always)]
            move |time| {
                let estimate = factor.rate(state, leaf, target, time, false);
                estimate.value + estimate.error
            },
        )
    }
}

impl Bound for PiecewiseConstant {
    fn needs(&self) -> Needs {
        Needs { cost: Cost::Thinned, ..Needs::default() }
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let state = search.state;
        in_states.for_each_pair(
            state,
            factor.within_roots,
            #[inline(always)]
            |leaf, target| {
                thin(search, self.of_pair(factor, state, [leaf, target]), |search, time, threshold, bound| {
                    factor.confirm(search, [leaf, target], time, threshold, bound)
                });
            },
        );
    }

    fn audit(&mut self, factor: &PairFactor, leg: &Leg, in_states: &InStates) -> Audited {
        let check = |pair: [usize; 2]| {
            let windows = self.of_pair(factor, leg.state, pair);
            audit_windows(leg.duration, windows, |time, bound| factor.audit_rate(leg.state, pair, time, bound))
        };
        in_states.pairs(leg.state, factor.within_roots).into_iter().map(check).sum()
    }
}
