use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::geometry::{PeriodicBox, Vector};
use crate::random::Random;
use crate::simd::best_level;

/// A potential that leaves its inversion to the default.
struct Gaussian;

impl RadialPotential for Gaussian {
    fn energy(&self, squared: f64) -> f64 {
        3.0 * (-squared).exp()
    }

    fn slope(&self, squared: f64) -> f64 {
        -6.0 * (-squared).exp()
    }

    fn well(&self) -> f64 {
        f64::INFINITY
    }
}

fn soft_potentials() -> Vec<Box<dyn PairPotential>> {
    vec![
        Box::new(InversePower::new(6.0, 0.3)),
        Box::new(InversePower::new(3.0, -0.5)),
        Box::new(InversePower::new(1.7, 2.0)),
        Box::new(CoulombBound { prefactor: 1.6 }),
        Box::new(LennardJones::new(4.0, 0.8, f64::INFINITY)),
        Box::new(LennardJones::new(4.0, 0.8, 1.3)),
        Box::new(LennardJones::new(4.0, 0.8, 0.85)),
        Box::new(DisplacedEvenPower::new(1.0, 2, 3.0)),
        Box::new(DisplacedEvenPower::new(0.7, 4, 2.0)),
        Box::new(Custom(Gaussian)),
    ]
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn space_of(dimension: usize) -> PeriodicBox {
    PeriodicBox::new(&[3.0, 3.7, 2.6, 3.1][..dimension])
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn gradients_match_finite_differences(seed: u64, dimension in 1..=4usize, distance in 0.6..2.0) {
        let mut random = Random::new(seed);
        let separation = Vector::direction(dimension, &mut random) * distance;
        let step = Vector::direction(dimension, &mut random) * 1e-6;
        for potential in soft_potentials() {
            let difference = potential.energy(separation - step) - potential.energy(separation + step);
            let gradient = potential.gradient(separation);
            prop_assert!((difference - 2.0 * gradient.dot(step)).abs() < 1e-12 * (1.0 + gradient.norm()));
        }
    }

    /// The paths are long enough to change image several times.
    #[test]
    fn inversions_match_the_integrated_rate(seed: u64, dimension in 2..=4usize, kind in 0..10usize, speed in 0.3..3.0, weight in -2.0..2.0f64) {
        let (mut random, space, potential) = (Random::new(seed), space_of(dimension), &soft_potentials()[kind]);
        let separation = space.nearest_image(space.random_position(&mut random));
        let direction = if seed % 2 == 0 { Vector::along(1, 1.0) } else { Vector::direction(dimension, &mut random) };
        let (velocity, horizon, budget) = (direction * speed, 7.0 / speed, random.clone().exponential());
        let found = potential.event_time(&space, separation, velocity, weight, horizon, &mut random);
        let (steps, end) = (6000, found.unwrap_or(horizon));
        prop_assert!(end.is_finite(), "the assumption below would drop this case");
        let at = |step: usize| space.nearest_image(separation - velocity * (end * (step as f64 + 0.5) / steps as f64));
        prop_assume!((0..steps).all(|step| at(step).norm() > 0.55));
        let rates: Vec<f64> = (0..steps).map(|step| (weight * potential.gradient(at(step)).dot(velocity)).max(0.0)).collect();
        prop_assert!((0..steps).all(|step| potential.gradient(at(step)).norm().is_finite()));
        let integral = rates.iter().sum::<f64>() * end / steps as f64;
        // The midpoint rule errs by at most the step times the rate's total variation.
        let tolerance = (rates.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>() + rates[0] + rates[steps - 1]) * end / steps as f64;
        match found {
            Some(_) => prop_assert!((integral - budget).abs() <= tolerance + 1e-9, "{integral} against {budget}"),
            None => prop_assert!(integral <= budget + tolerance),
        }
    }

    #[test]
    fn the_harmonic_shortcut_matches_the_general_inversion(seed: u64, dimension in 1..=4usize, distance in 0.2..2.0) {
        let (mut random, bond) = (Random::new(seed), DisplacedEvenPower::new(1.0, 2, 3.0));
        let (separation, velocity) = (Vector::direction(dimension, &mut random) * distance, Vector::gaussian(dimension, &mut random));
        let budget = random.exponential();
        let (time, longest) = bond.harmonic_event(separation, velocity, budget / 3.0);
        let general = bond.climb(separation, velocity, 1.0, &mut budget.clone(), 1e6).unwrap();
        prop_assert!((time - general).abs() < 1e-7 * (1.0 + time));
        prop_assert!((longest - (separation - velocity * time).norm().max(distance)).abs() < 1e-7);
    }

    #[test]
    fn hard_potentials_stop_at_their_first_wall(seed: u64, dimension in 1..=4usize, tether: bool) {
        let (mut random, space) = (Random::new(seed), space_of(dimension));
        let potential: &dyn PairPotential = if tether { &HardDipole { minimum: 0.7, maximum: 1.2 } } else { &HardSphere { diameter: 0.7 } };
        let separation = Vector::direction(dimension, &mut random) * (0.7 + 0.5 * random.uniform());
        let velocity = Vector::direction(dimension, &mut random) * 1.7;
        let found = potential.event_time(&space, separation, velocity, 1.0, 9.0, &mut random);
        let energy = |time: f64| potential.energy(space.nearest_image(separation - velocity * time));
        prop_assert!((0..2000).all(|step| energy(found.unwrap_or(9.0) * f64::from(step) / 2000.0) == 0.0));
        prop_assert!(found.is_none_or(|time| energy(time + 1e-7) == f64::INFINITY));
    }

    #[test]
    fn bending_has_its_derivatives_and_stays_below_its_bound(seed: u64, angle in 0.05..3.1, signs in 0..3usize) {
        let (mut random, bending) = (Random::new(seed), Bending::new(angle, 75.9));
        let arms = [0; 2].map(|_| Vector::direction(3, &mut random) * (0.3 + random.uniform()));
        let (velocity, signs) = (Vector::gaussian(3, &mut random), [[1.0, 0.0], [0.0, 1.0], [-1.0, -1.0f64]][signs]);
        let at = |time: f64| products([0, 1].map(|arm| arms[arm] + velocity * (signs[arm] * time)));
        let (window, bound) = bending.slope_bound(at(0.0), signs.map(|sign| sign.abs() * velocity.norm()), 1.0);
        for time in (0..=20).map(|step| window * f64::from(step) / 20.0) {
            let (before, after) = (at(time - 1e-6), at(time + 1e-6));
            let slope = (bending.energy(after) - bending.energy(before)) / 2e-6;
            let chain_rule: f64 = (0..3).map(|i| bending.derivatives(at(time))[i] * (after[i] - before[i]) / 2e-6).sum();
            prop_assert!((slope - chain_rule).abs() < 1e-4 * (1.0 + slope.abs()));
            prop_assert!(slope.abs() <= bound);
            let estimate = bending.estimate_slope(at(time), [0, 1, 2].map(|i| (after[i] - before[i]) / 2e-6));
            prop_assert!((estimate.value - chain_rule).abs() <= estimate.error + 1e-9);
        }
    }
}

/// Partners at contact, at the cutoff and at the box's faces, in windows from tiny to long.
#[test]
fn no_rate_exceeds_its_swept_bound() {
    let mut random = Random::new(3);
    for lengths in [[3.0; 3], [3.0, 3.7, 2.6], [150.0; 3]] {
        let space = PeriodicBox::new(&lengths);
        let mut potentials = soft_potentials();
        potentials.retain(|potential| potential.envelope(1.0).is_some());
        potentials.push(Box::new(MergedImageCoulomb::new(Arc::new(CoulombTable::new(space).unwrap()), -332.0)));
        for (potential, round) in potentials.iter().flat_map(|potential| (0..120).map(move |round| (potential, round)))
        {
            let probe =
                Probe { position: space.random_position(&mut random), velocity: Vector::gaussian(3, &mut random) };
            let (charges, duration) = (&[0.41, -0.82, 0.41][round % 3..], 0.15 * random.uniform().powi(4));
            let mut place = |_| match random.below(3) {
                0 => space.random_position(&mut random),
                _ => probe.position + Vector::direction(3, &mut random) * (0.62 + random.uniform()),
            };
            let positions: Vec<Vector> = (0..21 * charges.len()).map(&mut place).collect();
            let compact: Vec<_> = positions.iter().map(|&position| space.compact(position)).collect();
            let targets: Vec<u32> = (0..positions.len() as u32).step_by(charges.len()).collect();
            let [sweep, plain] = [best_level(), fearless_simd::Level::baseline()].map(|simd| {
                let mut sweep = Sweep::new(space, simd);
                sweep.weigh(1.0, charges);
                sweep.load(&compact, charges.len(), &targets);
                sweep.aim(&probe, probe.velocity.norm(), duration);
                potential.sweep(&mut sweep, None);
                sweep
            });
            for (index, leaves) in positions.chunks(charges.len()).enumerate() {
                for step in 0..=8 {
                    let position = probe.position + probe.velocity * (duration * f64::from(step) / 8.0);
                    let expected = duration * potential.slope(&space, &Probe { position, ..probe }, leaves, charges);
                    let holds = |sweep: &Sweep| {
                        expected <= sweep.bound(sweep.loaded().place_of(index * charges.len()))
                            || (expected.is_finite() && !sweep.total().is_finite())
                    };
                    assert!(holds(&sweep) && holds(&plain), "round {round}");
                }
            }
            // A pass may give up only on a window that comes close to a partner.
            let nearest = positions.iter().map(|&leaf| space.nearest_image(leaf - probe.position).norm());
            let is_clear = nearest.fold(f64::INFINITY, f64::min) > 0.1 + 3.0 * probe.velocity.norm() * duration;
            assert!(!is_clear || (sweep.total().is_finite() && plain.total().is_finite()), "round {round}");
            if sweep.total().is_finite() && sweep.total() > 0.0 {
                let found = (0..50).filter_map(|_| {
                    let point = sweep.total() * random.uniform();
                    fearless_simd::dispatch!(best_level(), simd => sweep.locate(simd, point))
                });
                assert!(found.filter(|&(index, place, _)| place < sweep.bound(index)).count() >= 49);
            }
        }
    }
}
