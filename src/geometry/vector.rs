//! One vector type for every dimension.

use std::ops::{Add, AddAssign, Index, IndexMut, Mul, Neg, Sub, SubAssign};

use fearless_simd::f64x4;
use fearless_simd::prelude::*;

use crate::random::Random;
use crate::simd::{Baseline, baseline, smaller};

pub const MAX_DIMENSION: usize = 4;

/// A vector in up to four dimensions. Components beyond the system's dimension are zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(32))]
pub struct Vector(pub [f64; MAX_DIMENSION]);

impl Vector {
    /// The null vector.
    pub const ZERO: Self = Self([0.0; MAX_DIMENSION]);

    /// The vector that starts with these components.
    pub(crate) fn from_slice(components: &[f64]) -> Self {
        Self::from_fn(|axis| components.get(axis).copied().unwrap_or(0.0))
    }

    #[inline(always)]
    pub(crate) fn from_fn(mut component: impl FnMut(usize) -> f64) -> Self {
        Self([component(0), component(1), component(2), component(3)])
    }

    /// Arithmetic goes through this type, since the compiler vectorises short arrays unreliably.
    #[inline(always)]
    pub(crate) fn packed(self) -> f64x4<Baseline> {
        f64x4::load_array(baseline(), self.0)
    }

    #[inline(always)]
    pub(crate) fn from_packed(packed: f64x4<Baseline>) -> Self {
        Self(packed.to_array())
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        Self::from_packed(self.packed().abs())
    }

    /// The same as `==`, without a branch for each component.
    #[inline(always)]
    pub(crate) fn equals(self, other: Self) -> bool {
        self.packed().simd_eq(other.packed()).all_true()
    }

    pub(crate) fn along(axis: usize, length: f64) -> Self {
        Self::from_fn(|other| if other == axis { length } else { 0.0 })
    }

    pub(crate) fn gaussian(dimension: usize, random: &mut Random) -> Self {
        Self::from_fn(|axis| if axis < dimension { random.normal() } else { 0.0 })
    }

    /// A unit vector, uniform on the sphere.
    pub(crate) fn direction(dimension: usize, random: &mut Random) -> Self {
        let vector = Self::gaussian(dimension, random);
        vector * (1.0 / vector.norm())
    }

    /// The scalar product.
    #[inline(always)]
    pub fn dot(self, other: Self) -> f64 {
        self.times(other).sum()
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> f64 {
        let (low, high) = self.packed().split();
        let [even, odd] = (low + high).to_array();
        even + odd
    }

    /// The smallest component, and its axis.
    #[inline(always)]
    pub(crate) fn smallest(self) -> (f64, usize) {
        let least = smaller(smaller(self[0], self[1]), smaller(self[2], self[3]));
        (least, self.packed().simd_eq(least).to_bitmask().trailing_zeros() as usize % MAX_DIMENSION)
    }

    /// The axis that the vector lies along, if there is one.
    #[inline(always)]
    pub(crate) fn axis(self) -> Option<usize> {
        let used = self.packed().simd_ne(0.0).to_bitmask();
        (used != 0 && used & (used - 1) == 0).then_some(used.trailing_zeros() as usize)
    }

    /// When a point that starts here, moving at this velocity, leaves the cuboid ±`half`, and along which axis.
    #[inline(always)]
    pub(crate) fn exit(self, velocity: Self, half: Self) -> (f64, usize) {
        /// Any room above zero makes the time infinite, and not NaN, along an axis without motion.
        const LEAST_ROOM: f64 = 1e-200;
        let signs = f64x4::splat(baseline(), 1.0).copysign(velocity.packed());
        let room = (half.packed() - self.packed() * signs).max(LEAST_ROOM);
        Self::from_packed(room / velocity.packed().abs()).smallest()
    }

    /// The vector product of the first three components.
    #[inline(always)]
    pub(crate) fn cross(self, other: Self) -> Self {
        let ([a, b, c, _], [x, y, z, _]) = (self.0, other.0);
        Self([b * z - c * y, c * x - a * z, a * y - b * x, 0.0])
    }

    /// The squared length.
    #[inline(always)]
    pub fn norm_squared(self) -> f64 {
        self.dot(self)
    }

    /// The length.
    #[inline(always)]
    pub fn norm(self) -> f64 {
        self.norm_squared().sqrt()
    }

    /// The product, component by component.
    #[inline(always)]
    pub(crate) fn times(self, other: Self) -> Self {
        Self::from_packed(self.packed() * other.packed())
    }

    #[inline(always)]
    pub(crate) fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self::from_fn(|axis| function(self[axis]))
    }
}

impl Index<usize> for Vector {
    type Output = f64;

    #[inline(always)]
    fn index(&self, axis: usize) -> &f64 {
        &self.0[axis]
    }
}

impl IndexMut<usize> for Vector {
    #[inline(always)]
    fn index_mut(&mut self, axis: usize) -> &mut f64 {
        &mut self.0[axis]
    }
}

impl Add for Vector {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::from_packed(self.packed() + other.packed())
    }
}

impl Sub for Vector {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::from_packed(self.packed() - other.packed())
    }
}

impl Mul<f64> for Vector {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self::from_packed(self.packed() * factor)
    }
}

impl Neg for Vector {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::from_packed(-self.packed())
    }
}

impl AddAssign for Vector {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Vector {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}
