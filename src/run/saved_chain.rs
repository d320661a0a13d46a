//! The state of a chain as a checkpoint holds it. Like the rest of that format, it outlives the engine's own types.

use serde::{Deserialize, Serialize};

use super::TagCounts;
use crate::error::{Diagnostic, Result};
use crate::event_handler::Candidate;
use crate::factory::Blueprint;
use crate::mediator::{CellSnapshot, Counts, Engine, MergedSnapshot, Snapshot, TagSnapshot};
use crate::state::Steps;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedChain {
    time: f64,
    leg_start: [f64; 2],
    legs: u64,
    generator: [u64; 4],
    positions: Vec<f64>,
    velocities: Vec<f64>,
    active_root: usize,
    active_leaf: Option<usize>,
    velocity: Vec<f64>,
    excess: Option<f64>,
    tags: Vec<SavedTag>,
    cells: Vec<Option<SavedCells>>,
    next_event: Option<SavedEvent>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    merged: Option<SavedMerged>,
}

/// See [`MergedSnapshot`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SavedMerged {
    box_lengths: Vec<f64>,
    twists: Vec<f64>,
    twist_squares: f64,
    steps: Vec<[f64; 2]>,
    volume_step: f64,
    rounds: [u64; 2],
    place: usize,
    starts: u64,
    collision_pressure: f64,
    waves: Vec<f32>,
    anchors: Vec<f64>,
}

impl From<MergedSnapshot> for SavedMerged {
    fn from(snapshot: MergedSnapshot) -> Self {
        let MergedSnapshot {
            box_lengths,
            twists,
            twist_squares,
            steps,
            place,
            starts,
            collision_pressure,
            waves,
            anchors,
        } = snapshot;
        let Steps { of_kinds: steps, of_volume: volume_step, rounds } = steps;
        Self {
            box_lengths,
            twists,
            twist_squares,
            steps,
            volume_step,
            rounds,
            place,
            starts,
            collision_pressure,
            waves,
            anchors,
        }
    }
}

impl From<SavedMerged> for MergedSnapshot {
    fn from(saved: SavedMerged) -> Self {
        let SavedMerged {
            box_lengths, twists, twist_squares, place, starts, collision_pressure, waves, anchors, ..
        } = saved;
        let steps = Steps { of_kinds: saved.steps, of_volume: saved.volume_step, rounds: saved.rounds };
        Self { box_lengths, twists, twist_squares, steps, place, starts, collision_pressure, waves, anchors }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SavedTag {
    name: String,
    active: bool,
    has_candidate: bool,
    next_time: Option<f64>,
    last_time: Option<f64>,
    confirmed: u64,
    unconfirmed: u64,
    bound_violations: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SavedCells {
    cells_per_side: [i32; 4],
    active_cell: [i32; 4],
    filed_cell: [i32; 4],
    stretched: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SavedEvent {
    tag: String,
    after: f64,
    /// Missing if the leg ends without an event.
    target: Option<u32>,
    violates_bound: bool,
}

impl SavedChain {
    pub fn of(engine: &Engine, blueprint: &Blueprint) -> Self {
        let snapshot = engine.snapshot();
        let name = |tag: usize| blueprint.tags()[tag].name.clone();
        let tags = snapshot.tags.iter().enumerate().map(|(index, tag)| SavedTag {
            name: name(index),
            active: tag.active,
            has_candidate: tag.live,
            next_time: tag.due,
            last_time: tag.last,
            confirmed: tag.counts.confirmed,
            unconfirmed: tag.counts.unconfirmed,
            bound_violations: tag.counts.violations,
        });
        let cells = |CellSnapshot { cells_per_side, active_cell, filed_cell, stretched }| SavedCells {
            cells_per_side,
            active_cell,
            filed_cell,
            stretched,
        };
        Self {
            time: snapshot.time,
            leg_start: snapshot.leg_start,
            legs: snapshot.legs,
            generator: snapshot.random,
            tags: tags.collect(),
            positions: snapshot.positions,
            velocities: snapshot.velocities,
            active_root: snapshot.active_root,
            active_leaf: snapshot.active_leaf,
            velocity: snapshot.velocity,
            excess: snapshot.excess,
            merged: snapshot.merged.map(SavedMerged::from),
            cells: snapshot.cells.into_iter().map(|saved| saved.map(cells)).collect(),
            next_event: snapshot.pending.map(|event| SavedEvent {
                tag: name(event.tag),
                after: event.time,
                target: (event.target != Candidate::PAUSE).then_some(event.target),
                violates_bound: event.violated,
            }),
        }
    }

    pub fn restore(&self, engine: &mut Engine, blueprint: &Blueprint) -> Result<()> {
        let misfit =
            |name: &str| Diagnostic::new(format!("the checkpoint and its configuration differ in the tag {name}"));
        let tags = blueprint.tags().iter().map(|tag| {
            let saved = self.tags.iter().find(|saved| saved.name == tag.name).ok_or_else(|| misfit(&tag.name))?;
            let counts = Counts {
                confirmed: saved.confirmed,
                unconfirmed: saved.unconfirmed,
                violations: saved.bound_violations,
            };
            Ok(TagSnapshot {
                active: saved.active,
                live: saved.has_candidate,
                due: saved.next_time,
                last: saved.last_time,
                counts,
            })
        });
        let cells = |SavedCells { cells_per_side, active_cell, filed_cell, stretched }| CellSnapshot {
            cells_per_side,
            active_cell,
            filed_cell,
            stretched,
        };
        let pending = |event: &SavedEvent| -> Result<Candidate> {
            let tag =
                blueprint.tags().iter().position(|tag| tag.name == event.tag).ok_or_else(|| misfit(&event.tag))?;
            Ok(Candidate {
                tag,
                time: event.after,
                target: event.target.unwrap_or(Candidate::PAUSE),
                violated: event.violates_bound,
            })
        };
        engine.restore(&Snapshot {
            time: self.time,
            leg_start: self.leg_start,
            legs: self.legs,
            random: self.generator,
            positions: self.positions.clone(),
            velocities: self.velocities.clone(),
            active_root: self.active_root,
            active_leaf: self.active_leaf,
            velocity: self.velocity.clone(),
            excess: self.excess,
            merged: self.merged.clone().map(MergedSnapshot::from),
            tags: tags.collect::<Result<_>>()?,
            cells: self.cells.iter().map(|saved| saved.clone().map(cells)).collect(),
            pending: self.next_event.as_ref().map(pending).transpose()?,
        })
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    pub fn counts(&self) -> impl Iterator<Item = (&str, TagCounts)> {
        self.tags.iter().map(|&SavedTag { ref name, confirmed, unconfirmed, bound_violations, .. }| {
            (name.as_str(), TagCounts { confirmed, unconfirmed, bound_violations })
        })
    }

    /// A branch counts only its own events.
    pub fn without_counts(mut self) -> Self {
        self.tags.iter_mut().for_each(|tag| (tag.confirmed, tag.unconfirmed, tag.bound_violations) = (0, 0, 0));
        self
    }
}
