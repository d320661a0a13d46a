//! A quick estimate of the periodic Coulomb gradient, and proven bounds on its smooth part.
//!
//! The gradient is xₐ (1/r³ + Pₐ), where P is smooth in the squared coordinates. Both come from polynomials for P:
//! on [−1, 1]³ no monomial exceeds 1, so sums of the sizes of coefficients are bounds.

use fearless_simd::{Level, dispatch};
use wide::f32x4;

use super::fit::{self, Form, Grid, Polynomial};
use crate::geometry::Vector;

/// Covers the error of the fit and the rounding of `f32`, relative to the size of P or of 1/r³.
const PADDING: f64 = 1e-5;

/// P on one cell, linear in (x², y², z²): the constant, then the three slopes. The last component of the constant
/// bounds the error. It fills one cache line.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Linear([f32x4; 4]);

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

#[derive(Debug)]
pub struct CoarseTable {
    cells: Vec<Linear>,
    density: f32x4,
    /// The coordinates of the last cell.
    last: f32x4,
    strides: [usize; 2],
    pub smooth: SmoothPart,
}

#[inline(always)]
fn narrow(vector: Vector) -> f32x4 {
    f32x4::from_array([vector[0] as f32, vector[1] as f32, vector[2] as f32, vector[3] as f32])
}

#[inline(always)]
fn sum(lanes: f32x4) -> f32 {
    let [x, y, z, _] = lanes.to_array();
    x + y + z
}

impl CoarseTable {
    pub fn new(grid: &Grid) -> Self {
        let polynomials = grid.fit(Form::Even);
        let [x, y, z, _]: [f64; 4] =
            dispatch!(Level::baseline(), simd => fit::evaluate(simd, &polynomials[0], [-1.0; 3]).into());
        let mut table = Self {
            cells: Vec::new(),
            density: narrow(grid.density),
            last: narrow(Vector::from_slice(&grid.counts.map(|count| count as f64 - 0.5))),
            strides: [grid.strides[0], grid.strides[1]],
            smooth: SmoothPart { linear: [x, y, z], ..SmoothPart::default() },
        };
        for cell in grid.cells() {
            let (place, order) = grid.polynomial_of(cell);
            table.add_cell(&polynomials[place], order, [0, 1, 2].map(|axis| grid.ends(axis, cell[axis])));
        }
        table
    }

    /// `order` names the axes of the polynomial's variables and components.
    fn add_cell(&mut self, polynomial: &Polynomial, order: [usize; 3], ends: [[f64; 2]; 3]) {
        let middle = ends.map(|[low, high]| 0.5 * (high * high + low * low));
        let half = ends.map(|[low, high]| 0.5 * (high * high - low * low));
        let (mut rows, mut cut, mut size, mut steepness) = ([[0.0; 3]; 4], [0.0; 3], [0.0; 3], [[0.0; 3]; 3]);
        for (coefficient, exponents) in polynomial.iter().zip(fit::exponents()) {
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
        let largest = |values: [f64; 3]| values.into_iter().fold(0.0, f64::max);
        let error = largest(cut) + PADDING * (largest(rows[0].map(f64::abs)) + largest(size));
        self.cells.push(Linear(rows.map(|[x, y, z]| narrow(Vector([x, y, z, error])))));

        let smooth = &mut self.smooth;
        // Near the origin the error goes into `rest`, and elsewhere into `growth`.
        if ends.iter().all(|&[low, _]| low == 0.0) {
            smooth.rest = 2.0 * error;
        }
        for corner in 0..8 {
            let squares = [0, 1, 2].map(|axis| ends[axis][corner >> axis & 1].powi(2));
            let at_corner =
                |axis: usize| rows[0][axis] + (0..3).map(|by| rows[1 + by][axis] * squares[by]).sum::<f64>();
            let change = largest([0, 1, 2].map(|axis| (at_corner(axis) - smooth.linear[axis]).abs())) + error;
            for axis in (0..3).filter(|&axis| at_corner(axis) + error > 0.0) {
                let farthest: f64 = ends.iter().map(|[_, high]| high * high).sum();
                let aside: f64 = (0..3).filter(|&other| other != axis).map(|other| ends[other][0].powi(2)).sum();
                smooth.excess = smooth.excess.max((at_corner(axis) + error) * farthest.powf(1.5) / (aside * aside));
            }
            if change > smooth.rest {
                smooth.growth = smooth.growth.max((change - smooth.rest) / squares.iter().sum::<f64>());
            }
        }
        // Gershgorin's bound on ∂(xₐ Pₐ)/∂x_b = δ Pₐ + 2 xₐ x_b ∂Pₐ/∂(x_b²).
        let row = |a: usize| size[a] + (0..3).map(|b| 2.0 * ends[a][1] * ends[b][1] * steepness[a][b]).sum::<f64>();
        smooth.curvature = smooth.curvature.max(1.01 * largest([0, 1, 2].map(row)));
    }

    /// Σ charge × v·gradient over nearest-image separations, a bound on its error, and Σ |charge| / r³ and the largest
    /// 1 / r³.
    #[inline(always)]
    pub fn slope(&self, targets: impl Iterator<Item = (Vector, f64)>, velocity: Vector) -> [f64; 4] {
        let (mut nearness, mut nearest) = (f32x4::ZERO, f32x4::ZERO);
        let (mut value, mut error, velocity) = (f32x4::ZERO, f32x4::ZERO, narrow(velocity));
        for (separation, charge) in targets {
            let separation = narrow(separation);
            let [i, j, k, _] = (separation.abs() * self.density).fast_min(self.last).fast_trunc_int().to_array();
            let place = i as usize * self.strides[0] + j as usize * self.strides[1] + k as usize;
            let Linear([constant, by_x, by_y, by_z]) = self.cells[place];
            let [x, y, z, _] = (separation * separation).to_array().map(f32x4::splat);
            let squared = x + y + z;
            let bare = f32x4::ONE / (squared * squared.sqrt());
            (nearness, nearest) = (nearness + bare * f32x4::splat(charge.abs() as f32), nearest.fast_max(bare));
            let along = separation * velocity * f32x4::splat(charge as f32);
            value += along * ((constant + by_x * x) + (by_y * y + by_z * z) + bare);
            error += along.abs() * (f32x4::splat(constant.to_array()[3]) + bare * f32x4::splat(PADDING as f32));
        }
        [sum(value).into(), sum(error).into(), nearness.to_array()[0].into(), nearest.to_array()[0].into()]
    }
}
