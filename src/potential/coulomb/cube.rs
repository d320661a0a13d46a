//! The smooth part of a cube's Coulomb potential, as one polynomial that stays in the nearest cache.
//!
//! The polynomial P(x; y, z) of a component in [`Form::WholeCube`] is symmetric in y and z. So it is A + B x + C x²,
//! where A, B and C are polynomials in e₁ = x + y + z, e₂ = xy + yz + zx and e₃ = xyz, which all components share.

use std::collections::BTreeMap;

use fearless_simd::prelude::*;
use fearless_simd::{f64x4, f64x8};

use super::fit::{Form, Grid, HIGHEST_DEGREE, load};
use crate::geometry::Vector;
use crate::simd::inverse_cubes;

/// In x, y and z.
const DEGREE: usize = HIGHEST_DEGREE;

/// For each power of e₃ and of e₂, where the coefficients for the powers of e₁ start; and their number in all.
const PLACES: ([[usize; DEGREE / 2 + 1]; DEGREE / 3 + 1], usize) = {
    let (mut places, mut count, mut line) = ([[0; DEGREE / 2 + 1]; DEGREE / 3 + 1], 0, 0);
    while line < places.len() * places[0].len() {
        let (k, j) = (line / places[0].len(), line % places[0].len());
        places[k][j] = count;
        count += (DEGREE + 1).saturating_sub(3 * k + 2 * j);
        line += 1;
    }
    (places, count)
};

pub(super) const TERMS: usize = PLACES.1;

/// The powers of z, y, x, e₁, e₂ and e₃.
type Monomial = [usize; 6];
type Sum = &'static [(f64, Monomial)];

/// Identities that lower the powers of z, y and x. Each has a variable's place, a power of it, and what that equals.
const IDENTITIES: [(usize, usize, Sum); 3] = [
    (0, 1, &[(1.0, [0, 0, 0, 1, 0, 0]), (-1.0, [0, 0, 1, 0, 0, 0]), (-1.0, [0, 1, 0, 0, 0, 0])]),
    (
        1,
        2,
        &[
            (1.0, [0, 1, 0, 1, 0, 0]),
            (-1.0, [0, 1, 1, 0, 0, 0]),
            (-1.0, [0, 0, 0, 0, 1, 0]),
            (1.0, [0, 0, 1, 1, 0, 0]),
            (-1.0, [0, 0, 2, 0, 0, 0]),
        ],
    ),
    (2, 3, &[(1.0, [0, 0, 2, 1, 0, 0]), (-1.0, [0, 0, 1, 0, 1, 0]), (1.0, [0, 0, 0, 0, 0, 1])]),
];

/// For a box of side 1.
#[derive(Debug)]
pub struct Cube {
    /// Those of A, B, C and the energy, side by side.
    pub(super) coefficients: [Vector; TERMS],
    /// For each degree, the summed sizes of the coefficients of P. A, B x and C x² keep the degrees apart.
    pub(super) sizes: [f64; DEGREE + 1],
}

impl Cube {
    pub fn new() -> Self {
        let polynomial = Grid::new([1.0; 3], Form::WholeCube).fit().next().expect("there is one cell");
        let term = |([x, y, z], value): ([usize; 3], Vector)| ([z, y, x, 0, 0, 0], value);
        let mut terms: BTreeMap<Monomial, Vector> = Form::WholeCube.exponents().zip(polynomial).map(term).collect();
        let (mut coefficients, mut sizes) = ([Vector::ZERO; TERMS], [0.0; DEGREE + 1]);
        terms.iter().for_each(|(monomial, value)| sizes[monomial.iter().sum::<usize>()] += value[0].abs());
        // The last term is rewritten by an identity until none applies. That ends, since an identity gives only terms
        // that come earlier in the map.
        while let Some((mut monomial, value)) = terms.pop_last() {
            let Some(&(variable, power, equal)) =
                IDENTITIES.iter().find(|(variable, power, _)| monomial[*variable] >= *power)
            else {
                // The cube's symmetry cancels all terms with a y, and for the energy those with an x too. What is left
                // of them is rounding, and is dropped.
                if let [_, 0, x, i, j, k] = monomial {
                    let coefficient = &mut coefficients[PLACES.0[k][j] + i];
                    coefficient[x] = value[0];
                    coefficient[3] += if x == 0 { value[3] } else { 0.0 };
                }
                continue;
            };
            monomial[variable] -= power;
            for (sign, factor) in equal {
                *terms.entry(std::array::from_fn(|place| monomial[place] + factor[place])).or_default() +=
                    value * *sign;
            }
        }
        Self { coefficients, sizes }
    }

    /// The value of [`Form::WholeCube`], given the way to the box's centre.
    #[inline(always)]
    pub fn evaluate<S: Simd>(&self, simd: S, to_centre: f64x4<S>) -> f64x4<S> {
        let local = (to_centre * to_centre).mul_add(8.0, -1.0);
        let symmetric =
            symmetric([f64x4::splat(simd, local[0]), f64x4::splat(simd, local[1]), f64x4::splat(simd, local[2])]);
        let parts = horner(
            DEGREE,
            symmetric,
            #[inline(always)]
            |place| load(simd, &self.coefficients[place]),
        );
        let mut value = local.mul_add(parts[2], parts[1]).mul_add(local, parts[0]);
        value[3] = parts[3];
        value
    }

    /// The whole gradient at eight nearest-image separations, axis by axis.
    #[inline(always)]
    pub fn gradients<S: Simd>(&self, simd: S, separations: [f64x8<S>; 3]) -> [f64x8<S>; 3] {
        let folded = [separations[0].abs(), separations[1].abs(), separations[2].abs()];
        let (images, smooth) = (corner_images(simd, folded), self.smooth_part(simd, folded));
        let mut gradients = images;
        for axis in 0..3 {
            gradients[axis] = (images[axis] + smooth[axis]) * f64x8::splat(simd, 1.0).copysign(separations[axis]);
        }
        gradients
    }

    #[inline(always)]
    fn smooth_part<S: Simd>(&self, simd: S, folded: [f64x8<S>; 3]) -> [f64x8<S>; 3] {
        let (mut to_centre, mut local) = (folded, folded);
        for axis in 0..3 {
            to_centre[axis] = f64x8::splat(simd, 0.5) - folded[axis];
            local[axis] = (to_centre[axis] * to_centre[axis]).mul_add(8.0, -1.0);
        }
        let symmetric = symmetric(local);
        let a = horner(
            DEGREE,
            symmetric,
            #[inline(always)]
            |place| f64x8::splat(simd, self.coefficients[place][0]),
        );
        let b = horner(
            DEGREE - 1,
            symmetric,
            #[inline(always)]
            |place| f64x8::splat(simd, self.coefficients[place][1]),
        );
        let c = horner(
            DEGREE - 2,
            symmetric,
            #[inline(always)]
            |place| f64x8::splat(simd, self.coefficients[place][2]),
        );
        for axis in 0..3 {
            to_centre[axis] *= c.mul_add(local[axis], b).mul_add(local[axis], a);
        }
        to_centre
    }
}

/// e₁, e₂ and e₃.
#[inline(always)]
pub(super) fn symmetric<S: Simd, V: SimdFloat<S>>([x, y, z]: [V; 3]) -> [V; 3] {
    [x + y + z, (x + y).mul_add(z, x * y), x * y * z]
}

/// A polynomial in e₁, e₂ and e₃ of some degree in x, y and z.
#[inline(always)]
pub(super) fn horner<S: Simd, V: SimdFloat<S>>(
    degree: usize,
    [e1, e2, e3]: [V; 3],
    coefficient: impl Fn(usize) -> V,
) -> V {
    // The macro unrolls the triangular loops, which the compiler would leave rolled.
    macro_rules! nest {
        ($power:ident in [$($each:literal)*] up to $top:expr, $variable:expr, $term:expr) => {{
            let mut sum = $variable;
            $(
                let $power: usize = $each;
                if $power <= $top {
                    let term = $term;
                    sum = if $power == $top { term } else { sum.mul_add($variable, term) };
                }
            )*
            sum
        }};
    }
    const { assert!(DEGREE < 12) };
    nest!(k in [3 2 1 0] up to degree / 3, e3, nest!(j in [5 4 3 2 1 0] up to (degree - 3 * k) / 2, e2, {
        let (first, top) = (PLACES.0[k][j], degree - 3 * k - 2 * j);
        let mut sum = coefficient(first + top);
        for i in (0..top).rev() {
            sum = sum.mul_add(e1, coefficient(first + i));
        }
        sum
    }))
}

/// The gradient of the images at the cube's eight corners.
#[inline(always)]
fn corner_images<S: Simd>(simd: S, [x, y, z]: [f64x8<S>; 3]) -> [f64x8<S>; 3] {
    let ends = [[x, x - 1.0], [y, y - 1.0], [z, z - 1.0]];
    // For each axis and end, the sum of 1/R³ over that face's corners.
    let mut faces = [[f64x8::splat(simd, 0.0); 2]; 3];
    for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let across = ends[0][i].mul_add(ends[0][i], ends[1][j] * ends[1][j]);
        let [near, far] = inverse_cubes([z.mul_add(z, across), ends[2][1].mul_add(ends[2][1], across)]);
        faces[0][i] += near + far;
        faces[1][j] += near + far;
        faces[2] = [faces[2][0] + near, faces[2][1] + far];
    }
    let mut gradient = [x; 3];
    for axis in 0..3 {
        gradient[axis] = ends[axis][0].mul_add(faces[axis][0], ends[axis][1] * faces[axis][1]);
    }
    gradient
}
