//! Global balance: the flow into each unit must be the size of its negative derivative.

use super::*;
use crate::geometry::{PeriodicBox, Vector};
use crate::random::Random;
use crate::state::{Active, OutState, Particles, TreeStateHandler};

const SCHEMES: [Lifting; 3] = [Lifting::Ratio, Lifting::InsideFirst, Lifting::OutsideFirst];
const DRAWS: usize = 20_000;

/// Compares the inflow with its goal, where `lift` draws the successor of an entry.
fn assert_balance(derivatives: &[f64], mut lift: impl FnMut(usize) -> usize) {
    let mut inflow = vec![0.0; derivatives.len()];
    for (active, &derivative) in derivatives.iter().enumerate().filter(|(_, derivative)| **derivative > 0.0) {
        (0..DRAWS).for_each(|_| inflow[lift(active)] += derivative / DRAWS as f64);
    }
    // A count out of n has a standard deviation of at most √n / 2.
    let error =
        0.5 * (derivatives.iter().map(|derivative| derivative.max(0.0).powi(2)).sum::<f64>() / DRAWS as f64).sqrt();
    for (inflow, derivative) in inflow.iter().zip(derivatives) {
        assert!((inflow - (-derivative).max(0.0)).abs() < 4.5 * error, "{inflow} for {derivatives:?}");
    }
}

#[test]
fn each_scheme_balances_the_flow() {
    let mut random = Random::new(1);
    for (scheme, units) in SCHEMES.into_iter().flat_map(|scheme| [2, 3, 6].map(|units| (scheme, units))) {
        let mut derivatives: Vec<f64> = (1..units).map(|_| random.normal()).collect();
        derivatives.push(-derivatives.iter().sum::<f64>());
        assert_balance(&derivatives, |active| scheme.choose(&derivatives, active, &mut random));
    }
}

#[test]
fn inside_first_and_outside_first_are_mirror_images() {
    let (derivatives, mut random) = ([1.0, -1.0, -2.0, 2.0], Random::new(1));
    assert_eq!(Lifting::InsideFirst.choose(&derivatives, 0, &mut random), 1);
    assert_eq!(Lifting::OutsideFirst.choose(&derivatives, 0, &mut random), 2);
}

#[test]
fn newtonian_liftings_balance_the_flow() {
    let mut random = Random::new(2);
    let cases: [&[f64]; 5] =
        [&[1.0, 1.0], &[1.0, 16.0], &[1.0, 1.0, 1.0], &[1.0, 16.0, 1.0, 2.0], &[1.0, 16.0, 2.0, 1.0, 16.0, 2.0]];
    for (scheme, masses) in SCHEMES.into_iter().flat_map(|scheme| cases.map(|masses| (scheme, masses))) {
        let count = masses.len();
        let particles = Particles::of_equal_roots(if count == 6 { 3 } else { count }, vec![Vector::ZERO; count]);
        let mut state = TreeStateHandler::new(PeriodicBox::new(&[1.0; 3]), particles);
        state.make_newtonian(&masses[..state.leaves_per_root()]);
        let mut gradients: Vec<Vector> = (1..count).map(|_| Vector::gaussian(3, &mut random)).collect();
        gradients.push(gradients.iter().fold(Vector::ZERO, |sum, &gradient| sum - gradient));
        let given: Vec<Vector> = (0..count).map(|_| Vector::gaussian(3, &mut random)).collect();
        let slope: f64 = (0..count).map(|k| given[k].dot(gradients[k])).sum();
        let stiffness: f64 = (0..count).map(|k| gradients[k].norm_squared() / masses[k]).sum();
        let reflected = (0..count).map(|k| given[k] - gradients[k] * (2.0 * slope / stiffness / masses[k])).collect();
        let sets: [Vec<Vector>; 2] = [given, reflected];
        let derivatives: Vec<f64> = sets.iter().flat_map(|set| (0..count).map(|k| set[k].dot(gradients[k]))).collect();

        let mut table = DerivativeTable::default();
        assert_balance(&derivatives, |entry| {
            let new_velocities = sets[entry / count].iter().copied().enumerate().collect();
            let mut out = OutState { new_velocities, ..OutState::new(Active::Leaf(entry % count), Vector::ZERO) };
            state.commit(&out);
            out.new_velocities.clear();
            if count == 2 {
                table.collide(1 - entry % 2, gradients[0] * -3.0, &state, &mut random, &mut out);
            } else if let Ok(gradients) = gradients[..].try_into() {
                fearless_simd::dispatch!(crate::simd::best_level(), simd => {
                    lift_two_triples(simd, ([0, 3], gradients), scheme, &state, &mut random, &mut out)
                });
            } else {
                table.reset(0..count);
                table.gradients.copy_from_slice(&gradients);
                table.lift(scheme, &state, &mut random, &mut out);
            }
            state.commit(&out);
            let is_now = |set: &Vec<Vector>| set.iter().zip(state.velocities()).all(|(&a, &b)| (a - b).norm() < 1e-12);
            sets.iter().position(is_now).unwrap() * count + state.active_leaf()
        });
    }
}
