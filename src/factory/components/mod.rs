//! The registry. A new component is one entry in the file of its kind.

mod chain_handlers;
mod estimators;
mod factor_handlers;
mod inputs;
mod outputs;
mod potentials;
mod run;
mod taggers;

use std::sync::Arc;

pub use estimators::{PROVEN_ESTIMATOR, Target};
pub use factor_handlers::{FactorRecipe, Shape, Site};
pub use inputs::Input;
pub use potentials::CUSTOM_POTENTIAL;
pub use run::RUN;
pub use taggers::{Part, Source};

use super::cell_systems::Request;
use super::context::Context;
use super::flow::Role;
use super::node::Node;
use super::schema::{Component, Kind};
use crate::config::{Inputs, canonical};
use crate::error::Result;
use crate::estimator::Estimator;
use crate::event_handler::EventHandler;
use crate::geometry::{Cells, PeriodicBox};
use crate::input_output::OutputHandler;
use crate::input_output::input::NodeCreator;
use crate::lifting::Lifting;
use crate::potential::{PairPotential, ThreeBodyPotential};
use crate::scheduler::SchedulerKind;
use crate::state::Neighbourhood;
use crate::system::System;

/// An event handler that is no factor, with its part in the event flow.
pub type ChainHandler = (Role, Box<dyn EventHandler>);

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
    Lifting(Lifting),
    Potential(fn(&Node, &Context) -> Result<Arc<dyn PairPotential>>),
    ThreeBodyPotential(fn(&Node, &Context) -> Result<Arc<dyn ThreeBodyPotential>>),
    Estimator(fn(&Node, &Target) -> Result<Box<dyn Estimator>>),
    InputHandler(fn(&Node, &PeriodicBox, &mut Inputs) -> Result<Input>),
    NodeCreator(fn(&Node) -> NodeCreator),
    OutputHandler(fn(&Node, &System) -> Result<Box<dyn OutputHandler>>),
}

impl Build {
    pub fn kind(self) -> Kind {
        match self {
            Self::Keys(kind) => kind,
            Self::Setting(_) => Kind::Setting,
            Self::Mediator(_) => Kind::Mediator,
            Self::StateHandler { .. } => Kind::StateHandler,
            Self::Scheduler(_) => Kind::Scheduler,
            Self::Tagger(_) => Kind::Tagger,
            Self::Cells(_) => Kind::Cells,
            Self::FactorHandler(_) | Self::ChainHandler(_) | Self::CellBoundaryHandler => Kind::EventHandler,
            Self::Lifting(_) => Kind::Lifting,
            Self::Potential(_) => Kind::Potential,
            Self::ThreeBodyPotential(_) => Kind::ThreeBodyPotential,
            Self::Estimator(_) => Kind::Estimator,
            Self::InputHandler(_) => Kind::InputHandler,
            Self::NodeCreator(_) => Kind::NodeCreator,
            Self::OutputHandler(_) => Kind::OutputHandler,
        }
    }
}

/// What the [`Build`] of a node holds. The key that named the node asked for its kind, so the variant is certain.
macro_rules! builder {
    ($node:expr, $variant:ident) => {
        match $node.component.build {
            $crate::factory::components::Build::$variant(inner) => inner,
            _ => unreachable!("the key asks for another kind"),
        }
    };
}
pub(super) use builder;

pub fn all() -> impl Iterator<Item = &'static Component> {
    let groups = [
        run::ALL,
        taggers::ALL,
        factor_handlers::ALL,
        chain_handlers::ALL,
        potentials::ALL,
        estimators::ALL,
        inputs::ALL,
        outputs::ALL,
    ];
    groups.into_iter().flatten()
}

/// The component of a name, in any letter case.
pub fn find(name: &str) -> Option<&'static Component> {
    let name = canonical(name);
    all().find(|component| canonical(component.name) == name)
}
