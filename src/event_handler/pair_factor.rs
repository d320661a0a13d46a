//! A factor between the active unit and one target: its rate, the confirmation of a candidate, and its lifting.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Level, Simd};

use super::{EventHandler, Needs, Role, Search};
use crate::geometry::Vector;
use crate::lifting::{DerivativeTable, Lifting};
use crate::potential::{Core, Estimate, MergedImageCoulomb, PairPotential, Probe, Sweep};
use crate::random::Random;
use crate::simd::{best_level, run_narrow};
use crate::state::{Active, Blocks, InStates, Molecules, OutState, Shape, TreeStateHandler};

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
    pub(super) core: Option<Core>,
    /// If the factors are those of neutral molecules, which have a vector pass of their own.
    pub(super) shape: Option<Shape>,
    /// The charges of such a molecule, and then zeros.
    short_charges: [f32; 4],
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
            core: None,
            shape: None,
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
        let (span, leaves) = (charges.len(), Self::leaves(potential, beta, charges));
        let shape =
            Shape::new(&leaves.charges, core.map_or(span / 2, |core| core.leaf)).filter(|_| leaves.coulomb.is_some());
        Self { span, within_roots: false, lifting, core, shape, ..leaves }
    }

    #[inline(always)]
    pub(super) fn charge(&self, state: &TreeStateHandler, leaf: usize) -> f64 {
        self.common_charge.unwrap_or_else(|| self.charges[state.index_in_root(leaf)])
    }

    /// The roots' records, if the pass over neutral molecules suits these factors.
    #[inline(always)]
    pub(super) fn molecules<'a>(&self, state: &'a TreeStateHandler) -> Option<&'a Molecules> {
        state.molecules(self.shape.as_ref()?)
    }

    /// The core with β, if it acts on the active leaf.
    #[inline(always)]
    pub(super) fn active_core(&self, state: &TreeStateHandler) -> Option<(&Core, f64)> {
        let core = self.core.as_ref().filter(|core| state.active_root() * self.span + core.leaf == state.active_leaf());
        core.map(|core| (core, self.beta))
    }

    /// The pass over neutral molecules, for factors that have [`Self::molecules`]. The weight is β times the active charge.
    #[inline(always)]
    pub(super) fn sweep_molecules(
        &self,
        state: &TreeStateHandler,
        sweep: &mut Sweep,
        blocks: Option<&Blocks>,
        weight: f64,
    ) {
        let (coulomb, shape) = self.coulomb.as_ref().zip(self.shape.as_ref()).expect("these factors have molecules");
        coulomb.sweep_neutral(sweep, blocks, shape, weight, self.active_core(state));
    }

    /// The core's share of [`Self::rate`].
    #[inline(always)]
    fn core_rate(&self, state: &TreeStateHandler, target: usize, time: f64) -> f64 {
        let Some((core, beta)) = self.active_core(state) else { return 0.0 };
        let probe = probe(state, state.active_leaf(), time);
        let separation = state.space().nearest_image(state.positions()[target + core.leaf] - probe.position);
        beta * PairPotential::gradient(&core.potential, separation).dot(probe.velocity)
    }

    /// The estimate of [`Self::rate`] for the active leaf. The weight is β times its charge.
    #[inline(always)]
    pub(super) fn estimate<S: Simd>(
        &self,
        simd: S,
        state: &TreeStateHandler,
        target: usize,
        time: f64,
        weight: f64,
    ) -> Estimate {
        let Some(coulomb) = self.coulomb.as_ref().filter(|_| self.shape.is_some()) else {
            return self.rate(state, state.active_leaf(), target, time, false);
        };
        let (probe, targets) =
            (probe(state, state.active_leaf(), time), &state.positions()[target..target + self.span]);
        let Estimate { value, error } = coulomb.estimate_molecule(simd, &probe, targets, &self.short_charges);
        Estimate { value: weight * value + self.core_rate(state, target, time), error: weight.abs() * error }
    }

    /// The leaves that are not targets of the active one.
    #[inline(always)]
    pub(super) fn skipped(&self, state: &TreeStateHandler) -> Range<usize> {
        if self.within_roots { state.moving() } else { state.leaves_of(state.active_root()) }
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
        if let Some(Core { potential, leaf }) = &self.core {
            let gradient =
                PairPotential::gradient(potential, state.space().nearest_image(groups[1][*leaf] - groups[0][*leaf]));
            self.table.gradients[*leaf] += gradient;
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

/// A way to find the events of pair factors.
pub trait Bound: Clone + Send + Sync + 'static {
    /// Whether [`Self::search`] chooses its instruction set itself.
    const DISPATCHES: bool = false;

    fn needs(&self) -> Needs;

    /// Whether it wants the records of neutral molecules.
    fn wants_molecules(&self) -> bool {
        false
    }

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

    fn molecule_shape(&self) -> Option<Shape> {
        self.factor.shape.filter(|_| self.bound.wants_molecules())
    }

    fn search(&mut self, search: &mut Search, in_states: &InStates) {
        if B::DISPATCHES {
            return self.bound.search(&self.factor, search, in_states);
        }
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
