//! The smooth part of the resting charges' potential, as a sum of products of a cosine or sine along each axis.
//!
//! Along an axis, wave 0 is the constant, and waves 2n − 1 and 2n are the cosine and the sine with n periods. The
//! amplitudes of the last axis fill the lanes of a vector, and a sum is contracted one axis after another.

use std::f64::consts::PI;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u32x16};

use crate::geometry::{PeriodicBox, Vector};
use crate::simd::{LANES, Lanes, lane_sums};

/// Along an axis there are fewer than so many cosines and sines, the constant among them.
pub const MOST_WAVES: usize = 64;
/// What rounding may add to a gradient, as a share of the sum of its terms' sizes.
const ROUNDING: f64 = 1e-5;
const QUARTER_TURN: u32 = 1 << 30;

/// How the Coulomb potential is split in a box.
pub trait Smoothing: std::fmt::Debug + Send + Sync {
    /// Where the near part ends.
    fn reach(&self, space: &PeriodicBox) -> f64;

    /// The smooth part has no waves from this wave number on, times the reach.
    fn bandwidth(&self) -> f64;

    /// The share of the bare potential's Fourier transform that it has below, at a wave number times the reach.
    fn share(&self, wave_number: f64) -> f64;
}

/// The waves at one point: for each axis their values, and their first and second derivatives.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub struct Basis([[[f32; MOST_WAVES]; 3]; 3]);

impl Default for Basis {
    fn default() -> Self {
        Self([[[0.0; MOST_WAVES]; 3]; 3])
    }
}

impl Basis {
    #[inline(always)]
    fn at(&self, axis: usize, order: usize, wave: usize) -> f32 {
        self.0[axis][order][wave % MOST_WAVES]
    }

    #[inline(always)]
    fn lanes<S: Simd>(&self, simd: S, order: usize, chunk: usize) -> f32x16<S> {
        f32x16::load_array_ref(simd, &self.0[2][order].as_chunks().0[chunk % (MOST_WAVES / LANES)])
    }
}

#[derive(Clone, Debug)]
pub struct Waves {
    space: PeriodicBox,
    /// For each 16 waves of the last axis and each wave of the first, how many of the second are kept.
    rows: Vec<Vec<usize>>,
    /// The vectors of waves along each axis.
    chunks: [usize; 3],
    /// The potential's amplitudes, in the order of the rows.
    amplitudes: Vec<Lanes<f32>>,
    /// For each of those, the amplitude that a unit charge adds, and its weight in `squares`.
    weights: Vec<[Lanes<f32>; 2]>,
    /// A weighted sum of the squared amplitudes.
    squares: f32,
    /// Times the root of that sum, these limit the potential's first and third derivatives.
    limits: [f64; 2],
}

impl Waves {
    /// Without charges.
    pub fn new(space: &PeriodicBox, split: &dyn Smoothing) -> Self {
        let (reach, last) = (split.reach(space), split.bandwidth() / split.reach(space));
        let square = |axis: usize, wave: usize| (2.0 * PI * wave.div_ceil(2) as f64 / space.lengths()[axis]).powi(2);
        let counts = [0, 1, 2].map(|axis| (0..MOST_WAVES - 1).filter(|&wave| square(axis, wave) < last * last).count());
        let (mut rows, mut weights, mut sums) = (Vec::new(), Vec::new(), [0.0; 2]);
        for z in (0..counts[2]).step_by(LANES) {
            let within = |x: usize, y: usize| square(0, x) + square(1, y) + square(2, z) < last * last;
            let lengths = (0..counts[0]).map(|x| (0..counts[1]).filter(|&y| within(x, y)).count());
            let lengths: Vec<usize> = lengths.filter(|&length| length > 0).collect();
            for (x, y) in lengths.iter().enumerate().flat_map(|(x, &length)| (0..length).map(move |y| (x, y))) {
                let mut both = [Lanes::default(); 2];
                for lane in 0..LANES {
                    let k = (square(0, x) + square(1, y) + square(2, z + lane)).sqrt();
                    if k > 0.0 && k < last {
                        // The up to eight products with the same periods are a group, and their squares sum to 1.
                        let group = f64::from(1 << [x, y, z + lane].iter().filter(|&&wave| wave > 0).count());
                        let weight = 4.0 * PI / (k * k * space.volume()) * split.share(k * reach) * group;
                        // A group's nth derivative is at most kⁿ times the norm of its amplitudes. Cauchy and Schwarz
                        // bound the sum of those, most tightly if the norms go as weight × k, as in a screened liquid.
                        (both[0].0[lane], both[1].0[lane]) = (weight as f32, (k * k / weight) as f32);
                        sums = [sums[0] + weight / group, sums[1] + weight * k.powi(4) / group];
                    }
                }
                weights.push(both);
            }
            rows.push(lengths);
        }
        let (amplitudes, chunks) = (vec![Lanes::default(); weights.len()], counts.map(|count| count.div_ceil(LANES)));
        Self {
            space: *space,
            rows,
            chunks,
            amplitudes,
            weights,
            squares: 0.0,
            limits: sums.map(|sum| 1.01 * sum.sqrt()),
        }
    }

    pub fn amplitudes(&self) -> impl Iterator<Item = f32> {
        self.amplitudes.iter().flat_map(|lanes| lanes.0)
    }

    /// Takes other amplitudes, or none. The limits are right again after the next [`Self::add`].
    pub fn set_amplitudes(&mut self, amplitudes: &[f32]) {
        self.amplitudes.fill(Lanes::default());
        self.amplitudes.iter_mut().flat_map(|lanes| &mut lanes.0).zip(amplitudes).for_each(|(own, new)| *own = *new);
    }

    /// What rounding may add to the potential's gradient, and a bound on its third derivative, anywhere.
    #[inline(always)]
    pub fn limits(&self) -> [f64; 2] {
        let root = f64::from(self.squares).sqrt();
        [ROUNDING * self.limits[0] * root, self.limits[1] * root]
    }

    /// Fills in the values at a point, with the derivatives below `ORDERS`.
    #[inline(always)]
    pub fn basis<S: Simd, const ORDERS: usize>(&self, simd: S, position: Vector, basis: &mut Basis) {
        let turns = self.space.compact(position);
        for axis in 0..3 {
            let fundamental = (2.0 * PI * self.space.inverse_lengths()[axis]) as f32;
            for chunk in 0..self.chunks[axis] {
                let waves = u32x16::from_fn(simd, |lane| lane as u32) + (chunk * LANES) as u32;
                let periods = (waves + 1) >> 1;
                // A sine lags a quarter turn. Products of 32-bit phases wrap around exactly.
                let lags = (periods.min(1) & (waves + 1)) << 30;
                let phases = periods * turns[axis] - lags;
                let (values, numbers) =
                    (cosine(phases), periods.bitcast::<i32x16<S>>().to_float::<f32x16<S>>() * fundamental);
                let [zeroth, first, second] = &mut basis.0[axis];
                values.store_slice(&mut zeroth[chunk * LANES..][..LANES]);
                if ORDERS > 1 {
                    (numbers * cosine(phases + QUARTER_TURN)).store_slice(&mut first[chunk * LANES..][..LANES]);
                }
                if ORDERS > 2 {
                    (-numbers * numbers * values).store_slice(&mut second[chunk * LANES..][..LANES]);
                }
            }
        }
    }

    /// Adds charges at points. `bases` is scratch space.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, charges: &[(Vector, f32)], bases: &mut [Basis; 6]) {
        simd.vectorize(
            #[inline(always)]
            || {
                for group in charges.chunks(bases.len()) {
                    let mut values = [0.0; 6];
                    for (place, &(position, charge)) in group.iter().enumerate() {
                        self.basis::<S, 1>(simd, position, &mut bases[place]);
                        values[place] = charge;
                    }
                    match group.len() {
                        ..=2 => self.add_group::<S, 2>(simd, bases, values),
                        3..=4 => self.add_group::<S, 4>(simd, bases, values),
                        _ => self.add_group::<S, 6>(simd, bases, values),
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn add_group<S: Simd, const N: usize>(&mut self, simd: S, bases: &[Basis; 6], charges: [f32; 6]) {
        let zero = f32x16::splat(simd, 0.0);
        let (mut start, mut squares) = (0, zero);
        for (chunk, lengths) in self.rows.iter().enumerate() {
            let mut last = [zero; N];
            for site in 0..N {
                last[site] = bases[site].lanes(simd, 0, chunk) * charges[site];
            }
            for (x, &length) in lengths.iter().enumerate() {
                let (mut two, mut row_squares) = ([zero; N], zero);
                for site in 0..N {
                    two[site] = last[site] * bases[site].at(0, 0, x);
                }
                let row = self.amplitudes[start..start + length].iter_mut().zip(&self.weights[start..start + length]);
                for (y, (amplitudes, [weights, shares])) in row.enumerate() {
                    let mut sum = two[0] * bases[0].at(1, 0, y);
                    for site in 1..N {
                        sum = two[site].mul_add(bases[site].at(1, 0, y), sum);
                    }
                    let old = f32x16::load_array_ref(simd, &amplitudes.0);
                    let new = sum.mul_add(f32x16::load_array_ref(simd, &weights.0), old);
                    new.store_slice(&mut amplitudes.0);
                    row_squares = (new * f32x16::load_array_ref(simd, &shares.0)).mul_add(new, row_squares);
                }
                (start, squares) = (start + length, squares + row_squares);
            }
        }
        self.squares = squares.reduce_sum();
    }

    /// The potential's gradient at some points, and with 3 `ORDERS` its Hessian: xx, yy, zz, xy, xz, yz.
    #[inline(always)]
    pub fn derivatives<S: Simd, const ORDERS: usize>(&self, simd: S, bases: &[Basis], found: &mut [[f32; 9]]) {
        simd.vectorize(
            #[inline(always)]
            || {
                let ((threes, rest), (found_threes, found_rest)) = (bases.as_chunks::<3>(), found.as_chunks_mut::<3>());
                for (bases, found) in threes.iter().zip(found_threes) {
                    *found = self.contract::<S, 3, ORDERS>(simd, bases);
                }
                for (basis, found) in rest.iter().zip(found_rest) {
                    [*found] = self.contract::<S, 1, ORDERS>(simd, std::array::from_ref(basis));
                }
            },
        );
    }

    #[inline(always)]
    fn contract<S: Simd, const N: usize, const ORDERS: usize>(&self, simd: S, bases: &[Basis; N]) -> [[f32; 9]; N] {
        let zero = f32x16::splat(simd, 0.0);
        let (mut start, mut totals) = (0, [[zero; 9]; N]);
        for (chunk, lengths) in self.rows.iter().enumerate() {
            // By the orders of the derivatives along the first and the second axis.
            let mut plane = [[[zero; ORDERS]; ORDERS]; N];
            for (x, &length) in lengths.iter().enumerate() {
                let mut line = [[zero; ORDERS]; N];
                for (y, amplitudes) in self.amplitudes[start..start + length].iter().enumerate() {
                    let amplitudes = f32x16::load_array_ref(simd, &amplitudes.0);
                    for site in 0..N {
                        for order in 0..ORDERS {
                            line[site][order] = amplitudes.mul_add(bases[site].at(1, order, y), line[site][order]);
                        }
                    }
                }
                start += length;
                for site in 0..N {
                    for first in 0..ORDERS {
                        for second in 0..ORDERS {
                            if first + second < ORDERS {
                                let sum = &mut plane[site][first][second];
                                *sum = line[site][second].mul_add(bases[site].at(0, first, x), *sum);
                            }
                        }
                    }
                }
            }
            const WANTED: [[usize; 3]; 9] =
                [[1, 0, 0], [0, 1, 0], [0, 0, 1], [2, 0, 0], [0, 2, 0], [0, 0, 2], [1, 1, 0], [1, 0, 1], [0, 1, 1]];
            for site in 0..N {
                for entry in 0..if ORDERS == 3 { 9 } else { 3 } {
                    let ([x, y, z], sum) = (WANTED[entry], &mut totals[site][entry]);
                    *sum = plane[site][x][y].mul_add(bases[site].lanes(simd, z, chunk), *sum);
                }
            }
        }
        let mut found = [[0.0; 9]; N];
        for site in 0..N {
            if ORDERS == 3 {
                found[site] = lane_sums(totals[site]);
            } else {
                found[site][..3].copy_from_slice(&lane_sums([totals[site][0], totals[site][1], totals[site][2]]));
            }
        }
        found
    }
}

/// The cosine of phases in units of 2⁻³² turns, to 2 × 10⁻⁷.
#[inline(always)]
fn cosine<S: Simd>(phases: u32x16<S>) -> f32x16<S> {
    let rest = i32x16::splat(phases.simd, QUARTER_TURN as i32) - phases.bitcast::<i32x16<S>>().abs();
    let angle = rest.to_float::<f32x16<S>>() * (2.0 * PI / 4_294_967_296.0) as f32;
    let square = angle * angle;
    let high = square.mul_add(-1.0 / 39_916_800.0, 1.0 / 362_880.0).mul_add(square, -1.0 / 5040.0);
    (square * angle).mul_add(high.mul_add(square, 1.0 / 120.0).mul_add(square, -1.0 / 6.0), angle)
}
