//! The proven bound for near partners: one vector pass bounds all their rates over the next stretch of the path.

use super::pair_factor::probe;
use super::{Bound, Needs, PATIENCE, PairFactor, Search};
use crate::geometry::PeriodicBox;
use crate::potential::Sweep;
use crate::simd::{best_level, smaller};
use crate::state::{InStates, TreeStateHandler};

/// The needless candidates in a window that cost as much as one more pass.
const PASS_COST: f64 = 1.5;
/// A window with more candidates than this is shortened.
const CROWDED: f64 = 16.0;
/// A path shorter than this fraction of the box is lost in the rounding of compact positions.
const SHORTEST_PATH: f64 = 1e-8;

/// It needs a potential with an envelope, at most three dimensions, and an active leaf.
#[derive(Clone, Debug)]
pub struct Swept {
    sweep: Sweep,
    /// The length of a window, unless it must be shorter.
    path: f64,
    /// For leaf factors, the different charges of targets. Each has a pass of its own.
    target_charges: Vec<f64>,
    targets: Vec<u32>,
    /// Whether the factors are those of neutral molecules, which have a pass of their own.
    is_neutral: bool,
}

impl Swept {
    pub fn new(factor: &PairFactor, space: PeriodicBox, number_of_roots: usize) -> Self {
        // The slack of a window grows with its length squared, times the curvature summed over the partners.
        let dimension = space.dimension() as f64;
        let spacing = (space.volume() / number_of_roots as f64).powf(1.0 / dimension);
        let curvature = |distance: f64| factor.potential.envelope(distance * spacing).map_or(0.0, |at| at.curvature);
        let charge = factor.charges.iter().map(|charge| charge.abs()).sum::<f64>() / factor.charges.len() as f64;
        let shells = 2.0 * dimension * (curvature(0.9) + 4.0 * curvature(1.6));
        let slack = factor.beta * charge * charge * factor.span as f64 * shells;
        let mut target_charges: Vec<f64> = factor.charges.iter().copied().filter(|&charge| charge != 0.0).collect();
        target_charges.sort_by(f64::total_cmp);
        target_charges.dedup();
        Self {
            sweep: Sweep::new(space, best_level()),
            path: (PASS_COST / slack).sqrt().min(0.2 * spacing),
            target_charges,
            targets: Vec::new(),
            is_neutral: factor.coulomb.is_some()
                && factor.span > 1
                && factor.charges.iter().sum::<f64>().abs() < 1e-12 * charge,
        }
    }

    /// Lists the targets at the start of `self.targets`, and returns their number.
    #[inline(always)]
    fn collect(
        &mut self,
        factor: &PairFactor,
        state: &TreeStateHandler,
        in_states: &InStates,
        charge: Option<f64>,
    ) -> usize {
        if let (InStates::Units(units), None) = (in_states, charge) {
            // Without a branch, since the active unit's place in the list is unpredictable.
            let skipped = if factor.within_roots { state.moving() } else { state.leaves_of(state.active_root()) };
            if self.targets.len() < units.len() {
                self.targets.resize(2 * units.len(), 0);
            }
            let mut count = 0;
            for &unit in *units {
                self.targets[count] = unit;
                count += usize::from((unit as usize).wrapping_sub(skipped.start) >= skipped.len());
            }
            return count;
        }
        self.targets.clear();
        in_states.for_each_pair(state, factor.within_roots, |_, target| {
            if charge.is_none_or(|charge| charge == factor.charge(state, target)) {
                self.targets.push(target as u32);
            }
        });
        self.targets.len()
    }

    /// Loads the listed targets of one charge, or all of them. Returns whether there are any.
    #[inline(always)]
    fn load(
        &mut self,
        factor: &PairFactor,
        state: &TreeStateHandler,
        in_states: &InStates,
        charge: Option<f64>,
    ) -> bool {
        let count = self.collect(factor, state, in_states, charge);
        self.sweep.load(state.compact_positions(), &self.targets[..count]);
        count > 0
    }

    /// Thins the candidates of the factors with one charge, or of all, window after window.
    #[inline(always)]
    fn thin(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates, charge: Option<f64>) {
        let (state, leaf) = (search.state, search.state.active_leaf());
        let speed = state.velocity().norm();
        let roots = state.number_of_roots();
        let mut neutral =
            factor.coulomb.as_ref().zip(state.root_blocks()).filter(|_| self.is_neutral && in_states.roots() == roots);
        let mut is_loaded = false;
        let (mut start, mut window, mut steps) = (0.0, self.path / speed, 0);
        while steps < PATIENCE {
            let left = search.horizon() - start;
            let length = smaller(left, window);
            self.sweep.aim(&probe(state, leaf, start), length);
            neutral = neutral
                .filter(|(coulomb, blocks)| coulomb.sweep_neutral(&mut self.sweep, blocks, roots, state.active_root()));
            if neutral.is_none() {
                is_loaded = is_loaded || self.load(factor, state, in_states, charge);
                if !is_loaded {
                    return;
                }
                factor.potential.sweep(&mut self.sweep);
            }
            let target = |index: usize| if is_loaded { self.targets[index] as usize } else { index * factor.span };
            let total = self.sweep.total();
            steps += 1;
            if total.is_nan() || total > CROWDED {
                if length * speed > SHORTEST_PATH * state.space().longest() {
                    window = 0.25 * length;
                    continue;
                } else if !total.is_finite() {
                    return search.propose(f64::NAN, target(0), false);
                }
            }
            let mut drawn = search.random.exponential();
            while drawn < total {
                let time = start + length * drawn / total;
                if let Some((index, threshold, bound)) = self.sweep.locate(total * search.random.uniform())
                    && factor.confirm(search, [leaf, target(index)], time, threshold / length, bound / length)
                {
                    return;
                }
                steps += 1;
                if steps > PATIENCE {
                    return search.pause(time);
                }
                drawn += search.random.exponential();
            }
            if window < left {
                start += window;
                window = smaller(2.0 * window, self.path / speed);
            } else {
                return;
            }
        }
        search.pause(start);
    }
}

impl Bound for Swept {
    fn needs(&self) -> Needs {
        Needs { compact_positions: true, root_blocks: self.is_neutral, cost: 3, ..Needs::default() }
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let state = search.state;
        let weight = factor.beta * factor.charge(state, state.active_leaf());
        if weight == 0.0 {
            return;
        }
        let one_pass = factor.span > 1 || factor.charges.iter().all(|&charge| charge == factor.charges[0]);
        for pass in 0..if one_pass { 1 } else { self.target_charges.len() } {
            let charge = (!one_pass).then(|| self.target_charges[pass]);
            self.sweep.weigh(weight, if one_pass { &factor.charges[..factor.span] } else { charge.as_slice() });
            self.thin(factor, search, in_states, charge);
        }
    }
}
