//! How a component is built, and what its builder may ask about the system.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use super::keys::{self, Kind};
use super::node;
use super::orders::{Input, Request, Target};
use super::roles::{FactorShape, Source, TagRole};
use crate::cells::{CellLayout, Neighbourhood};
use crate::config::Inputs;
use crate::error::Result;
use crate::estimator::{CellBounds, Estimator};
use crate::event_handler::EventHandler;
use crate::event_handler::merged::MergedChain;
use crate::geometry::{Cells, PeriodicBox};
use crate::input_output::OutputHandler;
use crate::input_output::input::NodeCreator;
use crate::lifting::Lifting;
use crate::potential::{Bending, Core, PairPotential};
use crate::scheduler::SchedulerKind;
use crate::state::Mode;
use crate::system::{System, Terms};

pub type Component = keys::Component<Build>;
pub type Node = node::Node<Build>;
pub type Field = node::Field<Build>;
pub type Item = node::Item<Build>;
pub type Typed = node::Typed<Build>;

/// An event handler that is no factor, with its part in the event flow.
pub type ChainHandler = (TagRole, Box<dyn EventHandler>);

/// How a component is made from its checked keys. This also gives its kind.
#[derive(Clone, Copy)]
pub enum Build {
    /// It only holds keys, which its parent reads.
    Keys(Kind),
    Setting(fn(&Node) -> Result<PeriodicBox>),
    /// Gives the number of processes, unless it is the single-process mediator.
    Mediator(fn(&Node) -> Option<usize>),
    StateHandler {
        is_newtonian: bool,
    },
    Scheduler(SchedulerKind),
    Tagger(Source),
    Cells(fn(&Node, &Request) -> Result<(Cells, Neighbourhood)>),
    FactorHandler(FactorRecipe),
    ChainHandler(fn(&Node, &Context) -> Result<ChainHandler>),
    CellBoundaryHandler,
    MergedHandler(TagRole, fn(&Arc<MergedChain>) -> Box<dyn EventHandler>),
    Lifting(Lifting),
    Potential(fn(&Node, &Context) -> Result<Arc<dyn PairPotential>>),
    ThreeBodyPotential(fn(&Node, &Context) -> Result<Bending>),
    Estimator(fn(&Node, &Target) -> Result<Box<dyn Estimator>>),
    InputHandler(fn(&Node, &PeriodicBox, &mut Inputs) -> Result<Input>),
    NodeCreator(fn(&Node) -> NodeCreator),
    OutputHandler(fn(&Node, &System) -> Result<Box<dyn OutputHandler>>),
}

impl Component {
    pub fn kind(&self) -> Kind {
        match self.build {
            Build::Keys(kind) => kind,
            Build::Setting(_) => Kind::Setting,
            Build::Mediator(_) => Kind::Mediator,
            Build::StateHandler { .. } => Kind::StateHandler,
            Build::Scheduler(_) => Kind::Scheduler,
            Build::Tagger(_) => Kind::Tagger,
            Build::Cells(_) => Kind::Cells,
            Build::FactorHandler(_)
            | Build::ChainHandler(_)
            | Build::CellBoundaryHandler
            | Build::MergedHandler(..) => Kind::EventHandler,
            Build::Lifting(_) => Kind::Lifting,
            Build::Potential(_) => Kind::Potential,
            Build::ThreeBodyPotential(_) => Kind::ThreeBodyPotential,
            Build::Estimator(_) => Kind::Estimator,
            Build::InputHandler(_) => Kind::InputHandler,
            Build::NodeCreator(_) => Kind::NodeCreator,
            Build::OutputHandler(_) => Kind::OutputHandler,
        }
    }
}

/// What the [`Build`] of a node holds. The key that named the node asked for its kind, so the variant is certain.
macro_rules! builder {
    ($node:expr, $variant:ident) => {
        match $node.component.build {
            $crate::factory::schema::Build::$variant(inner) => inner,
            _ => unreachable!("the key asks for another kind"),
        }
    };
}
pub(in crate::factory) use builder;

/// Pair potentials from outside the registry, each with the name that a configuration calls it by.
pub type CustomPotentials<'a> = [(&'a str, Arc<dyn PairPotential>)];

pub struct Context<'a> {
    /// Without its interactions, which are yet to be found.
    pub system: &'a System,
    pub is_newtonian: bool,
    pub merged: Option<Arc<MergedChain>>,
    /// The output handlers, in order.
    pub outputs: Vec<&'a Node>,
    /// What `--end-time` asks for.
    pub end_time: Option<f64>,
    pub custom_potentials: &'a CustomPotentials<'a>,
    /// The tables built so far, by a text that holds all that they depend on.
    pub cell_bounds: RefCell<HashMap<String, Arc<CellBounds>>>,
}

impl Context<'_> {
    pub fn potential(&self, node: &Node) -> Result<Arc<dyn PairPotential>> {
        builder!(node, Potential)(node, self)
    }
}

#[derive(Clone, Copy)]
pub struct FactorRecipe {
    pub shape: FactorShape,
    pub mode: Mode,
    /// Whether it serves the far cells, and nothing else.
    pub is_far: bool,
    pub build: fn(&Node, &Site) -> Result<Box<dyn EventHandler>>,
    /// What to do when a rate is found above its bound.
    pub advice: &'static str,
}

/// The factors that a handler is built for.
pub struct Site<'a> {
    pub context: &'a Context<'a>,
    pub shape: FactorShape,
    pub terms: &'a Terms,
    pub potential: &'a Node,
    pub core: Option<Core>,
    /// The cell system of its tagger, with its place among the internal states.
    pub layout: Option<(usize, &'a Arc<CellLayout>)>,
}

impl Site<'_> {
    /// The potential and the charges of pair factors.
    pub fn pairs(&self) -> (&Arc<dyn PairPotential>, &[f64]) {
        let Terms::Pairs { potential, charges, .. } = self.terms else { unreachable!("the shape is that of a pair") };
        (potential, charges)
    }
}
