//! What the audit holds a bound or an estimate against: a factor's rate, summed term by term in `f64`.

use std::fmt::{self, Display};

use crate::audit::{Audited, require};
use crate::potential::Estimate;

/// A plain rate may be off by this share of the sizes of its terms. The Coulomb table is good to a tenth of that.
const ROUNDING: f64 = 1e-9;

/// Where a stretch of a leg is looked at. A bound is tightest at the ends of its window.
pub(super) fn instants([start, end]: [f64; 2]) -> [f64; 3] {
    [start, 0.5 * (start + end), end]
}

/// A factor's rate at one instant, before its positive part is taken.
#[derive(Clone, Copy, Debug)]
pub(super) struct PlainRate {
    pub value: f64,
    /// The sum of the sizes of its terms.
    pub size: f64,
    /// Counted from the leg's start.
    pub time: f64,
    /// For the message: what the target is, and its number.
    pub target: (&'static str, usize),
}

impl PlainRate {
    /// Requires that the rate's positive part is within a bound of this name.
    pub fn hold_bound(&self, name: &str, bound: f64) -> Audited {
        let holds = self.value <= ROUNDING * self.size || self.value <= bound + ROUNDING * self.size;
        require(holds, || format!("{self}, which is above {name}, {bound:?}"))
    }

    /// Requires that the rate is within an estimate's error. One without a finite error claims nothing.
    pub fn hold_estimate(&self, Estimate { value, error }: Estimate) -> Audited {
        let holds = !error.is_finite() || (self.value - value).abs() <= error + ROUNDING * self.size;
        require(holds, || format!("{self}, but its quick estimate is {value:?} ± {error:?}"))
    }

    /// Whether the factor can have an event here.
    pub fn allows_event(&self) -> bool {
        self.value > -ROUNDING * self.size
    }
}

impl Display for PlainRate {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { value, time, target: (kind, number), .. } = self;
        write!(out, "at {time:?} into the leg, the rate with {kind} {number} is {value:?}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_comparison_passes_on_nan() {
        let rate = |value: f64| PlainRate { value, size: 1.0, time: 0.0, target: ("leaf", 1) };
        let estimate = |value: f64| Estimate { value, error: 0.1 };
        assert!(rate(1.0).hold_bound("", 1.0).is_ok() && rate(1.0).hold_estimate(estimate(1.05)).is_ok());
        for (own, other) in [(f64::NAN, 1.0), (1.0, f64::NAN), (1.0, 0.8)] {
            assert!(rate(own).hold_bound("", other).is_err() && rate(own).hold_estimate(estimate(other)).is_err());
        }
        assert!(!rate(f64::NAN).allows_event());
    }
}
