//! The paper's four estimators. They try some separations and widen what they find, so their bounds are guesses.

use std::sync::Arc;

use super::{Estimator, GradientBounds};
use crate::geometry::{PeriodicBox, Vector};
use crate::potential::PairPotential;
use crate::random::Random;

/// Which separations are tried. The first two suit a target leaf, the other two a target root.
#[derive(Clone, Debug)]
pub enum Sampling {
    /// A grid. The target has any of these charges: all that the tracked leaves have, and a configured one.
    InnerPoint { intervals: usize, target_charges: Vec<f64> },
    /// The points of that grid on the cuboid's surface.
    BoundaryPoint { intervals: usize, target_charges: Vec<f64> },
    /// A grid, with the dipole turned so as to pull hardest.
    DipoleInnerPoint { points: usize, length: f64, charge: f64 },
    /// Random places and orientations.
    DipoleMonteCarlo { trials: usize, length: f64, charge: f64 },
}

#[derive(Clone)]
pub struct SampledEstimator {
    pub space: PeriodicBox,
    pub potential: Arc<dyn PairPotential>,
    pub sampling: Sampling,
    /// Widens both bounds.
    pub prefactor: f64,
    /// A floor under the size of the bounds, or 0.
    pub floor: f64,
    /// A cap on their size, or infinity.
    pub cap: f64,
    /// Whether separations are taken to the nearest image.
    pub periodic: bool,
}

impl SampledEstimator {
    fn gradient(&self, separation: Vector) -> Vector {
        let gradient =
            self.potential.gradient(if self.periodic { self.space.nearest_image(separation) } else { separation });
        gradient.map(|component| if component.is_nan() { f64::INFINITY } else { component })
    }

    /// The points of a grid over [−1, 1] on each axis, or its centre if there is one point a side.
    fn grid(&self, points: usize) -> impl Iterator<Item = Vector> + use<> {
        let dimension = self.space.dimension();
        (0..points.pow(dimension as u32)).map(move |index| {
            let along =
                |axis: usize| 2.0 * (index / points.pow(axis as u32) % points) as f64 / (points - 1) as f64 - 1.0;
            Vector::from_fn(|axis| if axis < dimension && points > 1 { along(axis) } else { 0.0 })
        })
    }

    fn extremes(&self, separations: impl Iterator<Item = Vector>) -> GradientBounds {
        let (mut lower, mut upper) = (Vector([f64::INFINITY; 4]), Vector([f64::NEG_INFINITY; 4]));
        for gradient in separations.map(|separation| self.gradient(separation)) {
            lower = Vector::from_fn(|axis| lower[axis].min(gradient[axis]));
            upper = Vector::from_fn(|axis| upper[axis].max(gradient[axis]));
        }
        GradientBounds::from_components(lower, upper)
    }

    fn dipole_gradient(&self, centre: Vector, half_dipole: Vector) -> Vector {
        self.gradient(centre + half_dipole) - self.gradient(centre - half_dipole)
    }

    /// For each component of the gradient, its size when the dipole lies along that component's own gradient.
    fn aligned_dipole_gradient(&self, centre: Vector, length: f64) -> Vector {
        let dimension = self.space.dimension();
        Vector::from_fn(|axis| {
            if axis >= dimension {
                return 0.0;
            }
            // The Hessian is symmetric, so its column along this axis is the row that is wanted.
            let steepest = self.dipole_gradient(centre, Vector::along(axis, 1e-3 * length));
            let direction =
                if steepest.norm() > 0.0 { steepest * (1.0 / steepest.norm()) } else { Vector::along(axis, 1.0) };
            self.dipole_gradient(centre, direction * (0.5 * length))[axis]
        })
    }
}

fn symmetric(gradients: impl Iterator<Item = Vector>, charge: f64) -> GradientBounds {
    let size = |value: f64| if value.is_nan() { f64::INFINITY } else { (value * charge).abs() };
    let upper =
        gradients.fold(Vector::ZERO, |upper, gradient| Vector::from_fn(|axis| upper[axis].max(size(gradient[axis]))));
    GradientBounds::from_components(-upper, upper)
}

impl Estimator for SampledEstimator {
    fn bounds(&self, centre: Vector, half: Vector) -> GradientBounds {
        let dimension = self.space.dimension();
        let grown =
            |length: f64| Vector::from_fn(|axis| if axis < dimension { half[axis] + 0.5 * length } else { 0.0 });
        let found = match self.sampling {
            Sampling::InnerPoint { intervals, ref target_charges } => self
                .extremes(self.grid(intervals + 1).map(|point| centre + point.times(half)))
                .for_charges(target_charges),
            Sampling::BoundaryPoint { intervals, ref target_charges } => {
                let surface = self.grid(intervals + 1).filter(|point| point.0.iter().any(|part| part.abs() == 1.0));
                self.extremes(surface.map(|point| centre + point.times(half))).for_charges(target_charges)
            }
            Sampling::DipoleInnerPoint { points, length, charge } => {
                let at = |point: Vector| self.aligned_dipole_gradient(centre + point.times(grown(length)), length);
                symmetric(self.grid(points).map(at), charge)
            }
            Sampling::DipoleMonteCarlo { trials, length, charge } => {
                // A fixed seed: the tables belong to the configuration, not to a run.
                let mut random = Random::new(0);
                let trial = |_| {
                    let point = Vector::from_fn(|_| 2.0 * random.uniform() - 1.0).times(grown(length));
                    self.dipole_gradient(centre + point, Vector::direction(dimension, &mut random) * (0.5 * length))
                };
                symmetric((0..trials).map(trial), charge)
            }
        };
        let raise = |bound: f64| {
            let widened = if bound > 0.0 { bound * self.prefactor } else { bound / self.prefactor };
            if self.floor > 0.0 { widened.max(self.floor) } else { widened }.min(self.cap)
        };
        let used = |bounds: Vector| Vector::from_fn(|axis| if axis < dimension { raise(bounds[axis]) } else { 0.0 });
        GradientBounds::from_components(-used(-found.lower), used(found.upper))
    }
}
