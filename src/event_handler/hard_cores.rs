//! Collisions of hard spheres, without a branch that depends on who is hit.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u32x16};

use super::inverted::Inverted;
use super::{Bound, Needs, PairFactor, Search};
use crate::potential::HardSphere;
use crate::simd::best_level;
use crate::state::{InStates, TreeStateHandler};

/// With more roots than this, a vector pass first picks the leaves that are within reach.
const FEW_ROOTS: usize = 8;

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
        Needs { only_partners_ahead: true, compact_positions: true, cost: 1 }
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let (state, spheres) = (search.state, self.spheres);
        let (space, positions, velocity) = (*state.space(), state.positions(), state.velocity());
        // On a shorter path than this, no other image than the nearest can be hit.
        let safe_path = 0.5 * space.shortest() - spheres.diameter;
        if state.speed() * search.horizon() > safe_path {
            return self.for_long_paths.search(factor, search, in_states);
        }
        // Times keep their order as integers.
        let mut first = (search.horizon().to_bits(), usize::MAX);
        let mut try_pair = |leaf: usize, target: usize| {
            let time =
                spheres.contact_time(space.nearest_image(positions[target] - positions[leaf]), velocity).to_bits();
            first = std::hint::select_unpredictable(time < first.0, (time, target), first);
        };
        match in_states {
            InStates::Factors { within, between, roots } if roots.len() > FEW_ROOTS && state.moving().len() == 1 => {
                InStates::Factors { within, between: &[], roots: 0..0 }.for_each_pair(state, true, &mut try_pair);
                let leaves = state.leaves_of(roots.start).start..state.leaves_of(roots.end).start;
                let reach = spheres.diameter + state.speed() * search.horizon();
                for_each_within(state, leaves, reach, |target| {
                    let is_listed = between.iter().any(|factor| factor.other == state.index_in_root(target));
                    if is_listed && state.root_of(target) != state.active_root() {
                        try_pair(state.active_leaf(), target);
                    }
                });
            }
            _ => in_states.for_each_pair(state, factor.within_roots, try_pair),
        }
        if first.1 != usize::MAX {
            search.propose(f64::from_bits(first.0), first.1, false);
        }
    }
}

/// Visits all of some resting leaves that are within a distance of the active one, and a few others.
#[inline(always)]
fn for_each_within(state: &TreeStateHandler, leaves: Range<usize>, distance: f64, mut visit: impl FnMut(usize)) {
    let (space, centre) = (state.space(), state.space().compact(state.positions()[state.active_leaf()]));
    let steps =
        |axis: usize| space.lengths().get(axis).map_or(0, |side| (distance / side * (1u64 << 32) as f64) as u32);
    let half = [0, 1, 2, 3].map(|axis| steps(axis).saturating_add(2).min(u32::MAX / 2));
    let (quartets, rest) = state.compact_positions()[leaves.clone()].as_chunks::<4>();
    dispatch!(best_level(), simd => {
        let corner = u32x16::from_fn(simd, |lane| centre[lane % 4].wrapping_sub(half[lane % 4]));
        let size = u32x16::from_fn(simd, |lane| 2 * half[lane % 4] + 1);
        for (group, quartets) in quartets.chunks(4).enumerate() {
            let mut inside = 0;
            for (index, quartet) in quartets.iter().enumerate() {
                inside |= (u32x16::from_slice(simd, quartet.as_flattened()) - corner).simd_le(size).to_bitmask() << (16 * index);
            }
            // A leaf has four bits, one for each axis.
            inside &= inside >> 2;
            inside &= inside >> 1 & 0x1111_1111_1111_1111;
            while inside != 0 {
                visit(leaves.start + 16 * group + inside.trailing_zeros() as usize / 4);
                inside &= inside - 1;
            }
        }
    });
    (leaves.end - rest.len()..leaves.end).for_each(visit);
}
