//! Harmonic bonds, whose event times are found side by side and without a branch.

use crate::audit::{Audited, require};
use crate::cells::InStates;
use crate::event_handler::handler::{Cost, Needs};
use crate::event_handler::pair::bound::Bound;
use crate::event_handler::pair::factor::PairFactor;
use crate::event_handler::search::{Leg, Search};
use crate::potential::{DisplacedEvenPower, PairPotential};
use crate::state::TreeStateHandler;

/// The closed form and the general inversion agree to this share of the time. A root near a turning point is imprecise.
const AGREEMENT: f64 = 1e-6;

/// It needs a power of 2, and the same charge, other than 0, on all leaves.
#[derive(Clone)]
pub(super) struct Bonds {
    bond: DisplacedEvenPower,
    /// β times the charge product.
    weight: f64,
    /// What turns a budget into a squared stretch.
    compliance: f64,
}

impl Bonds {
    pub fn new(bond: DisplacedEvenPower, factor: &PairFactor) -> Self {
        let weight = factor.beta * factor.charges[0] * factor.charges[0];
        Self { bond, weight, compliance: 1.0 / (weight * bond.prefactor()) }
    }

    /// The time of an event on a path along which the nearest image may change.
    #[cold]
    fn across_images(&self, state: &TreeStateHandler, [leaf, target]: [usize; 2], horizon: f64, budget: f64) -> f64 {
        let separation = state.separation(leaf, target);
        self.bond
            .spend(state.space(), separation, state.velocity(), self.weight, horizon, budget)
            .unwrap_or(f64::INFINITY)
    }
}

impl Bound for Bonds {
    fn needs(&self) -> Needs {
        Needs { cost: Cost::Inverted, ..Needs::default() }
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let (state, horizon) = (search.state, search.horizon());
        // The bits of positive numbers have the same order as the numbers, and a minimum of integers needs no branch.
        let mut first = (horizon.to_bits(), usize::MAX);
        in_states.for_each_pair(
            state,
            factor.within_roots,
            #[inline(always)]
            |leaf, target| {
                let (separation, budget) =
                    (state.positions()[target] - state.positions()[leaf], search.random.exponential());
                let (mut time, longest) =
                    self.bond.harmonic_event(separation, state.velocity(), budget * self.compliance);
                if longest >= 0.5 * state.space().shortest() {
                    time = self.across_images(state, [leaf, target], horizon, budget);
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

    /// Holds the closed form against the general inversion, for a typical budget.
    fn audit(&mut self, factor: &PairFactor, leg: &Leg, in_states: &InStates) -> Audited {
        let (state, budget) = (leg.state, 1.0);
        let check = |[leaf, target]: [usize; 2]| {
            let separation = state.positions()[target] - state.positions()[leaf];
            let (time, longest) = self.bond.harmonic_event(separation, state.velocity(), budget * self.compliance);
            let general = self.across_images(state, [leaf, target], 2.0 * time, budget);
            require(longest >= 0.5 * state.space().shortest() || (time - general).abs() <= AGREEMENT * time, || {
                format!("the bond with leaf {target} rises by kT after {general:?}, but the closed form gives {time:?}")
            })
        };
        in_states.pairs(state, factor.within_roots).into_iter().map(check).sum()
    }
}
