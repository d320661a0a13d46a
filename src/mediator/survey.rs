//! Sampling that no configuration asked for.

use super::Engine;
use crate::activator::Flow;
use crate::event_handler::{EventHandler, FixedInterval, Role};

impl Engine {
    /// The output that [`Self::survey`] writes to. No output handler has this place.
    pub const SURVEY: usize = usize::MAX;

    /// Replaces the end of the run by sampling at this interval, so that the chain goes on for as long as it is run.
    /// A second call changes the interval.
    pub fn survey(&mut self, interval: f64) {
        let sampling = FixedInterval { interval, delay: 0.0, first_event_time_zero: false, output: Self::SURVEY };
        let is_last = |role: &Role| matches!(role, Role::EndOfRun { .. }) || *role == sampling.role();
        let Some(tag) = self.roles.iter().position(is_last) else { return };
        self.roles[tag] = sampling.role();
        self.handlers.handlers[tag] = Box::new(sampling);
        self.handlers.activator.set_flow(tag, Flow { create: 1 << tag, ..Flow::default() });
        self.agenda.timers[tag].last = None;
        self.agenda.update(1 << tag, 1 << tag, self.time, &self.handlers.handlers);
    }
}
