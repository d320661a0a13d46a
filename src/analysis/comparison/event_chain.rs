//! Sampling a configuration's event chain in memory.

use std::time::Instant;

use super::findings::Violation;
use super::sampler::Source;
use super::tally::Tally;
use crate::error::{Error, Result};
use crate::factory::Blueprint;
use crate::input_output::{Recorder, Written};
use crate::mediator::{Counts, Engine, Mediator};
use crate::random::Random;
use crate::state::TreeStateHandler;

/// With so many events between samples for each leaf, measuring costs less than moving, and loses little.
const EVENTS_PER_LEAF: u64 = 8;
/// An event of a merged chain costs far more, and moves far more.
const MERGED_EVENTS_PER_LEAF: u64 = 1;
const SAMPLES_PER_TRIAL: u64 = 32;
/// A random start may hold overlaps that no bound is meant for. Violations during these samples do not count.
const FORGIVEN_SAMPLES: u64 = 256;

pub struct EventChain<'a> {
    blueprint: &'a Blueprint,
    mediator: Box<dyn Mediator>,
    /// The events before the first sample that counts.
    forgiven: Vec<Counts>,
}

impl<'a> EventChain<'a> {
    /// The file's own sampling may be too rare, or missing, so this finds an interval by doubling. Sampling has no
    /// effect on the chain.
    pub fn start(blueprint: &'a Blueprint, random: Random, deadline: Instant) -> Result<Self> {
        let mut chain = Self { blueprint, mediator: blueprint.mediator(random)?, forgiven: Vec::new() };
        let state = chain.mediator.engine().state();
        let events = if state.movers().is_some() { MERGED_EVENTS_PER_LEAF } else { EVENTS_PER_LEAF };
        let wanted = events * SAMPLES_PER_TRIAL * state.positions().len() as u64;
        // The odd factor keeps the samples out of step with the chain's own timers.
        let mut interval = 1e-4 * std::f64::consts::SQRT_2 * state.space().shortest() / state.velocity().norm();
        for _ in 0..24 {
            let before = chain.events();
            chain.mediator.engine_mut().survey(interval);
            chain.run(Countdown { tally: None, left: SAMPLES_PER_TRIAL }, deadline)?;
            if chain.events() - before >= wanted {
                break;
            }
            interval *= 2.0;
        }
        // A chain is exact only once its tuning has ended.
        while chain.mediator.engine().time() < blueprint.tuning_time() && Instant::now() < deadline {
            chain.run(Countdown { tally: None, left: SAMPLES_PER_TRIAL }, deadline)?;
        }
        log::debug!("{} is sampled at intervals of {interval:.3e}", blueprint.inputs().name());
        chain.run(Countdown { tally: None, left: FORGIVEN_SAMPLES }, deadline)?;
        chain.forgiven = chain.mediator.engine().counts().to_vec();
        Ok(chain)
    }

    fn events(&self) -> u64 {
        self.mediator.engine().counts().iter().map(|counts| counts.confirmed).sum()
    }

    fn run(&mut self, mut recorder: Countdown, deadline: Instant) -> Result<()> {
        while recorder.left > 0 && Instant::now() < deadline {
            self.mediator.run(&mut recorder).map_err(|error| match error {
                Error::Run(cause) => Error::Run(format!("{}: {cause}", self.blueprint.inputs().name())),
                other => other,
            })?;
        }
        Ok(())
    }
}

impl Source for EventChain<'_> {
    fn fill(&mut self, tally: &mut Tally, deadline: Instant) -> Result<()> {
        self.run(Countdown { tally: Some(tally), left: u64::MAX }, deadline)
    }

    fn violations(&self) -> Vec<Violation> {
        let counts = self.mediator.engine().counts().iter().zip(&self.forgiven);
        let all = self.blueprint.tags().iter().zip(counts).map(|(tag, (now, before))| Violation {
            tag: tag.name.clone(),
            advice: tag.advice.clone(),
            count: now.violations - before.violations,
            events: now.confirmed - before.confirmed,
        });
        all.filter(|violation| violation.count > 0).collect()
    }
}

/// Takes so many samples, or fewer if the tally is done before.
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
