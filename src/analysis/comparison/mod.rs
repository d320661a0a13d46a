//! Sampling one system with Metropolis and with event chains, and comparing the cumulative histograms.

mod event_chain;
mod findings;
mod method;
mod mixture_probe;
#[cfg(test)]
mod mixture_tests;
mod present;
mod probe;
mod quantity;
mod sampler;
mod tally;
#[cfg(test)]
mod tests;
mod verdict;
mod warm_up;

use std::time::{Duration, Instant};

use event_chain::EventChain;
pub use findings::Comparison;
pub use method::{Method, Quote};
pub use present::Outcome;
use probe::Probe;
use sampler::Sampler;
use tally::Tally;
use verdict::Judge;
pub use verdict::Verdict;
use warm_up::warm_up;

use super::metropolis::Metropolis;
use crate::error::{Diagnostic, Result};
use crate::random::Random;

/// A sweep and a measurement both take a time of order N², and a comparison needs thousands of each.
const MOST_LEAVES: usize = 1000;
/// In a mixture, each single move takes that long.
const MOST_ATOMS: usize = 200;

/// Anything longer means no limit, and could overflow the clock.
const LONGEST_TIME: Duration = Duration::from_secs(u32::MAX as u64);

/// What to compare.
pub struct Study {
    pub title: String,
    /// Of its files' names.
    pub stem: &'static str,
    /// It gives Metropolis its system and its start, and all chains their observables.
    pub reference: Method,
    pub methods: Vec<Method>,
    /// Whether to compare separations and energies too.
    pub thorough: bool,
    pub quotes: &'static [Quote],
}

impl Study {
    /// Refuses what could not be sampled.
    pub fn check(&self, seed: u64) -> Result<()> {
        let blueprint = &self.reference.blueprint;
        let leaves = blueprint.system().topology.number_of_leaves();
        let most = if blueprint.system().mixture.is_some() { MOST_ATOMS } else { MOST_LEAVES };
        if leaves > most {
            let name = blueprint.inputs().name();
            let fault = format!("{name} has {leaves} point masses, and Metropolis can check at most {most}");
            return Err(Diagnostic::new(fault).help("verify the same file with a few particles, through --set").into());
        }
        blueprint.particles(&mut Random::stream(seed, self.reference.stream)).map(drop)
    }

    /// Samples with all methods at once, each until it has its precision or the time is up.
    pub fn run(&self, seed: u64, time: Duration) -> Result<Comparison> {
        let (started, time) = (Instant::now(), time.min(LONGEST_TIME));
        let Method { blueprint, stream, .. } = &self.reference;
        let outputs = blueprint.outputs();
        let observables = outputs.iter().filter_map(|output| output.observable());
        let mut probe = Probe::new(observables, self.thorough.then(|| blueprint.system()));
        let mut random = Random::stream(seed, *stream);
        let mut metropolis = Metropolis::new(blueprint.system(), blueprint.particles(&mut random)?, random);
        let (quantities, warmed_up) = warm_up(&mut metropolis, &mut probe, self.quotes, started + time / 3);
        if quantities.is_empty() {
            let name = blueprint.inputs().name();
            return Err(
                Diagnostic::new(format!("{name}: no separation or energy varies, so none can be compared")).into()
            );
        }

        let deadline = started + time;
        let sampler = |method, source| Sampler {
            method,
            source,
            tally: Tally::new(probe.clone(), &quantities, method.precision),
        };
        let mut samplers = vec![sampler(&self.reference, Box::new(metropolis))];
        let chains = side_by_side(&self.methods, |method| {
            EventChain::start(&method.blueprint, Random::stream(seed, method.stream), deadline)
        })?;
        samplers.extend(self.methods.iter().zip(chains).map(|(method, chain)| sampler(method, Box::new(chain))));
        let mut round = 0;
        loop {
            side_by_side(&mut samplers, |sampler| sampler.fill(&self.title, deadline))?;
            let comparison = Comparison {
                title: self.title.clone(),
                stem: self.stem,
                quantities: quantities.clone(),
                warmed_up,
                reference: samplers[0].chain(),
                methods: samplers[1..].iter().map(Sampler::chain).collect(),
            };
            let suspects = Judge::suspects(&comparison, round);
            if suspects.is_empty() || Instant::now() >= deadline {
                return Ok(comparison);
            }
            log::info!("{}: sampling for longer, to see whether a difference lasts", self.title);
            samplers[0].tally.prolong();
            suspects.into_iter().for_each(|method| samplers[1 + method].tally.prolong());
            round += 1;
        }
    }
}

/// Gives each task a thread. They are few, and so they share both the cores and the time allowed evenly.
pub fn side_by_side<T: Send, R: Send>(
    tasks: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    std::thread::scope(|scope| {
        let threads: Vec<_> = tasks.into_iter().map(|task| scope.spawn(|| work(task))).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}
