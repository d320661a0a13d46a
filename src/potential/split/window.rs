//! How 1/r is split. Lengths are in units of the reach here.
//!
//! The smooth part is S(r) = (1/r) ∫₀ʳ ψ, for a Kaiser–Bessel window ψ that ends at r = 1. So the near part 1/r − S
//! ends there exactly, and S has almost no waves beyond the window's bandwidth. That takes an eighth of the waves that
//! a Gaussian needs (Liang, Lu, Barnett, Greengard and Jiang, arXiv:2505.09727).

use std::f64::consts::PI;

/// The polynomial has this many terms, or [`FEW_TERMS`] where those suffice.
pub const TERMS: usize = 16;
pub const FEW_TERMS: usize = 11;

/// The limits are maxima over so many points, evenly spaced in arccos r.
const POINTS: usize = 4096;
/// What is limited is a polynomial of degree 33 or less in r. By Bernstein's inequality it exceeds its value at the
/// nearest point by less than this share of its maximum.
const BETWEEN_POINTS: f64 = 0.025;

#[derive(Clone, Debug)]
pub struct Window {
    pub bandwidth: f64,
    /// −S′(r)/r, in powers of 1 − r². The near force is *defined* by this polynomial.
    pub slope: [f64; TERMS],
    /// The near part's first, second and third derivatives are at most these over r², r³ and r⁴, in any direction.
    pub limits: [f64; 3],
    /// In place of the last limit, `taper[0]` − `taper[1]` r also holds, unless that is below `taper[2]`.
    pub taper: [f64; 3],
    /// By how much the near part's first and second derivatives jump at the reach.
    pub jumps: [f64; 2],
    /// The largest first and second derivatives of the smooth part.
    pub smooth_limits: [f64; 2],
}

impl Window {
    pub fn new(bandwidth: f64) -> Self {
        let slope = fit(bandwidth);
        let mut window =
            Self { bandwidth, slope, limits: [0.0; 3], taper: [0.0; 3], jumps: [0.0; 2], smooth_limits: [0.0; 2] };
        let distances = || (0..=POINTS).map(|point| (0.5 * PI * point as f64 / POINTS as f64).cos());
        let largest = |of: &dyn Fn(f64) -> f64| distances().map(of).fold(0.0, f64::max);
        let limits = [0, 1, 2].map(|order| (1.0 + BETWEEN_POINTS) * largest(&|r| window.scaled_norms(r)[order]));
        let margin = BETWEEN_POINTS * limits[2];
        // The line reaches its floor at the reach. Each point stands for the distances up to its neighbours.
        let floor = 3.0 * margin + window.scaled_norms(1.0)[2];
        let gap = 0.5 * PI / POINTS as f64;
        let fall = largest(&|r| (window.scaled_norms(r)[2] + margin - floor) / (1.0 - r - gap).max(gap));
        let first = largest(&|r| r * window.derivatives(r * r)[0].abs());
        let second = largest(&|r| {
            let [value, slope, _] = window.derivatives(r * r);
            value.abs().max((value - 2.0 * slope * r * r).abs())
        });
        let [force, curvature, _] = window.scaled_norms(1.0);
        (window.limits, window.taper, window.jumps) = (limits, [floor + fall, fall, floor], [force, curvature]);
        window.smooth_limits = [first.max(1.0), second.max(2.0)].map(|limit| limit * (1.0 + BETWEEN_POINTS));
        window
    }

    /// The value at the edge, which sets the size of every error of the split.
    pub fn edge(bandwidth: f64) -> f64 {
        bandwidth / bandwidth.sinh()
    }

    /// The share of the bare potential's Fourier transform that the smooth part has, for waves below the bandwidth.
    pub fn transform(&self, wave_number: f64) -> f64 {
        let root = (self.bandwidth * self.bandwidth - wave_number * wave_number).max(1e-30).sqrt();
        Self::edge(self.bandwidth) * root.sinh() / root
    }

    pub fn has_few_terms(&self) -> bool {
        self.slope[FEW_TERMS..].iter().all(|&term| term == 0.0)
    }

    /// −S′(r)/r at any squared distance.
    #[inline]
    pub fn smooth_slope(&self, squared: f64) -> f64 {
        if squared >= 1.0 {
            return (squared * squared.sqrt()).recip();
        }
        let (rest, terms) = (1.0 - squared, if self.slope[TERMS - 1] == 0.0 { FEW_TERMS } else { TERMS });
        self.slope[..terms].iter().rev().fold(0.0, |sum, term| sum * rest + term)
    }

    /// The polynomial, and its first two derivatives with respect to 1 − r².
    fn derivatives(&self, squared: f64) -> [f64; 3] {
        let rest = 1.0 - squared;
        self.slope.iter().rev().fold([0.0; 3], |[a, b, c], term| [a * rest + term, b * rest + a, c * rest + 2.0 * b])
    }

    /// The norms of the near part's first three derivatives, times r², r³ and r⁴.
    fn scaled_norms(&self, r: f64) -> [f64; 3] {
        let [value, slope, curvature] = self.derivatives(r * r);
        let first = value * r.powi(3) - 1.0;
        let second = 3.0 - 2.0 * slope * r.powi(5);
        let (cubic, linear) = (4.0 * curvature * r.powi(7) - 15.0, 3.0 * second);
        // The third derivative along a line at the cosine c to the separation is cubic c³ + linear c.
        let between = 2.0 / 3.0 * linear.abs() * (linear.abs() / (3.0 * cubic.abs())).min(1.0).sqrt();
        [first.abs(), first.abs().max((first + second).abs()), (cubic + linear).abs().max(between)]
    }
}

/// −S′(r)/r = 2 ∫₀¹ τ² ψ′(1 − r²τ²) dτ, with ψ as a function of 1 − r², by Simpson's rule.
fn smooth_slope(bandwidth: f64, squared: f64) -> f64 {
    const STEPS: usize = 512;
    let window_slope = |rest: f64| {
        let (quarter, mut term) = (0.25 * bandwidth * bandwidth, 1.0);
        let later = (1..48).map(|k| {
            term *= quarter * rest / f64::from(k * (k + 1));
            term
        });
        quarter * (1.0 + later.sum::<f64>()) * Window::edge(bandwidth)
    };
    let weight = |step: usize| if step == STEPS { 1.0 } else { (2 + 2 * (step % 2)) as f64 };
    let part = |step: usize| {
        let square = (step as f64 / STEPS as f64).powi(2);
        weight(step) * square * window_slope(1.0 - squared * square)
    };
    2.0 * (1..=STEPS).map(part).sum::<f64>() / (3 * STEPS) as f64
}

/// The Chebyshev series, cut where its error is well below that of the waves, as powers of 1 − r².
fn fit(bandwidth: f64) -> [f64; TERMS] {
    const NODES: usize = 24;
    let angle = |node: usize| PI * (node as f64 + 0.5) / NODES as f64;
    let values: Vec<f64> = (0..NODES).map(|node| smooth_slope(bandwidth, 0.5 - 0.5 * angle(node).cos())).collect();
    let coefficient = |degree: usize| {
        let sum: f64 = (0..NODES).map(|node| values[node] * (degree as f64 * angle(node)).cos()).sum();
        sum * if degree == 0 { 1.0 } else { 2.0 } / NODES as f64
    };
    let terms = if coefficient(FEW_TERMS).abs() < 0.4 * Window::edge(bandwidth) { FEW_TERMS } else { TERMS };
    let mut powers = [0.0; TERMS];
    for (degree, polynomial) in shifted_chebyshev(terms).iter().enumerate() {
        polynomial.iter().zip(&mut powers).for_each(|(part, power)| *power += coefficient(degree) * part);
    }
    powers
}

/// The first Chebyshev polynomials of 2x − 1, in powers of x.
pub(super) fn shifted_chebyshev(count: usize) -> Vec<Vec<f64>> {
    let mut all = vec![vec![1.0], vec![-1.0, 2.0]];
    while all.len() < count {
        let (last, before) = (&all[all.len() - 1], &all[all.len() - 2]);
        let at = |polynomial: &[f64], power: usize| polynomial.get(power).copied().unwrap_or(0.0);
        let term = |power: usize| 4.0 * at(last, power.wrapping_sub(1)) - 2.0 * at(last, power) - at(before, power);
        all.push((0..=last.len()).map(term).collect());
    }
    all.truncate(count);
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_near_force_ends_at_the_reach_and_keeps_its_limits() {
        for bandwidth in [6.0, 11.0, 15.5, 19.0] {
            let window = Window::new(bandwidth);
            assert!(window.jumps[0] < 2.0 * Window::edge(bandwidth), "{bandwidth}: {:?}", window.jumps);
            for squared in [0.0, 0.1, 0.37, 0.8, 0.999] {
                let error = window.smooth_slope(squared) - smooth_slope(bandwidth, squared);
                assert!(error.abs() < Window::edge(bandwidth), "{bandwidth}: {error}");
            }
            for r in (1..10_007).map(|step| f64::from(step) / 10_007.0) {
                let (norms, [start, fall, floor]) = (window.scaled_norms(r), window.taper);
                assert!((0..3).all(|order| norms[order] <= window.limits[order]));
                assert!(norms[2] <= (start - fall * r).max(floor));
            }
        }
    }
}
