//! An estimate of a cube's Coulomb slope that reads no table: the eight images at the corners, and the first terms of
//! the polynomial for all others.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::coarse::{spread, sum_both};
use super::cube::{Cube, TERMS, horner, symmetric};
use super::smooth::{BLURRED_CURVATURE, PADDING};
use crate::geometry::Vector;
use crate::potential::sweep::MARGIN;
use crate::simd::{INVERSE_ROOT_ERROR, inverse_root};

/// With more terms fewer decisions are left open, which saves no more than the terms cost.
const DEGREE: usize = 3;
/// At least √3/2, the longest way from a separation to the cube's centre. The polynomial is multiplied by that way.
const TO_CENTRE: f64 = 0.867;
/// Covers the error of the polynomial's fit, and its rounding in `f32`.
const FIT_ERROR: f64 = 1e-4;

/// For a box of side 1.
#[derive(Clone, Debug)]
pub(super) struct QuickCube {
    /// By the places of [`Cube`], the coefficients of A, B and C.
    coefficients: [[f32; 3]; TERMS],
    /// [a, b, c] such that each corner, at its distance R, adds a + b/R² + c/R³ to the error of a leaf, for a charge
    /// and a speed of 1. They stand for the terms left out, the approximate 1/R, and the rounding of the separation.
    errors: [f32; 3],
}

impl QuickCube {
    /// A separation may be off by `blur`, and by a hundredth of its length at most. The curvature is that of ψ − 1/r.
    pub fn new(cube: &Cube, blur: f64, curvature: f64) -> Self {
        let rest = TO_CENTRE * (cube.sizes[DEGREE + 1..].iter().sum::<f64>() + FIT_ERROR) + blur * curvature;
        let errors = [rest / 8.0, 3.0 * INVERSE_ROOT_ERROR + PADDING, BLURRED_CURVATURE * blur]
            .map(|error| (MARGIN * error) as f32);
        Self { coefficients: cube.coefficients.map(|Vector([a, b, c, _])| [a as f32, b as f32, c as f32]), errors }
    }

    /// Σ charge × v·gradient and its error. A leaf has four lanes: its nearest-image separation, its charge times the
    /// velocity, and in all of them the size of that.
    #[inline(always)]
    pub fn slope_of_four<S: Simd>(
        &self,
        simd: S,
        separations: f32x16<S>,
        currents: f32x16<S>,
        sizes: f32x16<S>,
    ) -> [f64; 2] {
        let (folded, currents) = (separations.abs(), currents * f32x16::splat(simd, 1.0).copysign(separations));
        // A leaf's lanes now stand for the four corners of a face.
        let y = spread::<S, 1>(folded) - f32x16::from_fn(simd, |lane| (lane & 1) as f32);
        let z = spread::<S, 2>(folded) - f32x16::from_fn(simd, |lane| (lane >> 1 & 1) as f32);
        let (across, push) = (y.mul_add(y, z * z), y.mul_add(spread::<S, 1>(currents), z * spread::<S, 2>(currents)));
        let (mut values, mut errors) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 2.0 * self.errors[0]));
        for x in [spread::<S, 0>(folded), spread::<S, 0>(folded) - 1.0] {
            let inverse = inverse_root(x.mul_add(x, across));
            let squared = inverse * inverse;
            values = squared.mul_add(inverse * x.mul_add(spread::<S, 0>(currents), push), values);
            errors = squared.mul_add(inverse.mul_add(self.errors[2], self.errors[1]), errors);
        }
        let to_centre = f32x16::splat(simd, 0.5) - folded;
        let local = (to_centre * to_centre).mul_add(8.0, -1.0);
        let symmetric = symmetric([spread::<S, 0>(local), spread::<S, 1>(local), spread::<S, 2>(local)]);
        let a = horner(
            DEGREE,
            symmetric,
            #[inline(always)]
            |place| f32x16::splat(simd, self.coefficients[place][0]),
        );
        let b = horner(
            DEGREE - 1,
            symmetric,
            #[inline(always)]
            |place| f32x16::splat(simd, self.coefficients[place][1]),
        );
        let c = horner(
            DEGREE - 2,
            symmetric,
            #[inline(always)]
            |place| f32x16::splat(simd, self.coefficients[place][2]),
        );
        let smooth = c.mul_add(local, b).mul_add(local, a);
        sum_both(smooth.mul_add(to_centre * currents, values), errors * sizes)
    }
}
