//! The far part of the Coulomb sum, mode by mode. This is the quicker way for up to some thousand charges.
//!
//! The modes (±l, ±m, ±n) together need eight real sums: those of q f(lx) g(my) h(nz), with f, g and h cosine or sine.

use std::f64::consts::TAU;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x8};

use super::charges::{Charge, Sums};
use super::window::{BANDWIDTH, far_transform};
use crate::energy::neighbours::WIDTH;
use crate::simd::best_level;

#[derive(Clone, Debug)]
pub struct Modes {
    rows: Vec<Row>,
    /// How many groups of eight wave numbers each axis has.
    groups: [usize; 3],
    /// For each axis, group after group, the waves of each charge.
    waves: [Vec<Waves>; 3],
}

/// Eight modes that differ along z.
#[derive(Clone, Debug)]
struct Row {
    x: usize,
    y: usize,
    group: usize,
    weights: [f64; WIDTH],
}

/// The cosines and the sines of eight wave numbers at one charge, and their derivatives as its molecule swells.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Waves {
    values: [[f64; WIDTH]; 2],
    changes: [[f64; WIDTH]; 2],
}

impl Modes {
    /// The sides are in units of the near part's radius, and so are the lengths in the sums.
    pub fn new(sides: [f64; 3]) -> Self {
        let counts = sides.map(|side| (BANDWIDTH * side / TAU) as usize + 1);
        let (groups, volume) = (counts.map(|count| count.div_ceil(WIDTH)), sides.iter().product::<f64>());
        let weight = |mode: [usize; 3]| {
            let squared = mode.iter().zip(sides).map(|(&number, side)| (TAU * number as f64 / side).powi(2)).sum();
            let signs: f64 = mode.iter().map(|&number| if number == 0 { 1.0 } else { 2.0 }).product();
            signs * far_transform(squared) / (2.0 * volume)
        };
        let mut rows = Vec::new();
        for (x, y) in (0..counts[0]).flat_map(|x| (0..counts[1]).map(move |y| (x, y))) {
            let weights = |group: usize| std::array::from_fn(|lane| weight([x, y, group * WIDTH + lane]));
            let all = (0..groups[2]).map(|group| Row { x, y, group, weights: weights(group) });
            rows.extend(all.filter(|row| row.weights != [0.0; WIDTH]));
        }
        Self { rows, groups, waves: Default::default() }
    }

    pub fn sum(&mut self, charges: &[Charge]) -> Sums {
        (0..3).for_each(|axis| self.find_waves(axis, charges));
        dispatch!(best_level(), simd => self.sum_rows(simd, charges.len()))
    }

    /// The waves along x carry the charges' values.
    fn find_waves(&mut self, axis: usize, charges: &[Charge]) {
        self.waves[axis].resize(self.groups[axis] * charges.len(), Waves::default());
        for (index, charge) in charges.iter().enumerate() {
            let (step_sine, step_cosine) = (TAU * charge.position[axis]).sin_cos();
            let (mut cosine, mut sine) = (if axis == 0 { charge.value } else { 1.0 }, 0.0);
            for group in 0..self.groups[axis] {
                let waves = &mut self.waves[axis][group * charges.len() + index];
                for lane in 0..WIDTH {
                    let rate = TAU * (group * WIDTH + lane) as f64 * charge.offset[axis];
                    (waves.values[0][lane], waves.values[1][lane]) = (cosine, sine);
                    (waves.changes[0][lane], waves.changes[1][lane]) = (-rate * sine, rate * cosine);
                    (cosine, sine) = (cosine * step_cosine - sine * step_sine, sine * step_cosine + cosine * step_sine);
                }
            }
        }
    }

    #[inline(always)]
    fn sum_rows<S: Simd>(&self, simd: S, count: usize) -> Sums {
        let zero = f64x8::splat(simd, 0.0);
        let (mut energy, mut swelling) = (zero, zero);
        for row in &self.rows {
            let of = |axis: usize, group: usize| &self.waves[axis][group * count..(group + 1) * count];
            let (xs, ys, zs) = (of(0, row.x / WIDTH), of(1, row.y / WIDTH), of(2, row.group));
            let (l, m, weights) = (row.x % WIDTH, row.y % WIDTH, f64x8::load_array(simd, row.weights));
            // The sums are written out, so that they stay in registers at any level of optimisation.
            for f in 0..2 {
                let [mut cc, mut cs, mut sc, mut ss] = [(zero, zero); 4];
                for index in 0..count {
                    let (x, y, z) = (&xs[index], &ys[index], &zs[index]);
                    let (value, change) = (x.values[f][l], x.changes[f][l]);
                    let cosine = (value * y.values[0][m], change * y.values[0][m] + value * y.changes[0][m]);
                    let sine = (value * y.values[1][m], change * y.values[1][m] + value * y.changes[1][m]);
                    (cc, cs) = (add_product(cc, cosine, z, 0), add_product(cs, cosine, z, 1));
                    (sc, ss) = (add_product(sc, sine, z, 0), add_product(ss, sine, z, 1));
                }
                energy += weights * (cc.0 * cc.0 + cs.0 * cs.0 + sc.0 * sc.0 + ss.0 * ss.0);
                swelling += weights * (cc.0 * cc.1 + cs.0 * cs.1 + sc.0 * sc.1 + ss.0 * ss.1);
            }
        }
        Sums { energy: energy.reduce_sum(), swelling: 2.0 * swelling.reduce_sum() }
    }
}

/// Adds a factor times the cosines (0) or sines (1) along z. The sum and the factor are each a value and its derivative.
#[inline(always)]
fn add_product<S: Simd>(sum: (f64x8<S>, f64x8<S>), factor: (f64, f64), z: &Waves, h: usize) -> (f64x8<S>, f64x8<S>) {
    let (values, changes) = (f64x8::load_array(sum.0.simd, z.values[h]), f64x8::load_array(sum.0.simd, z.changes[h]));
    (values.mul_add(factor.0, sum.0), values.mul_add(factor.1, changes.mul_add(factor.0, sum.1)))
}
