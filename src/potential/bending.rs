//! The bond-angle potential.

use std::f64::consts::PI;

use super::Estimate;
use crate::geometry::Vector;
use crate::simd::{larger, smaller};

/// Within one window of the proven bound, an arm shrinks by at most this fraction.
const SHRINKAGE: f64 = 0.06;
/// A floor under sin²φ, which keeps a straight molecule finite. The terms that are divided by the sine cancel there.
const LEAST_SINE_SQUARED: f64 = 1e-24;
/// The slope of the chord of 1 / √(1 − f) from f = 0 to ½, rounded up. The function is convex, so it lies below that.
const CHORD_SLOPE: f64 = 0.83;
/// Covers the rounding of an angle that is found from its cosine.
const ANGLE_ROUNDING: f64 = 1e-7;
/// ½, less enough to cover the rounding of an estimate.
const UNDER_HALF: f64 = 0.499_999;

/// The arguments of [`Bending`] for two separations a and b: a·a, a·b and b·b.
#[inline(always)]
pub fn products([a, b]: [Vector; 2]) -> [f64; 3] {
    [a.dot(a), a.dot(b), b.dot(b)]
}

/// ½ k (φ − φ₀)², where φ is the angle between two separations, as a function of their [`products`].
#[derive(Clone, Copy, Debug)]
pub struct Bending {
    prefactor: f64,
    angle: f64,
    cosine: f64,
    sine: f64,
    inverse_sine: f64,
}

impl Bending {
    /// The angle lies between 0 and π.
    pub fn new(equilibrium_angle: f64, prefactor: f64) -> Self {
        let (sine, cosine) = equilibrium_angle.sin_cos();
        Self { prefactor, angle: equilibrium_angle, cosine, sine, inverse_sine: 1.0 / sine }
    }

    pub fn prefactor(&self) -> f64 {
        self.prefactor
    }

    pub fn energy(&self, [aa, ab, bb]: [f64; 3]) -> f64 {
        0.5 * self.prefactor * ((ab / (aa * bb).sqrt()).clamp(-1.0, 1.0).acos() - self.angle).powi(2)
    }

    /// The derivatives of the energy by the three products.
    #[inline(always)]
    pub fn derivatives(&self, [aa, ab, bb]: [f64; 3]) -> [f64; 3] {
        let inverse = 1.0 / (aa * bb);
        let cosine = larger(smaller(ab * (aa * bb).sqrt() * inverse, 1.0), -1.0);
        let inverse_area = 1.0 / larger(aa * bb - ab * ab, LEAST_SINE_SQUARED * aa * bb).sqrt();
        let by_ab = -self.prefactor * inverse_area * (libm::acos(cosine) - self.angle);
        let shared = -0.5 * ab * inverse * by_ab;
        [shared * bb, by_ab, shared * aa]
    }

    /// dU/dt when the products change at these rates: cheaply, and with a proven error.
    ///
    /// With c = cos φ the slope is k (c − c₀) ċ / (sin φ sin ξ), for some ξ between φ and φ₀. The sine is concave, so
    /// the denominator lies between the smaller of sin²φ and sin²φ₀, and 1.
    #[inline(always)]
    pub fn estimate_slope(&self, [aa, ab, bb]: [f64; 3], [daa, dab, dbb]: [f64; 3]) -> Estimate {
        let (product, inverse) = (aa * bb, 1.0 / (aa * bb));
        let change = self.prefactor * inverse * (dab - 0.5 * ab * inverse * (daa * bb + aa * dbb));
        let least = change * (ab - self.cosine * product.sqrt());
        let widening = 0.5 * product
            / larger(smaller(product - ab * ab, self.sine * self.sine * product), LEAST_SINE_SQUARED * product);
        Estimate { value: least * (widening + 0.5), error: least.abs() * (widening - UNDER_HALF) }
    }

    /// A time, and a proven bound on |dU/dt| until then, while the separations change at these speeds.
    ///
    /// An arm of length r whose end moves at speed s turns no faster than s / r, and the sine is concave on [0, π], so
    /// that |φ − φ₀| ≤ |cos φ − cos φ₀| / min(sin φ, sin φ₀).
    #[inline(always)]
    pub fn slope_bound(&self, [aa, ab, bb]: [f64; 3], speeds: [f64; 2], horizon: f64) -> (f64, f64) {
        // Roots and divisions take long. They are arranged so that none needs the result of another, and all run at
        // once.
        let (inverse_a, inverse_b) = (aa.sqrt() * (1.0 / aa), bb.sqrt() * (1.0 / bb));
        let (cosine, sine_squared) = (ab * (inverse_a * inverse_b), 1.0 - ab * ab * ((1.0 / aa) * (1.0 / bb)));
        // The share by which sin²φ is below sin²φ₀.
        let fall = larger(1.0 - sine_squared * (self.inverse_sine * self.inverse_sine), 0.0);
        let widening = if fall <= 0.5 { 1.0 + CHORD_SLOPE * fall } else { 1.0 / larger(1.0 - fall, 0.0).sqrt() };
        let deviation = smaller(PI, (cosine - self.cosine).abs() * (self.inverse_sine * widening) + ANGLE_ROUNDING);
        let turning = speeds[0] * inverse_a + speeds[1] * inverse_b;
        let window = smaller(SHRINKAGE / turning, horizon);
        let fastest = turning * (1.0 / (1.0 - SHRINKAGE));
        (window, self.prefactor.abs() * (deviation + fastest * window) * fastest)
    }
}
