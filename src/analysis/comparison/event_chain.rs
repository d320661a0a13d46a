//! Sampling a configuration's event chain in memory.

use std::time::Instant;

use super::Method;
use super::tally::Tally;
use crate::error::{Error, Result};
use crate::input_output::{Recorder, Written};
use crate::mediator::{Counts, Engine, Mediator};
use crate::random::Random;
use crate::state::TreeStateHandler;

/// With so many events between samples for each leaf, measuring costs less than moving, and loses little.
const EVENTS_PER_LEAF: u64 = 8;
const SAMPLES_PER_TRIAL: u64 = 32;
/// A random start may hold overlaps that no bound is meant for. Violations during these samples do not count.
const FORGIVEN_SAMPLES: u64 = 256;

/// Fills the tally, and returns a sentence for each tag whose bound was violated.
///
/// The file's own sampling may be too rare, or missing, so the interval is found by doubling. Sampling has no effect
/// on the chain.
pub fn sample(method: &Method, seed: u64, tally: &mut Tally, deadline: Instant) -> Result<Vec<String>> {
    let blueprint = &method.blueprint;
    let mut chain = Survey { mediator: blueprint.mediator(Random::stream(seed, method.stream))?, deadline, method };
    let state = chain.mediator.engine().state();
    let wanted = EVENTS_PER_LEAF * SAMPLES_PER_TRIAL * state.positions().len() as u64;
    // The odd factor keeps the samples out of step with the chain's own timers.
    let mut interval = 1e-4 * std::f64::consts::SQRT_2 * state.space().shortest() / state.velocity().norm();
    for _ in 0..24 {
        chain.mediator.engine_mut().survey(interval);
        if chain.run(None, SAMPLES_PER_TRIAL)?.iter().map(|counts| counts.confirmed).sum::<u64>() >= wanted {
            break;
        }
        interval *= 2.0;
    }
    chain.run(None, FORGIVEN_SAMPLES)?;
    let counts = chain.run(Some(tally), u64::MAX)?;
    log::debug!("{} sampled every {interval:.3e} until {:.3e}", method.name, chain.mediator.engine().time());
    let violated = blueprint.tags().iter().zip(counts).filter(|(_, counts)| counts.violations > 0);
    let sentences = violated.map(|(tag, Counts { confirmed, violations, .. })| {
        format!("the bound of `{}` was violated in {violations} of {confirmed} events; {}", tag.name, tag.advice)
    });
    Ok(sentences.collect())
}

struct Survey<'a> {
    mediator: Box<dyn Mediator>,
    method: &'a Method,
    deadline: Instant,
}

impl Survey<'_> {
    /// Runs for so many samples, or until the tally is done or the time is up. Returns the events that this took.
    fn run(&mut self, tally: Option<&mut Tally>, samples: u64) -> Result<Vec<Counts>> {
        let before = self.mediator.engine().counts().to_vec();
        let mut recorder = Countdown { tally, left: samples };
        while recorder.left > 0 && Instant::now() < self.deadline {
            self.mediator.run(&mut recorder).map_err(|error| match error {
                Error::Run(cause) => Error::Run(format!("{}: {cause}", self.method.blueprint.inputs().name())),
                other => other,
            })?;
        }
        let since = |(now, before): (&Counts, Counts)| Counts {
            confirmed: now.confirmed - before.confirmed,
            unconfirmed: now.unconfirmed - before.unconfirmed,
            violations: now.violations - before.violations,
        };
        Ok(self.mediator.engine().counts().iter().zip(before).map(since).collect())
    }
}

struct Countdown<'a, 'b> {
    tally: Option<&'a mut Tally<'b>>,
    left: u64,
}

impl Recorder for Countdown<'_, '_> {
    fn write(&mut self, output: usize, state: &TreeStateHandler, _: f64) -> Result<Written> {
        if output == Engine::SURVEY {
            self.left -= 1;
            if let Some(tally) = &mut self.tally {
                tally.record(state);
                self.left = if tally.is_done() { 0 } else { self.left };
            }
        }
        // This makes the mediator return at once, and not at a moment that the wall clock chooses.
        Ok(if self.left == 0 { Written::CheckpointWanted } else { Written::Done })
    }
}
