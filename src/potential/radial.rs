//! Potentials that depend on the distance alone, and their common inversion.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};

use super::{PairPotential, Sweep};
use crate::geometry::Vector;
use crate::simd::{LANES, larger, smaller};

/// Bounds on a potential's derivatives that hold at some distance and beyond it.
#[derive(Clone, Copy, Debug)]
pub struct Envelope {
    /// At least |U′(r)|.
    pub force: f64,
    /// At least |U″(r)| and |U′(r)| / r.
    pub curvature: f64,
}

/// A potential U(r) that falls up to one distance and rises beyond it. All distances are squared.
///
/// The event time solves β ∫ [dU]⁺ = −ln(uniform) along the path (Peters and de With, Phys. Rev. E 85, 026703), so
/// the sampling is exact if `energy` is continuous, `slope` is its derivative, and `well` is where that changes sign.
pub trait RadialPotential: Send + Sync + 'static {
    /// U.
    fn energy(&self, squared: f64) -> f64;

    /// U′(r) / r.
    fn slope(&self, squared: f64) -> f64;

    /// The squared distance of the minimum: infinite for a repulsive potential, and 0 for an attractive one.
    fn well(&self) -> f64;

    /// The squared distance between `near` and `far` at which U has this value. Both lie on one side of the well.
    /// The default bisects; a closed form is faster.
    fn invert(&self, energy: f64, mut near: f64, mut far: f64) -> f64 {
        let rises = near >= self.well();
        for _ in 0..60 {
            let middle = 0.5 * (near + far);
            *if (self.energy(middle) < energy) == rises { &mut near } else { &mut far } = middle;
        }
        near
    }

    /// The distance, not squared, beyond which there is no force.
    fn range(&self) -> f64 {
        f64::INFINITY
    }

    /// Bounds that hold from a distance on, which is not squared. Only the proven bounds need them.
    fn envelope(&self, _distance: f64) -> Option<Envelope> {
        None
    }
}

/// Pays for the rise of `weight` × U between two squared distances on one side of the well, and returns the squared
/// distance at which the budget runs out.
#[inline(always)]
fn pay(potential: &impl RadialPotential, from: f64, to: f64, weight: f64, budget: &mut f64) -> Option<f64> {
    let start = potential.energy(from);
    let rise = weight * (potential.energy(to) - start);
    if rise > *budget {
        return Some(potential.invert(start + *budget / weight, smaller(from, to), larger(from, to)));
    }
    *budget -= rise;
    None
}

impl<R: RadialPotential> PairPotential for R {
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
        let (start, approach, speed_squared) =
            (separation.norm_squared(), separation.dot(velocity), velocity.norm_squared());
        let inverse = 1.0 / speed_squared;
        let turning_time = approach * inverse;
        let closest = larger(start - approach * turning_time, 0.0);
        let squared_at = |time: f64| closest + speed_squared * (time - turning_time) * (time - turning_time);
        let time_from_turn = |squared: f64| (larger(squared - closest, 0.0) * inverse).sqrt();
        let (nearest, end, well) =
            (squared_at(smaller(larger(turning_time, 0.0), duration)), squared_at(duration), self.well());
        let start = squared_at(0.0);

        // The path goes in from `start` to `nearest`, then out to `end`. Either part may be empty.
        let (inward, outward) = if weight > 0.0 {
            ((smaller(start, well), nearest), (larger(nearest, well), end))
        } else {
            ((start, larger(nearest, well)), (nearest, smaller(end, well)))
        };
        if inward.1 < inward.0
            && let Some(squared) = pay(self, inward.0, inward.1, weight, budget)
        {
            return Some(larger(turning_time - time_from_turn(squared), 0.0));
        }
        if outward.1 > outward.0
            && let Some(squared) = pay(self, outward.0, outward.1, weight, budget)
        {
            return Some(larger(turning_time + time_from_turn(squared), 0.0));
        }
        None
    }

    /// The rate at the window's start plus curvature × path. Where the force may jump within the window, at the
    /// cutoff or where the nearest image changes, it is the largest force instead.
    fn sweep(&self, sweep: &mut Sweep) {
        let (unit, reach, step) = (sweep.unit(), f64::from(sweep.reach()), sweep.step().map(f64::from));
        let smooth_until = smaller(RadialPotential::range(self) / unit, 0.5) * (1.0 - 1e-6) - reach;
        let law = |x: f64, y: f64, z: f64, weight: f64| {
            let squared = x * x + y * y + z * z;
            let distance = squared.sqrt();
            let nearest = unit * larger(distance * (1.0 - 1e-6) - reach, 0.0);
            let unbounded = Envelope { force: f64::INFINITY, curvature: f64::INFINITY };
            let Envelope { force, curvature } = RadialPotential::envelope(self, nearest).unwrap_or(unbounded);
            let approach = x * step[0] + y * step[1] + z * step[2];
            let now = -weight * RadialPotential::slope(self, unit * unit * squared) * unit * unit * approach;
            let largest = weight.abs() * unit * reach * force;
            let slack = weight.abs() * unit * reach * unit * (reach + 1e-6 * distance) * curvature;
            (if distance < smooth_until { now + slack + 1e-5 * largest } else { largest * (1.0 + 1e-5) }) as f32
        };
        // The compiler vectorises the loop over the lanes, since a potential's functions take single numbers.
        dispatch!(sweep.level, simd => sweep.run(simd, #[inline(always)] |[x, y, z], weight| {
            let (x, y, z, mut bounds) = (x.to_array(), y.to_array(), z.to_array(), [0.0; LANES]);
            for (lane, bound) in bounds.iter_mut().enumerate() {
                *bound = law(x[lane].into(), y[lane].into(), z[lane].into(), weight.into());
            }
            f32x16::load_array(simd, bounds)
        }));
    }
}
