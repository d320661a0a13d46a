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

/// So many charges' waves stay in the nearest cache while all rows use them.
const BATCH: usize = 32;

#[derive(Clone, Debug)]
pub struct Modes {
    rows: Vec<Row>,
    /// How many groups of eight wave numbers each axis has.
    groups: [usize; 3],
    /// For each axis, group after group, the waves of each charge of a batch.
    waves: [Vec<Waves>; 3],
    /// For each row, the sums so far: by f and g, and then by h.
    sums: Vec<[[Waves; 2]; 2]>,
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
        Self { rows, groups, waves: Default::default(), sums: Vec::new() }
    }

    /// Without `VIRIAL`, the swelling is left out.
    pub fn sum<const VIRIAL: bool>(&mut self, charges: &[Charge]) -> Sums {
        self.sums.resize(self.rows.len(), Default::default());
        dispatch!(best_level(), simd => {
            for (number, batch) in charges.chunks(BATCH).enumerate() {
                (0..3).for_each(|axis| self.find_waves::<VIRIAL>(axis, batch));
                self.add_batch::<_, VIRIAL>(simd, batch.len(), number == 0);
            }
            self.total::<_, VIRIAL>(simd)
        })
    }

    /// The waves along x carry the charges' values.
    fn find_waves<const VIRIAL: bool>(&mut self, axis: usize, charges: &[Charge]) {
        self.waves[axis].resize(self.groups[axis] * charges.len(), Waves::default());
        for (index, charge) in charges.iter().enumerate() {
            let (step_sine, step_cosine) = (TAU * charge.position[axis]).sin_cos();
            let (mut cosine, mut sine) = (if axis == 0 { charge.value } else { 1.0 }, 0.0);
            for group in 0..self.groups[axis] {
                let waves = &mut self.waves[axis][group * charges.len() + index];
                for lane in 0..WIDTH {
                    (waves.values[0][lane], waves.values[1][lane]) = (cosine, sine);
                    if VIRIAL {
                        let rate = TAU * (group * WIDTH + lane) as f64 * charge.offset[axis];
                        (waves.changes[0][lane], waves.changes[1][lane]) = (-rate * sine, rate * cosine);
                    }
                    (cosine, sine) = (cosine * step_cosine - sine * step_sine, sine * step_cosine + cosine * step_sine);
                }
            }
        }
    }

    #[inline(always)]
    fn add_batch<S: Simd, const VIRIAL: bool>(&mut self, simd: S, count: usize, is_first: bool) {
        for (row, sums) in self.rows.iter().zip(&mut self.sums) {
            let of = |axis: usize, group: usize| &self.waves[axis][group * count..(group + 1) * count];
            let (xs, ys, zs) = (of(0, row.x / WIDTH), of(1, row.y / WIDTH), of(2, row.group));
            let (l, m) = (row.x % WIDTH, row.y % WIDTH);
            // The sums are written out, so that they stay in registers at any level of optimisation.
            for (f, [by_cosine, by_sine]) in sums.iter_mut().enumerate() {
                let [mut cc, mut cs, mut sc, mut ss] = match is_first {
                    true => [(f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0)); 4],
                    false => {
                        [by_cosine.load(simd, 0), by_cosine.load(simd, 1), by_sine.load(simd, 0), by_sine.load(simd, 1)]
                    }
                };
                for index in 0..count {
                    let (x, y, z) = (&xs[index], &ys[index], &zs[index]);
                    let (value, change) = (x.values[f][l], x.changes[f][l]);
                    let cosine = (value * y.values[0][m], change * y.values[0][m] + value * y.changes[0][m]);
                    let sine = (value * y.values[1][m], change * y.values[1][m] + value * y.changes[1][m]);
                    let (z_cosine, z_sine) = (z.load(simd, 0), z.load(simd, 1));
                    (cc, cs) = (add::<S, VIRIAL>(cc, cosine, z_cosine), add::<S, VIRIAL>(cs, cosine, z_sine));
                    (sc, ss) = (add::<S, VIRIAL>(sc, sine, z_cosine), add::<S, VIRIAL>(ss, sine, z_sine));
                }
                by_cosine.store::<S, VIRIAL>(cc, cs);
                by_sine.store::<S, VIRIAL>(sc, ss);
            }
        }
    }

    #[inline(always)]
    fn total<S: Simd, const VIRIAL: bool>(&self, simd: S) -> Sums {
        let (mut energy, mut swelling) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
        for (row, [[a, b], [c, d]]) in self.rows.iter().zip(&self.sums) {
            let weights = f64x8::load_array(simd, row.weights);
            for sums in [a, b, c, d] {
                let (cosine, sine) = (sums.load(simd, 0), sums.load(simd, 1));
                energy += weights * (cosine.0 * cosine.0 + sine.0 * sine.0);
                if VIRIAL {
                    swelling += weights * (cosine.0 * cosine.1 + sine.0 * sine.1);
                }
            }
        }
        Sums { energy: energy.reduce_sum(), swelling: 2.0 * swelling.reduce_sum() }
    }
}

/// Values and their derivatives.
type Dual<S> = (f64x8<S>, f64x8<S>);

impl Waves {
    /// The cosines (0) or the sines (1).
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, part: usize) -> Dual<S> {
        (f64x8::load_array(simd, self.values[part]), f64x8::load_array(simd, self.changes[part]))
    }

    #[inline(always)]
    fn store<S: Simd, const VIRIAL: bool>(&mut self, cosines: Dual<S>, sines: Dual<S>) {
        self.values = [cosines.0.to_array(), sines.0.to_array()];
        if VIRIAL {
            self.changes = [cosines.1.to_array(), sines.1.to_array()];
        }
    }
}

/// Adds a factor times some waves. The factor too is a value and its derivative.
#[inline(always)]
fn add<S: Simd, const VIRIAL: bool>(sum: Dual<S>, factor: (f64, f64), (values, changes): Dual<S>) -> Dual<S> {
    let change = if VIRIAL { values.mul_add(factor.1, changes.mul_add(factor.0, sum.1)) } else { sum.1 };
    (values.mul_add(factor.0, sum.0), change)
}
