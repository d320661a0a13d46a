//! The far part of the Coulomb sum on a mesh, in a time that grows as N log N.
//!
//! The window spreads each charge over 12³ points. The real part of the mesh takes the charges, and the imaginary part
//! their change as the molecules swell, so one Fourier transform gives the energy and its derivative.

use std::f64::consts::{PI, TAU};

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x8};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

use super::charges::{Charge, Sums};
use super::window::{BANDWIDTH, WINDOW, far_transform, transform};
use crate::energy::neighbours::WIDTH;
use crate::simd::best_level;

/// The points that a charge covers along an axis.
const SPREAD: usize = 12;
/// The mesh is so much finer than the shortest wave needs. That puts all aliases beyond the window's bandwidth.
const FINENESS: f64 = 1.2;

#[derive(Clone, Debug)]
pub struct Mesh {
    sides: [f64; 3],
    points: [usize; 3],
    /// Pairs of a real and an imaginary part. A line along x has [`SPREAD`] more points, which belong to its start.
    values: Vec<[f64; 2]>,
}

impl Mesh {
    /// The sides are in units of the near part's radius, and so are the lengths in the sums.
    pub fn new(sides: [f64; 3]) -> Self {
        let points = sides.map(|side| smooth_number(((FINENESS * BANDWIDTH * side / PI) as usize + 1).max(SPREAD)));
        Self { sides, points, values: Vec::new() }
    }

    pub fn sum(&mut self, charges: &[Charge]) -> Sums {
        self.values.clear();
        self.values.resize((self.points[0] + SPREAD) * self.points[1] * self.points[2], [0.0; 2]);
        dispatch!(best_level(), simd => {
            for charge in charges {
                self.spread(simd, charge);
            }
        });
        for line in self.values.chunks_mut(self.points[0] + SPREAD) {
            let (start, beyond) = line.split_at_mut(self.points[0]);
            start.as_flattened_mut().iter_mut().zip(beyond.as_flattened()).for_each(|(value, more)| *value += more);
        }
        let mut planner = FftPlanner::new();
        (0..3).for_each(|axis| self.transform_along(axis, &mut planner));
        self.sum_modes()
    }

    fn strides(&self) -> [usize; 3] {
        [1, self.points[0] + SPREAD, (self.points[0] + SPREAD) * self.points[1]]
    }

    /// All charges land half a window further on, which changes no energy.
    #[inline(always)]
    fn spread<S: Simd>(&mut self, simd: S, charge: &Charge) {
        let (mut first, mut weights, mut changes) = ([0; 3], [[0.0; 2 * WIDTH]; 3], [[0.0; 2 * WIDTH]; 3]);
        let step = 2.0 / SPREAD as f64;
        for axis in 0..3 {
            let (points, place) = (self.points[axis] as f64, charge.position[axis] * self.points[axis] as f64);
            first[axis] = (place as usize).min(self.points[axis] - 1);
            for start in [0, WIDTH] {
                let numbers = f64x8::load_array(simd, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0]);
                let x = (numbers + ((first[axis] + start) as f64 - place)).mul_add(step, -1.0);
                let (values, slopes) = WINDOW.values_and_slopes(x * x);
                values.store_slice(&mut weights[axis][start..start + WIDTH]);
                let change = slopes * x * (-step * points * charge.offset[axis]);
                change.store_slice(&mut changes[axis][start..start + WIDTH]);
            }
        }
        // What a line gets from the weight of the other two axes, and from its change.
        let (mut by_weight, mut by_change) = ([[0.0; 2]; SPREAD], [[0.0; 2]; SPREAD]);
        for point in 0..SPREAD {
            by_weight[point] = [charge.value * weights[0][point], charge.value * changes[0][point]];
            by_change[point][1] = by_weight[point][0];
        }
        let (strides, [_, ny, nz]) = (self.strides(), self.points);
        let wrapped = |index: usize, side: usize| if index >= side { index - side } else { index };
        for (z, y) in (0..SPREAD * SPREAD).map(|line| (line / SPREAD, line % SPREAD)) {
            let start = first[0] + wrapped(first[1] + y, ny) * strides[1] + wrapped(first[2] + z, nz) * strides[2];
            let weight = weights[1][y] * weights[2][z];
            let change = changes[1][y] * weights[2][z] + weights[1][y] * changes[2][z];
            let line = self.values[start..start + SPREAD].as_flattened_mut();
            for part in [0..WIDTH, WIDTH..2 * WIDTH, 2 * WIDTH..3 * WIDTH] {
                let old = f64x8::from_slice(simd, &line[part.clone()]);
                let new = f64x8::from_slice(simd, &by_weight.as_flattened()[part.clone()]).mul_add(weight, old);
                let new = f64x8::from_slice(simd, &by_change.as_flattened()[part.clone()]).mul_add(change, new);
                new.store_slice(&mut line[part]);
            }
        }
    }

    fn transform_along(&mut self, axis: usize, planner: &mut FftPlanner<f64>) {
        let (fft, strides) = (planner.plan_fft_forward(self.points[axis]), self.strides());
        let mut line = vec![Complex64::ZERO; self.points[axis]];
        let mut scratch = vec![Complex64::ZERO; fft.get_inplace_scratch_len()];
        let [inner, outer] = [[1, 2], [0, 2], [0, 1]][axis];
        for far in 0..self.points[outer] {
            for near in 0..self.points[inner] {
                let values = &mut self.values[near * strides[inner] + far * strides[outer]..];
                for (entry, value) in line.iter_mut().zip(values.iter().step_by(strides[axis])) {
                    *entry = Complex64::new(value[0], value[1]);
                }
                fft.process_with_scratch(&mut line, &mut scratch);
                for (entry, value) in line.iter().zip(values.iter_mut().step_by(strides[axis])) {
                    *value = [entry.re, entry.im];
                }
            }
        }
    }

    fn sum_modes(&self) -> Sums {
        // For each wave number from 0 up: its square, and what undoes the spreading. At 0 both signs are the same mode.
        let [xs, ys, zs] = [0, 1, 2].map(|axis| {
            let of = |number: usize| {
                let spreading = transform((PI * (number * SPREAD) as f64 / self.points[axis] as f64).powi(2));
                let share = if number == 0 { 0.5 } else { 1.0 };
                (number, (TAU * number as f64 / self.sides[axis]).powi(2), share / (SPREAD as f64 * spreading).powi(2))
            };
            (0..=(BANDWIDTH * self.sides[axis] / TAU) as usize).map(of).collect::<Vec<_>>()
        });
        let (strides, mut sums) = (self.strides(), Sums::default());
        let at = |mode: [usize; 3], flips: usize| {
            let flipped = |axis: usize| flips >> axis & 1 == 1 && mode[axis] > 0;
            let along = |axis: usize| if flipped(axis) { self.points[axis] - mode[axis] } else { mode[axis] };
            let [real, imaginary] = self.values[along(0) + along(1) * strides[1] + along(2) * strides[2]];
            Complex64::new(real, imaginary)
        };
        let volume: f64 = self.sides.iter().product();
        for (z, y) in zs.iter().flat_map(|z| ys.iter().map(move |y| (z, y))) {
            for x in xs.iter().take_while(|x| x.1 + y.1 + z.1 < BANDWIDTH * BANDWIDTH) {
                let weight = far_transform(x.1 + y.1 + z.1) * x.2 * y.2 * z.2 / volume;
                for flips in 0..4 {
                    // A mode and its opposite tell the transforms of the real and the imaginary part.
                    let (mode, opposite) = (at([x.0, y.0, z.0], flips), at([x.0, y.0, z.0], 7 - flips));
                    sums.energy += 0.25 * weight * (mode + opposite.conj()).norm_sqr();
                    sums.swelling += weight * (mode * opposite).im;
                }
            }
        }
        sums
    }
}

/// The first number from this one on that has no prime factor above 5.
fn smooth_number(least: usize) -> usize {
    let rest = |mut number: usize| {
        for factor in [2, 3, 5] {
            while number.is_multiple_of(factor) {
                number /= factor;
            }
        }
        number
    };
    (least..).find(|&number| rest(number) == 1).expect("a power of 2 follows")
}
