//! The periodic Coulomb potential of one box, tabulated over an octant.

use super::ewald::ewald_sum;
use super::fit::{self, Factors};
use crate::geometry::{PeriodicBox, Vector};
use crate::simd::{larger, smaller};

/// The error allowed in each component of the gradient, as a fraction of 1/r².
const TOLERANCE: f64 = 5e-11;
/// Cells along the shortest side of the box.
const RESOLUTION: f64 = 32.0;
const LONGEST_ASPECT: f64 = 100.0;

/// An interval of one axis. `scale` × x² + `offset` runs from −1 to 1 over it.
#[derive(Clone, Copy, Debug)]
struct Interval {
    index: usize,
    scale: f64,
    offset: f64,
}

/// A cell's polynomial cut off after the linear terms in (x², y², z²): the constant, then the three slopes. The last
/// component of the constant bounds what was cut off.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub struct Coarse(pub [[f32; 4]; 4]);

/// Proven bounds on the smooth part of the gradient, xₐ Pₐ(x², y², z²), over the whole box.
#[derive(Clone, Copy, Debug, Default)]
pub struct SmoothPart {
    /// P at the origin.
    pub linear: [f64; 3],
    /// |Pₐ − linearₐ| ≤ `growth` × r² + `rest`.
    pub growth: f64,
    pub rest: f64,
    /// At least the norm of the Hessian of φ.
    pub curvature: f64,
}

/// Piecewise polynomials for φ = ψ − 1/r, good to 10⁻¹⁰ of the bare gradient. Lengths are in units of the box's
/// shortest side. Build it once and share it.
#[derive(Debug)]
pub struct CoulombTable {
    pub(super) space: PeriodicBox,
    pub(super) inverse_unit: f64,
    /// For each axis and each multiple of 1 / [`RESOLUTION`], its interval.
    intervals: [Vec<Interval>; 3],
    strides: [usize; 3],
    /// A cube keeps only the cells with x ≥ y ≥ z, so that the table fits the cache.
    is_cube: bool,
    /// For each cell, the degree of its polynomial and the place of its coefficients.
    polynomials: Vec<(u32, u32)>,
    coefficients: Vec<Vector>,
    coarse: Vec<Coarse>,
    energy_shift: f64,
    pub(super) smooth: SmoothPart,
}

/// The intervals' ends. Far from the origin φ varies slowly, so they widen there.
fn edges(length: f64) -> Vec<usize> {
    let last = (0.5 * length * RESOLUTION - 1e-9).ceil() as usize;
    let half = RESOLUTION as usize / 2;
    std::iter::successors(Some(0), |&edge| (edge < last).then(|| (edge + (edge / half).max(1)).min(last))).collect()
}

#[inline(always)]
fn sorted_place([i, j, k]: [usize; 3]) -> usize {
    i * (i + 1) * (i + 2) / 6 + j * (j + 1) / 2 + k
}

impl CoulombTable {
    /// The table of a three-dimensional box, or why there is none.
    pub fn new(space: PeriodicBox) -> Result<Self, String> {
        let &[x, y, z] = space.lengths() else {
            return Err(format!("the Coulomb potential needs 3 dimensions, not {}", space.dimension()));
        };
        let lengths = [x, y, z].map(|length| length / space.shortest());
        let aspect = space.longest() / space.shortest();
        if aspect > LONGEST_ASPECT {
            return Err(format!(
                "the Coulomb potential needs box sides within a factor {LONGEST_ASPECT} of each other"
            ));
        }
        let edges = lengths.map(edges);
        let counts = [0, 1, 2].map(|axis| edges[axis].len() - 1);
        let ends = |axis: usize, index: usize| [index, index + 1].map(|edge| edges[axis][edge] as f64 / RESOLUTION);
        let quadrature = fit::quadrature(aspect);
        let factors: [Vec<Factors>; 3] = std::array::from_fn(|axis| {
            (0..counts[axis]).map(|index| Factors::new(&quadrature, &lengths, axis, ends(axis, index))).collect()
        });
        let intervals = std::array::from_fn(|axis| {
            let interval = |step: usize| {
                let index = (edges[axis].partition_point(|&edge| edge <= step) - 1).min(counts[axis] - 1);
                let [low, high] = ends(axis, index).map(|end| end * end);
                Interval { index, scale: 2.0 / (high - low), offset: -(high + low) / (high - low) }
            };
            (0..=edges[axis][counts[axis]]).map(interval).collect()
        });
        let strides = [counts[1] * counts[2], counts[2], 1];
        let cells =
            || (0..counts[0] * strides[0]).map(|cell| [0, 1, 2].map(|axis| cell / strides[axis] % counts[axis]));
        let is_cube = aspect == 1.0;
        let mut coefficients = Vec::new();
        let fit = |cell: [usize; 3]| {
            let corner = Vector::from_slice(&[0, 1, 2].map(|axis| ends(axis, cell[axis])[1]));
            let tolerance = Vector::from_fn(|lane| {
                TOLERANCE / corner.norm() / if lane < 3 { corner[lane] * corner.norm() } else { 1.0 }
            });
            let (start, factors) = (coefficients.len(), [0, 1, 2].map(|axis| &factors[axis][cell[axis]]));
            (fit::fit_cell(&quadrature, factors, tolerance, &mut coefficients) as u32, start as u32)
        };
        let polynomials = cells().filter(|&[i, j, k]| !is_cube || (i >= j && j >= k)).map(fit).collect();
        let mut table = Self {
            space,
            inverse_unit: 1.0 / space.shortest(),
            intervals,
            strides,
            is_cube,
            polynomials,
            coefficients,
            coarse: Vec::new(),
            energy_shift: 0.0,
            smooth: SmoothPart::default(),
        };
        let point = Vector([0.3, 0.2, 0.1, 0.0]);
        table.energy_shift = ewald_sum(&PeriodicBox::new(&lengths), point).0 - table.energy(point);
        let origin = table.polynomial(Vector::ZERO);
        table.smooth.linear = [origin[0], origin[1], origin[2]];
        for cell in cells() {
            table.summarise(cell, [0, 1, 2].map(|axis| ends(axis, cell[axis])));
        }
        Ok(table)
    }

    /// Adds a cell to `coarse` and to `smooth`. On [−1, 1]³ no monomial exceeds 1, so sums of the sizes of
    /// coefficients are proven bounds.
    fn summarise(&mut self, cell: [usize; 3], ends: [[f64; 2]; 3]) {
        let mut order = [0, 1, 2];
        let place = if self.is_cube {
            order.sort_by_key(|&axis| std::cmp::Reverse(cell[axis]));
            sorted_place(order.map(|axis| cell[axis]))
        } else {
            self.coarse.len()
        };
        let middle = ends.map(|[low, high]| 0.5 * (high * high + low * low));
        let half = ends.map(|[low, high]| 0.5 * (high * high - low * low));
        let (mut rows, mut cut, mut size, mut steepness) = ([[0.0; 3]; 4], [0.0; 3], [0.0; 3], [[0.0; 3]; 3]);
        let (degree, start) = self.polynomials[place];
        for (coefficient, exponents) in self.coefficients[start as usize..].iter().zip(fit::exponents(degree as usize))
        {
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
                    _ => cut[axis] += value.abs(),
                }
            }
        }
        let largest = |values: [f64; 3]| values.into_iter().fold(0.0, f64::max);
        let magnitude = largest(rows[0].map(f64::abs)) + largest(size);
        let error = largest(cut) + 2e-6 * magnitude;
        self.coarse.push(Coarse(rows.map(|[x, y, z]| [x as f32, y as f32, z as f32, error as f32])));

        let smooth = &mut self.smooth;
        smooth.rest = smooth.rest.max(2.0 * error);
        for corner in 0..8 {
            let squares = [0, 1, 2].map(|axis| ends[axis][corner >> axis & 1].powi(2));
            let at_corner =
                |axis: usize| rows[0][axis] + (0..3).map(|by| rows[1 + by][axis] * squares[by]).sum::<f64>();
            let change = largest([0, 1, 2].map(|axis| (at_corner(axis) - smooth.linear[axis]).abs()));
            if change > error {
                smooth.growth = smooth.growth.max((change - error) / squares.iter().sum::<f64>());
            }
        }
        // Gershgorin's bound on ∂(xₐ Pₐ)/∂x_b = δ Pₐ + 2 xₐ x_b ∂Pₐ/∂(x_b²).
        let row = |a: usize| size[a] + (0..3).map(|b| 2.0 * ends[a][1] * ends[b][1] * steepness[a][b]).sum::<f64>();
        smooth.curvature = smooth.curvature.max(1.001 * largest([0, 1, 2].map(row)));
    }

    #[inline(always)]
    fn interval(&self, axis: usize, size: f64) -> &Interval {
        let intervals = &self.intervals[axis];
        &intervals[smaller((size * RESOLUTION) as u32 as usize, intervals.len() - 1)]
    }

    /// P for the three axes, and φ up to a constant, at a nearest-image separation.
    #[inline(always)]
    pub(super) fn polynomial(&self, separation: Vector) -> Vector {
        let [x, y, z, _] = separation.map(f64::abs).0;
        let (mut sizes, mut lanes) = ([x, y, z], [0, 1, 2]);
        if self.is_cube {
            let (high, low) = (larger(x, y), smaller(x, y));
            sizes = [larger(high, z), larger(low, smaller(high, z)), smaller(low, z)];
            let [xy, xz, yz] = [x < y, x < z, y < z].map(usize::from);
            lanes = [xy + xz, 1 - xy + yz, 2 - xz - yz];
        }
        let intervals = [self.interval(0, sizes[0]), self.interval(1, sizes[1]), self.interval(2, sizes[2])];
        let [i, j, k] = [intervals[0].index, intervals[1].index, intervals[2].index];
        let place = if self.is_cube { sorted_place([i, j, k]) } else { i * self.strides[0] + j * self.strides[1] + k };
        let local = |axis: usize| sizes[axis] * sizes[axis] * intervals[axis].scale + intervals[axis].offset;
        let (degree, start) = self.polynomials[place];
        let value =
            fit::evaluate(degree as usize, &self.coefficients[start as usize..], [local(0), local(1), local(2)]);
        Vector([value[lanes[0] & 3], value[lanes[1] & 3], value[lanes[2] & 3], value[3]])
    }

    #[inline(always)]
    pub(super) fn coarse(&self, separation: Vector) -> &Coarse {
        let along = |axis: usize| self.interval(axis, separation[axis].abs()).index;
        &self.coarse[along(0) * self.strides[0] + along(1) * self.strides[1] + along(2)]
    }

    pub(super) fn energy(&self, separation: Vector) -> f64 {
        1.0 / separation.norm() + self.polynomial(separation)[3] + self.energy_shift
    }

    #[inline(always)]
    pub(super) fn gradient(&self, separation: Vector) -> Vector {
        let squared = separation.norm_squared();
        let bare = 1.0 / (squared * squared.sqrt());
        self.polynomial(separation).map(|smooth| smooth + bare).times(separation)
    }

    /// The largest r³ (∂ψ/∂xₐ) / xₐ in the box: the best point of a grid, then a compass search from there.
    pub(super) fn bounding_prefactor(&self) -> f64 {
        let corner = Vector::from_slice(self.space.lengths()) * (0.5 * self.inverse_unit);
        let best_along = |axis: usize| {
            let ratio = |point: Vector| 1.0 + point.norm().powi(3) * self.polynomial(point)[axis];
            let better = |a: Vector, b: Vector| if ratio(b) > ratio(a) { b } else { a };
            let grid = (0..729).map(|n| Vector::from_fn(|a| (n / 9usize.pow(a as u32) % 9) as f64 / 8.0).times(corner));
            let mut best = grid.fold(corner, better);
            for round in 0..120 {
                let step = 0.1 * 0.9f64.powi(round);
                for (along, sign) in (0..3).flat_map(|along| [(along, 1.0), (along, -1.0)]) {
                    let mut point = best;
                    point[along] = (point[along] + sign * step * corner[along]).clamp(0.0, corner[along]);
                    best = better(best, point);
                }
            }
            ratio(best)
        };
        (0..3).map(best_along).fold(1.0, f64::max)
    }
}
