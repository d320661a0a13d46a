//! The motion of a merged chain: who moves in which order, and how fast.
//!
//! A *mover* is a set of leaves that moves as one: an atom, a whole molecule, or a group that turns about a bond.
//! Movers take turns in a fixed cycle, and each keeps its velocity from one of its chains to the next.

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::flight::{Flight, Freedom, MoverKind, Twist, product};
use crate::geometry::{PeriodicBox, Vector};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mover {
    pub kind: u32,
    /// The first leaf of its root.
    pub first: u32,
}

/// All movers, and their turns. None of this depends on the positions, as the balance of the chain demands.
#[derive(Debug)]
pub struct Roster {
    pub dimension: usize,
    pub kinds: Vec<MoverKind>,
    pub movers: Vec<Mover>,
    /// The cycle of turns. It may span several sweeps.
    pub order: Vec<u32>,
    /// The chains in a sweep, which is the unit of time.
    pub pace: f64,
}

impl Roster {
    /// The components of a twist that a kind uses. A hinge has only the first of rotation.
    pub fn components(&self, kind: usize) -> &'static [usize] {
        match (&self.kinds[kind].freedom, self.dimension) {
            (Freedom::Point, 2) => &[0, 1],
            (Freedom::Point, _) => &[0, 1, 2],
            (Freedom::Body(_), 2) => &[0, 1, 5],
            (Freedom::Body(_), _) => &[0, 1, 2, 3, 4, 5],
            (Freedom::Hinge(_), _) => &[3],
        }
    }
}

/// What the warm-up tunes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Steps {
    /// For each kind, the rms length and angle that a free chain covers along each axis.
    pub of_kinds: Vec<[f64; 2]>,
    /// The largest change of the volume's logarithm in one move.
    pub of_volume: f64,
    /// How often the kinds' steps have been tuned, and how often the volume has been moved.
    pub rounds: [u64; 2],
}

/// What an event does to a merged chain.
#[derive(Clone, Debug, Default)]
pub enum Steering {
    #[default]
    Nothing,
    /// The same mover goes on with another twist. The number adds to [`Movers::collision_pressure`].
    Bounce(Twist, f64),
    /// Likewise, but the chain passes to the mover at a place of the cycle, which gets the second twist.
    Lift(Twist, f64, usize, Twist),
    /// The next mover starts its chain, with a new twist if one is given.
    Next(Option<Twist>),
    Start(Vec<Twist>, Steps),
    /// New steps, and perhaps a new box with all positions.
    Adjust(Steps, Option<(PeriodicBox, Vec<Vector>)>),
    /// The run cannot go on, for this reason.
    Fail(String),
}

/// The part of the state that only a merged chain has.
#[derive(Clone, Debug)]
pub struct Movers {
    pub roster: Arc<Roster>,
    pub twists: Vec<Twist>,
    pub steps: Steps,
    /// The place in the cycle. In equilibrium it is uniform, since every event maps places one to one.
    pub place: usize,
    /// Counts the events after which what was gathered for a chain is out of date.
    pub starts: u64,
    /// The time integral of the hard cores' share of βP.
    pub collision_pressure: f64,
    /// The sum of the twists' squares. Only a refreshment changes it.
    pub twist_squares: f64,
    /// The mean of that sum's root in equilibrium.
    mean_size: f64,
}

impl Movers {
    /// All at rest.
    pub fn new(roster: Arc<Roster>) -> Self {
        let steps = Steps { of_kinds: vec![[0.0; 2]; roster.kinds.len()], ..Steps::default() };
        let count =
            roster.movers.iter().map(|mover| roster.components(mover.kind as usize).len()).sum::<usize>() as f64;
        Self {
            twist_squares: 0.0,
            mean_size: SQRT_2 * (libm::lgamma(0.5 * (count + 1.0)) - libm::lgamma(0.5 * count)).exp(),
            twists: vec![[0.0; 6]; roster.movers.len()],
            steps,
            place: 0,
            starts: 0,
            collision_pressure: 0.0,
            roster,
        }
    }

    /// The number of the mover whose turn it is.
    #[inline(always)]
    pub fn turn(&self) -> usize {
        self.roster.order[self.place] as usize
    }

    #[inline(always)]
    pub fn mover(&self) -> Mover {
        self.roster.movers[self.turn()]
    }

    #[inline(always)]
    pub fn twist(&self) -> &Twist {
        &self.twists[self.turn()]
    }

    /// The present motion.
    #[inline(always)]
    pub fn flight(&self, space: &PeriodicBox, positions: &[Vector]) -> Flight {
        let Mover { kind, first } = self.mover();
        let (steps, kind) = (self.steps.of_kinds[kind as usize], &self.roster.kinds[kind as usize]);
        Flight::new(kind, steps, self.twist(), space, &positions[first as usize..])
    }

    /// Lets the mover fly for a time, in sweeps.
    #[inline(never)]
    pub fn advance(&self, time: f64, space: &PeriodicBox, positions: &mut [Vector]) {
        let (Mover { kind, first }, flight) = (self.mover(), self.flight(space, positions));
        let shift = flight.after(time * self.roster.pace);
        for &leaf in &self.roster.kinds[kind as usize].leaves {
            positions[first as usize + leaf] = shift.of(positions[first as usize + leaf]);
        }
    }

    /// Takes what concerns the movers from an event.
    #[inline(always)]
    pub fn steer(&mut self, steering: &Steering) {
        let turn = self.turn();
        match steering {
            Steering::Nothing | Steering::Fail(_) => return,
            Steering::Bounce(twist, pressure) => {
                self.twists[turn] = *twist;
                self.collide(*pressure);
                return;
            }
            Steering::Lift(twist, pressure, place, taken) => {
                (self.twists[turn], self.place) = (*twist, *place);
                self.twists[self.roster.order[*place] as usize] = *taken;
                self.collide(*pressure);
            }
            Steering::Next(twist) => {
                self.place = self.next_place();
                if let Some(twist) = twist {
                    let old = std::mem::replace(&mut self.twists[self.roster.order[self.place] as usize], *twist);
                    self.twist_squares += product(twist, twist) - product(&old, &old);
                }
            }
            Steering::Start(twists, steps) => {
                self.twist_squares = twists.iter().map(|twist| product(twist, twist)).sum();
                (self.twists, self.steps) = (twists.clone(), steps.clone());
            }
            Steering::Adjust(steps, _) => self.steps.clone_from(steps),
        }
        self.starts += 1;
    }

    /// Collisions come in proportion to the size of all twists together, which drifts slowly and is independent of their
    /// direction and of the positions. So dividing it out keeps the mean, and removes most of the noise.
    #[inline(always)]
    fn collide(&mut self, pressure: f64) {
        if pressure != 0.0 && self.twist_squares > 0.0 {
            self.collision_pressure += pressure * self.mean_size / self.twist_squares.sqrt();
        }
    }

    #[inline(always)]
    pub fn next_place(&self) -> usize {
        if self.place + 1 == self.roster.order.len() { 0 } else { self.place + 1 }
    }
}
