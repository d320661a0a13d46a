//! What all potentials of the distance alone share: their inversion and their proven bound.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};

use super::displaced_even_power::DisplacedEvenPower;
use super::lennard_jones::LennardJones;
use super::pair::PairPotential;
use super::radial::{Envelope, RadialPotential};
use super::sweep::{DISTANCE_ERROR, FORCE_ERROR, Sweep};
use crate::cells::Blocks;
use crate::geometry::Vector;
use crate::simd::{LANES, larger, smaller};

/// Makes a radial potential a [`PairPotential`], and answers that trait's questions of the same names. An empty
/// implementation will do.
pub trait Central: RadialPotential {
    fn most_in_one_pass(&self) -> usize {
        0
    }

    fn coulomb_bound(&self) -> Option<f64> {
        None
    }

    fn as_core(&self) -> Option<LennardJones> {
        None
    }

    fn as_spring(&self) -> Option<DisplacedEvenPower> {
        None
    }

    /// The rate at the window's middle plus curvature × path. Where the force may jump within the window, at the
    /// cutoff or where the nearest image changes, it is the largest force instead.
    fn sweep(&self, sweep: &mut Sweep, blocks: Option<&Blocks>) {
        let (unit, reach, step) = (sweep.unit(), f64::from(sweep.reach()), sweep.step().map(f64::from));
        let smooth_until = smaller(RadialPotential::range(self) / unit, 0.5) * (1.0 - DISTANCE_ERROR) - reach;
        let law = |x: f64, y: f64, z: f64, weight: f64| {
            let squared = x * x + y * y + z * z;
            let distance = squared.sqrt();
            let nearest = unit * larger(distance * (1.0 - DISTANCE_ERROR) - reach, 0.0);
            let unbounded = Envelope { force: f64::INFINITY, curvature: f64::INFINITY };
            let Envelope { force, curvature } = RadialPotential::envelope(self, nearest).unwrap_or(unbounded);
            let approach = x * step[0] + y * step[1] + z * step[2];
            let now = -weight * RadialPotential::slope(self, unit * unit * squared) * unit * unit * approach;
            let largest = weight.abs() * unit * reach * force;
            let slack = weight.abs() * unit * reach * unit * (reach + DISTANCE_ERROR * distance) * curvature;
            (if distance < smooth_until { now + slack + FORCE_ERROR * largest } else { largest * (1.0 + FORCE_ERROR) })
                as f32
        };
        // The compiler vectorises the loop over the lanes, since a potential's functions take single numbers.
        dispatch!(sweep.level, simd => sweep.run(simd, blocks, #[inline(always)] |[x, y, z], _, weight| {
            let (x, y, z, mut bounds) = (x.to_array(), y.to_array(), z.to_array(), [0.0; LANES]);
            for (lane, bound) in bounds.iter_mut().enumerate() {
                *bound = law(x[lane].into(), y[lane].into(), z[lane].into(), weight.into());
            }
            f32x16::load_array(simd, bounds)
        }));
    }
}

impl Central for LennardJones {
    /// Fewer than for Coulomb, since far cells have few vetoes when the force falls so steeply.
    fn most_in_one_pass(&self) -> usize {
        400
    }

    fn as_core(&self) -> Option<LennardJones> {
        Some(*self)
    }

    fn sweep(&self, sweep: &mut Sweep, blocks: Option<&Blocks>) {
        self.sweep_vectors(sweep, blocks);
    }
}

impl Central for DisplacedEvenPower {
    fn as_spring(&self) -> Option<DisplacedEvenPower> {
        self.is_harmonic().then_some(*self)
    }
}

/// A potential that a program has brought along.
pub struct Custom<R>(pub R);

impl<R: RadialPotential> Central for Custom<R> {}

impl<R: RadialPotential> RadialPotential for Custom<R> {
    fn energy(&self, squared: f64) -> f64 {
        self.0.energy(squared)
    }

    fn slope(&self, squared: f64) -> f64 {
        self.0.slope(squared)
    }

    fn well(&self) -> f64 {
        self.0.well()
    }

    fn invert(&self, energy: f64, near: f64, far: f64) -> f64 {
        self.0.invert(energy, near, far)
    }

    fn range(&self) -> f64 {
        self.0.range()
    }

    fn envelope(&self, distance: f64) -> Option<Envelope> {
        self.0.envelope(distance)
    }
}

/// A part of the path on one side of the well, and on one side of the closest approach.
#[derive(Clone, Copy)]
struct Slope {
    /// The squared distances at its ends.
    near: f64,
    far: f64,
    energy_at_start: f64,
    /// Of the weighted energy.
    rise: f64,
    /// −1 before the closest approach, and 1 after it.
    side: f64,
}

impl Slope {
    #[inline(always)]
    fn new(potential: &impl RadialPotential, weight: f64, [from, to, side]: [f64; 3]) -> Self {
        let energy_at_start = potential.energy(from);
        let rise = weight * (potential.energy(to) - energy_at_start);
        Self { near: smaller(from, to), far: larger(from, to), energy_at_start, rise, side }
    }
}

impl<R: Central> PairPotential for R {
    fn energy(&self, separation: Vector) -> f64 {
        RadialPotential::energy(self, separation.norm_squared())
    }

    #[inline(always)]
    fn gradient(&self, separation: Vector) -> Vector {
        separation * -RadialPotential::slope(self, separation.norm_squared())
    }

    fn is_invertible(&self) -> bool {
        true
    }

    fn range(&self) -> f64 {
        RadialPotential::range(self)
    }

    fn envelope(&self, distance: f64) -> Option<Envelope> {
        RadialPotential::envelope(self, distance)
    }

    #[inline(always)]
    fn climb(&self, separation: Vector, velocity: Vector, weight: f64, budget: &mut f64, duration: f64) -> Option<f64> {
        let (approach, speed_squared) = (separation.dot(velocity), velocity.norm_squared());
        let inverse = 1.0 / speed_squared;
        let turning_time = approach * inverse;
        let closest = larger(separation.norm_squared() - approach * turning_time, 0.0);
        let squared_at = |time: f64| closest + speed_squared * (time - turning_time) * (time - turning_time);
        let (start, end, well) = (squared_at(0.0), squared_at(duration), self.well());
        let nearest = squared_at(smaller(larger(turning_time, 0.0), duration));

        // The path goes in from `start` to `nearest`, then out to `end`. Either part may be empty, and then has no
        // rise: that spares branches which no processor can predict.
        let (slope, before) = if well == f64::INFINITY || well == 0.0 {
            let repels = (weight > 0.0) == (well > 0.0);
            (Slope::new(self, weight, [[nearest, end, 1.0], [start, nearest, -1.0]][usize::from(repels)]), 0.0)
        } else {
            let inside = |from: f64, to: f64, side: f64| [smaller(from, well), smaller(to, well), side];
            let outside = |from: f64, to: f64, side: f64| [larger(from, well), larger(to, well), side];
            let (inward, outward) = if weight > 0.0 {
                (inside(start, nearest, -1.0), outside(nearest, end, 1.0))
            } else {
                (outside(start, nearest, -1.0), inside(nearest, end, 1.0))
            };
            let (inward, outward) = (Slope::new(self, weight, inward), Slope::new(self, weight, outward));
            [(outward, inward.rise), (inward, 0.0)][usize::from(inward.rise > *budget)]
        };
        let left = *budget - before;
        if slope.rise > left {
            let squared = self.invert(slope.energy_at_start + left * (1.0 / weight), slope.near, slope.far);
            return Some(larger(turning_time + slope.side * (larger(squared - closest, 0.0) * inverse).sqrt(), 0.0));
        }
        *budget = left - slope.rise;
        None
    }

    fn sweep(&self, sweep: &mut Sweep, blocks: Option<&Blocks>) {
        Central::sweep(self, sweep, blocks);
    }

    fn most_in_one_pass(&self) -> usize {
        Central::most_in_one_pass(self)
    }

    fn coulomb_bound(&self) -> Option<f64> {
        Central::coulomb_bound(self)
    }

    fn as_core(&self) -> Option<LennardJones> {
        Central::as_core(self)
    }

    fn as_spring(&self) -> Option<DisplacedEvenPower> {
        Central::as_spring(self)
    }
}
