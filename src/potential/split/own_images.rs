//! What the images of a turning molecule do to it.
//!
//! Two charges of one mover keep their distance, so of their periodic potential only the part matters that depends on
//! the direction. It is smooth, and a polynomial in x², y² and z² stands for it. Lengths are in units of the box's
//! shortest side here.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::sync::OnceLock;

use super::window::shifted_chebyshev;
use crate::geometry::{PeriodicBox, Vector};

/// Each level's polynomial serves separations that are √2 times shorter than the last's.
const LEVELS: usize = 16;
const LONGEST: f64 = 0.501;
const MOST_NODES: usize = 10;
/// With this Gaussian split, images half a side away and waves beyond [`LAST_WAVE`] add less than 10⁻¹⁰.
const ALPHA: f64 = 9.6;
const LAST_WAVE: f64 = 9.6 * ALPHA;

#[derive(Debug)]
pub struct OwnImages {
    sides: [f64; 3],
    /// The error that the gradient may have.
    tolerance: f64,
    levels: [OnceLock<ImageFit>; LEVELS],
}

#[derive(Debug)]
pub struct ImageFit {
    /// One over the largest component of a separation.
    scale: f64,
    /// The gradient with respect to the squares of the scaled components: their powers, and its coefficient.
    terms: Vec<([u8; 3], Vector)>,
    degree: usize,
    /// For each power of the squared length of a scaled separation, what the terms of that degree can add up to.
    sizes: Vec<f64>,
    /// No gradient is longer, at any separation. This is the better bound where large terms cancel.
    steepest: f64,
}

impl OwnImages {
    pub fn new(space: &PeriodicBox, tolerance: f64) -> Self {
        let sides = [0, 1, 2].map(|axis| space.lengths()[axis] / space.shortest());
        Self { sides, tolerance, levels: std::array::from_fn(|_| OnceLock::new()) }
    }

    /// The polynomial for separations up to a length, which is at most ½.
    #[inline]
    pub fn within(&self, length: f64) -> &ImageFit {
        let level = (((LONGEST / length).powi(2) as u64).max(1).ilog2() as usize).min(LEVELS - 1);
        self.levels[level].get_or_init(|| self.fit(LONGEST * 0.5f64.powf(0.5 * level as f64)))
    }

    fn fit(&self, longest: f64) -> ImageFit {
        // The nearest image is the singularity that sets how fast the Chebyshev series converges.
        let count = ((22.0 / (2.0 / (longest * longest) - 1.0).acosh()).ceil() as usize + 1).min(MOST_NODES);
        let angle = |node: usize| PI * (node as f64 + 0.5) / count as f64;
        let values = self.potential(&(0..count).map(|node| longest * (0.5 * angle(node)).cos()).collect::<Vec<_>>());
        let triples = || (0..count.pow(3)).map(|index| [index / (count * count), index / count % count, index % count]);
        let weight = |degree: usize, node: usize| {
            (degree as f64 * angle(node)).cos() * if degree == 0 { 1.0 } else { 2.0 } / count as f64
        };
        let weights: Vec<Vec<f64>> = (0..count).map(|row| (0..count).map(|node| weight(row, node)).collect()).collect();
        let coefficient = |[a, b, c]: [usize; 3]| -> f64 {
            triples().zip(&values).map(|([x, y, z], value)| value * weights[a][x] * weights[b][y] * weights[c][z]).sum()
        };
        let series: Vec<([usize; 3], f64)> = triples().map(|degrees| (degrees, coefficient(degrees))).collect();
        let error = |most: usize| -> f64 {
            let left_out = series.iter().filter(|(degrees, _)| degrees.iter().sum::<usize>() > most);
            left_out.map(|([a, b, c], term)| term.abs() * 4.0 * (a * a + b * b + c * c) as f64 / longest).sum()
        };
        let degree = (0..3 * count).find(|&most| error(most) <= self.tolerance).unwrap_or(3 * count);
        let chebyshev = shifted_chebyshev(count);
        let part = |degree: usize, power: usize| chebyshev[degree].get(power).copied().unwrap_or(0.0);
        let power = |[x, y, z]: [usize; 3]| -> f64 {
            let kept = series.iter().filter(|(degrees, _)| degrees.iter().sum::<usize>() <= degree);
            kept.map(|&([a, b, c], term)| term * part(a, x) * part(b, y) * part(c, z)).sum()
        };
        let wanted = triples().filter(|powers| (1..=degree).contains(&powers.iter().sum()));
        let terms: Vec<_> = wanted.map(|powers| (powers, power(powers))).collect();
        // Markov's inequality, for Chebyshev polynomials of twice these degrees.
        let kept = series.iter().filter(|(degrees, _)| degrees.iter().sum::<usize>() <= degree);
        let along =
            |axis: usize| kept.clone().map(|(degrees, term)| 4.0 * degrees[axis].pow(2) as f64 * term.abs()).sum();
        let steepest = Vector([along(0), along(1), along(2), 0.0]).norm() / longest;
        let mut slopes: BTreeMap<[u8; 3], Vector> = BTreeMap::new();
        for (powers, term) in terms {
            for axis in (0..3).filter(|&axis| powers[axis] > 0) {
                let lowered = [0, 1, 2].map(|other| (powers[other] - usize::from(other == axis)) as u8);
                slopes.entry(lowered).or_default()[axis] += powers[axis] as f64 * term;
            }
        }
        // The terms of (x² + y² + z²)ⁿ are positive, and have the multinomial coefficients.
        let (mut sizes, factorial) = (vec![0.0f64; degree], |n: u8| (1..=n).map(f64::from).product::<f64>());
        for (&[a, b, c], slope) in &slopes {
            let multinomial = factorial(a + b + c) / (factorial(a) * factorial(b) * factorial(c));
            let size = &mut sizes[usize::from(a + b + c)];
            *size = slope.0.iter().fold(*size, |size, part| size.max(part.abs() / multinomial));
        }
        ImageFit {
            sizes,
            scale: longest.recip(),
            terms: slopes.into_iter().collect(),
            degree: degree.min(count - 1),
            steepest,
        }
    }

    /// The periodic potential less 1/r and the background's isotropic part, on the grid of all triples of some nodes.
    fn potential(&self, nodes: &[f64]) -> Vec<f64> {
        let (count, volume) = (nodes.len(), self.sides.iter().product::<f64>());
        let waves = self.sides.map(|side| -> Vec<(f64, Vec<f64>)> {
            let wave = |number: usize| {
                let (k, both_signs) = (2.0 * PI * number as f64 / side, if number == 0 { 1.0 } else { 2.0 });
                let damping = both_signs * (-0.25 * k * k / (ALPHA * ALPHA)).exp();
                (k * k, nodes.iter().map(|node| damping * (k * node).cos()).collect())
            };
            (0..=(LAST_WAVE * side / (2.0 * PI)) as usize).map(wave).collect()
        });
        let add_product = |sums: &mut [f64], factors: &[f64], rest: &[f64]| {
            for (row, factor) in sums.chunks_mut(rest.len()).zip(factors) {
                row.iter_mut().zip(rest).for_each(|(sum, value)| *sum += factor * value);
            }
        };
        let mut values = vec![0.0; count.pow(3)];
        for (x, along_x) in &waves[0] {
            let mut plane = vec![0.0; count * count];
            for (y, along_y) in &waves[1] {
                let mut line = vec![0.0; count];
                for (z, along_z) in waves[2].iter().filter(|(z, _)| x + y + z > 0.0) {
                    add_product(&mut line, along_z, &[4.0 * PI / (volume * (x + y + z))]);
                }
                add_product(&mut plane, along_y, &line);
            }
            add_product(&mut values, along_x, &plane);
        }
        for (index, value) in values.iter_mut().enumerate() {
            let r = Vector([nodes[index / (count * count)], nodes[index / count % count], nodes[index % count], 0.0])
                .norm();
            *value -= libm::erf(ALPHA * r) / r + 2.0 * PI / (3.0 * volume) * r * r;
        }
        values
    }
}

impl ImageFit {
    /// Whether the images are too far away to matter.
    #[inline(always)]
    pub fn is_nothing(&self) -> bool {
        self.terms.is_empty()
    }

    /// No separation up to this length has a longer gradient.
    #[inline(always)]
    pub fn steepest(&self, length: f64) -> f64 {
        let scaled = length * self.scale;
        let sum = self.sizes.iter().rev().fold(0.0, |sum, size| sum * scaled * scaled + size);
        self.steepest.min(2.0 * self.scale * scaled * sum)
    }

    #[inline(always)]
    pub fn gradient(&self, separation: Vector) -> Vector {
        let scaled = separation * self.scale;
        let mut powers = [Vector([1.0; 4]); MOST_NODES];
        for power in 0..self.degree {
            powers[power + 1] = powers[power].times(scaled.times(scaled));
        }
        let mut sum = Vector::ZERO;
        for &([a, b, c], term) in &self.terms {
            sum += term * (powers[usize::from(a)][0] * powers[usize::from(b)][1] * powers[usize::from(c)][2]);
        }
        sum.times(scaled) * (2.0 * self.scale)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn the_steepest_gradient_is_a_bound_and_not_far_too_high() {
        let mut random = Random::new(1);
        for (sides, length) in [[1.0; 3], [1.0, 1.2, 1.6]]
            .into_iter()
            .flat_map(|sides| [0.1, 0.24, 0.3, 0.49].map(|length| (sides, length)))
        {
            let images = OwnImages::new(&PeriodicBox::new(&sides), 1e-6);
            let fit = images.within(length);
            let sizes: Vec<f64> =
                (0..300).map(|_| fit.gradient(Vector::direction(3, &mut random) * length).norm()).collect();
            assert!(sizes.iter().all(|&size| size <= fit.steepest(length)), "{sides:?} {length}");
            assert!(
                sizes.iter().any(|&size| 20.0 * size > fit.steepest(length)),
                "{sides:?} {length}: {} {sizes:?}",
                fit.steepest(length)
            );
        }
    }
}
