//! Events that look at the state and leave it alone.

use crate::event_handler::handler::{EventHandler, Role};
use crate::geometry::ROUNDER;

/// Sampling and dumping, at the multiples of an interval after a delay.
#[derive(Clone, Copy, Debug)]
pub struct FixedInterval {
    pub interval: f64,
    pub delay: f64,
    pub first_event_time_zero: bool,
    /// The place of its output handler in `output_handlers`.
    pub output: usize,
}

impl EventHandler for FixedInterval {
    fn role(&self) -> Role {
        Role::Observer { output: self.output }
    }

    fn next_time(&self, now: f64, last: Option<f64>) -> f64 {
        let count = |time: f64| ((time - self.delay) / self.interval + ROUNDER) - (ROUNDER - 1.0);
        let time = self.delay + last.map_or(f64::from(!self.first_event_time_zero), count) * self.interval;
        // A tag that was deactivated skips the times that it missed.
        if time >= now { time } else { self.delay + ((now - self.delay) / self.interval).ceil() * self.interval }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct EndOfRun {
    pub time: f64,
    pub output: Option<usize>,
}

impl EventHandler for EndOfRun {
    fn role(&self) -> Role {
        Role::EndOfRun { output: self.output }
    }

    fn next_time(&self, now: f64, _: Option<f64>) -> f64 {
        self.time.max(now)
    }
}
