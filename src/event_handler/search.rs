//! One leg's search for its event.

use crate::cells::Caches;
use crate::random::Random;
use crate::state::TreeStateHandler;

/// After this many steps without an event, a handler pauses the leg, so that the mediator stays in control.
pub const PATIENCE: usize = 1 << 14;

/// A rate may exceed its bound by this fraction, which is rounding, without counting as a violation.
const ROUNDING: f64 = 1e-9;

/// The earliest event found so far.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Candidate {
    pub tag: usize,
    /// Counted from the leg's start.
    pub time: f64,
    /// For a pair factor, the target's first leaf; for a three-body factor, its place in the list; for a cell
    /// boundary, the axis. [`Candidate::PAUSE`] if nothing happens but that the leg ends.
    pub target: u32,
    /// Whether the rate was above its bound.
    pub violated: bool,
}

impl Candidate {
    pub const PAUSE: u32 = u32::MAX;
}

/// One leg's search for its event, handed from handler to handler.
pub struct Search<'a> {
    /// The state at the leg's start.
    pub state: &'a TreeStateHandler,
    pub caches: &'a Caches,
    pub random: &'a mut Random,
    pub best: Candidate,
    /// The tag being asked.
    pub tag: usize,
    /// The candidates of this tag that were not confirmed.
    pub unconfirmed: u64,
}

impl Search<'_> {
    /// The time beyond which no event is of interest.
    #[inline(always)]
    pub fn horizon(&self) -> f64 {
        self.best.time
    }

    /// Reports an event before the horizon.
    #[inline(always)]
    pub fn propose(&mut self, time: f64, target: usize, violated: bool) {
        self.best = Candidate { tag: self.tag, time, target: target as u32, violated };
    }

    /// Proposes a candidate if its rate is above `threshold`, which is uniform below `bound`, and tells whether it did.
    #[inline(always)]
    pub fn settle(&mut self, time: f64, target: usize, rate: f64, threshold: f64, bound: f64) -> bool {
        if rate <= threshold {
            self.unconfirmed += 1;
            return false;
        }
        self.propose(if rate.is_nan() { rate } else { time }, target, rate > bound + ROUNDING * bound.abs());
        true
    }

    /// Reports that there is no event until a time before the horizon, and that the handler looked no further.
    pub fn pause(&mut self, time: f64) {
        self.propose(time, Candidate::PAUSE as usize, false);
    }
}

/// A leg whose search is over, as the audit of one tag sees it.
pub struct Leg<'a> {
    /// The state at the leg's start.
    pub state: &'a TreeStateHandler,
    pub caches: &'a Caches,
    pub duration: f64,
    /// The target of the event that ends the leg, if that is an event of this tag.
    pub target: Option<usize>,
    /// For a tag of near cells: the units of its cell system that no tag has looked at. They must have no force on the
    /// active one.
    pub unseen: &'a [u32],
}
