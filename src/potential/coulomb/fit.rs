//! Polynomials for the smooth part φ = ψ − 1/r of the periodic Coulomb potential.
//!
//! With 1/r = (2/√π) ∫ exp(−t²r²) dt, the sum over images becomes a product of one theta function an axis. A
//! quadrature in t thus makes φ a short sum of products, and its polynomial on a cell the same sum of products of
//! one-dimensional polynomials. That fills the table in milliseconds, for any cuboid.

use std::f64::consts::PI;

use crate::geometry::Vector;

/// The range of a polynomial's total degree, in the squared coordinates.
const LOWEST_DEGREE: usize = 3;
const DEGREE: usize = 7;
const NODES: usize = DEGREE + 3;

/// The coefficient of xᵖ in each Chebyshev polynomial.
const CHEBYSHEV: [[f64; DEGREE + 1]; DEGREE + 1] = {
    let mut table = [[0.0; DEGREE + 1]; DEGREE + 1];
    (table[0][0], table[1][1]) = (1.0, 1.0);
    let mut entry = 2 * (DEGREE + 1);
    while entry < (DEGREE + 1) * (DEGREE + 1) {
        let (n, p) = (entry / (DEGREE + 1), entry % (DEGREE + 1));
        table[n][p] = if p > 0 { 2.0 * table[n - 1][p - 1] } else { 0.0 } - table[n - 2][p];
        entry += 1;
    }
    table
};

/// The exponents of a polynomial's terms, in the order in which Horner's scheme takes them.
pub fn exponents(degree: usize) -> impl Iterator<Item = [usize; 3]> {
    let down = |top: usize| (0..=top).rev();
    down(degree).flat_map(move |i| down(degree - i).flat_map(move |j| down(degree - i - j).map(move |k| [i, j, k])))
}

/// Evaluates the polynomial at the start of `coefficients`, at a point of [−1, 1]³.
#[inline(always)]
pub fn evaluate(degree: usize, coefficients: &[Vector], [x, y, z]: [f64; 3]) -> Vector {
    // The macros unroll the triangular loops, which the compiler would leave rolled.
    let mut next = 0;
    macro_rules! take {
        () => {{
            next += 1;
            coefficients[next - 1]
        }};
    }
    macro_rules! line {
        () => { take!() };
        ($first:tt $($rest:tt)*) => { line!($($rest)*) * z + take!() };
    }
    macro_rules! plane {
        () => { take!() };
        ($first:tt $($rest:tt)*) => { plane!($($rest)*) * y + line!($first $($rest)*) };
    }
    macro_rules! solid {
        () => { take!() };
        ($first:tt $($rest:tt)*) => { solid!($($rest)*) * x + plane!($first $($rest)*) };
    }
    // Each guard spares the checks of its terms' indices.
    match degree {
        3 if coefficients.len() >= 20 => solid!(1 2 3),
        4 if coefficients.len() >= 35 => solid!(1 2 3 4),
        5 if coefficients.len() >= 56 => solid!(1 2 3 4 5),
        6 if coefficients.len() >= 84 => solid!(1 2 3 4 5 6),
        7 if coefficients.len() >= 120 => solid!(1 2 3 4 5 6 7),
        _ => unreachable!("a polynomial has all the terms of its degree"),
    }
}

/// The points t and weights of (2/√π) ∫ dt, for a box whose shortest side is 1: the trapezoidal rule after the
/// substitution t ∝ exp(s − exp(−s)).
pub fn quadrature(longest: f64) -> Vec<(f64, f64)> {
    const STEP: f64 = 0.14;
    let node = |index: i32| {
        let s = STEP * f64::from(index);
        let t = 0.05 / longest * (s - (-s).exp()).exp();
        (t, 2.0 / PI.sqrt() * STEP * t * (1.0 + (-s).exp()))
    };
    (-25..).map(node).take_while(|&(t, _)| t < 13.0).collect()
}

/// θ(x) = Σₙ exp(−t² (x + nL)²), and −θ′(x) / x.
fn theta(t: f64, length: f64, x: f64) -> [f64; 2] {
    let term = |n: f64| {
        if t * length > 1.8 {
            let gaussian = (-(t * (x + n * length)).powi(2)).exp();
            [gaussian, 2.0 * t * t * (x + n * length) * gaussian / x]
        } else {
            let wave = 2.0 * PI * n / length;
            let amplitude = PI.sqrt() / (t * length) * (-(0.5 * wave / t).powi(2)).exp();
            [amplitude * (wave * x).cos(), amplitude * wave * (wave * x).sin() / x]
        }
    };
    (-4..=4).map(|n| term(f64::from(n))).fold([0.0; 2], |sum, term| [sum[0] + term[0], sum[1] + term[1]])
}

/// What one interval of one axis contributes: for each t and degree, the Chebyshev coefficients of the periodic and
/// of the bare Gaussian. The component along this axis holds −(d/dx) / x of the function, the others the function.
pub struct Factors(Vec<[[Vector; DEGREE + 1]; 2]>);

impl Factors {
    pub fn new(quadrature: &[(f64, f64)], lengths: &[f64; 3], axis: usize, [low, high]: [f64; 2]) -> Self {
        let longest = lengths.iter().copied().fold(0.0, f64::max);
        let spread = |[value, slope]: [f64; 2]| Vector::from_fn(|lane| if lane == axis { slope } else { value });
        let angles = || (0..NODES).map(|node| PI * (node as f64 + 0.5) / NODES as f64);
        let cosines: Vec<[f64; DEGREE + 1]> =
            angles().map(|angle| std::array::from_fn(|degree| (degree as f64 * angle).cos())).collect();
        let coefficients = |&(t, _): &(f64, f64)| {
            let mut sums = [[Vector::ZERO; DEGREE + 1]; 2];
            for cosines in &cosines {
                let squared = 0.5 * (low * low + high * high + (high * high - low * low) * cosines[1]);
                let bare = (-t * t * squared).exp();
                // For a smaller t the periodic Gaussian is a large constant, which would only cost digits.
                let periodic = if t * longest > 0.5 { theta(t, lengths[axis], squared.sqrt()) } else { [0.0; 2] };
                for (degree, cosine) in cosines.iter().enumerate() {
                    let weight = cosine * if degree == 0 { 1.0 } else { 2.0 } / NODES as f64;
                    sums[0][degree] += spread(periodic) * weight;
                    sums[1][degree] += spread([bare, 2.0 * t * t * bare]) * weight;
                }
            }
            sums
        };
        Self(quadrature.iter().map(coefficients).collect())
    }
}

/// Appends the polynomial of a cell, and returns its degree: the lowest at which the terms left out stay below a
/// tolerance for each component. The components are −(∂φ/∂xₐ) / xₐ for the three axes, and φ up to a constant.
pub fn fit_cell(
    quadrature: &[(f64, f64)],
    [xs, ys, zs]: [&Factors; 3],
    tolerance: Vector,
    coefficients: &mut Vec<Vector>,
) -> usize {
    let mut series = [[[Vector::ZERO; DEGREE + 1]; DEGREE + 1]; DEGREE + 1];
    for (((&(_, weight), x), y), z) in quadrature.iter().zip(&xs.0).zip(&ys.0).zip(&zs.0) {
        for (i, plane) in series.iter_mut().enumerate() {
            for (j, line) in plane[..=DEGREE - i].iter_mut().enumerate() {
                let (periodic, bare) = (x[0][i].times(y[0][j]) * weight, x[1][i].times(y[1][j]) * weight);
                for (k, term) in line[..=DEGREE - i - j].iter_mut().enumerate() {
                    *term += periodic.times(z[0][k]) - bare.times(z[1][k]);
                }
            }
        }
    }
    let suffices = |degree: &usize| {
        let left_out = exponents(DEGREE).filter(|[i, j, k]| i + j + k > *degree);
        let size = left_out.fold(Vector::ZERO, |size, [i, j, k]| size + series[i][j][k].map(f64::abs));
        (0..4).all(|lane| size[lane] <= tolerance[lane])
    };
    let degree = (LOWEST_DEGREE..DEGREE).find(suffices).unwrap_or(DEGREE);
    for [i, j, k] in exponents(degree) {
        let mut coefficient = Vector::ZERO;
        for a in (i..=degree).step_by(2) {
            for b in (j..=degree - a).step_by(2) {
                for c in (k..=degree - a - b).step_by(2) {
                    coefficient += series[a][b][c] * (CHEBYSHEV[a][i] * CHEBYSHEV[b][j] * CHEBYSHEV[c][k]);
                }
            }
        }
        coefficients.push(coefficient);
    }
    degree
}
