//! The periodic Coulomb potential of two charges: its precise values, quick estimates and proven bounds.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16, f64x8};

use super::ewald;
use super::fit::load;
use super::smooth::BARE_CURVATURE;
use super::table::CoulombTable;
use crate::cells::{Blocks, Record};
use crate::geometry::Vector;
use crate::potential::groups::sum_pair_gradients;
use crate::potential::lennard_jones::{Core, LennardJonesLaw};
use crate::potential::probe::{Estimate, Probe};
use crate::potential::sweep::{BOTH_HALVES, DISTANCE_ERROR, MARGIN, Sweep, add_dot, splat};
use crate::simd::{best_level, choose};

/// At least Σ 1/d⁴ over the images beyond the nearest 27, where d is an image's least distance from the unit cube
/// around the origin. Those images are too many to sum in each bound. A test holds this number to the sum.
pub(super) const OUTER_FOURTH_POWERS: f64 = 18.0;

/// An estimate can allow for a shift of at most this share of the distance. Beyond that its error is infinite.
const SHORT_PATH: f64 = 1.0 / 16.0;

/// k ψ(r), where ψ is the Ewald sum. It has mean zero over the box, and no self-image term.
#[derive(Clone, Debug)]
pub struct MergedImageCoulomb {
    pub(super) table: Arc<CoulombTable>,
    pub(super) prefactor: f64,
    pub(super) level: Level,
}

impl MergedImageCoulomb {
    pub fn new(table: Arc<CoulombTable>, prefactor: f64) -> Self {
        Self { table, prefactor, level: best_level() }
    }

    pub fn prefactor(&self) -> f64 {
        self.prefactor
    }

    /// k (ψ(r) − 1/r) at a nearest-image separation: what a charge feels of all the other images of its partner. At
    /// zero the partner is the charge itself.
    pub fn energy_of_images(&self, separation: Vector) -> f64 {
        self.prefactor * self.table.inverse_unit * self.table.energy_of_images(self.reduce(separation))
    }

    /// The same potential with a prefactor of 1.
    pub fn bare(&self) -> Self {
        Self { prefactor: 1.0, ..self.clone() }
    }

    /// The energy at a separation in any image.
    pub fn energy(&self, separation: Vector) -> f64 {
        self.prefactor * self.table.inverse_unit * self.table.energy(self.reduce(separation))
    }

    pub fn gradient(&self, separation: Vector) -> Vector {
        dispatch!(self.level, simd => self.table.gradient_in(simd, self.reduce(separation)) * self.gradient_scale())
    }

    /// Σ charge × v·gradient over some targets.
    pub fn precise_slope(&self, probe: &Probe, targets: &[Vector], charges: &[f64]) -> f64 {
        let gradient = match *targets {
            [a, b, c] => dispatch!(self.level, simd => {
                let from = probe.position;
                let separations = [self.reduce(a - from), self.reduce(b - from), self.reduce(c - from)];
                self.table.gradient_of_three(simd, separations, charges) * self.gradient_scale()
            }),
            _ => targets
                .iter()
                .zip(charges)
                .fold(Vector::ZERO, |sum, (&target, &charge)| sum + self.gradient(target - probe.position) * charge),
        };
        gradient.dot(probe.velocity)
    }

    /// The gradient of the energy between two groups of leaves at each leaf, the first group first.
    pub fn gradients_between(&self, groups: [&[Vector]; 2], charges: &[f64], gradients: &mut [Vector]) {
        gradients.fill(Vector::ZERO);
        match *charges {
            [a, b] => dispatch!(self.level, simd => self.add_gradients(simd, groups, [a, b], gradients)),
            [a, b, c] => dispatch!(self.level, simd => self.add_gradients(simd, groups, [a, b, c], gradients)),
            _ => sum_pair_gradients(|at| self.gradient(at), &self.table.space, groups, charges, gradients),
        }
    }

    /// The smallest k for which k / r to the nearest image bounds this potential's rate along the axes. In a cube it
    /// is 1.5836 times the prefactor.
    pub fn bounding_prefactor(&self) -> f64 {
        self.prefactor * self.table.bounding_prefactor()
    }

    /// A c such that, on a path along an axis at a squared distance s from the target, the bare potential times
    /// 1 + c s² bounds the rate. It may be infinite.
    pub fn bounding_growth(&self) -> f64 {
        self.table.coarse.smooth.excess * self.table.inverse_unit.powi(4)
    }

    /// At least Σ term(distance) over all images of a separation, for a term such that r⁴ term(r) does not grow.
    ///
    /// The 27 nearest images are summed. Shell k ≥ 2 around them holds 24k² + 2 images, at least k − ½ sides away.
    pub fn image_sum(&self, separation: Vector, term: impl Fn(f64) -> f64) -> f64 {
        let space = &self.table.space;
        let (nearest, lengths) = (space.nearest_image(separation), Vector::from_slice(space.lengths()));
        let inner: f64 = ewald::lattice([1; 3]).map(|image| term((nearest + image.times(lengths)).norm())).sum();
        inner + OUTER_FOURTH_POWERS * term(1.5 * space.shortest()) * 1.5f64.powi(4)
    }

    /// [`Self::precise_slope`], more cheaply and with a proven error.
    #[inline(always)]
    pub fn estimate_slope(&self, probe: &Probe, targets: &[Vector], charges: &[f64]) -> Estimate {
        let separations = targets.iter().map(|&target| self.table.space.nearest_image(target - probe.position));
        self.estimate_at(separations.zip(charges.iter().copied()), probe.velocity)
    }

    /// The same for nearest-image separations, each with its charge.
    #[inline(always)]
    pub fn estimate_at(&self, terms: impl Iterator<Item = (Vector, f64)>, velocity: Vector) -> Estimate {
        let reduced = terms.map(|(separation, charge)| (separation * self.table.inverse_unit, charge));
        let [value, error, ..] = self.table.coarse.slope(reduced, velocity);
        Estimate { value: self.gradient_scale() * value, error: self.gradient_scale().abs() * error }
    }

    /// An estimate that holds for a whole stretch of time from now, by the curvature of ψ. Its error is infinite if the
    /// path is more than a sixteenth of a target's distance.
    #[inline(always)]
    pub fn estimate_along(
        &self,
        probe: &Probe,
        speed: f64,
        time: f64,
        targets: &[Vector],
        charges: &[f64],
    ) -> Estimate {
        let separations = targets.iter().map(|&target| self.reduce(target - probe.position));
        let (charges, path) = (&charges[..targets.len()], speed * time * self.table.inverse_unit);
        self.estimate_near(separations, charges, (probe.velocity, speed), path)
    }

    /// [`Self::estimate_slope`] for one target of charge 1, from its compact position. In a large system those stay in
    /// the cache, and the precise ones do not.
    #[inline(always)]
    pub fn estimate_compact(&self, probe: &Probe, speed: f64, target: Record) -> Estimate {
        let (space, inverse_unit) = (&self.table.space, self.table.inverse_unit);
        let separation = space.compact_separation(space.compact(probe.position), target) * inverse_unit;
        let blur = space.padded_lengths().0[..3].iter().sum::<f64>() * inverse_unit * (1.0 / (1u64 << 32) as f64);
        self.estimate_near(std::iter::once(separation), &[1.0], (probe.velocity, speed), blur)
    }

    /// An estimate that holds within a distance of the separations. Both are in the table's units.
    #[inline(always)]
    fn estimate_near(
        &self,
        separations: impl Iterator<Item = Vector>,
        charges: &[f64],
        (velocity, speed): (Vector, f64),
        path: f64,
    ) -> Estimate {
        let [value, error, nearness, nearest] =
            self.table.coarse.slope(separations.zip(charges.iter().copied()), velocity);
        let charge: f64 = charges.iter().map(|one| one.abs()).sum();
        let curvature =
            BARE_CURVATURE / (1.0 - SHORT_PATH).powi(3) * nearness + self.table.coarse.smooth.curvature * charge;
        let error = choose(
            (path * (1.0 / SHORT_PATH)).powi(3) * nearest <= 1.0,
            error + speed * path * curvature,
            f64::INFINITY,
        );
        Estimate { value: self.gradient_scale() * value, error: self.gradient_scale().abs() * error }
    }

    /// Bounds each factor's rate over the sweep's window, leaf by leaf.
    ///
    /// The bound is the slope of 1/r and of the images' linear term at the window's middle, plus bounds on the rest of
    /// ψ there and on the change within the window. If the active leaf has a core, that is given together with β.
    pub fn sweep_leaves(&self, sweep: &mut Sweep, blocks: Option<&Blocks>, core: Option<(&Core, f64)>) {
        let smooth = &self.table.coarse.smooth;
        let (step, reach) = (sweep.step(), sweep.reach());
        let linear_step = [0, 1, 2].map(|axis| smooth.linear[axis] as f32 * step[axis]);
        let (growth, rest) = (smooth.growth as f32 * MARGIN as f32 * reach, smooth.rest as f32 * MARGIN as f32 * reach);
        let (far_change, near_change) =
            (smooth.curvature as f32 * reach * reach, BARE_CURVATURE as f32 * reach * reach);
        let (scale, rounding) =
            ((self.prefactor * self.table.inverse_unit) as f32, 4.0 * DISTANCE_ERROR as f32 * reach);
        let core = core.map(|(core, beta)| {
            (core.leaf, LennardJonesLaw::new(&core.potential, &self.table.space, reach), (BOTH_HALVES * beta) as f32)
        });
        dispatch!(sweep.level, simd => sweep.run(simd, blocks, #[inline(always)] |to, leaf, weight| {
            let zero = f32x16::splat(simd, 0.0);
            let squared = add_dot(zero, to, to);
            let distance = squared.sqrt();
            let nearest = (distance - reach).max(0.0);
            let both = f32x16::splat(simd, 1.0) / (distance * nearest);
            let (inverse, inverse_nearest) = (both * nearest, both * distance);
            let bare = add_dot(zero, to, splat(simd, step)) * inverse * (inverse * inverse);
            let near = inverse_nearest * inverse_nearest * inverse_nearest.mul_add(near_change, rounding);
            let slack = distance.mul_add(squared.mul_add(growth, rest), near + far_change);
            let bound = add_dot(bare, to, splat(simd, linear_step)).mul_add(scale * weight, slack * (scale * weight).abs());
            match &core {
                Some((place, law, beta)) if *place == leaf => bound + law.bound(to, step, *beta),
                _ => bound,
            }
        }));
    }

    /// [`Self::estimate_slope`] for two to four targets, side by side in one vector. The spare charges are 0.
    #[inline(always)]
    pub fn estimate_molecule<S: Simd>(
        &self,
        simd: S,
        probe: &Probe,
        targets: &[Vector],
        charges: &[f32; 4],
    ) -> Estimate {
        let (from, inverse) = (twice(simd, &probe.position), twice(simd, self.table.space.inverse_lengths()));
        let last = targets.len() - 1;
        let mut halves = [
            load(simd, &targets[0]).combine(load(simd, &targets[1])) - from,
            load(simd, &targets[last.min(2)]).combine(load(simd, &targets[last])) - from,
        ];
        for half in &mut halves {
            *half *= inverse;
            *half -= half.round_ties_even();
        }
        let velocity = twice(simd, &probe.velocity);
        let currents = velocity.narrow(velocity) * f32x16::from_fn(simd, |lane| charges[lane / 4]);
        let [value, error] =
            self.table.coarse.slope_of_four(simd, halves[0].narrow(halves[1]), currents, f32x16::splat(simd, 0.0));
        Estimate { value: self.gradient_scale() * value, error: self.gradient_scale().abs() * error }
    }

    /// Adds what [`Self::gradients_between`] gives.
    #[inline(always)]
    pub fn add_gradients<S: Simd, const SPAN: usize>(
        &self,
        simd: S,
        groups: [&[Vector]; 2],
        charges: [f64; SPAN],
        gradients: &mut [Vector],
    ) {
        self.table.add_gradients(simd, groups, charges, self.gradient_scale(), gradients);
    }

    /// A separation in any image, in the table's form.
    #[inline(always)]
    pub(super) fn reduce(&self, separation: Vector) -> Vector {
        self.table.space.nearest_image(separation) * self.table.inverse_unit
    }

    /// What turns the table's gradient into this potential's.
    #[inline(always)]
    pub(super) fn gradient_scale(&self) -> f64 {
        self.prefactor * self.table.inverse_unit * self.table.inverse_unit
    }
}

#[inline(always)]
fn twice<S: Simd>(simd: S, vector: &Vector) -> f64x8<S> {
    load(simd, vector).combine(load(simd, vector))
}
