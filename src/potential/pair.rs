//! What a potential between two leaves can do.

use std::any::Any;

use super::coulomb::MergedImageCoulomb;
use super::displaced_even_power::DisplacedEvenPower;
use super::groups::sum_pair_gradients;
use super::lennard_jones::LennardJones;
use super::probe::Probe;
use super::radial::Envelope;
use super::sweep::Sweep;
use crate::cells::Blocks;
use crate::geometry::{PeriodicBox, Vector};
use crate::random::Random;

/// A potential between two leaves, for a charge product of 1. It must be even in each component of the separation.
///
/// Only the energy and the gradient are required. The other methods say what more it can do, and the handlers choose their
/// search by that. Most potentials depend on the distance alone, and get this trait from [`super::central::Central`].
pub trait PairPotential: Any + Send + Sync {
    /// The energy at a nearest-image separation; infinite where a hard constraint is broken.
    fn energy(&self, separation: Vector) -> f64;

    /// The gradient at a nearest-image separation. A hard potential gives the normal of its wall, of any sign and size.
    fn gradient(&self, separation: Vector) -> Vector;

    /// Whether [`Self::climb`] is implemented.
    fn is_invertible(&self) -> bool {
        false
    }

    /// Whether the energy is zero or infinite. Such a potential has no rate, so it can only be inverted.
    fn is_hard(&self) -> bool {
        false
    }

    /// The distance beyond which there is no force.
    fn range(&self) -> f64 {
        f64::INFINITY
    }

    /// Bounds that hold at this distance and beyond. Proven bounds need them, and [`Self::sweep`].
    fn envelope(&self, _distance: f64) -> Option<Envelope> {
        None
    }

    /// Bounds the rate of each factor over the sweep's window. The factors are those in `blocks`, or else the loaded ones.
    fn sweep(&self, _sweep: &mut Sweep, _blocks: Option<&Blocks>) {}

    /// Up to this many partners, one [`Self::sweep`] over all of them costs less than cells.
    fn most_in_one_pass(&self) -> usize {
        0
    }

    /// The sum over all periodic images, if it acts through more than the nearest. Such a potential has quick estimates,
    /// can have a mesh, and acts only between roots.
    fn periodic_sum(&self) -> Option<&MergedImageCoulomb> {
        None
    }

    /// Its k, if it is the k / r that bounds a periodic sum along the axes.
    fn coulomb_bound(&self) -> Option<f64> {
        None
    }

    /// What it is as the core of a molecule, if it can be one.
    fn as_core(&self) -> Option<LennardJones> {
        None
    }

    /// What it is as a harmonic bond, if it is one. Their event times have a closed form without a branch.
    fn as_spring(&self) -> Option<DisplacedEvenPower> {
        None
    }

    /// The distance of contact, if it does nothing but keep two leaves that far apart.
    fn contact_distance(&self) -> Option<f64> {
        None
    }

    /// Follows the straight path for `duration`, and pays every rise of `weight` × energy from `budget`. Returns the
    /// time at which the budget runs out, if it does. The separation stays with one image.
    fn climb(
        &self,
        _separation: Vector,
        _velocity: Vector,
        _weight: f64,
        _budget: &mut f64,
        _duration: f64,
    ) -> Option<f64> {
        None
    }

    /// Draws the time of the first event before `horizon`, following the nearest image as it changes. The weight is
    /// β times the charge product.
    #[inline(always)]
    fn event_time(
        &self,
        space: &PeriodicBox,
        separation: Vector,
        velocity: Vector,
        weight: f64,
        horizon: f64,
        random: &mut Random,
    ) -> Option<f64> {
        self.spend(
            space,
            separation,
            velocity,
            weight,
            horizon,
            if self.is_hard() { 0.0 } else { random.exponential() },
        )
    }

    /// [`Self::event_time`] for a given exponential random number.
    #[inline(always)]
    fn spend(
        &self,
        space: &PeriodicBox,
        separation: Vector,
        velocity: Vector,
        weight: f64,
        horizon: f64,
        mut budget: f64,
    ) -> Option<f64> {
        let (mut separation, mut start) = (separation, 0.0);
        loop {
            let left = horizon - start;
            let change = space.image_change(separation, velocity, left);
            let duration = change.map_or(left, |(time, _)| time);
            if let Some(time) = self.climb(separation, velocity, weight, &mut budget, duration) {
                return Some(start + time);
            }
            let (_, axis) = change?;
            separation -= velocity * duration;
            separation[axis] = (0.5 * space.lengths()[axis]).copysign(velocity[axis]);
            start += duration;
        }
    }

    /// Σ charge × v·gradient over some targets.
    fn slope(&self, space: &PeriodicBox, probe: &Probe, targets: &[Vector], charges: &[f64]) -> f64 {
        let slope = |&target| self.gradient(space.nearest_image(target - probe.position)).dot(probe.velocity);
        targets.iter().map(slope).zip(charges).map(|(slope, charge)| slope * charge).sum()
    }

    /// The gradient of the energy between two groups of leaves with respect to each leaf, the first group first.
    /// Both groups have the same charges.
    fn group_gradients(&self, space: &PeriodicBox, groups: [&[Vector]; 2], charges: &[f64], gradients: &mut [Vector]) {
        sum_pair_gradients(|at| self.gradient(at), space, groups, charges, gradients);
    }
}

impl dyn PairPotential {
    /// This potential as a particular type, if it is one.
    pub fn downcast<P: PairPotential>(&self) -> Option<&P> {
        (self as &dyn Any).downcast_ref()
    }
}

impl PairPotential for MergedImageCoulomb {
    fn energy(&self, separation: Vector) -> f64 {
        self.energy(separation)
    }

    fn gradient(&self, separation: Vector) -> Vector {
        self.gradient(separation)
    }

    /// The bare term's. The images' share is added by those who use it.
    fn envelope(&self, distance: f64) -> Option<Envelope> {
        let force = self.prefactor().abs() / (distance * distance);
        Some(Envelope { force, curvature: 2.0 * force / distance })
    }

    fn sweep(&self, sweep: &mut Sweep, blocks: Option<&Blocks>) {
        self.sweep_leaves(sweep, blocks, None);
    }

    fn most_in_one_pass(&self) -> usize {
        600
    }

    fn periodic_sum(&self) -> Option<&MergedImageCoulomb> {
        Some(self)
    }

    fn slope(&self, _: &PeriodicBox, probe: &Probe, targets: &[Vector], charges: &[f64]) -> f64 {
        self.precise_slope(probe, targets, charges)
    }

    fn group_gradients(&self, _: &PeriodicBox, groups: [&[Vector]; 2], charges: &[f64], gradients: &mut [Vector]) {
        self.gradients_between(groups, charges, gradients);
    }
}
