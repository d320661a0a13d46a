//! Proven bounds on the smooth part of the periodic Coulomb gradient.
//!
//! The gradient is xₐ (1/r³ + Pₐ), where P is smooth in the squared coordinates. The bounds come from polynomials for
//! P: on [−1, 1]³ no monomial exceeds 1, so sums of the sizes of coefficients are bounds.

use super::fit::Form;
use crate::geometry::Vector;

/// Covers the error of the fit and the rounding of `f32`, relative to the size of P or of 1/r³.
pub(super) const PADDING: f64 = 1e-5;
/// The Hessian of 1/r has the norm 2/r³. This is that 2, with room for rounding.
pub(super) const BARE_CURVATURE: f64 = 2.001;
/// The same where a distance may be a hundredth shorter than it seems.
pub(super) const BLURRED_CURVATURE: f64 = 2.1;
/// A derivative of the fit is less precise than its value. This factor covers that.
const DERIVATIVE_MARGIN: f64 = 1.01;

fn largest(values: [f64; 3]) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}

/// P on one cell, linear in (x², y², z²).
#[derive(Clone, Copy)]
pub(super) struct LinearPart {
    /// The constant, then the three slopes.
    pub rows: [[f64; 3]; 4],
    pub error: f64,
    /// At least the size of each component of P, and of its derivatives by the squares.
    size: [f64; 3],
    steepness: [[f64; 3]; 3],
}

impl LinearPart {
    /// `order` names the axes of the polynomial's variables and components, and `ends` are the cell's coordinates.
    pub fn new(polynomial: &[Vector], order: [usize; 3], ends: [[f64; 2]; 3]) -> Self {
        let middle = ends.map(|[low, high]| 0.5 * (high * high + low * low));
        let half = ends.map(|[low, high]| 0.5 * (high * high - low * low));
        let (mut rows, mut cut, mut size, mut steepness) = ([[0.0; 3]; 4], [0.0; 3], [0.0; 3], [[0.0; 3]; 3]);
        for (coefficient, exponents) in polynomial.iter().zip(Form::Even.exponents()) {
            for (lane, &axis) in order.iter().enumerate() {
                let value = coefficient[lane];
                size[axis] += value.abs();
                for (exponent, &by) in exponents.into_iter().zip(&order) {
                    steepness[axis][by] += exponent as f64 * value.abs() / half[by];
                }
                match (exponents.iter().sum::<usize>(), exponents.iter().position(|&exponent| exponent == 1)) {
                    (0, _) => rows[0][axis] += value,
                    (1, Some(by)) => {
                        rows[1 + order[by]][axis] = value / half[order[by]];
                        rows[0][axis] -= value * middle[order[by]] / half[order[by]];
                    }
                    // An even monomial lies between 0 and 1, so half of it moves into the constant.
                    _ if exponents.iter().all(|exponent| exponent % 2 == 0) => {
                        rows[0][axis] += 0.5 * value;
                        cut[axis] += 0.5 * value.abs();
                    }
                    _ => cut[axis] += value.abs(),
                }
            }
        }
        let error = largest(cut) + PADDING * (largest(rows[0].map(f64::abs)) + largest(size));
        Self { rows, error, size, steepness }
    }
}

/// Bounds that hold over the whole box.
#[derive(Clone, Copy, Debug, Default)]
pub struct SmoothPart {
    /// P near the origin.
    pub linear: [f64; 3],
    /// |Pₐ − linearₐ| ≤ `growth` × r² + `rest`.
    pub growth: f64,
    pub rest: f64,
    /// r³ Pₐ ≤ `excess` × s², where s is the squared distance from axis a. It may be infinite.
    pub excess: f64,
    /// At least the norm of the Hessian of ψ − 1/r.
    pub curvature: f64,
}

impl SmoothPart {
    /// Bounds that cover no cell yet, given the polynomial of the cell at the origin.
    pub(super) fn at_origin(polynomial: &[Vector]) -> Self {
        let term = |(&term, [i, j, k]): (&Vector, [usize; 3])| if (i + j + k) % 2 == 0 { term } else { -term };
        let [x, y, z, _] =
            polynomial.iter().zip(Form::Even.exponents()).map(term).fold(Vector::ZERO, |sum, term| sum + term).0;
        Self { linear: [x, y, z], ..Self::default() }
    }

    /// Widens them for a cell. The one at the origin comes first.
    pub(super) fn cover(&mut self, LinearPart { rows, error, size, steepness }: LinearPart, ends: [[f64; 2]; 3]) {
        // Near the origin the error goes into `rest`, and elsewhere into `growth`.
        if ends.iter().all(|&[low, _]| low == 0.0) {
            self.rest = 2.0 * error;
        }
        for corner in 0..8 {
            let squares = [0, 1, 2].map(|axis| ends[axis][corner >> axis & 1].powi(2));
            let at_corner =
                |axis: usize| rows[0][axis] + (0..3).map(|by| rows[1 + by][axis] * squares[by]).sum::<f64>();
            let change = largest([0, 1, 2].map(|axis| (at_corner(axis) - self.linear[axis]).abs())) + error;
            for axis in (0..3).filter(|&axis| at_corner(axis) + error > 0.0) {
                let farthest: f64 = ends.iter().map(|[_, high]| high * high).sum();
                let aside: f64 = (0..3).filter(|&other| other != axis).map(|other| ends[other][0].powi(2)).sum();
                self.excess = self.excess.max((at_corner(axis) + error) * farthest.powf(1.5) / (aside * aside));
            }
            if change > self.rest {
                self.growth = self.growth.max((change - self.rest) / squares.iter().sum::<f64>());
            }
        }
        // Gershgorin's bound on ∂(xₐ Pₐ)/∂x_b = δ Pₐ + 2 xₐ x_b ∂Pₐ/∂(x_b²).
        let row = |a: usize| size[a] + (0..3).map(|b| 2.0 * ends[a][1] * ends[b][1] * steepness[a][b]).sum::<f64>();
        self.curvature = self.curvature.max(DERIVATIVE_MARGIN * largest([0, 1, 2].map(row)));
    }
}
