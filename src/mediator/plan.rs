//! What the factory hands over: everything about a chain but its particles and random numbers.

use std::sync::Arc;

use crate::activator::{Flow, Tagger, Tags};
use crate::cells::{CachePlan, CellLayout, MoleculeShape};
use crate::event_handler::merged::MergedChain;
use crate::event_handler::{EventHandler, Role};
use crate::geometry::PeriodicBox;
use crate::scheduler::SchedulerKind;
use crate::state::{Particles, TreeStateHandler};

pub struct TagPlan {
    pub name: String,
    /// A handler of factors needs a tagger that suits it, a cell boundary its own, and any other [`Tagger::ActiveUnit`].
    pub tagger: Tagger,
    pub flow: Flow,
    pub handler: Box<dyn EventHandler>,
}

/// There are at most 64 tags, of which one starts the run and one ends it, and their flow is sound.
///
/// The box is always periodic, so cells are too: `cuboid_cells` builds the same grid as `cuboid_periodic_cells`.
pub struct Plan {
    pub space: PeriodicBox,
    /// For a Newtonian state, one for each type of leaf.
    pub masses: Option<Vec<f64>>,
    /// Whether an output handler reads the state's excess.
    pub keep_excess: bool,
    pub scheduler: SchedulerKind,
    pub warn_on_equal_event_times: bool,
    /// The internal states. A proven bound on whole roots of several leaves needs one with a premise.
    pub occupancies: Vec<Arc<CellLayout>>,
    /// If given, all handlers but the observers are its own, and `space` is only where the box starts.
    pub merged: Option<Arc<MergedChain>>,
    pub tags: Vec<TagPlan>,
}

impl Plan {
    /// The state at rest.
    pub(super) fn state(&self, particles: Particles) -> TreeStateHandler {
        if let Some(chain) = &self.merged {
            let mut state = TreeStateHandler::of_whole_roots(self.space, particles);
            state.make_merged(chain.roster());
            return state;
        }
        let mut state = TreeStateHandler::new(self.space, particles);
        if let Some(masses) = &self.masses {
            state.make_newtonian(masses);
        }
        if self.keep_excess {
            state.keep_excess(0.0);
        }
        state
    }

    pub(super) fn tags_where(&self, test: impl Fn(&TagPlan) -> bool) -> Tags {
        self.tags.iter().enumerate().map(|(index, tag)| Tags::from(test(tag)) << index).sum()
    }

    /// The tags that only watch. A sampling tag whose lists change the course of the chain is not one of them. To draw
    /// a factor's candidate anew changes nothing, and neither does anything that follows the end of the run.
    pub(super) fn observers(&self) -> Tags {
        let timers = self.tags_where(|tag| tag.handler.role() == Role::Timer);
        let moving = self.tags_where(|tag| matches!(tag.handler.role(), Role::Factor | Role::CellBoundary));
        self.tags_where(|TagPlan { flow, handler, .. }| match handler.role() {
            Role::Observer { .. } => {
                let switched = flow.activate | flow.deactivate | (flow.create ^ flow.trash);
                (flow.create | flow.trash) & timers == 0 && switched & (timers | moving) == 0
            }
            role => matches!(role, Role::EndOfRun { .. }),
        })
    }

    /// The caches that the handlers read. Only one shape of molecules is kept, that of the first handler to want one.
    pub(super) fn caches(&self) -> CachePlan {
        let ahead_only = |index: usize| {
            let mut near =
                self.tags.iter().filter(|tag| matches!(tag.tagger, Tagger::ExcludedCells(own) if own == index));
            near.all(|tag| tag.handler.needs().only_partners_ahead)
        };
        let sees_all_roots =
            |tag: &TagPlan| tag.tagger.occupancy().is_none_or(|index| self.occupancies[index].cells.number() == 1);
        let in_blocks =
            |shape| self.tags.iter().any(|tag| tag.handler.molecule_shape() == Some(shape) && sees_all_roots(tag));
        CachePlan {
            cast: self.merged.as_ref().map(|chain| Arc::clone(&chain.cast)),
            compact_positions: self.tags.iter().any(|tag| tag.handler.needs().compact_positions),
            molecules: self.molecule_shape().map(|shape| (shape, in_blocks(shape))),
            layouts: self
                .occupancies
                .iter()
                .enumerate()
                .map(|(index, layout)| (Arc::clone(layout), ahead_only(index)))
                .collect(),
        }
    }

    /// A chain's own copies of the handlers, which know what [`Self::caches`] keeps.
    pub(super) fn handlers(&self) -> Vec<Box<dyn EventHandler>> {
        let mut handlers: Vec<_> = self.tags.iter().map(|tag| tag.handler.clone_handler()).collect();
        if let Some(shape) = self.molecule_shape() {
            handlers.iter_mut().for_each(|handler| handler.use_molecules(&shape));
        }
        handlers
    }

    fn molecule_shape(&self) -> Option<MoleculeShape> {
        self.tags.iter().find_map(|tag| tag.handler.molecule_shape())
    }
}
