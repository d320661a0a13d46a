//! A factor between the active unit and one target: its rate, the confirmation of a candidate, and its lifting.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::{EventHandler, Needs, Role, Search};
use crate::geometry::Vector;
use crate::lifting::{DerivativeTable, Lifting};
use crate::potential::{Estimate, MergedImageCoulomb, PairPotential, Probe};
use crate::random::Random;
use crate::simd::{best_level, run_narrow};
use crate::state::{Active, InStates, OutState, TreeStateHandler};

/// The factors of one potential, either between two leaves or between all leaves of two roots.
///
/// A cell system that tracks leaves also pairs two leaves of one root, except for the Coulomb potential, which acts
/// between roots only. One that tracks roots of several leaves suits only composite factors, and vice versa.
#[derive(Clone)]
pub struct PairFactor {
    pub(super) potential: Arc<dyn PairPotential>,
    /// The same potential, if it is this one. Its estimate is compiled into the search loops.
    pub(super) coulomb: Option<MergedImageCoulomb>,
    pub(super) beta: f64,
    /// One for each leaf of a root.
    pub(super) charges: Vec<f64>,
    /// The charge of all leaves, if they agree.
    pub(super) common_charge: Option<f64>,
    /// The number of leaves in a target.
    pub(super) span: usize,
    pub(super) within_roots: bool,
    lifting: Lifting,
    table: DerivativeTable,
}

impl PairFactor {
    /// Factors of two leaves. There is a charge for each leaf of a root.
    pub fn leaves(potential: Arc<dyn PairPotential>, beta: f64, charges: Vec<f64>) -> Self {
        Self {
            coulomb: potential.downcast().cloned(),
            within_roots: potential.downcast::<MergedImageCoulomb>().is_none(),
            common_charge: charges.first().copied().filter(|first| charges.iter().all(|charge| charge == first)),
            span: 1,
            lifting: Lifting::Ratio,
            table: DerivativeTable::default(),
            potential,
            beta,
            charges,
        }
    }

    /// Factors of two whole roots. While a root is active the lifting plays no part.
    pub fn composite(potential: Arc<dyn PairPotential>, beta: f64, charges: Vec<f64>, lifting: Lifting) -> Self {
        Self { span: charges.len(), within_roots: false, lifting, ..Self::leaves(potential, beta, charges) }
    }

    #[inline(always)]
    pub(super) fn charge(&self, state: &TreeStateHandler, leaf: usize) -> f64 {
        self.common_charge.unwrap_or_else(|| self.charges[state.index_in_root(leaf)])
    }

    /// The factor's moving leaves, given the one that its in-state names.
    #[inline(always)]
    pub(super) fn movers(&self, state: &TreeStateHandler, leaf: usize) -> Range<usize> {
        if self.span > 1 { state.moving() } else { leaf..leaf + 1 }
    }

    /// The positions of a target's leaves, and a list that starts with their charges.
    #[inline(always)]
    pub(super) fn targets<'a>(&'a self, state: &'a TreeStateHandler, target: usize) -> (&'a [Vector], &'a [f64]) {
        let first = if self.span > 1 || self.common_charge.is_some() { 0 } else { state.index_in_root(target) };
        (&state.positions()[target..target + self.span], &self.charges[first..])
    }

    /// The factor's rate, before its positive part is taken, at a time from the leg's start.
    #[inline(always)]
    pub(super) fn rate(
        &self,
        state: &TreeStateHandler,
        leaf: usize,
        target: usize,
        time: f64,
        exact: bool,
    ) -> Estimate {
        let ((targets, charges), mut rate) = (self.targets(state, target), Estimate::default());
        for mover in self.movers(state, leaf) {
            let probe = probe(state, mover, time);
            let slope = match &self.coulomb {
                Some(coulomb) if !exact => coulomb.estimate_slope(&probe, targets, charges),
                _ => Estimate { value: self.potential.slope(state.space(), &probe, targets, charges), error: 0.0 },
            };
            let weight = self.beta * self.charge(state, mover);
            rate =
                Estimate { value: rate.value + weight * slope.value, error: rate.error + weight.abs() * slope.error };
        }
        rate
    }

    #[cold]
    #[inline(never)]
    fn precise_rate(&self, state: &TreeStateHandler, leaf: usize, target: usize, time: f64) -> f64 {
        self.rate(state, leaf, target, time, true).value
    }

    /// Proposes a candidate as an event if the rate is above `threshold`, which is uniform below `bound`. The precise
    /// rate is computed only where the estimate leaves that open.
    #[inline(always)]
    pub(super) fn confirm(
        &self,
        search: &mut Search,
        [leaf, target]: [usize; 2],
        time: f64,
        threshold: f64,
        bound: f64,
    ) -> bool {
        self.decide(
            search,
            [leaf, target],
            time,
            self.rate(search.state, leaf, target, time, false),
            [threshold, bound],
        )
    }

    /// [`Self::confirm`] for a caller that has the estimate.
    #[inline(always)]
    pub(super) fn decide(
        &self,
        search: &mut Search,
        [leaf, target]: [usize; 2],
        time: f64,
        estimate: Estimate,
        [threshold, bound]: [f64; 2],
    ) -> bool {
        let is_settled = estimate.settles(threshold, bound) || estimate.error == 0.0;
        let rate = if is_settled { estimate.value } else { self.precise_rate(search.state, leaf, target, time) };
        search.settle(time, target, rate, threshold, bound)
    }

    #[inline(always)]
    fn out_state(&mut self, state: &TreeStateHandler, target: usize, random: &mut Random, out: &mut OutState) {
        if let Active::Root(_) = state.active() {
            out.active = Active::Root(state.root_of(target));
        } else if self.span > 1 {
            self.lift_composite(state, target, random, out);
        } else if state.is_newtonian() {
            let normal = self.potential.gradient(state.separation(state.active_leaf(), target));
            self.table.collide(target, normal, state, random, out);
        } else {
            out.active = Active::Leaf(target);
        }
    }

    fn lift_composite(&mut self, state: &TreeStateHandler, target: usize, random: &mut Random, out: &mut OutState) {
        let own = state.leaves_of(state.active_root()).start;
        let [first, second] = [own.min(target), own.max(target)].map(|start| start..start + self.span);
        let groups = [&state.positions()[first.clone()], &state.positions()[second.clone()]];
        self.table.reset(first.chain(second));
        self.potential.group_gradients(state.space(), groups, &self.charges, &mut self.table.gradients);
        self.table.lift(self.lifting, state, random, out);
    }
}

/// A moving leaf at a time from the leg's start.
#[inline(always)]
pub(super) fn probe(state: &TreeStateHandler, leaf: usize, time: f64) -> Probe {
    Probe { position: state.positions()[leaf] + state.velocity() * time, velocity: state.velocity() }
}

/// A way to find the events of pair factors.
pub trait Bound: Clone + Send + Sync + 'static {
    fn needs(&self) -> Needs;

    /// See [`EventHandler::search`].
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates);

    /// The event handler that finds these factors' events in this way.
    fn handler(self, factor: PairFactor) -> Box<dyn EventHandler> {
        Box::new(PairEventHandler { factor, bound: self, level: best_level() })
    }
}

#[derive(Clone)]
struct PairEventHandler<B> {
    factor: PairFactor,
    bound: B,
    level: Level,
}

impl<B: Bound> EventHandler for PairEventHandler<B> {
    fn role(&self) -> Role {
        Role::Factor
    }

    fn needs(&self) -> Needs {
        self.bound.needs()
    }

    fn search(&mut self, search: &mut Search, in_states: &InStates) {
        run_narrow(
            self.level,
            #[inline(always)]
            || self.bound.search(&self.factor, search, in_states),
        );
    }

    fn has_target_leaf(&self) -> bool {
        true
    }

    fn accepts_target(&self, state: &TreeStateHandler, target: usize) -> bool {
        target < state.positions().len() && target.is_multiple_of(self.factor.span)
    }

    fn out_state(&mut self, state: &TreeStateHandler, target: usize, random: &mut Random, out: &mut OutState) {
        self.factor.out_state(state, target, random, out);
    }
}
