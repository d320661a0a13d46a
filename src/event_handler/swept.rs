//! The proven bound for near partners: one vector pass bounds all their rates over the next stretch of the path.

use fearless_simd::{Simd, dispatch};

use super::pair_factor::probe;
use super::{Bound, Needs, PATIENCE, PairFactor, Search};
use crate::geometry::PeriodicBox;
use crate::potential::{MergedImageCoulomb, Sweep};
use crate::simd::{best_level, smaller};
use crate::state::{InStates, Molecules, Record, TreeStateHandler};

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
        let path = (PASS_COST / slack).sqrt().min(0.2 * spacing);
        let longest = MergedImageCoulomb::LONGEST_PATH * space.shortest();
        Self {
            sweep: Sweep::new(space, best_level()),
            path: if factor.shape.is_some() && path < 2.0 * longest { path.min(0.999 * longest) } else { path },
            target_charges,
            targets: Vec::new(),
        }
    }

    /// Loads the records of the targets with one charge, or of all. Returns whether there are any.
    #[inline(always)]
    fn load(
        &mut self,
        factor: &PairFactor,
        state: &TreeStateHandler,
        in_states: &InStates,
        charge: Option<f64>,
        records: &[Record],
    ) -> bool {
        if let (InStates::Units(units, _), None) = (in_states, charge) {
            self.sweep.load(records, factor.span, units);
            return true;
        }
        self.targets.clear();
        in_states.for_each_pair(state, factor.within_roots, |_, target| {
            if charge.is_none_or(|charge| charge == factor.charge(state, target)) {
                self.targets.push(target as u32);
            }
        });
        self.sweep.load(records, factor.span, &self.targets);
        !self.targets.is_empty()
    }

    /// Thins the candidates of the factors with one charge, or of all, window after window. The weight is β times the
    /// active charge.
    #[inline(always)]
    fn thin<S: Simd>(
        &mut self,
        simd: S,
        factor: &PairFactor,
        search: &mut Search,
        in_states: &InStates,
        weight: f64,
        charge: Option<f64>,
    ) {
        let (state, leaf) = (search.state, search.state.active_leaf());
        let speed = state.speed();
        let longest = MergedImageCoulomb::LONGEST_PATH * state.space().shortest();
        let mut neutral = factor.molecules(state).filter(|_| smaller(search.horizon() * speed, self.path) < longest);
        let leaves = match in_states {
            InStates::Units(_, blocks) => blocks.filter(|_| charge.is_none()),
            _ => None,
        };
        let roots = neutral.and_then(Molecules::all).filter(|_| in_states.roots() == state.number_of_roots());
        let mut all = roots.or(leaves);
        let mut is_loaded = all.is_some();
        let (mut start, mut window, mut steps) = (0.0, self.path / speed, 0);
        while steps < PATIENCE {
            if !is_loaded {
                let records = neutral.map_or(state.compact_positions(), Molecules::records);
                if !self.load(factor, state, in_states, charge, records) {
                    return;
                }
                is_loaded = true;
            }
            let left = search.horizon() - start;
            let length = smaller(left, window);
            // Drawn here, the first candidate is ready when the pass ends.
            let (mut drawn, mut place) = (search.random.exponential(), search.random.uniform());
            self.sweep.aim(&probe(state, leaf, start), speed, length);
            if neutral.is_some() {
                factor.sweep_molecules(state, &mut self.sweep, all, weight);
                if self.sweep.total().is_nan() {
                    (neutral, all, is_loaded) = (None, None, false);
                    continue;
                }
            } else {
                self.sweep
                    .weigh(weight, if charge.is_some() { charge.as_slice() } else { &factor.charges[..factor.span] });
                match &factor.coulomb {
                    Some(coulomb) => coulomb.sweep_leaves(&mut self.sweep, all, factor.active_core(state)),
                    None => factor.potential.sweep(&mut self.sweep, all),
                }
            }
            let blocks = all.unwrap_or(self.sweep.loaded());
            let target = |place: usize| blocks.name(place);
            let total = self.sweep.total();
            steps += 1;
            if total.is_nan() || total > CROWDED {
                if length * speed > SHORTEST_PATH * state.space().longest() {
                    window = 0.25 * length;
                    continue;
                } else if !total.is_finite() {
                    return search.propose(f64::NAN, target(self.sweep.first_unbounded()), false);
                }
            }
            while drawn < total {
                let (time, point) = (start + length * drawn / total, total * place);
                (drawn, place) = (drawn + search.random.exponential(), search.random.uniform());
                if let Some((index, threshold, bound)) = self.sweep.locate(simd, point) {
                    state.prefetch(target(index)..target(index) + factor.span);
                    let estimate = factor.estimate(simd, state, target(index), time, weight);
                    if factor.decide(
                        search,
                        [leaf, target(index)],
                        time,
                        estimate,
                        [threshold / length, bound / length],
                    ) {
                        return;
                    }
                }
                steps += 1;
                if steps > PATIENCE {
                    return search.pause(time);
                }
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
        Needs { compact_positions: true, cost: 3, ..Needs::default() }
    }

    const DISPATCHES: bool = true;

    fn wants_molecules(&self) -> bool {
        true
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let state = search.state;
        let weight = factor.beta * factor.charge(state, state.active_leaf());
        if weight == 0.0 {
            return;
        }
        self.sweep.skip(factor.skipped(state));
        let one_pass = factor.span > 1 || factor.common_charge.is_some();
        for pass in 0..if one_pass { 1 } else { self.target_charges.len() } {
            let charge = (!one_pass).then(|| self.target_charges[pass]);
            dispatch!(best_level(), simd => self.thin(simd, factor, search, in_states, weight, charge));
        }
    }
}
