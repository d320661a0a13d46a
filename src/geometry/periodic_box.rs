//! The simulation box.

use fearless_simd::prelude::*;

use super::{MAX_DIMENSION, Vector};
use crate::random::Random;

/// Adding and subtracting this rounds to the nearest integer, with instructions that every processor has.
pub const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// A periodic cuboid from 0 to its lengths.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PeriodicBox {
    /// The unused axes have length 1, so that no operation needs to know the dimension.
    lengths: Vector,
    inverse: Vector,
    dimension: usize,
    shortest: f64,
}

impl PeriodicBox {
    /// A box with one to four positive side lengths.
    pub fn new(lengths: &[f64]) -> Self {
        let padded = Vector::from_fn(|axis| lengths.get(axis).copied().unwrap_or(1.0));
        let shortest = lengths.iter().copied().fold(f64::INFINITY, f64::min);
        Self { lengths: padded, inverse: padded.map(f64::recip), dimension: lengths.len(), shortest }
    }

    #[inline(always)]
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    #[inline(always)]
    pub fn lengths(&self) -> &[f64] {
        &self.lengths.0[..self.dimension]
    }

    /// The unused axes have 1.
    #[inline(always)]
    pub fn padded_lengths(&self) -> &Vector {
        &self.lengths
    }

    /// The unused axes have 1.
    #[inline(always)]
    pub fn inverse_lengths(&self) -> &Vector {
        &self.inverse
    }

    #[inline(always)]
    pub fn shortest(&self) -> f64 {
        self.shortest
    }

    pub fn longest(&self) -> f64 {
        self.lengths().iter().copied().fold(0.0, f64::max)
    }

    pub fn volume(&self) -> f64 {
        self.lengths().iter().product()
    }

    /// The volume of a ball in this many dimensions.
    pub fn ball(&self, radius: f64) -> f64 {
        use std::f64::consts::PI;
        [2.0, PI, 4.0 * PI / 3.0, PI * PI / 2.0][self.dimension - 1] * radius.powi(self.dimension as i32)
    }

    /// The shortest of a separation's periodic images.
    #[inline(always)]
    pub fn nearest_image(&self, separation: Vector) -> Vector {
        let rounder = Vector([ROUNDER; MAX_DIMENSION]);
        separation - ((separation.times(self.inverse) + rounder) - rounder).times(self.lengths)
    }

    /// When, within `duration`, the target of a moving leaf first gets another nearest image, and along which axis.
    #[inline(always)]
    pub fn image_change(&self, separation: Vector, velocity: Vector, duration: f64) -> Option<(f64, usize)> {
        if self.within(separation - velocity * duration, 0.5) {
            return None;
        }
        Some(separation.exit(-velocity, self.lengths * 0.5)).filter(|&(time, _)| time < duration)
    }

    /// Visits the images of a separation that are shorter than a length, in up to three dimensions.
    #[inline]
    pub fn for_each_image(&self, separation: Vector, length: f64, mut visit: impl FnMut(Vector)) {
        let shifts = |axis: usize| {
            let (centre, reach) = (-separation[axis] * self.inverse[axis], length * self.inverse[axis]);
            if axis < self.dimension { (centre - reach).ceil() as i64..=(centre + reach).floor() as i64 } else { 0..=0 }
        };
        for x in shifts(0) {
            for y in shifts(1) {
                for z in shifts(2) {
                    let image = separation + Vector([x as f64, y as f64, z as f64, 0.0]).times(self.lengths);
                    if image.norm_squared() < length * length {
                        visit(image);
                    }
                }
            }
        }
    }

    /// The image of a position in [0, L).
    pub fn wrap(&self, position: Vector) -> Vector {
        Vector::from_fn(|axis| {
            let wrapped = position[axis].rem_euclid(self.lengths[axis]);
            if wrapped < self.lengths[axis] { wrapped } else { 0.0 }
        })
    }

    /// Whether every component of a vector is at most this fraction of the box's side in size.
    #[inline(always)]
    pub fn within(&self, vector: Vector, fraction: f64) -> bool {
        vector.times(self.inverse).abs().packed().simd_le(fraction).all_true()
    }

    /// A position in units of 2⁻³² of each side. Wrapping subtraction of two of these gives the nearest image.
    #[inline(always)]
    pub fn compact(&self, position: Vector) -> [u32; MAX_DIMENSION] {
        let shifted = position.times(self.inverse) + Vector([ROUNDER / (1u64 << 32) as f64; MAX_DIMENSION]);
        std::array::from_fn(|axis| shifted[axis].to_bits() as u32)
    }

    /// The nearest-image separation of two compact positions. Each component is off by 2⁻³² of its side at most.
    #[inline(always)]
    pub fn compact_separation(&self, from: [u32; MAX_DIMENSION], to: [u32; MAX_DIMENSION]) -> Vector {
        let steps = Vector::from_fn(|axis| f64::from(to[axis].wrapping_sub(from[axis]).cast_signed()));
        steps.times(self.lengths) * (1.0 / (1u64 << 32) as f64)
    }

    /// A position as fractions of the sides, between −½ and ½. Each is off by 2⁻²⁶ at most.
    #[inline(always)]
    pub fn fractions(&self, position: Vector) -> [f32; MAX_DIMENSION] {
        let (scaled, rounder) = (position.times(self.inverse), Vector([ROUNDER; MAX_DIMENSION]));
        let [x, y, z, w] = (scaled - ((scaled + rounder) - rounder)).0;
        [x as f32, y as f32, z as f32, w as f32]
    }

    pub fn random_position(&self, random: &mut Random) -> Vector {
        Vector::from_fn(|axis| if axis < self.dimension { random.uniform() * self.lengths[axis] } else { 0.0 })
    }
}
