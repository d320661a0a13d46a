//! Potentials: energies, gradients, inversions and proven bounds.
//!
//! A separation always points from the active leaf to its target, and a gradient is taken with respect to the active
//! leaf's position. A factor's event rate is then β [v·gradient]⁺.

mod bending;
mod coulomb;
mod displaced_even_power;
mod hard;
mod inverse_power;
mod lennard_jones;
mod radial;
mod split;
mod sweep;
#[cfg(test)]
mod tests;

use std::any::Any;

pub use bending::Bending;
pub use coulomb::{CoulombTable, MergedImageCoulomb, NeutralPass, spectral_bound};
pub use displaced_even_power::DisplacedEvenPower;
pub use hard::{HardDipole, HardSphere};
pub use inverse_power::{CoulombBound, InversePower};
pub use lennard_jones::{Core, LennardJones};
pub use radial::{Envelope, RadialPotential};
pub use split::{FEW_TERMS, Split, TERMS, Window};
pub use sweep::Sweep;

use crate::cells::Blocks;
use crate::geometry::{PeriodicBox, Vector};
use crate::random::Random;

/// Where a leaf is at some instant, and how it moves.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub position: Vector,
    pub velocity: Vector,
}

/// A value that lies within `error` of `value`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
}

impl Estimate {
    /// Whether every value within the error is on one side of a threshold, and none above it exceeds a bound.
    #[inline(always)]
    pub fn settles(self, threshold: f64, bound: f64) -> bool {
        let (low, high) = (self.value - self.error, self.value + self.error);
        high <= threshold || (low > threshold && high <= bound)
    }
}

/// A potential between two leaves, for a charge product of 1. It must be even in each component of the separation.
///
/// Most potentials depend on the distance alone, and get this trait from [`RadialPotential`].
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
        sum_pair_gradients(self, space, groups, charges, gradients);
    }
}

impl dyn PairPotential {
    /// This potential as a particular type, if it is one.
    pub fn downcast<P: PairPotential>(&self) -> Option<&P> {
        (self as &dyn Any).downcast_ref()
    }
}

/// [`PairPotential::group_gradients`], pair by pair.
fn sum_pair_gradients(
    potential: &(impl PairPotential + ?Sized),
    space: &PeriodicBox,
    [first, second]: [&[Vector]; 2],
    charges: &[f64],
    gradients: &mut [Vector],
) {
    gradients.fill(Vector::ZERO);
    for (i, &from) in first.iter().enumerate() {
        for (j, &to) in second.iter().enumerate() {
            let pair = potential.gradient(space.nearest_image(to - from)) * (charges[i] * charges[j]);
            gradients[i] += pair;
            gradients[first.len() + j] -= pair;
        }
    }
}

/// A potential of two separations a and b among three leaves, as a function of [a·a, a·b, b·b].
pub trait ThreeBodyPotential: Any + Send + Sync {
    fn energy(&self, products: [f64; 3]) -> f64;

    /// The derivatives of the energy by the three products.
    fn derivatives(&self, products: [f64; 3]) -> [f64; 3];

    /// dU/dt when the products change at these rates: cheaply, and with a proven error.
    fn estimate_slope(&self, products: [f64; 3], rates: [f64; 3]) -> Estimate;

    /// A time, and a proven bound on |dU/dt| until then, while a and b change at these speeds.
    fn slope_bound(&self, products: [f64; 3], speeds: [f64; 2], horizon: f64) -> (f64, f64);
}

/// The arguments of a [`ThreeBodyPotential`].
#[inline(always)]
pub fn products([a, b]: [Vector; 2]) -> [f64; 3] {
    [a.dot(a), a.dot(b), b.dot(b)]
}
