//! What an estimator answers.

use crate::geometry::Vector;

/// Bounds on the gradient of a factor's energy at the active leaf, for an active charge of 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct GradientBounds {
    pub lower: Vector,
    pub upper: Vector,
    /// On its length, for motion that is not along an axis.
    pub norm: f64,
}

impl GradientBounds {
    pub(super) fn from_components(lower: Vector, upper: Vector) -> Self {
        Self { lower, upper, norm: Vector::from_fn(|axis| lower[axis].abs().max(upper[axis].abs())).norm() }
    }

    pub(super) fn isotropic(norm: f64) -> Self {
        Self { lower: Vector([-norm; 4]), upper: Vector([norm; 4]), norm }
    }

    /// The bounds for any one of several target charges.
    pub(super) fn for_charges(self, charges: &[f64]) -> Self {
        let ends = |axis: usize| charges.iter().flat_map(move |c| [c * self.lower[axis], c * self.upper[axis]]);
        Self {
            lower: Vector::from_fn(|axis| ends(axis).reduce(f64::min).unwrap_or(0.0)),
            upper: Vector::from_fn(|axis| ends(axis).reduce(f64::max).unwrap_or(0.0)),
            norm: charges.iter().map(|charge| charge.abs() * self.norm).fold(0.0, f64::max),
        }
    }
}

/// The sampling is exact only if the gradient never leaves the bounds. Violations are counted.
pub trait Estimator {
    /// The bounds over the separations `centre` ± `half`.
    fn bounds(&self, centre: Vector, half: Vector) -> GradientBounds;
}
