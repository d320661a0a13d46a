//! What one pair of atoms adds to the tail: integrals beyond the cutoff, over a uniform fluid.

use crate::geometry::PeriodicBox;
use crate::mixture::Tail;

const STEPS: usize = 20_000;
/// A potential without an end is followed to so many cutoffs.
const FURTHEST: f64 = 1e8;

/// From ∫ U r^(d−1) dr and the energy at the cutoff. The virial's integral follows by parts.
fn from_integral(integral: f64, at_cutoff: f64, cutoff: f64, space: &PeriodicBox) -> Tail {
    let energy = space.dimension() as f64 * space.ball(1.0) * integral;
    Tail { energy, pressure: energy + space.ball(cutoff) * at_cutoff }
}

pub fn of_lennard_jones(sigma: f64, epsilon: f64, cutoff: f64, space: &PeriodicBox) -> Tail {
    let (sixth, dimension) = ((sigma / cutoff).powi(6), space.dimension() as f64);
    let integral =
        4.0 * epsilon * cutoff.powf(dimension) * sixth * (sixth / (12.0 - dimension) - 1.0 / (6.0 - dimension));
    from_integral(integral, 4.0 * epsilon * sixth * (sixth - 1.0), cutoff, space)
}

/// For a potential that ends at some distance, which may be infinite. Nothing if the integral does not converge.
pub fn of_function(energy: &dyn Fn(f64) -> f64, cutoff: f64, end: f64, space: &PeriodicBox) -> Option<Tail> {
    // Simpson's rule in ln r.
    let step = (end / cutoff).min(FURTHEST).ln() / STEPS as f64;
    let value = |place: usize| {
        let distance = cutoff * (step * place as f64).exp();
        energy(distance) * distance.powi(space.dimension() as i32)
    };
    let weight = |place: usize| if place.is_multiple_of(STEPS) { 1.0 } else { 2.0 + 2.0 * (place % 2) as f64 };
    let parts = (0..=STEPS).map(|place| weight(place) * value(place) * step / 3.0);
    let (integral, size) = parts.fold((0.0, 0.0), |(sum, size), part| (sum + part, size + part.abs()));
    let converges = integral.is_finite() && (end.is_finite() || value(STEPS).abs() <= 1e-6 * size);
    // The step at a table's end is no force.
    let step_at_end = if end.is_finite() { space.ball(end) * energy(end) } else { 0.0 };
    let tail = from_integral(integral, energy(cutoff), cutoff, space);
    converges.then_some(Tail { pressure: tail.pressure - step_at_end, ..tail })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ways_give_the_textbook_tail_of_lennard_jones() {
        let (space, third) = (PeriodicBox::new(&[9.0; 3]), 2.5f64.powi(-3));
        let numerical = of_function(&|r| 4.0 * (r.powi(-12) - r.powi(-6)), 2.5, f64::INFINITY, &space).unwrap();
        for tail in [of_lennard_jones(1.0, 1.0, 2.5, &space), numerical] {
            let factor = 16.0 / 3.0 * std::f64::consts::PI * third;
            assert!((tail.energy - factor * (third * third / 3.0 - 1.0)).abs() < 1e-9);
            assert!((tail.pressure - 2.0 * factor * (2.0 * third * third / 3.0 - 1.0)).abs() < 1e-9);
        }
        assert_eq!(of_function(&|r| r.powi(-3), 2.5, f64::INFINITY, &space), None);
    }
}
