//! Hard spheres and tethers.
//!
//! A pair that rounding has put slightly on the wrong side of a wall has an event as soon as it would go further.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::PairPotential;
use crate::geometry::Vector;
use crate::simd::{choose, larger, smaller};

/// Spheres that cannot overlap.
#[derive(Clone, Copy, Debug)]
pub struct HardSphere {
    pub diameter: f64,
}

/// Two leaves whose distance stays between two limits.
#[derive(Clone, Copy, Debug)]
pub struct HardDipole {
    pub minimum: f64,
    pub maximum: f64,
}

/// The approach r·v, and the discriminant of |r − v t| = distance.
#[inline(always)]
fn crossing(separation: Vector, velocity: Vector, distance: f64) -> (f64, f64) {
    let approach = separation.dot(velocity);
    (approach, approach * approach - velocity.norm_squared() * (separation.norm_squared() - distance * distance))
}

impl HardSphere {
    /// The time of contact, or infinity. It has no branch, since whether a neighbour is hit is unpredictable.
    #[inline(always)]
    pub fn contact_time(&self, separation: Vector, velocity: Vector) -> f64 {
        let (approach, discriminant) = crossing(separation, velocity, self.diameter);
        let time = larger(0.0, (approach - discriminant.abs().sqrt()) * (1.0 / velocity.norm_squared()));
        choose(smaller(approach, discriminant) > 0.0, time, f64::INFINITY)
    }

    /// That time multiplied by v², for eight separations r, given r·v, r² and v². Rounding may make it negative.
    #[inline(always)]
    pub fn contact_leads<S: Simd>(&self, approach: f64x8<S>, squared: f64x8<S>, speed_squared: f64) -> f64x8<S> {
        let gap = squared.mul_add(-speed_squared, speed_squared * self.diameter * self.diameter);
        let discriminant = approach.mul_add(approach, gap);
        let is_hit = approach.min(discriminant).simd_gt(0.0);
        is_hit.select(approach - discriminant.sqrt(), f64x8::splat(approach.simd, f64::INFINITY))
    }
}

impl PairPotential for HardSphere {
    fn energy(&self, separation: Vector) -> f64 {
        if separation.norm() < self.diameter { f64::INFINITY } else { 0.0 }
    }

    fn gradient(&self, separation: Vector) -> Vector {
        separation
    }

    fn is_invertible(&self) -> bool {
        true
    }

    #[inline(always)]
    fn is_hard(&self) -> bool {
        true
    }

    fn range(&self) -> f64 {
        self.diameter
    }

    fn contact_distance(&self) -> Option<f64> {
        Some(self.diameter)
    }

    #[inline(always)]
    fn climb(&self, separation: Vector, velocity: Vector, _: f64, _: &mut f64, duration: f64) -> Option<f64> {
        Some(self.contact_time(separation, velocity)).filter(|&time| time < duration)
    }
}

impl PairPotential for HardDipole {
    fn energy(&self, separation: Vector) -> f64 {
        if (self.minimum..=self.maximum).contains(&separation.norm()) { 0.0 } else { f64::INFINITY }
    }

    fn gradient(&self, separation: Vector) -> Vector {
        separation
    }

    fn is_invertible(&self) -> bool {
        true
    }

    #[inline(always)]
    fn is_hard(&self) -> bool {
        true
    }

    #[inline(always)]
    fn climb(&self, separation: Vector, velocity: Vector, _: f64, _: &mut f64, duration: f64) -> Option<f64> {
        let inner = HardSphere { diameter: self.minimum }.contact_time(separation, velocity);
        let (approach, discriminant) = crossing(separation, velocity, self.maximum);
        let outer = larger((approach + larger(discriminant, 0.0).sqrt()) / velocity.norm_squared(), 0.0);
        Some(if inner < outer { inner } else { outer }).filter(|&time| time < duration)
    }
}
