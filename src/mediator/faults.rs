//! What ends a run that has gone wrong.

use super::Engine;
use crate::error::{Error, Result};
use crate::event_handler::Candidate;

/// The clock has stopped if this many candidates each move the chain, on average, by less than [`LEAST_PROGRESS`] of the
/// distance between roots.
const WATCHED_CANDIDATES: u64 = 1 << 22;
const LEAST_PROGRESS: f64 = 1e-8;

impl Engine {
    #[cold]
    pub(super) fn count_violation(&mut self, event: Candidate) -> Result<()> {
        self.handlers.counts[event.tag].violations += 1;
        if self.strict {
            return Err(self.failure(
                event,
                self.state.active_leaf(),
                "a rate is above its bound",
                "widen this tag's bound, or use a proven one",
            ));
        }
        Ok(())
    }

    pub(super) fn candidates(&self) -> u64 {
        self.legs + self.counts().iter().map(|counts| counts.unconfirmed).sum::<u64>()
    }

    pub(super) fn watch_clock(&mut self, event: Candidate, mover: usize) -> Result<()> {
        let (candidates, time) = (self.candidates(), self.agenda.base);
        if !self.state.velocity().norm_squared().is_finite() {
            return Err(self.failure(
                event,
                mover,
                "a velocity is not finite",
                "two particles may lie on top of each other",
            ));
        }
        if candidates - self.watched.0 >= WATCHED_CANDIDATES {
            let (space, roots) = (self.state.space(), self.state.number_of_roots() as f64);
            let spacing = (space.volume() / roots).powf(1.0 / space.dimension() as f64);
            let speed = if self.state.is_newtonian() { 1.0 } else { self.state.velocity().norm() };
            if (time - self.watched.1) * speed < LEAST_PROGRESS * spacing * WATCHED_CANDIDATES as f64 {
                let advice = "the particles are jammed or have collapsed onto each other, or a bound is far too large";
                return Err(self.failure(event, mover, "the clock has stopped advancing", advice));
            }
            self.watched = (candidates, time);
        }
        Ok(())
    }

    #[cold]
    pub(super) fn failure(&self, event: Candidate, mover: usize, cause: &str, advice: &str) -> Error {
        let state = &self.state;
        let name = |leaf: usize| match state.topology().largest_root() {
            1 => format!("particle {leaf}"),
            _ => format!("particle ({}, {})", state.root_of(leaf), state.index_in_root(leaf)),
        };
        let mut particles = name(mover);
        if self.handlers.handlers[event.tag].has_target_leaf() && event.target != Candidate::PAUSE {
            particles += &format!(" and {}", name(event.target as usize));
        }
        Error::Run(format!(
            "{cause} at time {:?}, in tag `{}` with {particles}: {advice}",
            self.time, self.names[event.tag]
        ))
    }
}
