//! Polynomials for the smooth part φ = ψ − 1/r of the periodic Coulomb potential.
//!
//! With 1/r = (2/√π) ∫ exp(−t²r²) dt, the sum over images becomes a product of one theta function an axis. A
//! quadrature in t thus makes φ a short sum of products, and its polynomial on a cell the same sum of products of
//! one-dimensional polynomials. That fills the table in milliseconds, for any cuboid.

use std::f64::consts::PI;

use crate::geometry::Vector;

/// The total degree, in the squared coordinates.
pub const DEGREE: usize = 5;
pub const TERMS: usize = (DEGREE + 1) * (DEGREE + 2) * (DEGREE + 3) / 6;
const NODES: usize = DEGREE + 3;

/// Chebyshev polynomials, by their coefficients.
const CHEBYSHEV: [[f64; DEGREE + 1]; DEGREE + 1] = [
    [1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    [0.0, 1.0, 0.0, 0.0, 0.0, 0.0],
    [-1.0, 0.0, 2.0, 0.0, 0.0, 0.0],
    [0.0, -3.0, 0.0, 4.0, 0.0, 0.0],
    [1.0, 0.0, -8.0, 0.0, 8.0, 0.0],
    [0.0, 5.0, 0.0, -20.0, 0.0, 16.0],
];

/// The exponents of the terms, in the order in which Horner's scheme takes them.
pub fn exponents() -> impl Iterator<Item = [usize; 3]> {
    let down = |top: usize| (0..=top).rev();
    down(DEGREE).flat_map(move |i| down(DEGREE - i).flat_map(move |j| down(DEGREE - i - j).map(move |k| [i, j, k])))
}

/// Evaluates a polynomial at a point of [−1, 1]³.
#[inline(always)]
pub fn evaluate(coefficients: &[Vector; TERMS], [x, y, z]: [f64; 3]) -> Vector {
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
    solid!(1 2 3 4 5)
}

/// The points t and weights of (2/√π) ∫ dt, for a box whose shortest side is 1: the trapezoidal rule after the
/// substitution t ∝ exp(s − exp(−s)).
pub fn quadrature(longest: f64) -> Vec<(f64, f64)> {
    const STEP: f64 = 0.14;
    let node = |index: i32| {
        let s = STEP * f64::from(index);
        let t = 0.25 / longest * (s - (-s).exp()).exp();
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

/// The polynomial of a cell. Its components are −(∂φ/∂xₐ) / xₐ for the three axes, and φ up to a constant.
pub fn cell_polynomial(quadrature: &[(f64, f64)], [xs, ys, zs]: [&Factors; 3]) -> [Vector; TERMS] {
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
    let mut polynomial = [Vector::ZERO; TERMS];
    for (coefficient, [i, j, k]) in polynomial.iter_mut().zip(exponents()) {
        for a in (i..=DEGREE).step_by(2) {
            for b in (j..=DEGREE - a).step_by(2) {
                for c in (k..=DEGREE - a - b).step_by(2) {
                    *coefficient += series[a][b][c] * (CHEBYSHEV[a][i] * CHEBYSHEV[b][j] * CHEBYSHEV[c][k]);
                }
            }
        }
    }
    polynomial
}
