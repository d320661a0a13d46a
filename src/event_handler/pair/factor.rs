//! A factor between the active unit and one target: its rate, the confirmation of a candidate, and its lifting.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::dispatch;

use crate::cells::Caches;
use crate::event_handler::search::Search;
use crate::geometry::{PeriodicBox, Vector};
use crate::lifting::{DerivativeTable, Lifting};
use crate::potential::{Core, Estimate, MergedImageCoulomb, NeutralPass, PairPotential, Probe};
use crate::random::Random;
use crate::simd::best_level;
use crate::state::{Active, OutState, TreeStateHandler};

/// The factors of one potential, either between two leaves or between all leaves of two roots.
///
/// A cell system that tracks leaves also pairs two leaves of one root, except for the Coulomb potential, which acts
/// between roots only. One that tracks roots of several leaves suits only composite factors, and vice versa.
#[derive(Clone)]
pub struct PairFactor {
    pub(super) potential: Arc<dyn PairPotential>,
    /// [`PairPotential::periodic_sum`], held by value so that its estimates are compiled into the search loops.
    pub(super) coulomb: Option<MergedImageCoulomb>,
    pub(super) beta: f64,
    /// One for each leaf of a root.
    pub(super) charges: Vec<f64>,
    /// The charge of all leaves, if they agree.
    pub(super) common_charge: Option<f64>,
    /// The number of leaves in a target.
    pub(super) span: usize,
    pub(super) within_roots: bool,
    pub(super) core: Option<Core>,
    /// The length of a window in a vector pass.
    pub(super) path: f64,
    /// [`Self::neutral_pass`], once the caches are known to keep the records that it reads.
    pub(super) neutral: Option<NeutralPass>,
    /// The charges of the first four leaves, and then zeros.
    pub(super) short_charges: [f32; 4],
    pub(super) lifting: Lifting,
    table: DerivativeTable,
}

impl PairFactor {
    /// Factors of two leaves. There is a charge for each leaf of a root.
    pub fn leaves(potential: Arc<dyn PairPotential>, beta: f64, charges: Vec<f64>) -> Self {
        Self {
            coulomb: potential.periodic_sum().cloned(),
            within_roots: potential.periodic_sum().is_none(),
            common_charge: charges.first().copied().filter(|first| charges.iter().all(|charge| charge == first)),
            span: 1,
            core: None,
            path: 0.0,
            neutral: None,
            short_charges: std::array::from_fn(|leaf| charges.get(leaf).map_or(0.0, |&charge| charge as f32)),
            lifting: Lifting::Ratio,
            table: DerivativeTable::default(),
            potential,
            beta,
            charges,
        }
    }

    /// Factors of two whole roots. While a root is active the lifting plays no part. Only the Coulomb potential can
    /// have a core, and only [`super::Swept`] and [`super::CellBounded`] bound one.
    pub fn composite(
        potential: Arc<dyn PairPotential>,
        beta: f64,
        charges: Vec<f64>,
        lifting: Lifting,
        core: Option<Core>,
    ) -> Self {
        Self { span: charges.len(), within_roots: false, lifting, core, ..Self::leaves(potential, beta, charges) }
    }

    /// Fits the windows of vector passes to the density.
    pub fn among(self, space: PeriodicBox, number_of_roots: usize) -> Self {
        /// The needless candidates in a window that cost as much as one more pass.
        const PASS_COST: f64 = 1.5;
        /// A liquid's first two shells of neighbours: the distance in mean distances, and the partners for each face of
        /// a cube. Further ones add little curvature.
        const SHELLS: [[f64; 2]; 2] = [[1.0, 1.0], [1.6, 4.0]];
        /// In mean distances. A longer window would often run into a partner, and have to be shortened.
        const LONGEST: f64 = 0.2;
        // The slack of a window grows with its length squared, times the curvature summed over the partners.
        let dimension = space.dimension() as f64;
        let spacing = (space.volume() / number_of_roots as f64).powf(1.0 / dimension);
        let curvature = |distance: f64| self.potential.envelope(distance * spacing).map_or(0.0, |at| at.curvature);
        let charge = self.charges.iter().map(|charge| charge.abs()).sum::<f64>() / self.charges.len() as f64;
        let shells = 2.0 * dimension * SHELLS.map(|[distance, count]| count * curvature(distance)).iter().sum::<f64>();
        let slack = self.beta * charge * charge * self.span as f64 * shells;
        Self { path: (PASS_COST / slack).sqrt().min(LONGEST * spacing), ..self }
    }

    #[inline(always)]
    pub(super) fn charge(&self, state: &TreeStateHandler, leaf: usize) -> f64 {
        self.common_charge.unwrap_or_else(|| self.charges[state.index_in_root(leaf)])
    }

    /// The Coulomb potential, if an estimate reads a target's compact position.
    #[inline(always)]
    pub(super) fn compact_coulomb(&self, caches: &Caches) -> Option<&MergedImageCoulomb> {
        self.coulomb
            .as_ref()
            .filter(|_| self.span == 1 && self.core.is_none() && !caches.compact_positions().is_empty())
    }

    /// The leaves that are not targets of the active one.
    #[inline(always)]
    pub(super) fn skipped(&self, state: &TreeStateHandler) -> Range<usize> {
        if self.within_roots { state.moving() } else { state.active_root_leaves() }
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
        let (targets, charges) = self.targets(state, target);
        let mut rate = Estimate { value: self.core_rate(state, target, time), error: 0.0 };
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
    pub(super) fn out_state(
        &mut self,
        state: &TreeStateHandler,
        target: usize,
        random: &mut Random,
        out: &mut OutState,
    ) {
        if let Active::Root(_) = state.active() {
            out.active = Active::Root(state.root_of(target));
        } else if let (Some(coulomb), 3, true) = (&self.coulomb, self.span, state.is_newtonian()) {
            dispatch!(best_level(), simd => self.lift_triples(simd, coulomb, state, target, random, out));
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
        let own = state.active_root_leaves().start;
        let [first, second] = [own.min(target), own.max(target)].map(|start| start..start + self.span);
        let groups = [&state.positions()[first.clone()], &state.positions()[second.clone()]];
        self.table.reset(first.chain(second));
        self.potential.group_gradients(state.space(), groups, &self.charges, &mut self.table.gradients);
        if let Some((leaf, gradient)) = self.core_gradient(state.space(), groups) {
            self.table.gradients[leaf] += gradient;
            self.table.gradients[self.span + leaf] -= gradient;
        }
        self.table.lift(self.lifting, state, random, out);
    }
}

/// A moving leaf at a time from the leg's start.
#[inline(always)]
pub(super) fn probe(state: &TreeStateHandler, leaf: usize, time: f64) -> Probe {
    Probe { position: state.positions()[leaf] + state.velocity() * time, velocity: state.velocity() }
}
