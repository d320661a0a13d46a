//! The sampler against closed forms, with potentials that exist only here.

use std::f64::consts::PI;
use std::sync::Arc;

use super::*;
use crate::analysis::statistics::Estimate;
use crate::geometry::PeriodicBox;
use crate::potential::PairPotential;
use crate::system::{Interaction, Terms};

/// A hard core of this radius, then an energy of −1 out to the range, and beyond it `outside`.
struct Well {
    core: f64,
    range: f64,
    outside: f64,
}

impl PairPotential for Well {
    fn energy(&self, separation: Vector) -> f64 {
        match separation.norm() {
            distance if distance < self.core => f64::INFINITY,
            distance if distance < self.range => -1.0,
            _ => self.outside,
        }
    }

    fn gradient(&self, _: Vector) -> Vector {
        unreachable!("Metropolis uses energies alone")
    }
}

fn pairs(well: Well, within: Vec<[usize; 2]>, between: Vec<[usize; 2]>) -> Interaction {
    let terms = Terms::Pairs { potential: Arc::new(well), charges: vec![1.0; 2], within, between };
    Interaction { name: "well".to_owned(), terms }
}

/// Two tethered dimers, whose first leaves attract each other.
fn dimers(dimension: usize, beta: f64) -> (System, Particles) {
    let tether = pairs(Well { core: 0.05, range: 0.15, outside: f64::INFINITY }, vec![[0, 1]], Vec::new());
    let attraction = pairs(Well { core: 0.2, range: 0.3, outside: 0.0 }, Vec::new(), vec![[0, 0]]);
    let system = System {
        atom_names: Vec::new(),
        space: PeriodicBox::new(&[1.25, 1.0, 0.8, 1.1][..dimension]),
        beta,
        topology: crate::state::Topology::of_equal_roots(2, 2),
        charges: Vec::new(),
        interactions: vec![tether, attraction],
        mixture: None,
    };
    (system, Particles::of_equal_roots(2, [0.0, 0.1, 0.5, 0.6].map(|x| Vector::along(0, x)).to_vec()))
}

/// By how many standard errors the chances to be bound, and to have a short tether, miss those at β = 2.
fn deviations(dimension: usize, beta: f64, sweeps: usize) -> [f64; 2] {
    let (system, particles) = dimers(dimension, beta);
    let mut chain = Metropolis::new(&system, particles, Random::new(1));
    (0..1000).for_each(|sweep| chain.tuning_sweep(sweep));
    let (mut bound, mut short) = (Vec::new(), Vec::new());
    for _ in 0..sweeps {
        chain.sweep();
        bound.push(f64::from(chain.state().separation(0, 2).norm() < 0.3));
        short.push(f64::from(chain.state().separation(0, 1).norm() < 0.12));
    }
    let ball = |radius: f64| [2.0, PI, 4.0 * PI / 3.0, PI * PI / 2.0][dimension - 1] * radius.powi(dimension as i32);
    let weight = (ball(0.3) - ball(0.2)) * 2.0_f64.exp();
    let exact =
        [weight / (weight + system.space.volume() - ball(0.3)), (ball(0.12) - ball(0.05)) / (ball(0.15) - ball(0.05))];
    [(bound, exact[0]), (short, exact[1])].map(|(series, exact)| {
        let estimate = Estimate::of(&series);
        (estimate.mean - exact) / estimate.error
    })
}

#[test]
fn hard_dimers_bind_as_often_as_they_should_in_every_dimension() {
    for dimension in 1..=4 {
        let deviations = deviations(dimension, 2.0, 30_000);
        assert!(deviations.iter().all(|deviation| deviation.abs() < 4.0), "{dimension}: {deviations:?}");
    }
}

#[test]
fn a_temperature_that_is_off_by_five_percent_shows() {
    assert!(deviations(3, 2.1, 60_000)[0] > 4.0);
}
