//! A configuration that has passed every check, with its tables built.

use std::sync::Arc;

use super::build::{Tag, Tree, read_occupancies, read_tags, start};
use super::checks::{
    check_merged_handlers, check_roles, check_slips, checked_outputs, flows, interactions, interval, timers,
    warn_of_clashes,
};
use super::print::{mixture_report, report, to_toml};
use super::reading::read;
use super::schema::{Build, Context, CustomPotentials, Input, Node, TagRole, builder, distinct_children};
use super::short_form::Description;
use crate::config::Inputs;
use crate::error::{Diagnostic, Error, Faults, Result};
use crate::event_handler::merged::{ChainSettings, MergedChain};
use crate::input_output::OutputHandler;
use crate::mediator::{Engine, Mediator, MultiProcessMediator, Plan, SingleProcessMediator};
use crate::potential::PairPotential;
use crate::random::Random;
use crate::state::{Particles, Topology};
use crate::system::System;

/// Whatever is tuned to an initial state uses the one of this seed, so that no table depends on the run's seed.
const CALIBRATION_SEED: u64 = 0;

/// Everything about a run but its random numbers. Any number of chains, on any threads, can start from one.
pub struct Blueprint {
    inputs: Inputs,
    pub(super) tree: Tree,
    system: System,
    origin: Origin,
    pub(super) plan: Plan,
    tags: Vec<TagInfo>,
    end_time: f64,
    /// For each output handler, the interval of the one tag that feeds it.
    intervals: Vec<Option<f64>>,
    report: String,
}

/// Where the first positions come from.
enum Origin {
    Handler(Input),
    Mixture(Box<Description>),
}

/// What the closing table says about a tag.
pub struct TagInfo {
    pub name: String,
    /// What to do if a rate was above its bound; empty if it has no rates.
    pub advice: String,
}

impl Blueprint {
    /// Checks a configuration and builds its tables. It writes nothing, and logs its warnings.
    pub fn new(inputs: Inputs) -> Result<Self> {
        Self::with_potentials(inputs, &[])
    }

    /// Like [`Self::new`], with more pair potentials that the configuration can name. They take no keys.
    pub fn with_potentials(mut inputs: Inputs, potentials: &[(&str, Arc<dyn PairPotential>)]) -> Result<Self> {
        if let Some(time) = inputs.end_time().filter(|time| !(time.is_finite() && *time >= 0.0)) {
            return Err(Diagnostic::new(format!("the end time must be a finite number ≥ 0, not {time}")).into());
        }
        let names: Vec<&str> = potentials.iter().map(|(name, _)| *name).collect();
        let (tree, description) = read(&mut inputs, &names)?;
        if let Some(description) = description {
            return Self::assemble(inputs, tree, description.system(), Origin::Mixture(Box::new(description)), &[]);
        }

        let setting = tree.root.child("setting");
        let space = builder!(setting, Setting)(setting)?;
        let source = input_output(&tree).child("input_handler");
        let input = builder!(source, InputHandler)(source, &space, &mut inputs)?;
        let system = System {
            space,
            beta: setting.get("beta"),
            topology: Topology::of_equal_roots(input.handler.number_of_roots(), input.handler.leaves_per_root()),
            charges: input.charges.clone(),
            atom_names: input.handler.atom_names(),
            interactions: Vec::new(),
            mixture: None,
        };
        let is_rounded = input.handler.rounding() > 0.0;
        let blueprint = Self::assemble(inputs, tree, system, Origin::Handler(input), potentials)?;
        let start = blueprint.particles(&mut Random::new(CALIBRATION_SEED))?;
        // Only positions from a file are rounded. The others are placed with care.
        if is_rounded {
            warn_of_clashes(input_output(&blueprint.tree).child("input_handler"), &blueprint.system, &start.positions);
        }
        Ok(blueprint)
    }

    /// Works in stages. The faults of one stage are reported together, and the next stage relies on their absence.
    fn assemble(
        mut inputs: Inputs,
        tree: Tree,
        bare: System,
        origin: Origin,
        custom: &CustomPotentials,
    ) -> Result<Self> {
        let mediator = tree.root.child("mediator");
        let (activator, scheduler) = (mediator.child("activator"), mediator.child("scheduler"));
        if !custom.is_empty() && builder!(mediator, Mediator)(mediator).is_some() {
            return tree.root.refuse(
                "mediator",
                "worker processes cannot know a custom potential",
                "use single_process_mediator",
            );
        }
        let masses = masses(mediator.child("state_handler"), &bare)?;
        let context = Context {
            system: &bare,
            is_newtonian: masses.is_some(),
            merged: merged_chain(mediator.child("state_handler"), &bare),
            outputs: distinct_children(input_output(&tree), "output_handlers")?,
            end_time: inputs.end_time(),
            custom_potentials: custom,
            cell_bounds: Default::default(),
        };
        let occupancies = read_occupancies(activator, &bare)?;
        let tags = read_tags(activator, &occupancies, &context, &mut inputs)?;
        check_roles(activator, &tags, context.merged.is_some())?;
        context.merged.iter().try_for_each(|chain| check_merged_handlers(activator, &tags, chain))?;

        let mut faults = Faults::default();
        let particles = || match &origin {
            Origin::Handler(input) => input.handler.particles(&bare.space, &mut Random::new(CALIBRATION_SEED)),
            Origin::Mixture(_) => unreachable!("the merged chain has no cell occupancy"),
        };
        let layouts = occupancies.iter().enumerate().map(|(place, one)| one.layout(place, &tags, &bare, &particles));
        let layouts = faults.keep(Faults::all(layouts));
        let flows = faults.keep(flows(&tags));
        let derived = || interactions::derive(&tags, &bare).map(|interactions| System { interactions, ..bare.clone() });
        let system = bare.mixture.is_none().then(|| faults.keep(derived())).flatten();
        faults.keep(system.iter().try_for_each(|system| check_slips(&tags, tree.root.child("setting"), system)));
        let system = system.unwrap_or_else(|| bare.clone());
        let outputs = faults.keep(checked_outputs(&tags, &context, &system)).unwrap_or_default();
        // Sound or not, the lists have no bearing on the handlers.
        let flows = flows.unwrap_or_else(|| vec![Default::default(); tags.len()]);
        let plans = layouts.as_ref().and_then(|layouts| {
            faults.keep(Faults::all(tags.iter().zip(flows).map(|(tag, flow)| tag.plan(flow, layouts, &context))))
        });
        faults.finish()?;

        let plan = Plan {
            space: system.space,
            masses,
            merged: context.merged.clone(),
            keep_excess: outputs.iter().any(|output| output.needs_excess()),
            scheduler: builder!(scheduler, Scheduler),
            warn_on_equal_event_times: scheduler.get("warn_on_equal_event_times"),
            occupancies: layouts.unwrap_or_default(),
            tags: plans.unwrap_or_default(),
        };
        let end = tags.iter().find_map(|tag| if let TagRole::End { time, .. } = tag.role { Some(time) } else { None });
        let end_time = end.unwrap_or_default();
        timers::check_intervals(&tags, end_time)?;
        timers::check_leaf_directions(&tags, &plan)?;
        let info = |tag: &Tag| TagInfo {
            name: tag.name.to_owned(),
            advice: tag.factors().map_or("", |factors| factors.recipe.advice).to_owned(),
        };
        let intervals: Vec<_> = (0..outputs.len()).map(|output| interval(&tags, output)).collect();
        let report = match (&origin, &plan.merged) {
            (Origin::Mixture(description), Some(chain)) => {
                let outputs: Vec<_> = outputs.iter().map(Box::as_ref).zip(intervals.iter().copied()).collect();
                mixture_report(description, chain, end_time, &outputs)
            }
            _ => report(&system, &plan, &tags, &occupancies, &context.outputs, &outputs),
        };
        let tags = tags.iter().map(info).collect();
        Ok(Self { inputs, tree, system, origin, plan, tags, end_time, intervals, report })
    }

    /// What it was built from, with the text of every file that it read.
    pub fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    pub fn system(&self) -> &System {
        &self.system
    }

    /// The seed that the configuration gives.
    pub fn seed(&self) -> Option<u64> {
        self.tree.root.maybe("seed")
    }

    pub fn end_time(&self) -> f64 {
        self.end_time
    }

    /// The time up to which the chain tunes itself.
    pub fn tuning_time(&self) -> f64 {
        self.plan.merged.as_ref().map_or(0.0, |chain| chain.settings.warm_up)
    }

    /// In the order of the configuration, and of [`Engine::counts`].
    pub fn tags(&self) -> &[TagInfo] {
        &self.tags
    }

    /// The number of processes of the multi-process mediator.
    pub fn processes(&self) -> Option<usize> {
        let mediator = self.tree.root.child("mediator");
        builder!(mediator, Mediator)(mediator)
    }

    /// The system, its interactions and its event flow, in words.
    pub fn report(&self) -> &str {
        &self.report
    }

    /// The keys that the configuration gives, as TOML that runs from any folder: factor sets stand in place, and
    /// other input files go by their full paths.
    pub(crate) fn to_toml(&self) -> Result<String> {
        to_toml(&self.tree, self.inputs.clone(), self.system.topology.largest_root())
    }

    /// Initial positions that no hard potential forbids.
    pub fn particles(&self, random: &mut Random) -> Result<Particles> {
        let node = input_output(&self.tree).child("input_handler");
        match &self.origin {
            Origin::Handler(input) => {
                start::particles(input, &self.system, random).map_err(|error| error.or_at(&node.span))
            }
            Origin::Mixture(description) => description.particles(random),
        }
    }

    /// Tries whether a mixture can be packed. That takes so long that [`Self::new`] leaves it to the start of a chain.
    pub fn check_start(&self) -> Result<()> {
        let Origin::Mixture(description) = &self.origin else { return Ok(()) };
        description.particles(&mut Random::new(CALIBRATION_SEED)).map(drop)
    }

    /// New output handlers, in the order of `output_handlers`. They have not touched any file.
    pub fn outputs(&self) -> Vec<Box<dyn OutputHandler>> {
        let nodes: Vec<&Node> = input_output(&self.tree).get("output_handlers");
        let build = |(node, interval): (&Node, &Option<f64>)| {
            let mut output = builder!(node, OutputHandler)(node, &self.system).expect("it was built before");
            interval.iter().for_each(|&interval| output.set_sampling_interval(interval));
            output
        };
        nodes.into_iter().zip(&self.intervals).map(build).collect()
    }

    /// A new chain. It draws the particles, and goes on with the same generator.
    pub fn engine(&self, mut random: Random) -> Result<Engine> {
        Ok(Engine::new(&self.plan, self.particles(&mut random)?, random))
    }

    /// A new chain in the configured mediator. Worker processes are sent [`Self::inputs`] as JSON.
    pub fn mediator(&self, random: Random) -> Result<Box<dyn Mediator>> {
        let engine = self.engine(random)?;
        let Some(processes) = self.processes() else { return Ok(Box::new(SingleProcessMediator(engine))) };
        let configuration = serde_json::to_vec(&self.inputs).map_err(|cause| Error::Run(cause.to_string()))?;
        Ok(Box::new(MultiProcessMediator::new(engine, processes, configuration)))
    }
}

fn input_output(tree: &Tree) -> &Node {
    tree.root.child("mediator").child("input_output_handler")
}

fn merged_chain(state: &Node, system: &System) -> Option<Arc<MergedChain>> {
    let mixture = system.mixture.clone()?;
    let [chain_length, refreshment, warm_up] = ["chain_length", "refreshment", "warm_up"].map(|key| state.get(key));
    Some(MergedChain::new(mixture, system.space, ChainSettings { chain_length, refreshment, warm_up }))
}

/// The masses of a Newtonian state.
fn masses(state: &Node, system: &System) -> Result<Option<Vec<f64>>> {
    if !matches!(state.component.build, Build::StateHandler { is_newtonian: true }) {
        return Ok(None);
    }
    match system.charges.iter().find(|charge| charge.name == "mass") {
        Some(mass) if mass.values.iter().all(|&value| value > 0.0) => Ok(Some(mass.values.clone())),
        _ => {
            let fault = state.blame("a Newtonian state needs a charge named `mass` that is positive on every leaf");
            Err(fault.help("list `mass (charge_values)` under `charge_values`, with its values in [Mass]").into())
        }
    }
}
