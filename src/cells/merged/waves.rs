//! The smooth part of the resting charges' potential, as a sum of products of a cosine or sine along each axis.
//!
//! Along an axis, waves 2n and 2n + 1 are the sine and the cosine with n periods, so wave 0 is nothing. The
//! amplitudes of the last axis fill the lanes of a vector, and a sum is contracted one axis after another.

#![expect(clippy::needless_range_loop, reason = "loops over the indices of small tensors unroll into registers")]

use std::f64::consts::PI;

use fearless_simd::prelude::*;

use crate::geometry::{PeriodicBox, Vector};
use crate::simd::{Aligned, Naturals, Reals, lane_sums, load, splat, width};

/// Along an axis there are so many sines and cosines at most.
pub const MOST_WAVES: usize = 64;
/// What rounding may add to a gradient, as a share of the sum of its terms' sizes.
const ROUNDING: f64 = 1e-5;
const QUARTER_TURN: u32 = 1 << 30;
/// For each wave: its periods, how far it lags behind a cosine, and its derivative's ratio to its neighbour.
const WAVES: ([u32; MOST_WAVES], [u32; MOST_WAVES], [f32; MOST_WAVES]) = {
    let (mut all, mut n) = (([0; MOST_WAVES], [0; MOST_WAVES], [0.0; MOST_WAVES]), 0);
    while 2 * n < MOST_WAVES {
        (all.0[2 * n], all.0[2 * n + 1], all.1[2 * n]) = (n as u32, n as u32, QUARTER_TURN);
        (all.2[2 * n], all.2[2 * n + 1]) = (n as f32, -(n as f32));
        n += 1;
    }
    all
};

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
    fn lanes<S: Simd>(&self, simd: S, order: usize, chunk: usize) -> Reals<S> {
        load(simd, &self.0[2][order], chunk * width::<S>() % MOST_WAVES)
    }
}

#[derive(Clone, Debug)]
pub struct Waves {
    space: PeriodicBox,
    /// For each vector of waves of the last axis and each number of periods along the first, how many waves of the second
    /// are kept, from wave 1 on. Each has two vectors: for the sine and the cosine along the first axis.
    rows: Vec<Vec<usize>>,
    /// The vectors of waves along each axis.
    chunks: [usize; 3],
    /// The potential's amplitudes, in the order of the rows.
    amplitudes: Aligned,
    /// For each of those, the amplitude that a unit charge adds, and its weight in `squares`.
    weights: [Aligned; 2],
    /// A weighted sum of the squared amplitudes.
    squares: f32,
    /// Times the root of that sum, these limit the potential's first and third derivatives.
    limits: [f64; 2],
}

impl Waves {
    /// Without charges, for vectors of so many `lanes`.
    pub fn new(space: &PeriodicBox, split: &dyn Smoothing, lanes: usize) -> Self {
        let (reach, last) = (split.reach(space), split.bandwidth() / split.reach(space));
        let square = |axis: usize, wave: usize| (2.0 * PI * (wave / 2) as f64 / space.lengths()[axis]).powi(2);
        let counts = [0, 1, 2].map(|axis| (0..MOST_WAVES).filter(|&wave| square(axis, wave) < last * last).count());
        let (mut rows, mut weights, mut sums) = (Vec::new(), [Vec::new(), Vec::new()], [0.0; 2]);
        for first in (0..counts[2]).step_by(lanes) {
            let within = |x: usize, y: usize| square(0, x) + square(1, y) + square(2, first) < last * last;
            let lengths = (0..counts[0] / 2).map(|n| (1..counts[1]).filter(|&y| within(2 * n, y)).count());
            let lengths: Vec<usize> = lengths.filter(|&length| length > 0).collect();
            let row = |(n, &length): (usize, &usize)| (1..=length).flat_map(move |y| [(2 * n, y), (2 * n + 1, y)]);
            for (x, y) in lengths.iter().enumerate().flat_map(row) {
                for z in first..first + lanes {
                    let (k, mut both) = ((square(0, x) + square(1, y) + square(2, z)).sqrt(), [0.0; 2]);
                    if x > 0 && z > 0 && k > 0.0 && k < last {
                        // The up to eight products with the same periods are a group, and their squares sum to 1.
                        let group = f64::from(1 << [x, y, z].iter().filter(|&&wave| wave > 1).count());
                        let weight = 4.0 * PI / (k * k * space.volume()) * split.share(k * reach) * group;
                        // A group's nth derivative is at most kⁿ times the norm of its amplitudes. Cauchy and Schwarz
                        // bound the sum of those, most tightly if the norms go as weight × k, as in a screened liquid.
                        both = [weight as f32, (k * k / weight) as f32];
                        sums = [sums[0] + weight / group, sums[1] + weight * k.powi(4) / group];
                    }
                    weights.iter_mut().zip(both).for_each(|(all, one)| all.push(one));
                }
            }
            rows.push(lengths);
        }
        Self {
            space: *space,
            rows,
            chunks: counts.map(|count| count.div_ceil(lanes)),
            amplitudes: Aligned::new(&vec![0.0; weights[0].len()]),
            weights: weights.map(|weights| Aligned::new(&weights)),
            squares: 0.0,
            limits: sums.map(|sum| 1.01 * sum.sqrt()),
        }
    }

    pub fn amplitudes(&self) -> &[f32] {
        self.amplitudes.get()
    }

    /// Takes other amplitudes, or none. The limits are right again after the next [`Self::add`].
    pub fn set_amplitudes(&mut self, amplitudes: &[f32]) {
        self.amplitudes.get_mut().fill(0.0);
        self.amplitudes.get_mut().iter_mut().zip(amplitudes).for_each(|(own, new)| *own = *new);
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
                let first = chunk * width::<S>() % MOST_WAVES;
                let place = first..first + width::<S>();
                let periods = Naturals::<S>::from_slice(simd, &WAVES.0[place.clone()]);
                // Products of 32-bit phases wrap around exactly.
                let values =
                    cosine::<S>(periods * turns[axis] - Naturals::<S>::from_slice(simd, &WAVES.1[place.clone()]));
                let (numbers, [zeroth, slopes, curvatures]) =
                    (load(simd, &WAVES.2, first) * fundamental, &mut basis.0[axis]);
                values.store_slice(&mut zeroth[place.clone()]);
                if ORDERS > 1 {
                    let pairs: S::u64s = values.bitcast();
                    (numbers * ((pairs << 32) | (pairs >> 32)).bitcast::<Reals<S>>())
                        .store_slice(&mut slopes[place.clone()]);
                }
                if ORDERS > 2 {
                    (-numbers * numbers * values).store_slice(&mut curvatures[place]);
                }
            }
        }
    }

    /// Adds charges at points. `bases` is scratch space.
    #[inline(never)]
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
        let (zero, pair) = (splat(simd, 0.0), 2 * width::<S>());
        let (mut start, mut squares) = (0, [zero; 2]);
        for (chunk, lengths) in self.rows.iter().enumerate() {
            let mut last = [zero; N];
            for site in 0..N {
                last[site] = bases[site].lanes(simd, 0, chunk) * charges[site];
            }
            for (periods, &length) in lengths.iter().enumerate() {
                let mut two = [[zero; N]; 2];
                for site in 0..N {
                    two[0][site] = last[site] * bases[site].at(0, 0, 2 * periods);
                    two[1][site] = last[site] * bases[site].at(0, 0, 2 * periods + 1);
                }
                let length = length.min(MOST_WAVES - 1);
                let amplitudes = &mut self.amplitudes.get_mut()[start..][..length * pair];
                let weights = &self.weights[0].get()[start..][..length * pair];
                let shares = &self.weights[1].get()[start..][..length * pair];
                let rows =
                    amplitudes.chunks_exact_mut(pair).zip(weights.chunks_exact(pair)).zip(shares.chunks_exact(pair));
                for (((amplitudes, weights), shares), y) in rows.zip(1..MOST_WAVES) {
                    for (two, half) in two.iter().zip(0..2) {
                        let (mut sum, first) = (two[0] * bases[0].0[1][0][y], half * width::<S>());
                        for site in 1..N {
                            sum = two[site].mul_add(bases[site].0[1][0][y], sum);
                        }
                        let new = sum.mul_add(load(simd, weights, first), load(simd, amplitudes, first));
                        squares[half] = (new * load(simd, shares, first)).mul_add(new, squares[half]);
                        new.store_slice(&mut amplitudes[first..first + width::<S>()]);
                    }
                }
                start += length * pair;
            }
        }
        self.squares = (squares[0] + squares[1]).reduce_sum();
    }

    /// The potential's gradient at some points, and with 3 `ORDERS` its Hessian: xx, yy, zz, xy, xz, yz.
    #[inline(never)]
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
        let zero = splat(simd, 0.0);
        let (mut rest, mut totals) = (self.amplitudes.get(), [[zero; 9]; N]);
        for (chunk, lengths) in self.rows.iter().enumerate() {
            // By the orders of the derivatives along the first and the second axis.
            let mut plane = [[[zero; ORDERS]; ORDERS]; N];
            for (periods, &length) in lengths.iter().enumerate() {
                let row;
                (row, rest) = rest.split_at(length * 2 * width::<S>());
                // With all three orders at once, the sums would not fit into 16 registers.
                add_row::<S, N, ORDERS, 0, 2>(simd, (row, periods), bases, &mut plane);
                if ORDERS == 3 {
                    add_row::<S, N, ORDERS, 2, 1>(simd, (row, periods), bases, &mut plane);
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
                found[site] = lane_sums::<S, 9>(totals[site]);
            } else {
                found[site][..3].copy_from_slice(&lane_sums::<S, 3>([
                    totals[site][0],
                    totals[site][1],
                    totals[site][2],
                ]));
            }
        }
        found
    }
}

/// Contracts a row of amplitudes along the second axis, for `COUNT` orders from the `FIRST` on, and then along the first.
#[inline(always)]
fn add_row<S: Simd, const N: usize, const ORDERS: usize, const FIRST: usize, const COUNT: usize>(
    simd: S,
    (row, periods): (&[f32], usize),
    bases: &[Basis; N],
    plane: &mut [[[Reals<S>; ORDERS]; ORDERS]; N],
) {
    let mut lines = [[[splat(simd, 0.0); 2]; COUNT]; N];
    for (both, y) in row.chunks_exact(2 * width::<S>()).zip(1..MOST_WAVES) {
        let (sine, cosine) = (load(simd, both, 0), load(simd, both, width::<S>()));
        for site in 0..N {
            for order in 0..COUNT {
                let (factor, [one, other]) = (bases[site].0[1][FIRST + order][y], lines[site][order]);
                lines[site][order] = [sine.mul_add(factor, one), cosine.mul_add(factor, other)];
            }
        }
    }
    for site in 0..N {
        for first in 0..ORDERS {
            for order in 0..COUNT {
                if first + FIRST + order < ORDERS {
                    let (sum, [one, other]) = (&mut plane[site][first][FIRST + order], lines[site][order]);
                    *sum = one.mul_add(bases[site].at(0, first, 2 * periods), *sum);
                    *sum = other.mul_add(bases[site].at(0, first, 2 * periods + 1), *sum);
                }
            }
        }
    }
}

/// The cosine of phases in units of 2⁻³² turns, to 2 × 10⁻⁷.
#[inline(always)]
fn cosine<S: Simd>(phases: Naturals<S>) -> Reals<S> {
    let rest = S::i32s::splat(phases.token(), QUARTER_TURN as i32) - phases.bitcast::<S::i32s>().abs();
    let angle = rest.to_float::<Reals<S>>() * (2.0 * PI / 4_294_967_296.0) as f32;
    let square = angle * angle;
    let high = square.mul_add(-1.0 / 39_916_800.0, 1.0 / 362_880.0).mul_add(square, -1.0 / 5040.0);
    (square * angle).mul_add(high.mul_add(square, 1.0 / 120.0).mul_add(square, -1.0 / 6.0), angle)
}
