//! The tags of a configuration: each tagger matched with its handler.

use std::sync::Arc;

use super::factors::{Factors, tag_name};
use super::occupancy::Occupancy;
use crate::activator::{Flow, Tagger};
use crate::cells::CellLayout;
use crate::config::{Inputs, limits};
use crate::error::{Faults, Result, Span};
use crate::event_handler::{CellBoundary, EventHandler};
use crate::factory::schema::{
    Build, Context, FactorRecipe, FactorShape, Node, Part, Site, Source, TagRole, builder, check_distinct,
    named_or_only,
};
use crate::mediator::TagPlan;
use crate::state::Mode;

pub struct Tag<'a> {
    pub name: &'a str,
    pub tagger: &'a Node,
    pub source: Source,
    pub role: TagRole,
    work: Work<'a>,
}

enum Work<'a> {
    Ready(Box<dyn EventHandler>),
    /// Their handler may need tables, which are built only once all cheap checks have passed.
    Factors(Factors<'a>),
}

pub fn read_tags<'a>(
    activator: &'a Node,
    occupancies: &[Occupancy],
    context: &Context,
    inputs: &mut Inputs,
) -> Result<Vec<Tag<'a>>> {
    let taggers: Vec<(&Node, Span)> = activator.get("taggers");
    if taggers.len() > limits::TAGS {
        let message = format!("{} taggers are more than the limit of {}", taggers.len(), limits::TAGS);
        return Err(activator.fault("taggers", message).into());
    }
    check_distinct("tag", taggers.iter().map(|(tagger, span)| (tag_name(tagger), span.clone())))?;
    Faults::all(taggers.iter().map(|(tagger, _)| Tag::read(tagger, occupancies, context, inputs)))
}

/// Why a handler of factors cannot work with a tagger, and the taggers with which it can.
fn misfit(recipe: FactorRecipe, source: Source) -> Option<&'static str> {
    let needs_list = recipe.shape == FactorShape::ThreeLeaves || recipe.mode == Mode::Root;
    match source {
        Source::Cells(Part::Far) if recipe.is_far => None,
        _ if recipe.is_far => Some("cell_veto_tagger or cell_bounding_potential_tagger"),
        Source::Factors => None,
        _ if needs_list => Some("factor_type_map_in_state_tagger"),
        Source::Cells(Part::Nearby | Part::Surplus) => None,
        _ => Some("factor_type_map_in_state_tagger, excluded_cells_tagger or surplus_cells_tagger"),
    }
}

impl<'a> Tag<'a> {
    fn read(tagger: &'a Node, occupancies: &[Occupancy], context: &Context, inputs: &mut Inputs) -> Result<Self> {
        let (source, handler) = (builder!(tagger, Tagger), tagger.child("event_handler"));
        let suitable = match handler.component.build {
            Build::FactorHandler(recipe) => misfit(recipe, source),
            Build::CellBoundaryHandler => (source != Source::CellBoundary).then_some("cell_boundary_tagger"),
            Build::MergedHandler(TagRole::Factor { .. }, _) => {
                (source != Source::Surroundings).then_some("surroundings_tagger")
            }
            _ => (source != Source::ActiveUnit).then_some("no_in_state_tagger or active_global_state_in_state_tagger"),
        };
        if let Some(suitable) = suitable {
            let message = format!("{} does not suit the {} of `{}`", handler.class, tagger.class, tag_name(tagger));
            return tagger.refuse("event_handler", message, format!("this handler needs {suitable}"));
        }
        let nodes: Vec<&Node> = occupancies.iter().map(|occupancy| occupancy.node).collect();
        let cells = || named_or_only(tagger, "internal_state_label", "internal state", &nodes, |_| true);
        let (role, work) = match handler.component.build {
            Build::FactorHandler(recipe) if source == Source::Factors => (
                TagRole::Factor { mode: recipe.mode, cells: None },
                Work::Factors(Factors::of_list(tagger, recipe, context, inputs)?),
            ),
            Build::FactorHandler(recipe) => {
                let cells = cells()?;
                let factors = Factors::of_cells(handler, recipe, &occupancies[cells].tracked, context)?;
                (TagRole::Factor { mode: recipe.mode, cells: Some(cells) }, Work::Factors(factors))
            }
            Build::ChainHandler(build) => {
                build(handler, context).map(|(role, handler)| (role, Work::Ready(handler)))?
            }
            Build::MergedHandler(role, build) => {
                (role, Work::Ready(build(context.merged.as_ref().expect("the kind of chain is checked"))))
            }
            _ => (TagRole::Boundary { cells: cells()? }, Work::Ready(Box::new(CellBoundary))),
        };
        Ok(Self { name: tag_name(tagger), tagger, source, role, work })
    }

    pub fn handler(&self) -> &'a Node {
        self.tagger.child("event_handler")
    }

    pub fn factors(&self) -> Option<&Factors<'a>> {
        if let Work::Factors(factors) = &self.work { Some(factors) } else { None }
    }

    /// Its cell occupancy, if it is one part of a cell-based interaction.
    pub fn cells(&self) -> Option<usize> {
        if let TagRole::Factor { cells, .. } = self.role { cells } else { None }
    }

    pub fn plan(&self, flow: Flow, layouts: &[Arc<CellLayout>], context: &Context) -> Result<TagPlan> {
        let handler = match &self.work {
            Work::Ready(handler) => handler.clone_handler(),
            Work::Factors(Factors { recipe, potential, terms, core }) => {
                let layout = self.cells().map(|cells| (cells, &layouts[cells]));
                (recipe.build)(
                    self.handler(),
                    &Site { core: core.map(|(_, core)| core), context, shape: recipe.shape, terms, potential, layout },
                )?
            }
        };
        let tagger = match (self.role, self.cells(), self.factors()) {
            (TagRole::Boundary { cells }, ..) => Tagger::CellBoundary(cells),
            (_, Some(cells), _) if self.source == Source::Cells(Part::Nearby) => Tagger::ExcludedCells(cells),
            (_, Some(cells), _) if self.source == Source::Cells(Part::Surplus) => Tagger::SurplusCells(cells),
            (_, Some(cells), _) => Tagger::FarCells(cells),
            (_, None, Some(factors)) => Tagger::FactorTypeMap(factors.map(context.system.leaves_per_root())),
            (_, None, None) if self.source == Source::Surroundings => Tagger::Surroundings,
            (_, None, None) => Tagger::ActiveUnit,
        };
        Ok(TagPlan { name: self.name.to_owned(), tagger, flow, handler })
    }
}

/// The first tag that makes a whole root move.
pub fn entering_root_mode<'t, 'a>(tags: &'t [Tag<'a>]) -> Option<&'t Tag<'a>> {
    tags.iter().find(|tag| matches!(tag.role, TagRole::Start(Mode::Root) | TagRole::Switch { aim: Mode::Root, .. }))
}
