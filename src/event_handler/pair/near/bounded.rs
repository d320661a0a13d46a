//! Candidates from an invertible bounding potential, thinned to the factor's own rate.

use std::sync::Arc;

use super::coulomb_bounded::CoulombBounded;
use super::swept::Swept;
use crate::audit::Audited;
use crate::cells::InStates;
use crate::event_handler::handler::{Cost, EventHandler, Needs};
use crate::event_handler::pair::bound::Bound;
use crate::event_handler::pair::factor::{PairFactor, probe};
use crate::event_handler::plain::instants;
use crate::event_handler::search::{Leg, PATIENCE, Search};
use crate::geometry::PeriodicBox;
use crate::potential::PairPotential;
use crate::simd::larger;
use crate::state::TreeStateHandler;

/// The handler of factors with an invertible bounding potential, whose rate must be at least the potential's.
///
/// The periodic Coulomb force is not central, so no central potential bounds it for motion across the axes. A
/// Newtonian chain therefore gets the proven bound instead.
pub fn bounded(
    factor: PairFactor,
    bounding_potential: Arc<dyn PairPotential>,
    space: PeriodicBox,
    newtonian: bool,
) -> Box<dyn EventHandler> {
    if newtonian && factor.coulomb.is_some() {
        return Swept::new(&factor, space).handler(factor);
    }
    match bounding_potential.coulomb_bound().zip(factor.coulomb.as_ref()) {
        Some((prefactor, coulomb)) => CoulombBounded::new(coulomb, prefactor).handler(factor),
        None => Bounded(bounding_potential).handler(factor),
    }
}

#[derive(Clone)]
struct Bounded(Arc<dyn PairPotential>);

impl Bounded {
    /// The sum of the positive parts of the bounding rates over the factor's pairs of leaves.
    #[inline(always)]
    fn bound(&self, factor: &PairFactor, state: &TreeStateHandler, [leaf, target]: [usize; 2], time: f64) -> f64 {
        let mut sum = 0.0;
        for mover in factor.movers(state, leaf) {
            let probe = probe(state, mover, time);
            for other in target..target + factor.span {
                let separation = state.space().nearest_image(state.positions()[other] - probe.position);
                let charges = factor.charge(state, mover) * factor.charge(state, other);
                sum += larger(charges * self.0.gradient(separation).dot(probe.velocity), 0.0);
            }
        }
        factor.beta * sum
    }

    /// Runs through the candidates of one pair of leaves of a factor. Those of all its pairs add up to the bound.
    #[inline(always)]
    fn thin(&self, factor: &PairFactor, search: &mut Search, in_state: [usize; 2], [mover, other]: [usize; 2]) {
        let (state, mut time) = (search.state, 0.0);
        let weight = factor.beta * factor.charge(state, mover) * factor.charge(state, other);
        if weight == 0.0 {
            return;
        }
        for _ in 0..PATIENCE {
            let (probe, left) = (probe(state, mover, time), search.horizon() - time);
            let separation = state.space().nearest_image(state.positions()[other] - probe.position);
            let Some(step) = self.0.event_time(state.space(), separation, probe.velocity, weight, left, search.random)
            else {
                return;
            };
            time += step;
            let bound = self.bound(factor, state, in_state, time);
            let threshold = bound * search.random.uniform();
            if factor.confirm(search, in_state, time, threshold, bound) {
                return;
            }
        }
        search.pause(time);
    }
}

impl Bound for Bounded {
    fn needs(&self) -> Needs {
        Needs { cost: Cost::Thinned, ..Needs::default() }
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        in_states.for_each_pair(
            search.state,
            factor.within_roots,
            #[inline(always)]
            |leaf, target| {
                for mover in factor.movers(search.state, leaf) {
                    for other in target..target + factor.span {
                        self.thin(factor, search, [leaf, target], [mover, other]);
                    }
                }
            },
        );
    }

    fn audit(&mut self, factor: &PairFactor, leg: &Leg, in_states: &InStates) -> Audited {
        let (state, mut count) = (leg.state, 0);
        for pair in in_states.pairs(state, factor.within_roots) {
            for time in instants([0.0, leg.duration]) {
                count += factor.audit_rate(state, pair, time, self.bound(factor, state, pair, time))?;
            }
        }
        Ok(count)
    }
}
