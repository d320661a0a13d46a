//! What a merged chain adds to a snapshot.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::cells::Caches;
use crate::event_handler::EventHandler;
use crate::geometry::PeriodicBox;
use crate::state::{Movers, Steps, TreeStateHandler};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MergedSnapshot {
    pub box_lengths: Vec<f64>,
    /// For each mover, the components of its twist that it uses.
    pub twists: Vec<f64>,
    pub twist_squares: f64,
    pub steps: Steps,
    pub place: usize,
    pub starts: u64,
    pub collision_pressure: f64,
    /// The memories of the surroundings and of the merged factor. They matter only for how the chain rounds.
    pub waves: Vec<f32>,
    pub anchors: Vec<f64>,
}

/// Each mover's number with each component that it uses.
fn components(movers: &Movers) -> impl Iterator<Item = (usize, usize)> {
    let roster = &movers.roster;
    let of_mover = |(mover, kind): (usize, u32)| roster.components(kind as usize).iter().map(move |&at| (mover, at));
    roster.movers.iter().map(|mover| mover.kind).enumerate().flat_map(of_mover)
}

impl MergedSnapshot {
    pub(super) fn of(state: &TreeStateHandler, caches: &Caches, handlers: &[Box<dyn EventHandler>]) -> Option<Self> {
        let movers = state.movers()?;
        Some(Self {
            box_lengths: state.space().lengths().to_vec(),
            twists: components(movers).map(|(mover, at)| movers.twists[mover][at]).collect(),
            twist_squares: movers.twist_squares,
            steps: movers.steps.clone(),
            place: movers.place,
            starts: movers.starts,
            collision_pressure: movers.collision_pressure,
            waves: caches.surroundings.as_ref()?.memory(),
            anchors: handlers.iter().flat_map(|handler| handler.memory()).collect(),
        })
    }

    pub(super) fn fits(&self, state: &TreeStateHandler) -> bool {
        state.movers().is_some()
            && self.box_lengths.len() == state.space().dimension()
            && self.box_lengths.iter().all(|&length| length > 0.0)
    }

    /// Completes a state that has the saved positions, and tells whether the motion goes on. It does not if the saved
    /// movers are other ones than this release would choose: the state then keeps the twists and steps of its start.
    pub(super) fn restore(
        &self,
        state: &mut TreeStateHandler,
        caches: &mut Caches,
        handlers: &mut [Box<dyn EventHandler>],
    ) -> bool {
        let Some(fresh) = state.movers() else { return false };
        let is_same = self.twists.len() == components(fresh).count()
            && self.steps.of_kinds.len() == fresh.roster.kinds.len()
            && self.place < fresh.roster.order.len();
        let mut movers = fresh.clone();
        if is_same {
            movers = Movers::new(Arc::clone(&fresh.roster));
            (movers.steps, movers.place, movers.twist_squares) = (self.steps.clone(), self.place, self.twist_squares);
            components(fresh).zip(&self.twists).for_each(|((mover, at), &value)| movers.twists[mover][at] = value);
        }
        (movers.starts, movers.collision_pressure) = (self.starts, self.collision_pressure);
        state.set_movers(movers, PeriodicBox::new(&self.box_lengths));
        *caches = caches.rebuilt(state);
        caches.surroundings.iter_mut().for_each(|surroundings| surroundings.recall(&self.waves));
        handlers.iter_mut().for_each(|handler| handler.recall(if is_same { &self.anchors } else { &[] }, state));
        is_same
    }
}
