//! Collisions of hard spheres, without a branch that depends on who is hit.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x2, f64x8, u32x16};

use super::general::Inverted;
use crate::audit::Audited;
use crate::cells::{Caches, InStates};
use crate::event_handler::handler::{Cost, Needs};
use crate::event_handler::pair::bound::Bound;
use crate::event_handler::pair::factor::PairFactor;
use crate::event_handler::search::{Leg, Search};
use crate::geometry::{MAX_DIMENSION, ROUNDER, Vector};
use crate::potential::HardSphere;
use crate::simd::{best_level, larger, run_narrow};
use crate::state::TreeStateHandler;

/// With more roots than this, a vector pass first picks the leaves that are within reach.
const FEW_ROOTS: usize = 8;

/// It needs every leaf to have a core.
#[derive(Clone)]
pub(super) struct HardCores {
    spheres: HardSphere,
    for_long_paths: Inverted<HardSphere>,
    has_cells: bool,
    level: Level,
}

impl HardCores {
    pub fn new(spheres: HardSphere, has_cells: bool) -> Self {
        Self { spheres, for_long_paths: Inverted(Arc::new(spheres)), has_cells, level: best_level() }
    }

    /// The search among some leaves, eight at a time. The active one may be among them, since it does not approach
    /// itself.
    #[inline(always)]
    fn search_units<S: Simd, const DIMENSION: usize>(&self, simd: S, search: &mut Search, in_states: &InStates) {
        // The list is read here and not passed in. A copy would read both its words at once, just after they were
        // written one by one, and that stalls the processor.
        let InStates::Units(mut units, _) = *in_states else { return };
        let state = search.state;
        let (positions, space, speed) = (state.positions(), state.space(), state.speed());
        let own = &positions[state.active_leaf()];
        while !units.is_empty() {
            // Spare lanes repeat the first unit, so that no branch depends on the number of units.
            let mut targets = [own; 8];
            for (lane, target) in targets.iter_mut().enumerate() {
                *target = &positions[units[std::hint::select_unpredictable(lane < units.len(), lane, 0)] as usize];
            }
            let (mut approach, mut squared) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
            for plane in 0..DIMENSION.div_ceil(2) {
                let (low, high) = (in_plane(simd, &targets[..4], plane), in_plane(simd, &targets[4..], plane));
                for (axis, coordinates) in (2 * plane..DIMENSION).zip(<[_; 2]>::from(low.deinterleave(high))) {
                    let apart = coordinates - own[axis];
                    let images = apart.mul_add(space.inverse_lengths()[axis], ROUNDER) - ROUNDER;
                    let apart = images.mul_add(-space.padded_lengths()[axis], apart);
                    (approach, squared) =
                        (apart.mul_add(state.speed_along(axis), approach), apart.mul_add(apart, squared));
                }
            }
            let leads = self.spheres.contact_leads(approach, squared, speed * speed);
            let first = leads.reduce_min();
            let lane = leads.simd_eq(first).to_bitmask().trailing_zeros() as usize;
            let time = larger(0.0, first * state.slowness().powi(2));
            if time < search.horizon() {
                search.propose(time, units[lane] as usize, false);
            }
            units = units.get(8..).unwrap_or(&[]);
        }
    }

    #[inline(always)]
    fn search_pairs(&self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let (state, spheres) = (search.state, self.spheres);
        let (space, positions, velocity) = (*state.space(), state.positions(), state.velocity());
        // The bits of positive numbers have the same order as the numbers, and a minimum of integers needs no branch.
        let mut first = (search.horizon().to_bits(), usize::MAX);
        let mut try_pair = |leaf: usize, target: usize| {
            let time =
                spheres.contact_time(space.nearest_image(positions[target] - positions[leaf]), velocity).to_bits();
            first = std::hint::select_unpredictable(time < first.0, (time, target), first);
        };
        match in_states {
            InStates::Factors { within, between, roots } if roots.len() > FEW_ROOTS && state.moving().len() == 1 => {
                InStates::Factors { within, between: &[], roots: 0..0 }.for_each_pair(state, true, &mut try_pair);
                let leaves = state.topology().first_leaf(roots.start)..state.topology().first_leaf(roots.end);
                let reach = spheres.diameter + state.speed() * search.horizon();
                for_each_within(state, search.caches, leaves, reach, |target| {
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

impl Bound for HardCores {
    const DISPATCHES: bool = true;

    fn needs(&self) -> Needs {
        Needs { only_partners_ahead: true, compact_positions: !self.has_cells, cost: Cost::Inverted }
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        // On a shorter path than this, no other image than the nearest can be hit.
        let safe_path = 0.5 * search.state.space().shortest() - self.spheres.diameter;
        match in_states {
            _ if search.state.speed() * search.horizon() > safe_path => run_narrow(
                self.level,
                #[inline(always)]
                || self.for_long_paths.search(factor, search, in_states),
            ),
            InStates::Units(..) if search.state.space().dimension() <= 2 => {
                dispatch!(self.level, simd => self.search_units::<_, 2>(simd, search, in_states))
            }
            InStates::Units(..) => {
                dispatch!(self.level, simd => self.search_units::<_, MAX_DIMENSION>(simd, search, in_states))
            }
            _ => run_narrow(
                self.level,
                #[inline(always)]
                || self.search_pairs(factor, search, in_states),
            ),
        }
    }

    /// Whatever its passes leave out wrongly shows as a crossed wall.
    fn audit(&mut self, _: &PairFactor, _: &Leg, _: &InStates) -> Audited {
        Ok(0)
    }
}

/// The two coordinates in a plane, the first or the second, of four positions.
#[inline(always)]
fn in_plane<S: Simd>(simd: S, positions: &[&Vector], plane: usize) -> f64x8<S> {
    let mut parts = [f64x2::splat(simd, 0.0); 4];
    for (part, position) in parts.iter_mut().zip(positions) {
        *part = f64x2::load_array_ref(simd, &position.0.as_chunks().0[plane]);
    }
    parts[0].combine(parts[1]).combine(parts[2].combine(parts[3]))
}

/// Visits all of some resting leaves that are within a distance of the active one, and a few others.
#[inline(always)]
fn for_each_within(
    state: &TreeStateHandler,
    caches: &Caches,
    leaves: Range<usize>,
    distance: f64,
    mut visit: impl FnMut(usize),
) {
    let (space, centre) = (state.space(), state.space().compact(state.positions()[state.active_leaf()]));
    let steps =
        |axis: usize| space.lengths().get(axis).map_or(0, |side| (distance / side * (1u64 << 32) as f64) as u32);
    let half = [0, 1, 2, 3].map(|axis| steps(axis).saturating_add(2).min(u32::MAX / 2));
    let (quartets, rest) = caches.compact_positions()[leaves.clone()].as_chunks::<4>();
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
