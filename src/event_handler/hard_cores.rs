//! Collisions of hard spheres, without a branch that depends on who is hit.

use std::sync::Arc;

use super::inverted::Inverted;
use super::{Bound, Needs, PairFactor, Search};
use crate::potential::HardSphere;
use crate::state::InStates;

/// It needs every leaf to have a core.
#[derive(Clone)]
pub(super) struct HardCores {
    spheres: HardSphere,
    for_long_paths: Inverted<HardSphere>,
}

impl HardCores {
    pub fn new(spheres: HardSphere) -> Self {
        Self { spheres, for_long_paths: Inverted(Arc::new(spheres)) }
    }
}

impl Bound for HardCores {
    fn needs(&self) -> Needs {
        Needs { only_partners_ahead: true, cost: 1, ..Needs::default() }
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let (state, spheres) = (search.state, self.spheres);
        let (space, positions, velocity) = (*state.space(), state.positions(), state.velocity());
        // On a shorter path than this, no other image than the nearest can be hit.
        let safe_path = 0.5 * space.shortest() - spheres.diameter;
        if safe_path < 0.0 || velocity.norm_squared() * search.horizon().powi(2) > safe_path.powi(2) {
            return self.for_long_paths.search(factor, search, in_states);
        }
        // Times keep their order as integers.
        let mut first = (search.horizon().to_bits(), usize::MAX);
        in_states.for_each_pair(
            state,
            factor.within_roots,
            #[inline(always)]
            |leaf, target| {
                let time =
                    spheres.contact_time(space.nearest_image(positions[target] - positions[leaf]), velocity).to_bits();
                first = std::hint::select_unpredictable(time < first.0, (time, target), first);
            },
        );
        if first.1 != usize::MAX {
            search.propose(f64::from_bits(first.0), first.1, false);
        }
    }
}
