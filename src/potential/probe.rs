//! What a rate is asked for, and the answer of a quick method.

use crate::geometry::Vector;

/// Where a leaf is at some instant, and how it moves.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub position: Vector,
    pub velocity: Vector,
}

/// A value that lies within `error` of `value`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
}

impl Estimate {
    /// Whether every value within the error is on one side of a threshold, and none above it exceeds a bound.
    #[inline(always)]
    pub fn settles(self, threshold: f64, bound: f64) -> bool {
        let (low, high) = (self.value - self.error, self.value + self.error);
        high <= threshold || (low > threshold && high <= bound)
    }
}
