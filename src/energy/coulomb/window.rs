//! The Kaiser–Bessel window w(x) = I₀(c √(1 − x²)) on |x| < 1, scaled so that its integral from 0 to 1 is 1.

use std::f64::consts::PI;
use std::sync::LazyLock;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

/// The window's c. Beyond this wave number its transform is below 2c exp(−c), about 10⁻⁸, and it is left out.
pub const BANDWIDTH: f64 = 21.9;
const COEFFICIENTS: usize = 20;

/// The window.
pub static WINDOW: LazyLock<EvenPolynomial> = LazyLock::new(|| EvenPolynomial::fit(|squared| series(squared).0));
/// The far part of 1/x: the window's integral from 0 to x, over x. From 1 on it is 1/x itself.
pub static FAR_PART: LazyLock<EvenPolynomial> = LazyLock::new(|| EvenPolynomial::fit(|squared| series(squared).1));

/// The window and the far part, at a squared x. Both are power series in 1 − x², whose terms are all positive.
pub fn series(squared: f64) -> (f64, f64) {
    // `mean` is the mean of (1 − y²)ᵏ for y from 0 to x. Integration by parts gives it from the one before.
    let (mut coefficient, mut power, mut mean) = (BANDWIDTH / BANDWIDTH.sinh(), 1.0, 1.0);
    let (mut window, mut far) = (coefficient, coefficient);
    for k in (1..50).map(f64::from) {
        coefficient *= (0.5 * BANDWIDTH / k).powi(2);
        power *= 1.0 - squared;
        mean = (power + 2.0 * k * mean) / (2.0 * k + 1.0);
        window += coefficient * power;
        far += coefficient * mean;
    }
    (window, far)
}

/// The integral of w(x) cos(kx) from 0 to 1, at a squared k, or 0 beyond the bandwidth.
pub fn transform(squared: f64) -> f64 {
    let root = (BANDWIDTH * BANDWIDTH - squared).sqrt();
    if root > 0.0 { (root - BANDWIDTH).exp() * -(-2.0 * root).exp_m1() * BANDWIDTH / root } else { 0.0 }
}

/// The Fourier transform of the far part of 1/r, for a near part that ends at 1, at a squared k. The mode 0 is left out.
pub fn far_transform(squared: f64) -> f64 {
    if squared > 0.0 { 4.0 * PI * transform(squared) / squared } else { 0.0 }
}

/// The integral of the near part over space.
pub const NEAR_INTEGRAL: f64 = 2.0 * PI * (1.0 - 1.0 / BANDWIDTH) / BANDWIDTH;

/// A function of x² on |x| ≤ 1, by the coefficients of the powers of 2x² − 1.
#[derive(Debug)]
pub struct EvenPolynomial([f64; COEFFICIENTS]);

impl EvenPolynomial {
    /// Interpolates at the Chebyshev nodes.
    fn fit(function: impl Fn(f64) -> f64) -> Self {
        let angles: [f64; COEFFICIENTS] = std::array::from_fn(|node| PI * (node as f64 + 0.5) / COEFFICIENTS as f64);
        let values = angles.map(|angle| function(0.5 + 0.5 * angle.cos()));
        // The Chebyshev polynomials of this degree and the one before, which for degree 0 equals that of degree 1.
        let [mut powers, mut this, mut last] = [[0.0; COEFFICIENTS]; 3];
        (this[0], last[1]) = (1.0, 1.0);
        for degree in 0..COEFFICIENTS {
            let sum: f64 = angles.iter().zip(values).map(|(angle, value)| value * (degree as f64 * angle).cos()).sum();
            let weight = sum * if degree == 0 { 1.0 } else { 2.0 } / COEFFICIENTS as f64;
            powers.iter_mut().zip(this).for_each(|(power, part)| *power += weight * part);
            let next = std::array::from_fn(|power| if power > 0 { 2.0 * this[power - 1] } else { 0.0 } - last[power]);
            (last, this) = (this, next);
        }
        Self(powers)
    }

    /// The values at some squared x. The even and the odd powers are summed apart, so that neither waits for the other.
    #[inline(always)]
    pub fn values<S: Simd>(&self, squared: f64x8<S>) -> f64x8<S> {
        let argument = squared.mul_add(2.0, -1.0);
        let square = argument * argument;
        let mut even = f64x8::splat(squared.simd, self.0[COEFFICIENTS - 2]);
        let mut odd = f64x8::splat(squared.simd, self.0[COEFFICIENTS - 1]);
        for half in (0..COEFFICIENTS / 2 - 1).rev() {
            (even, odd) = (even.mul_add(square, self.0[2 * half]), odd.mul_add(square, self.0[2 * half + 1]));
        }
        odd.mul_add(argument, even)
    }

    /// The values f at some squared x, and f′(x)/x.
    #[inline(always)]
    pub fn values_and_slopes<S: Simd>(&self, squared: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
        let argument = squared.mul_add(2.0, -1.0);
        let mut value = f64x8::splat(squared.simd, self.0[COEFFICIENTS - 1]);
        let mut derivative = f64x8::splat(squared.simd, 0.0);
        for power in (0..COEFFICIENTS - 1).rev() {
            derivative = derivative.mul_add(argument, value);
            value = value.mul_add(argument, self.0[power]);
        }
        (value, derivative * 4.0)
    }
}
