//! A quick estimate of the periodic Coulomb gradient, with a proven error.

use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x16, i32x4, i32x16, u8x64};

use super::fit::{Form, Grid};
use super::smooth::{BLURRED_CURVATURE, LinearPart, PADDING, SmoothPart};
use crate::geometry::Vector;
use crate::simd::{Baseline, baseline};

type Short = f32x4<Baseline>;

/// Below 1 by a few roundings of `f32`.
const JUST_UNDER_ONE: f64 = 1.0 - 2e-7;

/// A [`LinearPart`] in one cache line. The last component of its constant is the bound on its error.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Linear([Short; 4]);

#[derive(Debug)]
pub struct CoarseTable {
    cells: Vec<Linear>,
    density: Short,
    sides: Short,
    /// The cells along each side, less a little, so that a face falls into the last one.
    counts: Short,
    /// The coordinates of the last cell.
    last: Short,
    strides: [usize; 2],
    pub smooth: SmoothPart,
}

#[inline(always)]
fn narrow(vector: Vector) -> Short {
    Short::load_array(baseline(), [vector[0] as f32, vector[1] as f32, vector[2] as f32, vector[3] as f32])
}

#[inline(always)]
fn sum(lanes: Short) -> f32 {
    let [x, y, z, _] = lanes.to_array();
    x + y + z
}

impl CoarseTable {
    pub fn new(lengths: [f64; 3]) -> Self {
        let grid = Grid::new(lengths, Form::Even);
        let polynomials: Vec<_> = grid.fit().collect();
        let mut smooth = SmoothPart::at_origin(&polynomials[0]);
        let linear = |cell: [usize; 3]| {
            let ((place, order), ends) = (grid.polynomial_of(cell), [0, 1, 2].map(|axis| grid.ends(axis, cell[axis])));
            let part @ LinearPart { rows, error, .. } = LinearPart::new(&polynomials[place], order, ends);
            smooth.cover(part, ends);
            Linear(rows.map(|[x, y, z]| narrow(Vector([x, y, z, error]))))
        };
        Self {
            cells: grid.cells().map(linear).collect(),
            density: narrow(grid.density),
            sides: narrow(Vector::from_slice(&lengths)),
            counts: narrow(Vector::from_slice(&grid.counts.map(|count| 2.0 * count as f64 * JUST_UNDER_ONE))),
            last: narrow(Vector::from_slice(&grid.counts.map(|count| count as f64 - 0.5))),
            strides: [grid.strides[0], grid.strides[1]],
            smooth,
        }
    }

    /// Σ charge × v·gradient over nearest-image separations, a bound on its error, and Σ |charge| / r³ and the largest
    /// 1 / r³.
    #[inline(always)]
    pub fn slope(&self, targets: impl Iterator<Item = (Vector, f64)>, velocity: Vector) -> [f64; 4] {
        let (zero, velocity) = (Short::splat(baseline(), 0.0), narrow(velocity));
        let (mut value, mut error, mut nearness, mut nearest) = (zero, zero, zero, zero);
        for (separation, charge) in targets {
            let separation = narrow(separation);
            let [i, j, k, _] = (separation.abs() * self.density).min(self.last).to_int::<i32x4<Baseline>>().to_array();
            let place = i as usize * self.strides[0] + j as usize * self.strides[1] + k as usize;
            let Linear([constant, by_x, by_y, by_z]) = self.cells[place];
            let [x, y, z, _] = (separation * separation).to_array();
            let (x, y, z) = (Short::splat(baseline(), x), Short::splat(baseline(), y), Short::splat(baseline(), z));
            let squared = x + y + z;
            let bare = 1.0 / (squared * squared.sqrt());
            (nearness, nearest) = (nearness + bare * charge.abs() as f32, nearest.max(bare));
            let along = separation * velocity * charge as f32;
            value += along * ((constant + by_x * x) + (by_y * y + by_z * z) + bare);
            error += along.abs() * (bare * PADDING as f32 + constant.to_array()[3]);
        }
        [sum(value).into(), sum(error).into(), nearness.to_array()[0].into(), nearest.to_array()[0].into()]
    }

    /// The first two of [`Self::slope`] for four separations, as fractions of the box's sides, each with its charge
    /// times the velocity. Each separation may be off by a hundredth of its length at most: `blurs` has that distance
    /// times the charge's size and the speed, spread over its four lanes.
    #[inline(always)]
    pub fn slope_of_four<S: Simd>(
        &self,
        simd: S,
        fractions: f32x16<S>,
        currents: f32x16<S>,
        blurs: f32x16<S>,
    ) -> [f64; 2] {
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
        let errors = blurs.mul_add(bare.mul_add(BLURRED_CURVATURE as f32, self.smooth.curvature as f32), errors);
        sum_both(along * (first + bare + second), errors)
    }
}

/// The sums of the lanes of two vectors, side by side.
#[inline(always)]
pub(super) fn sum_both<S: Simd>(one: f32x16<S>, other: f32x16<S>) -> [f64; 2] {
    let ((low, high), (other_low, other_high)) = (one.split(), other.split());
    let (even, odd) = (low + high).deinterleave(other_low + other_high);
    let (ones, others) = (even + odd).split();
    [ones.reduce_sum().into(), others.reduce_sum().into()]
}

#[inline(always)]
fn join<S: Simd>(simd: S, [a, b, c, d]: [&Short; 4]) -> f32x16<S> {
    let (a, b) = (f32x4::load_array(simd, a.to_array()), f32x4::load_array(simd, b.to_array()));
    let (c, d) = (f32x4::load_array(simd, c.to_array()), f32x4::load_array(simd, d.to_array()));
    a.combine(b).combine(c.combine(d))
}

/// Fills each quarter with one of its lanes.
#[inline(always)]
pub(super) fn spread<S: Simd, const LANE: u8>(lanes: f32x16<S>) -> f32x16<S> {
    lanes.swizzle_dyn_within_blocks(u8x64::from_fn(lanes.simd, |byte| 4 * LANE + byte as u8 % 4))
}
