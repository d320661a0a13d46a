//! What a Coulomb factor of two molecules has beyond other pair factors: its own pass, estimate and lifting, and a core.

use fearless_simd::Simd;

use super::factor::{PairFactor, probe};
use crate::cells::{Caches, Molecules};
use crate::geometry::{PeriodicBox, Vector};
use crate::lifting::lift_two_triples;
use crate::potential::{Core, Estimate, MergedImageCoulomb, NeutralPass, PairPotential};
use crate::random::Random;
use crate::state::{OutState, TreeStateHandler};

/// The pass over neutral molecules, and the records that it reads.
pub(super) type Neutral<'a> = (&'a NeutralPass, &'a Molecules);

impl PairFactor {
    /// The vector pass, if these are factors of neutral molecules.
    pub(super) fn neutral_pass(&self) -> Option<NeutralPass> {
        let coulomb = self.coulomb.as_ref().filter(|_| self.span > 1)?;
        NeutralPass::new(coulomb, &self.charges, self.core.as_ref(), self.path)
    }

    /// That pass, if the caches keep its records.
    #[inline(always)]
    pub(super) fn neutral<'a>(&'a self, caches: &'a Caches) -> Option<Neutral<'a>> {
        self.neutral.as_ref().zip(caches.molecules())
    }

    /// The core with β, if it acts on the active leaf.
    #[inline(always)]
    pub(super) fn active_core(&self, state: &TreeStateHandler) -> Option<(&Core, f64)> {
        let core = self.core.as_ref().filter(|core| state.active_root() * self.span + core.leaf == state.active_leaf());
        core.map(|core| (core, self.beta))
    }

    /// The core's share of [`Self::rate`].
    #[inline(always)]
    pub(super) fn core_rate(&self, state: &TreeStateHandler, target: usize, time: f64) -> f64 {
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
        (state, caches): (&TreeStateHandler, &Caches),
        target: usize,
        time: f64,
        weight: f64,
    ) -> Estimate {
        if let Some(coulomb) = self.compact_coulomb(caches) {
            let (probe, weight) = (probe(state, state.active_leaf(), time), weight * self.charge(state, target));
            let Estimate { value, error } =
                coulomb.estimate_compact(&probe, state.speed(), caches.compact_positions()[target]);
            return Estimate { value: weight * value, error: weight.abs() * error };
        }
        let Some(coulomb) = self.coulomb.as_ref().filter(|_| (2..=4).contains(&self.span)) else {
            return self.rate(state, state.active_leaf(), target, time, false);
        };
        let (probe, targets) =
            (probe(state, state.active_leaf(), time), &state.positions()[target..target + self.span]);
        let Estimate { value, error } = coulomb.estimate_molecule(simd, &probe, targets, &self.short_charges);
        Estimate { value: weight * value + self.core_rate(state, target, time), error: weight.abs() * error }
    }

    /// The same for a target that the pass over neutral molecules has bounded at that time.
    #[inline(always)]
    pub(super) fn estimate_neutral<S: Simd>(
        &self,
        simd: S,
        state: &TreeStateHandler,
        (pass, molecules): Neutral,
        target: usize,
        [time, weight]: [f64; 2],
    ) -> Estimate {
        let coulomb = self.coulomb.as_ref().expect("only the Coulomb potential has that pass");
        let (records, probe) =
            (&molecules.records()[target..target + self.span], probe(state, state.active_leaf(), time));
        pass.estimate(simd, coulomb, records, (&probe, state.speed()), weight, self.active_core(state).is_some())
    }

    /// The core's leaf, and the gradient of its energy at that leaf of the first root.
    #[inline(always)]
    pub(super) fn core_gradient(
        &self,
        space: &PeriodicBox,
        [first, second]: [&[Vector]; 2],
    ) -> Option<(usize, Vector)> {
        let Core { potential, leaf } = self.core.as_ref()?;
        Some((*leaf, PairPotential::gradient(potential, space.nearest_image(second[*leaf] - first[*leaf]))))
    }

    /// The Newtonian lifting of two roots of three leaves. Water is worth its own copy of the code.
    #[inline(always)]
    pub(super) fn lift_triples<S: Simd>(
        &self,
        simd: S,
        coulomb: &MergedImageCoulomb,
        state: &TreeStateHandler,
        target: usize,
        random: &mut Random,
        out: &mut OutState,
    ) {
        let own = state.active_root_leaves().start;
        let (first, second) = (own.min(target), own.max(target));
        state.prefetch(own..own + 3);
        let groups = [&state.positions()[first..first + 3], &state.positions()[second..second + 3]];
        let mut gradients = [Vector::ZERO; 6];
        if let Some((leaf, gradient)) = self.core_gradient(state.space(), groups) {
            (gradients[leaf], gradients[3 + leaf]) = (gradient, -gradient);
        }
        coulomb.add_gradients(simd, groups, [self.charges[0], self.charges[1], self.charges[2]], &mut gradients);
        lift_two_triples(simd, ([first, second], &gradients), self.lifting, state, random, out);
    }
}
