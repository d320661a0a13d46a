//! A few points, pushed as far apart as they will go. For some small numbers no lattice comes close to that.

use crate::geometry::{PeriodicBox, Vector};
use crate::random::Random;

const STARTS: usize = 24;
const SWEEPS: usize = 400;

/// The widest of several tries, and its least distance. It depends on the box and the number alone.
pub fn spread(number: usize, space: &PeriodicBox) -> (Vec<Vector>, f64) {
    let mut random = Random::new(0);
    let tries = (0..STARTS).map(|_| {
        let mut points: Vec<Vector> = (0..number).map(|_| space.random_position(&mut random)).collect();
        let mut wanted = (space.volume() / number as f64).powf(1.0 / space.dimension() as f64);
        for sweep in 0..SWEEPS {
            push_apart(&mut points, wanted, space);
            // The push gets weaker, so that the points settle.
            wanted = least_distance(&points, space) * (1.0 + 0.2 * 0.985f64.powi(sweep as i32));
        }
        let least = least_distance(&points, space);
        (points, least)
    });
    tries.max_by(|one, other| one.1.total_cmp(&other.1)).expect("there are starts")
}

fn pairs(number: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..number).flat_map(|one| (0..one).map(move |other| (one, other)))
}

fn push_apart(points: &mut [Vector], wanted: f64, space: &PeriodicBox) {
    for (one, other) in pairs(points.len()) {
        let apart = space.nearest_image(points[one] - points[other]);
        if apart.norm() > 0.0 && apart.norm() < wanted {
            let push = apart * (0.5 * (wanted / apart.norm() - 1.0));
            (points[one], points[other]) = (space.wrap(points[one] + push), space.wrap(points[other] - push));
        }
    }
}

pub fn least_distance(points: &[Vector], space: &PeriodicBox) -> f64 {
    let distance = |(one, other): (usize, usize)| space.nearest_image(points[one] - points[other]).norm();
    pairs(points.len()).map(distance).fold(f64::INFINITY, f64::min)
}
