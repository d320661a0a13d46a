//! Event times in closed form.

use std::sync::Arc;

use super::bonds::Bonds;
use super::hard_cores::HardCores;
use super::{Bound, EventHandler, Needs, PairFactor, Search};
use crate::potential::{DisplacedEvenPower, HardDipole, HardSphere, InversePower, LennardJones, PairPotential};
use crate::state::InStates;

/// The handler of leaf factors whose potential is invertible. `has_cells` tells whether its tagger is one of cells.
pub fn inverted(factor: PairFactor, has_cells: bool) -> Box<dyn EventHandler> {
    /// A loop compiled for one type of potential, if the factor has that type.
    fn compiled<P: PairPotential + Clone>(factor: &PairFactor) -> Option<Box<dyn EventHandler>> {
        Some(Inverted(Arc::new(factor.potential.downcast::<P>()?.clone())).handler(factor.clone()))
    }
    if let Some(&spheres) = factor.potential.downcast::<HardSphere>().filter(|_| !factor.charges.contains(&0.0)) {
        return HardCores::new(spheres, has_cells).handler(factor);
    }
    let is_uniform = factor.common_charge.is_some_and(|charge| charge != 0.0);
    if let Some(&bond) =
        factor.potential.downcast::<DisplacedEvenPower>().filter(|bond| is_uniform && bond.is_harmonic())
    {
        return Bonds::new(bond, &factor).handler(factor);
    }
    compiled::<HardDipole>(&factor)
        .or_else(|| compiled::<InversePower>(&factor))
        .or_else(|| compiled::<LennardJones>(&factor))
        .unwrap_or_else(|| Inverted(Arc::clone(&factor.potential)).handler(factor))
}

pub(super) struct Inverted<P: ?Sized>(pub Arc<P>);

impl<P: ?Sized> Clone for Inverted<P> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<P: PairPotential + ?Sized> Bound for Inverted<P> {
    fn needs(&self) -> Needs {
        Needs { cost: 1, ..Needs::default() }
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
}
