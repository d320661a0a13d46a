//! Sampling one system with Metropolis and with event chains, and comparing the cumulative histograms.

mod event_chain;
mod present;
mod probe;
mod tally;
mod verdict;
mod warm_up;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use present::Outcome;
use probe::Probe;
use tally::{Point, Tally};
pub use verdict::Verdict;
use warm_up::{Quantity, warm_up};

use super::metropolis::Metropolis;
use crate::error::{Diagnostic, Result};
use crate::factory::Blueprint;
use crate::random::Random;

/// A sweep and a measurement both take a time of order N², and a comparison needs thousands of each.
const MOST_LEAVES: usize = 1000;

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

/// A way to sample the system.
pub struct Method {
    pub name: String,
    pub blueprint: Arc<Blueprint>,
    /// Its stream of the seed's random numbers.
    pub stream: u64,
    /// The standard error that every tested probability must reach.
    pub precision: f64,
}

/// A probability to quote in place of the median's.
pub struct Quote {
    pub channel: &'static str,
    pub below: f64,
    /// What follows the channel's name on an axis.
    pub unit: &'static str,
}

/// The samples of a [`Study`].
pub struct Comparison {
    title: String,
    stem: &'static str,
    quantities: Vec<Quantity>,
    warmed_up: bool,
    reference: Chain,
    methods: Vec<Chain>,
}

/// The samples of a [`Method`].
struct Chain {
    name: String,
    precision: f64,
    /// For each quantity, a point at each of its edges.
    curves: Vec<Vec<Point>>,
    /// A sentence for each tag whose bound was violated.
    violations: Vec<String>,
}

impl Method {
    pub fn metropolis(blueprint: Arc<Blueprint>, precision: f64) -> Self {
        Self { name: "Metropolis".to_owned(), blueprint, stream: 0, precision }
    }
}

impl Study {
    /// Refuses what could not be sampled.
    pub fn check(&self, seed: u64) -> Result<()> {
        let blueprint = &self.reference.blueprint;
        let leaves = blueprint.system().number_of_roots * blueprint.system().leaves_per_root;
        if leaves > MOST_LEAVES {
            let name = blueprint.inputs().name();
            let fault = format!("{name} has {leaves} point masses, and Metropolis can check at most {MOST_LEAVES}");
            return Err(Diagnostic::new(fault).help("verify the same file with a few particles, through --set").into());
        }
        blueprint.particles(&mut Random::stream(seed, self.reference.stream)).map(drop)
    }

    /// Samples with all methods at once, each until it has its precision or the time is up.
    pub fn run(&self, seed: u64, time: Duration) -> Result<Comparison> {
        let started = Instant::now();
        let Method { blueprint, stream, precision, .. } = &self.reference;
        let outputs = blueprint.outputs();
        let observables = outputs.iter().filter_map(|output| output.observable());
        let probe = Probe::new(observables, self.thorough.then(|| blueprint.system()));
        let mut random = Random::stream(seed, *stream);
        let mut metropolis = Metropolis::new(blueprint.system(), blueprint.particles(&mut random)?, random);
        let (quantities, warmed_up) = warm_up(&mut metropolis, &probe, self.quotes, started + time / 3);
        if quantities.is_empty() {
            let name = blueprint.inputs().name();
            return Err(
                Diagnostic::new(format!("{name}: no separation or energy varies, so none can be compared")).into()
            );
        }

        let finish = |method: &Method, tally: &Tally, violations: Vec<String>| {
            let (samples, seconds) = (tally.samples(), started.elapsed().as_secs_f64());
            log::info!("{}: {} took {samples} samples, until {seconds:.1} s", self.title, method.name);
            Chain { name: method.name.clone(), precision: method.precision, curves: tally.curves(), violations }
        };
        let sample = |method: &Method| {
            let mut tally = Tally::new(&probe, &quantities, method.precision);
            let violations = event_chain::sample(method, seed, &mut tally, started + time)?;
            Ok(finish(method, &tally, violations))
        };
        let (reference, methods) = std::thread::scope(|scope| {
            let methods = scope.spawn(|| side_by_side(&self.methods, sample));
            let mut tally = Tally::new(&probe, &quantities, *precision);
            while !tally.is_done() && started.elapsed() < time {
                metropolis.sweep();
                tally.record(metropolis.state());
            }
            (finish(&self.reference, &tally, Vec::new()), joined(methods))
        });
        Ok(Comparison {
            title: self.title.clone(),
            stem: self.stem,
            quantities,
            warmed_up,
            reference,
            methods: methods?,
        })
    }
}

/// Gives each task a thread. They are few, and so they share both the cores and the time allowed evenly.
pub fn side_by_side<T: Sync, R: Send>(tasks: &[T], work: impl Fn(&T) -> Result<R> + Sync) -> Result<Vec<R>> {
    std::thread::scope(|scope| {
        let threads: Vec<_> = tasks.iter().map(|task| scope.spawn(|| work(task))).collect();
        threads.into_iter().map(joined).collect()
    })
}

fn joined<R>(thread: std::thread::ScopedJoinHandle<'_, R>) -> R {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
