//! Harmonic bonds, whose event times are found side by side and without a branch.

use super::{Bound, Needs, PairFactor, Search};
use crate::potential::{DisplacedEvenPower, PairPotential};
use crate::state::InStates;

/// It needs a power of 2, and the same charge, other than 0, on all leaves.
#[derive(Clone)]
pub(super) struct Bonds(pub DisplacedEvenPower);

impl Bound for Bonds {
    fn needs(&self) -> Needs {
        Needs { cost: 1, ..Needs::default() }
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let (state, horizon) = (search.state, search.horizon());
        let (space, velocity, weight) =
            (state.space(), state.velocity(), factor.beta * factor.charges[0] * factor.charges[0]);
        // Times keep their order as integers.
        let mut first = (horizon.to_bits(), usize::MAX);
        in_states.for_each_pair(
            state,
            factor.within_roots,
            #[inline(always)]
            |leaf, target| {
                let (separation, budget) = (state.separation(leaf, target), search.random.exponential());
                let (mut time, longest) = self.0.harmonic_event(separation, velocity, budget * (1.0 / weight));
                if longest >= 0.5 * space.shortest() {
                    // The nearest image may change on the way.
                    time = self.0.spend(space, separation, velocity, weight, horizon, budget).unwrap_or(f64::INFINITY);
                }
                first = std::hint::select_unpredictable(
                    time.abs().to_bits() < first.0,
                    (time.abs().to_bits(), target),
                    first,
                );
            },
        );
        if first.1 != usize::MAX {
            search.propose(f64::from_bits(first.0), first.1, false);
        }
    }
}
