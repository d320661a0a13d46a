//! A chain as plain data.

use serde::{Deserialize, Serialize};

use super::agenda::Timer;
use super::merged_snapshot::MergedSnapshot;
use super::{Counts, Engine};
use crate::activator::{Tags, members};
use crate::cells::{CellOccupancy, Filing};
use crate::error::{Diagnostic, Result};
use crate::event_handler::{Candidate, Role};
use crate::geometry::{Cell, Vector};
use crate::random::Random;
use crate::state::{Active, OutState, Steering};

/// All that an engine of the same configuration needs to go on exactly as this one would.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Snapshot {
    /// The time of the last event.
    pub time: f64,
    /// The start of the present leg, as the sum of a large and a small part. The state is the one at that time.
    pub leg_start: [f64; 2],
    pub legs: u64,
    pub random: [u64; 4],
    /// The coordinates of all leaves, one leaf after another, not wrapped into the box.
    pub positions: Vec<f64>,
    /// Likewise the velocities of a Newtonian state; else empty.
    pub velocities: Vec<f64>,
    pub active_root: usize,
    /// The active leaf's place within that root; none if the whole root moves.
    pub active_leaf: Option<usize>,
    pub velocity: Vec<f64>,
    pub excess: Option<f64>,
    pub tags: Vec<TagSnapshot>,
    /// For each internal state, unless it does not track the active leaf.
    pub cells: Vec<Option<CellSnapshot>>,
    /// The event that ends the leg, if it is drawn already.
    pub pending: Option<Candidate>,
    pub merged: Option<MergedSnapshot>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TagSnapshot {
    pub active: bool,
    pub live: bool,
    /// For a tag of set times, its next and its last one.
    pub due: Option<f64>,
    pub last: Option<f64>,
    pub counts: Counts,
}

/// What the positions do not tell about a cell system. It is ignored if the grid is another one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CellSnapshot {
    pub cells_per_side: Cell,
    pub active_cell: Cell,
    /// Where the active unit was when it last stopped, and whether it was stretched beyond a bound's premise.
    pub filed_cell: Cell,
    pub stretched: bool,
}

impl Engine {
    pub fn snapshot(&self) -> Snapshot {
        let (state, activator) = (&self.state, &self.handlers.activator);
        let flat =
            |vectors: &[Vector]| vectors.iter().flat_map(|v| &v.0[..state.space().dimension()]).copied().collect();
        let tag = |(tag, (timer, &counts)): (usize, (&Timer, &Counts))| TagSnapshot {
            active: activator.active >> tag & 1 == 1,
            live: activator.live >> tag & 1 == 1,
            due: timer.due.filter(|due| due.is_finite()),
            last: timer.last,
            counts,
        };
        let cells = |occupancy: &CellOccupancy| {
            let (active_cell, Filing { cell, stretched }) = occupancy.memory()?;
            let cells_per_side = occupancy.table().layout().cells.counts();
            Some(CellSnapshot { cells_per_side, active_cell, filed_cell: cell, stretched })
        };
        Snapshot {
            time: self.time,
            leg_start: [self.agenda.base, self.agenda.now],
            legs: self.legs,
            random: self.random.words(),
            positions: flat(state.positions()),
            velocities: flat(state.velocities()),
            active_root: state.active_root(),
            active_leaf: matches!(state.active(), Active::Leaf(_)).then(|| state.index_in_root(state.active_leaf())),
            velocity: flat(&[state.velocity()]),
            excess: state.excess(),
            tags: self.agenda.timers.iter().zip(self.counts()).enumerate().map(tag).collect(),
            cells: self.caches.occupancies.iter().map(cells).collect(),
            pending: self.pending,
            merged: MergedSnapshot::of(state, &self.caches, &self.handlers.handlers),
        }
    }

    /// Goes on from a snapshot. The end of the run is this engine's own.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        if !self.fits(snapshot) {
            return Err(Diagnostic::new("the saved state does not fit its configuration").into());
        }
        let state = &mut self.state;
        let dimension = state.space().dimension();
        let first = state.leaves_of(snapshot.active_root).start;
        state.commit(&OutState {
            active: snapshot.active_leaf.map_or(Active::Root(snapshot.active_root), |leaf| Active::Leaf(first + leaf)),
            velocity: Vector::from_slice(&snapshot.velocity),
            new_velocities: snapshot.velocities.chunks(dimension).map(Vector::from_slice).enumerate().collect(),
            steering: Steering::Nothing,
        });
        for (leaf, position) in snapshot.positions.chunks(dimension).enumerate() {
            state.place(leaf, Vector::from_slice(position));
        }
        snapshot.excess.into_iter().for_each(|excess| state.keep_excess(excess));
        (self.time, self.legs, self.pending) = (snapshot.time, snapshot.legs, snapshot.pending);
        self.random = Random::from_words(snapshot.random);

        match &snapshot.merged {
            Some(merged) if !merged.restore(state, &mut self.caches, &mut self.handlers.handlers) => {
                self.pending = None
            }
            Some(_) => {}
            None => self.caches = self.caches.rebuilt(state),
        }
        for (occupancy, saved) in self.caches.occupancies.iter_mut().zip(&snapshot.cells) {
            let (cells, Some(saved)) = (&occupancy.table().layout().cells, saved) else { continue };
            let valid = cells.contains(saved.active_cell) && cells.contains(saved.filed_cell);
            if valid && saved.cells_per_side == cells.counts() {
                occupancy.remember(saved.active_cell, Filing { cell: saved.filed_cell, stretched: saved.stretched });
            } else {
                self.pending = None;
            }
        }

        let activator = &mut self.handlers.activator;
        let having = |test: fn(&TagSnapshot) -> bool| {
            snapshot.tags.iter().enumerate().map(|(i, tag)| Tags::from(test(tag)) << i).sum()
        };
        (activator.active, activator.live) = (having(|tag| tag.active), having(|tag| tag.live));
        self.handlers.counts = snapshot.tags.iter().map(|tag| tag.counts).collect();
        self.agenda.timers = snapshot.tags.iter().map(|tag| Timer { due: tag.due, last: tag.last }).collect();
        for tag in members(activator.live).filter(|&tag| matches!(self.roles[tag], Role::EndOfRun { .. })) {
            self.agenda.timers[tag].due = Some(self.handlers.handlers[tag].next_time(self.time, None));
            self.handlers.counts[tag] = Counts::default();
        }
        [self.agenda.base, self.agenda.now] = snapshot.leg_start;
        self.agenda.schedule_all();
        self.watched = (self.candidates(), self.time);
        Ok(())
    }

    fn fits(&self, snapshot: &Snapshot) -> bool {
        let (state, dimension) = (&self.state, self.state.space().dimension());
        let pending_fits = |event: Candidate| {
            let Some(handler) = self.handlers.handlers.get(event.tag) else { return false };
            event.time >= 0.0
                && (event.target == Candidate::PAUSE || handler.accepts_target(state, event.target as usize))
        };
        let numbers = [&snapshot.positions[..], &snapshot.velocities, &snapshot.velocity, &snapshot.leg_start];
        snapshot.positions.len() == state.positions().len() * dimension
            && snapshot.velocities.len() == state.velocities().len() * dimension
            && snapshot.velocity.len() == dimension
            && numbers.iter().all(|numbers| numbers.iter().all(|number| number.is_finite()))
            && snapshot.active_root < state.number_of_roots()
            && snapshot.active_leaf.is_none_or(|leaf| leaf < state.leaves_of(snapshot.active_root).len())
            && snapshot.tags.len() == self.roles.len()
            && snapshot.cells.len() == self.caches.occupancies.len()
            && snapshot.merged.as_ref().map_or(state.movers().is_none(), |merged| merged.fits(state))
            && snapshot.pending.is_none_or(pending_fits)
    }
}
