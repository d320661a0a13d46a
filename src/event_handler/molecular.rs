//! What a Coulomb factor of two molecules has beyond other pair factors: a pass and an estimate of its own, and a core.

use fearless_simd::Simd;

use super::PairFactor;
use super::pair_factor::probe;
use crate::potential::{Core, Estimate, NeutralPass, PairPotential};
use crate::state::{Molecules, TreeStateHandler};

impl PairFactor {
    /// The vector pass for factors of neutral molecules. Few runs need it, so it is built on demand.
    #[inline(always)]
    pub(super) fn neutral_pass(&self) -> Option<&NeutralPass> {
        let build = || {
            NeutralPass::new(
                self.coulomb.as_ref().filter(|_| self.span > 1)?,
                &self.charges,
                self.core.as_ref(),
                self.path,
            )
        };
        self.neutral.get_or_init(build).as_ref()
    }

    /// That pass and the records that it reads, if the state keeps them.
    #[inline(always)]
    pub(super) fn neutral<'a>(&'a self, state: &'a TreeStateHandler) -> Option<(&'a NeutralPass, &'a Molecules)> {
        let (molecules, pass) = (state.molecules()?, self.neutral_pass()?);
        (molecules.shape() == pass.shape()).then_some((pass, molecules))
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
        state: &TreeStateHandler,
        target: usize,
        time: f64,
        weight: f64,
    ) -> Estimate {
        let Some(coulomb) = self.coulomb.as_ref().filter(|_| (2..=4).contains(&self.span)) else {
            return self.rate(state, state.active_leaf(), target, time, false);
        };
        let (probe, targets) =
            (probe(state, state.active_leaf(), time), &state.positions()[target..target + self.span]);
        let Estimate { value, error } = coulomb.estimate_molecule(simd, &probe, targets, &self.short_charges);
        Estimate { value: weight * value + self.core_rate(state, target, time), error: weight.abs() * error }
    }
}
