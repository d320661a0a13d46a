//! The counts that both summaries and checkpoints hold.

use serde::Serialize;

/// The events of one tag.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TagCounts {
    /// The events that took place.
    pub confirmed: u64,
    /// The candidates from a bound that the real rate rejected.
    pub unconfirmed: u64,
    /// The candidates whose real rate exceeded the bound.
    pub bound_violations: u64,
}
