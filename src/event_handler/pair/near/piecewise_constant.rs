//! Pair factors under the paper's guessed bound.

use crate::cells::InStates;
use crate::event_handler::handler::{Cost, Needs};
use crate::event_handler::pair::bound::Bound;
use crate::event_handler::pair::factor::PairFactor;
use crate::event_handler::search::Search;
use crate::event_handler::thinning::PiecewiseConstant;

impl Bound for PiecewiseConstant {
    fn needs(&self) -> Needs {
        Needs { cost: Cost::Thinned, ..Needs::default() }
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let (state, speed) = (search.state, search.state.speed());
        in_states.for_each_pair(
            state,
            factor.within_roots,
            #[inline(always)]
            |leaf, target| {
                self.thin(
                    search,
                    factor.beta,
                    speed,
                    #[inline(always)]
                    |time| {
                        let estimate = factor.rate(state, leaf, target, time, false);
                        estimate.value + estimate.error
                    },
                    |search, time, threshold, bound| factor.confirm(search, [leaf, target], time, threshold, bound),
                );
            },
        );
    }
}
