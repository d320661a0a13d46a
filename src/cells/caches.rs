//! Everything that is derived from the state, kept up to date in one place.

use std::ops::Range;
use std::sync::Arc;

use super::blocks::Record;
use super::layout::CellLayout;
use super::merged::{Cast, Surroundings};
use super::molecules::{MoleculeShape, Molecules};
use super::occupancy::CellOccupancy;
use crate::audit::{Audited, require};
use crate::state::TreeStateHandler;

/// Which caches the handlers of a chain read.
#[derive(Clone, Debug, Default)]
pub struct CachePlan {
    pub compact_positions: bool,
    /// The arguments of [`Molecules::new`].
    pub molecules: Option<(MoleculeShape, bool)>,
    /// The arguments of [`CellOccupancy::new`].
    pub layouts: Vec<(Arc<CellLayout>, bool)>,
    /// For a merged chain.
    pub cast: Option<Arc<Cast>>,
}

/// The caches describe the units at rest. They are functions of the positions, but for [`CellOccupancy::memory`] and
/// [`Surroundings::memory`], so a checkpoint needs no more of them than that.
#[derive(Clone, Debug)]
pub struct Caches {
    plan: CachePlan,
    compact: Vec<Record>,
    molecules: Option<Molecules>,
    pub occupancies: Vec<CellOccupancy>,
    pub surroundings: Option<Box<Surroundings>>,
}

impl Caches {
    pub fn new(plan: CachePlan, state: &TreeStateHandler) -> Self {
        let (space, positions) = (state.space(), state.positions());
        let copied = if plan.compact_positions || plan.molecules.is_some() { positions } else { &[] };
        let compact: Vec<Record> = copied.iter().map(|&position| space.compact(position)).collect();
        let occupancy = |(layout, ahead_only): &(_, bool)| CellOccupancy::new(layout, state, &compact, *ahead_only);
        Self {
            molecules: plan.molecules.map(|(shape, in_blocks)| Molecules::new(space, positions, shape, in_blocks)),
            occupancies: plan.layouts.iter().map(occupancy).collect(),
            surroundings: (plan.cast.as_ref().zip(state.movers()))
                .map(|(cast, movers)| Box::new(Surroundings::new(cast, space, positions, movers))),
            compact,
            plan,
        }
    }

    /// The same caches for another state of the same system.
    pub fn rebuilt(&self, state: &TreeStateHandler) -> Self {
        Self::new(self.plan.clone(), state)
    }

    /// The positions as [`crate::geometry::PeriodicBox::compact`] gives them, or none if no handler wants them. Those
    /// of the moving leaves are out of date.
    #[inline(always)]
    pub fn compact_positions(&self) -> &[Record] {
        &self.compact
    }

    /// The active root's records are out of date.
    #[inline(always)]
    pub fn molecules(&self) -> Option<&Molecules> {
        self.molecules.as_ref()
    }

    /// Learns that some leaves of one root have moved and stopped, and that the state has a new motion.
    #[inline(always)]
    pub fn moved(&mut self, state: &TreeStateHandler, leaves: Range<usize>) {
        if let (Some(surroundings), Some(movers)) = (&mut self.surroundings, state.movers()) {
            return surroundings.follow(state.space(), state.positions(), movers);
        }
        self.copy_positions(state, leaves.clone());
        if let Some(molecules) = &mut self.molecules
            && !state.active_root_leaves().contains(&leaves.start)
        {
            let root = state.root_of(leaves.start);
            molecules.set(state.space(), root, &state.positions()[state.leaves_of(root)]);
        }
        for occupancy in &mut self.occupancies {
            occupancy.moved(state, &self.compact, leaves.clone());
        }
    }

    /// Learns that the active root was put into another periodic image, which can change the rounding of its copies.
    #[cold]
    pub fn changed_image(&mut self, state: &TreeStateHandler) {
        self.copy_positions(state, state.active_root_leaves());
        for occupancy in &mut self.occupancies {
            occupancy.copy_positions(&self.compact, state.active_root());
        }
    }

    #[inline(always)]
    fn copy_positions(&mut self, state: &TreeStateHandler, leaves: Range<usize>) {
        if !self.compact.is_empty() {
            leaves.for_each(|leaf| self.compact[leaf] = state.space().compact(state.positions()[leaf]));
        }
    }

    /// Holds each cache against one that is built anew from the state.
    pub fn audit(&self, state: &TreeStateHandler) -> Audited {
        let mut count = 0;
        if let (Some(surroundings), Some(movers)) = (&self.surroundings, state.movers()) {
            count += surroundings.audit(state.space(), state.positions(), movers)?;
        }
        for (leaf, (&kept, &position)) in self.compact.iter().zip(state.positions()).enumerate() {
            let is_right = state.moving().contains(&leaf) || kept == state.space().compact(position);
            count += require(is_right, || format!("the 32-bit copy of the position of leaf {leaf} is stale"))?;
        }
        if let Some(molecules) = &self.molecules {
            count += molecules.audit(state.space(), state.positions(), state.active_root())?;
        }
        for occupancy in &self.occupancies {
            count += occupancy.audit(state, &self.compact)?;
        }
        Ok(count)
    }
}
