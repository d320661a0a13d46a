//! A pair potential from a formula or a table, as a cubic spline in the squared distance.
//!
//! The spline *is* the potential: energies, forces and bounds all come from its pieces. Its knots are the 32-bit
//! numbers whose low bits are 0, so there are 256 for each doubling of r², and a piece is found without a search.

/// The bits of a 32-bit squared distance that do not count for its piece.
const LOW_BITS: u32 = 15;
/// Without a core or a steep wall, the knots go down to this share of the reach.
const NEAREST: f64 = 1.0 / 4096.0;
/// No knots are needed where the energy is above so many kT.
const CEILING: f64 = 1e6;

#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    /// The bits of the first knot.
    first: u32,
    /// From each knot on: the coefficients of the powers of r² less that knot. The first and the last are parabolas,
    /// which go on below and beyond the knots.
    pieces: Vec<[f64; 4]>,
    reach: f64,
}

/// Why a function is no pair potential, and at which distance that shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CurveFault {
    NotFinite(f64),
    /// It falls without bound.
    Bottomless(f64),
    /// It jumps, has a pole, or wiggles faster than the knots can follow.
    Rough(f64),
    /// It is so high, or its core so wide, that nothing is left within the reach.
    Empty,
}

impl Curve {
    /// Follows a function of the distance from `reach` down to `floor`, or to where it rises out of all thermal reach.
    /// The floor is a hard core's diameter, the start of a table, or 0.
    pub fn new(function: impl Fn(f64) -> f64, floor: f64, reach: f64, thermal_energy: f64) -> Result<Self, CurveFault> {
        let (end, lowest) = (reach * reach, floor.max(NEAREST * reach).powi(2));
        let value = |squared: f64| {
            let distance = squared.sqrt().clamp(floor.min(reach), reach);
            Some(function(distance)).filter(|energy| energy.is_finite()).ok_or(CurveFault::NotFinite(distance))
        };
        // The last knot is the reach itself, at least half a step beyond the one before.
        let (mut points, mut first) = (vec![(end, value(end)?)], Self::key(end * (1.0 - 1.0 / 512.0)) + 1);
        while first > 0 && Self::knot(first - 1) >= lowest && points[points.len() - 1].1 < CEILING * thermal_energy {
            first -= 1;
            points.push((Self::knot(first), value(Self::knot(first))?));
            if points[points.len() - 1].1 < -CEILING * thermal_energy {
                return Err(CurveFault::Bottomless(Self::knot(first).sqrt()));
            }
        }
        points.reverse();
        if points.len() < 4 {
            return Err(CurveFault::Empty);
        }
        if let (0.0, Some(far)) = (floor, points.get(1024)) {
            // Each halving of the distance lowers the energy by as much as the last, or more: a logarithm or worse.
            let (last_fall, fall_before) = (points[512].1 - points[0].1, far.1 - points[512].1);
            if points[0].0 < 2.0 * lowest && last_fall > 1e-3 * thermal_energy && last_fall > 0.95 * fall_before {
                return Err(CurveFault::Bottomless(points[0].0.sqrt()));
            }
        }
        let curve = Self { first, pieces: spline(&points), reach };
        for pair in points.windows(2) {
            let middle = 0.5 * (pair[0].0 + pair[1].0);
            let (right, found) = (value(middle)?, curve.energy_and_slope(middle).0);
            let matters = right.min(found) < 100.0 * thermal_energy;
            if matters && (found - right).abs() > 0.02 * thermal_energy + 1e-3 * right.abs() {
                return Err(CurveFault::Rough(middle.sqrt()));
            }
        }
        Ok(curve)
    }

    /// The largest distance at which it follows its function.
    pub fn reach(&self) -> f64 {
        self.reach
    }

    /// The energy U at a squared distance, and U′(r)/r.
    #[inline]
    pub fn energy_and_slope(&self, squared: f64) -> (f64, f64) {
        let place = (Self::key(squared).saturating_sub(self.first) as usize).min(self.pieces.len() - 1);
        let ([a, b, c, d], x) = (self.pieces[place], squared - Self::knot(self.first + place as u32));
        (a + x * (b + x * (c + x * d)), 2.0 * (b + x * (2.0 * c + x * 3.0 * d)))
    }

    /// The shift that takes the bits of a 32-bit squared distance to the number of its knot.
    pub const KEY_SHIFT: u32 = LOW_BITS;

    /// The number of the first knot.
    pub fn first_key(&self) -> u32 {
        self.first
    }

    /// Each knot, with the coefficients of the powers of r² less that knot.
    pub fn pieces(&self) -> impl DoubleEndedIterator<Item = (f64, [f64; 4])> + ExactSizeIterator {
        self.pieces.iter().enumerate().map(|(place, &piece)| (Self::knot(self.first + place as u32), piece))
    }

    fn key(squared: f64) -> u32 {
        (squared as f32).to_bits() >> LOW_BITS
    }

    fn knot(key: u32) -> f64 {
        f64::from(f32::from_bits(key << LOW_BITS))
    }
}

/// The cubic spline through some points whose first and last pieces are parabolas.
pub fn spline(points: &[(f64, f64)]) -> Vec<[f64; 4]> {
    let last = points.len() - 1;
    let width = |piece: usize| points[piece + 1].0 - points[piece].0;
    let slope = |piece: usize| (points[piece + 1].1 - points[piece].1) / width(piece);
    // Half the second derivative at each knot is `rest` + `share` × that at the next one.
    let (mut share, mut rest) = (vec![1.0; last], vec![0.0; last]);
    for knot in 1..last {
        let diagonal = 2.0 * (width(knot - 1) + width(knot)) + width(knot - 1) * share[knot - 1];
        share[knot] = -width(knot) / diagonal;
        rest[knot] = (3.0 * (slope(knot) - slope(knot - 1)) - width(knot - 1) * rest[knot - 1]) / diagonal;
    }
    let mut halves = vec![rest[last - 1] / (1.0 - share[last - 1]); last + 1];
    (0..last - 1).rev().for_each(|knot| halves[knot] = rest[knot] + share[knot] * halves[knot + 1]);
    let piece = |piece: usize| {
        let (here, next) = (halves[piece], halves[piece + 1]);
        let linear = slope(piece) - width(piece) * (2.0 * here + next) / 3.0;
        [points[piece].1, linear, here, (next - here) / (3.0 * width(piece))]
    };
    (0..last).map(piece).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_a_steep_formula_and_its_force() {
        let curve = Curve::new(|r| 4.0 * (r.powi(-12) - r.powi(-6)), 0.0, 2.5, 1.0).unwrap();
        for r in (0..1000).map(|step| 0.7 + 0.0017 * f64::from(step)) {
            let (energy, slope) = curve.energy_and_slope(r * r);
            assert!((energy - 4.0 * (r.powi(-12) - r.powi(-6))).abs() < 1e-8 * r.powi(-12) + 1e-9, "{r}");
            assert!(
                (slope - 24.0 * (r.powi(-8) - 2.0 * r.powi(-14))).abs() < 1e-6 * 48.0 * r.powi(-14).max(1e-3),
                "{r}"
            );
        }
    }

    #[test]
    fn what_is_no_potential_is_refused() {
        let fault = |function: fn(f64) -> f64, floor| Curve::new(function, floor, 3.0, 1.0).err();
        assert!(matches!(fault(|r| -1.0 / r, 0.0), Some(CurveFault::Bottomless(_))));
        assert!(matches!(fault(|r| r.ln(), 0.0), Some(CurveFault::Bottomless(_))));
        assert!(matches!(fault(|r| (r - 1.0).sqrt(), 0.0), Some(CurveFault::NotFinite(_))));
        assert!(matches!(fault(|r| 1.0 / (r - 1.2345), 0.0), Some(CurveFault::Rough(_))));
        assert_eq!(fault(|r| -1.0 / r, 1.0), None);
        assert_eq!(fault(|r| 25.0 * (r - 3.0).powi(2), 0.0), None);
        assert_eq!(fault(|r| 25.0 * r, 0.0), None);
    }
}
