//! Polynomials for the smooth part φ of the periodic Coulomb potential: ψ without its nearest images.
//!
//! With 1/r = (2/√π) ∫ exp(−t²r²) dt, the sum over images becomes a product of one theta function an axis. A
//! quadrature in t thus makes φ a short sum of products, and its polynomial on a cell the same sum of products of
//! one-dimensional polynomials. That fills the table in milliseconds, for any cuboid.

use std::f64::consts::PI;

use fearless_simd::f64x4;
use fearless_simd::prelude::*;

use crate::geometry::Vector;

/// That of the one polynomial for a whole cube.
pub const HIGHEST_DEGREE: usize = 11;

/// The terms of a polynomial of the form [`Form::WithoutCorners`].
pub const TERMS: usize = 84;

/// What is fitted: a polynomial on [−1, 1]³ with four components for each cell, by its terms in the order of
/// [`Form::exponents`]. In all forms the last component is φ, up to a constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// −(∂φ/∂xₐ) / xₐ in the squared coordinates, where φ lacks only the image at the origin. The cells are regular in
    /// the coordinates.
    Even,
    /// −(∂φ/∂xₐ) / cₐ in the squares of c = L/2 − x, where φ lacks the eight images at the corners of the box. That is
    /// much smoother, and even about the box's centre. The cells are regular in those squares.
    WithoutCorners,
    /// The same, with one cell for the whole octant of a cube.
    WholeCube,
}

impl Form {
    /// The cells along half the shortest side of the box, and the degree. They set the precision.
    fn resolution_and_degree(self) -> (f64, usize) {
        match self {
            Self::Even => (9.0, 6),
            Self::WholeCube => (1.0, HIGHEST_DEGREE),
            Self::WithoutCorners => (7.0, 6),
        }
    }

    /// The exponents of a polynomial's terms, in the order in which Horner's scheme takes them.
    pub fn exponents(self) -> impl Iterator<Item = [usize; 3]> {
        let ((_, top), down) = (self.resolution_and_degree(), |top: usize| (0..=top).rev());
        down(top).flat_map(move |i| down(top - i).flat_map(move |j| down(top - i - j).map(move |k| [i, j, k])))
    }
}

/// Cells over the positive octant of a box, in units of its shortest side.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    form: Form,
    pub lengths: [f64; 3],
    pub counts: [usize; 3],
    pub strides: [usize; 3],
    /// Cells for each unit of the variable in which they are regular.
    pub density: Vector,
    /// A cube needs polynomials only for the cells with x ≥ y ≥ z.
    is_cube: bool,
}

impl Grid {
    pub fn new(lengths: [f64; 3], form: Form) -> Self {
        let counts = lengths.map(|length| (form.resolution_and_degree().0 * length).ceil() as usize);
        let extent = |axis: usize| (0.5 * lengths[axis]).powi(if form == Form::Even { 1 } else { 2 });
        let density = Vector::from_slice(&[0, 1, 2].map(|axis| counts[axis] as f64 / extent(axis)));
        let strides = [counts[1] * counts[2], counts[2], 1];
        Self { form, lengths, counts, strides, density, is_cube: lengths == [1.0; 3] }
    }

    pub fn cells(&self) -> impl Iterator<Item = [usize; 3]> {
        (0..self.counts[0] * self.strides[0])
            .map(|cell| [0, 1, 2].map(|axis| cell / self.strides[axis] % self.counts[axis]))
    }

    pub fn ends(&self, axis: usize, index: usize) -> [f64; 2] {
        [index, index + 1].map(|edge| edge as f64 / self.density[axis])
    }

    /// The place of a cell's polynomial, and the axes that its variables and components stand for.
    pub fn polynomial_of(&self, cell: [usize; 3]) -> (usize, [usize; 3]) {
        let mut order = [0, 1, 2];
        if !self.is_cube {
            return (cell[0] * self.strides[0] + cell[1] * self.strides[1] + cell[2], order);
        }
        order.sort_by_key(|&axis| std::cmp::Reverse(cell[axis]));
        let [i, j, k] = order.map(|axis| cell[axis]);
        (i * (i + 1) * (i + 2) / 6 + j * (j + 1) / 2 + k, order)
    }

    /// The polynomials, in the order of their places.
    pub fn fit(&self) -> impl Iterator<Item = Vec<Vector>> {
        let quadrature = quadrature(self.lengths.into_iter().fold(0.0, f64::max));
        let factors = [0, 1, 2].map(|axis| {
            let of_cell =
                |index: usize| Factors::new(&quadrature, self.form, &self.lengths, axis, self.ends(axis, index));
            (0..self.counts[axis]).map(of_cell).collect::<Vec<_>>()
        });
        let cells = self.cells().filter(|&[i, j, k]| !self.is_cube || (i >= j && j >= k));
        cells.map(move |cell| fit_cell(&quadrature, self.form, [0, 1, 2].map(|axis| &factors[axis][cell[axis]])))
    }
}

/// The coefficient of xᵖ in each Chebyshev polynomial.
const CHEBYSHEV: [[f64; HIGHEST_DEGREE + 1]; HIGHEST_DEGREE + 1] = {
    let mut table = [[0.0; HIGHEST_DEGREE + 1]; HIGHEST_DEGREE + 1];
    (table[0][0], table[1][1]) = (1.0, 1.0);
    let mut entry = 2 * (HIGHEST_DEGREE + 1);
    while entry < (HIGHEST_DEGREE + 1) * (HIGHEST_DEGREE + 1) {
        let (n, p) = (entry / (HIGHEST_DEGREE + 1), entry % (HIGHEST_DEGREE + 1));
        table[n][p] = if p > 0 { 2.0 * table[n - 1][p - 1] } else { 0.0 } - table[n - 2][p];
        entry += 1;
    }
    table
};

#[inline(always)]
pub fn evaluate<S: Simd>(simd: S, polynomial: &[Vector; TERMS], [x, y, z]: [f64; 3]) -> f64x4<S> {
    // The macros unroll the triangular loops, which the compiler would leave rolled.
    let mut next = 0;
    macro_rules! take {
        () => {{
            next += 1;
            f64x4::load_array_ref(simd, &polynomial[next - 1].0)
        }};
    }
    macro_rules! line {
        () => { take!() };
        ($first:tt $($rest:tt)*) => { line!($($rest)*).mul_add(z, take!()) };
    }
    macro_rules! plane {
        () => { take!() };
        ($first:tt $($rest:tt)*) => { plane!($($rest)*).mul_add(y, line!($first $($rest)*)) };
    }
    macro_rules! solid {
        () => { take!() };
        ($first:tt $($rest:tt)*) => { solid!($($rest)*).mul_add(x, plane!($first $($rest)*)) };
    }
    solid!(1 2 3 4 5 6)
}

/// The points t and weights of (2/√π) ∫ dt, for a box whose shortest side is 1: the trapezoidal rule after the
/// substitution t ∝ exp(s − exp(−s)).
fn quadrature(longest: f64) -> Vec<(f64, f64)> {
    const STEP: f64 = 0.14;
    /// Over the longest side, the t below which the points crowd together. The integrand is flat there.
    const KNEE: f64 = 0.05;
    /// The weights before this index are below 10⁻¹⁵.
    const FIRST: i32 = -25;
    /// From this t on, a Gaussian is below 10⁻¹⁸ at half a side, so no image adds anything.
    const LAST: f64 = 13.0;
    let node = |index: i32| {
        let s = STEP * f64::from(index);
        let t = KNEE / longest * (s - (-s).exp()).exp();
        (t, 2.0 / PI.sqrt() * STEP * t * (1.0 + (-s).exp()))
    };
    (FIRST..).map(node).take_while(|&(t, _)| t < LAST).collect()
}

/// exp(−t²x²), and minus its derivative.
fn gaussian(t: f64, x: f64) -> [f64; 2] {
    let value = (-(t * x).powi(2)).exp();
    [value, 2.0 * t * t * x * value]
}

/// θ(x) = Σₙ exp(−t² (x + nL)²), and minus its derivative.
fn theta(t: f64, length: f64, x: f64) -> [f64; 2] {
    /// Above this t L the sum over images converges faster than that over waves. It is about √π, where nine terms of
    /// either are exact in `f64`.
    const CROSSOVER: f64 = 1.8;
    let term = |n: f64| {
        if t * length > CROSSOVER {
            return gaussian(t, x + n * length);
        }
        let wave = 2.0 * PI * n / length;
        let amplitude = PI.sqrt() / (t * length) * (-(0.5 * wave / t).powi(2)).exp();
        [amplitude * (wave * x).cos(), amplitude * wave * (wave * x).sin()]
    };
    (-4..=4).map(|n| term(f64::from(n))).fold([0.0; 2], |sum, term| [sum[0] + term[0], sum[1] + term[1]])
}

/// What one interval of one axis contributes: for each t and degree, the Chebyshev coefficients of the periodic
/// Gaussian and of those that are left out. The component along this axis holds the slope, the others the value.
struct Factors(Vec<[[Vector; HIGHEST_DEGREE + 1]; 2]>);

impl Factors {
    fn new(quadrature: &[(f64, f64)], form: Form, lengths: &[f64; 3], axis: usize, ends: [f64; 2]) -> Self {
        let longest = lengths.iter().copied().fold(0.0, f64::max);
        let (_, top) = form.resolution_and_degree();
        let nodes = top + 3;
        let angles = (0..nodes).map(|node| PI * (node as f64 + 0.5) / nodes as f64);
        let cosines: Vec<[f64; HIGHEST_DEGREE + 1]> =
            angles.map(|angle| std::array::from_fn(|degree| (degree as f64 * angle).cos())).collect();
        let coefficients = |&(t, _): &(f64, f64)| {
            let mut sums = [[Vector::ZERO; HIGHEST_DEGREE + 1]; 2];
            for cosines in &cosines {
                let between = |[low, high]: [f64; 2]| 0.5 * (low + high + (high - low) * cosines[1]);
                let (x, divisor) = if form == Form::Even {
                    let x = between(ends.map(|end| end * end)).sqrt();
                    (x, x)
                } else {
                    (0.5 * lengths[axis] - between(ends).sqrt(), between(ends).sqrt())
                };
                let opposite = if form == Form::Even { [0.0; 2] } else { gaussian(t, x - lengths[axis]) };
                let spread = |[value, slope]: [f64; 2]| {
                    Vector::from_fn(|lane| if lane == axis { slope / divisor } else { value })
                };
                // For a smaller t the periodic Gaussian is a large constant, which would only cost digits.
                let periodic = spread(if t * longest > 0.5 { theta(t, lengths[axis], x) } else { [0.0; 2] });
                let left_out = spread(gaussian(t, x)) + spread(opposite);
                for (degree, cosine) in cosines[..=top].iter().enumerate() {
                    let weight = cosine * if degree == 0 { 1.0 } else { 2.0 } / nodes as f64;
                    sums[0][degree] += periodic * weight;
                    sums[1][degree] += left_out * weight;
                }
            }
            sums
        };
        Self(quadrature.iter().map(coefficients).collect())
    }
}

fn fit_cell(quadrature: &[(f64, f64)], form: Form, [xs, ys, zs]: [&Factors; 3]) -> Vec<Vector> {
    let (_, degree) = form.resolution_and_degree();
    let mut series = [[[Vector::ZERO; HIGHEST_DEGREE + 1]; HIGHEST_DEGREE + 1]; HIGHEST_DEGREE + 1];
    for (((&(_, weight), x), y), z) in quadrature.iter().zip(&xs.0).zip(&ys.0).zip(&zs.0) {
        for (i, plane) in series[..=degree].iter_mut().enumerate() {
            for (j, line) in plane[..=degree - i].iter_mut().enumerate() {
                let (periodic, bare) = (x[0][i].times(y[0][j]) * weight, x[1][i].times(y[1][j]) * weight);
                for (k, term) in line[..=degree - i - j].iter_mut().enumerate() {
                    *term += periodic.times(z[0][k]) - bare.times(z[1][k]);
                }
            }
        }
    }
    let mut polynomial = vec![Vector::ZERO; form.exponents().count()];
    for (coefficient, [i, j, k]) in polynomial.iter_mut().zip(form.exponents()) {
        for a in (i..=degree).step_by(2) {
            for b in (j..=degree - a).step_by(2) {
                for c in (k..=degree - a - b).step_by(2) {
                    *coefficient += series[a][b][c] * (CHEBYSHEV[a][i] * CHEBYSHEV[b][j] * CHEBYSHEV[c][k]);
                }
            }
        }
    }
    polynomial
}

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, vector: &Vector) -> f64x4<S> {
    f64x4::load_array_ref(simd, &vector.0)
}
