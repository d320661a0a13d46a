//! A quick estimate of the periodic Coulomb gradient, and proven bounds on its smooth part.
//!
//! The gradient is xₐ (1/r³ + Pₐ), where P is smooth in the squared coordinates. Both come from polynomials for P:
//! on [−1, 1]³ no monomial exceeds 1, so sums of the sizes of coefficients are bounds.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u8x64};
use wide::f32x4;

use super::fit::{Form, Grid};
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
    sides: f32x4,
    /// The cells along each side, less a little, so that a face falls into the last one.
    counts: f32x4,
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
    pub fn new(lengths: [f64; 3]) -> Self {
        let grid = Grid::new(lengths, Form::Even);
        let polynomials: Vec<_> = grid.fit().collect();
        let at_origin = |(&term, [i, j, k]): (&Vector, [usize; 3])| if (i + j + k) % 2 == 0 { term } else { -term };
        let terms = polynomials[0].iter().zip(Form::Even.exponents()).map(at_origin);
        let [x, y, z, _] = terms.fold(Vector::ZERO, |sum, term| sum + term).0;
        let mut table = Self {
            cells: Vec::new(),
            density: narrow(grid.density),
            sides: narrow(Vector::from_slice(&lengths)),
            counts: narrow(Vector::from_slice(&grid.counts.map(|count| 2.0 * count as f64 * (1.0 - 2e-7)))),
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
    fn add_cell(&mut self, polynomial: &[Vector], order: [usize; 3], ends: [[f64; 2]; 3]) {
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

    /// The first two of [`Self::slope`] for four separations, as fractions of the box's sides, each with its charge times
    /// the velocity.
    #[inline(always)]
    pub fn slope_of_four<S: Simd>(&self, simd: S, fractions: f32x16<S>, currents: f32x16<S>) -> [f64; 2] {
        let (scaled, separations) =
            (fractions.abs() * join(simd, [&self.counts; 4]), fractions * join(simd, [&self.sides; 4]));
        let coordinates: i32x16<S> = scaled.to_int();
        let coordinates = coordinates.to_array();
        let cell = |first: usize| {
            let [i, j, k] =
                [coordinates[first], coordinates[first + 1], coordinates[first + 2]].map(|part| part as u32 as usize);
            &self.cells[i * self.strides[0] + j * self.strides[1] + k].0
        };
        let (a, b, c, d, squares) = (cell(0), cell(4), cell(8), cell(12), separations * separations);
        let [x, y, z] = [spread::<S, 0>(squares), spread::<S, 1>(squares), spread::<S, 2>(squares)];
        let (squared, constant) = (x + y + z, join(simd, [&a[0], &b[0], &c[0], &d[0]]));
        let bare = f32x16::splat(simd, 1.0) / (squared * squared.sqrt());
        let first = join(simd, [&a[1], &b[1], &c[1], &d[1]]).mul_add(x, constant);
        let second = join(simd, [&a[2], &b[2], &c[2], &d[2]]).mul_add(y, join(simd, [&a[3], &b[3], &c[3], &d[3]]) * z);
        let along = separations * currents;
        let errors = along.abs() * bare.mul_add(PADDING as f32, spread::<S, 3>(constant));
        [(along * (first + second + bare)).reduce_sum().into(), errors.reduce_sum().into()]
    }
}

#[inline(always)]
fn join<S: Simd>(simd: S, [a, b, c, d]: [&f32x4; 4]) -> f32x16<S> {
    use fearless_simd::f32x4 as Quarter;
    let (a, b) = (Quarter::load_array(simd, a.to_array()), Quarter::load_array(simd, b.to_array()));
    let (c, d) = (Quarter::load_array(simd, c.to_array()), Quarter::load_array(simd, d.to_array()));
    a.combine(b).combine(c.combine(d))
}

/// Fills each quarter with one of its lanes.
#[inline(always)]
fn spread<S: Simd, const LANE: u8>(lanes: f32x16<S>) -> f32x16<S> {
    lanes.swizzle_dyn_within_blocks(u8x64::from_fn(lanes.simd, |byte| 4 * LANE + byte as u8 % 4))
}
