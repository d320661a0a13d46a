//! The three lifting schemes (Faulkner, Qin, Maggs and Krauth, J. Chem. Phys. 149, 064113, section IV).

use crate::random::Random;
use crate::simd::larger;

/// The positive derivatives are laid end to end on one line, and the sizes of the negative ones on another. A uniform
/// point in the active unit's piece is mapped onto the second line, by a map that keeps lengths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lifting {
    /// An independent point.
    Ratio,
    /// The same point.
    InsideFirst,
    /// The mirrored point.
    OutsideFirst,
}

impl Lifting {
    /// The index of the unit that takes over. The derivatives sum to zero, and the active one is positive.
    #[inline(always)]
    pub fn choose(self, derivatives: &[f64], active: usize, random: &mut Random) -> usize {
        let uniform = random.uniform();
        let total: f64 = derivatives.iter().map(|derivative| larger(-derivative, 0.0)).sum();
        let own_point = || {
            let before = |(index, &derivative): (usize, &f64)| larger(derivative, 0.0) * f64::from(index < active);
            derivatives.iter().enumerate().map(before).sum::<f64>() + uniform * derivatives[active]
        };
        let point = match self {
            Self::Ratio => uniform * total,
            Self::InsideFirst => own_point(),
            Self::OutsideFirst => total - own_point(),
        };
        let (mut end, mut chosen) = (0.0, 0);
        for derivative in derivatives {
            end += larger(-derivative, 0.0);
            chosen += usize::from(end <= point);
        }
        // Only rounding can put the point beyond the line's end.
        if chosen < derivatives.len() { chosen } else { active }
    }
}
