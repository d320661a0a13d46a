//! Events that start a chain: the start of the run, the end of a chain, and the switch between leaf and root mode.

use std::f64::consts::PI;

use crate::event_handler::handler::{EventHandler, Role};
use crate::geometry::Vector;
use crate::random::Random;
use crate::state::{Active, Mode, OutState, TreeStateHandler};

/// Draws all velocities from the Maxwell distribution whose mean speed is 1, and a random active leaf.
///
/// The scale is that of the distribution and not of the draw: only a function of the kinetic energy is left unchanged
/// by the liftings.
fn start_newtonian_chain(state: &TreeStateHandler, random: &mut Random, out: &mut OutState) {
    let (dimension, leaves) = (state.space().dimension(), state.positions().len());
    let gaussian_speed =
        [(2.0 / PI).sqrt(), (PI / 2.0).sqrt(), (8.0 / PI).sqrt(), (9.0 * PI / 8.0).sqrt()][dimension - 1];
    let width = |leaf: usize| state.inverse_mass(leaf).sqrt();
    let scale = state.leaves_per_root() as f64 / (gaussian_speed * state.leaves_of(0).map(width).sum::<f64>());
    out.new_velocities
        .extend((0..leaves).map(|leaf| (leaf, Vector::gaussian(dimension, random) * (scale * width(leaf)))));
    out.active = Active::Leaf(random.below(leaves));
}

#[derive(Clone, Copy, Debug)]
pub enum StartOfRun {
    /// For a root of one leaf, name the leaf. The speed is positive.
    Straight { active: Active, axis: usize, speed: f64 },
    /// It needs a Newtonian state, which in turn needs it, and has no root mode.
    Newtonian,
}

impl EventHandler for StartOfRun {
    fn role(&self) -> Role {
        Role::StartOfRun
    }

    fn out_state(&mut self, state: &TreeStateHandler, _: usize, random: &mut Random, out: &mut OutState) {
        match *self {
            Self::Straight { active, axis, speed } => (out.active, out.velocity) = (active, Vector::along(axis, speed)),
            Self::Newtonian => start_newtonian_chain(state, random, out),
        }
    }
}

/// How the next chain starts. The last suits only a Newtonian state, and the others only a plain one.
#[derive(Clone, Copy, Debug)]
pub enum NextChain {
    /// Along the next axis, with the same unit.
    SameActive,
    /// Along the next axis, with a random unit.
    PeriodicDirection,
    /// Turned in the plane, with a random unit.
    SequentialDirection {
        cosine: f64,
        sine: f64,
    },
    Newtonian,
}

#[derive(Clone, Copy, Debug)]
pub struct EndOfChain {
    pub chain_time: f64,
    pub next: NextChain,
}

impl EventHandler for EndOfChain {
    fn role(&self) -> Role {
        Role::Timer
    }

    fn next_time(&self, now: f64, last: Option<f64>) -> f64 {
        (last.unwrap_or(0.0) + self.chain_time).max(now)
    }

    fn out_state(&mut self, state: &TreeStateHandler, _: usize, random: &mut Random, out: &mut OutState) {
        let [x, y, z, w] = state.velocity().0;
        out.velocity = Vector(match (self.next, state.space().dimension()) {
            (NextChain::Newtonian, _) => return start_newtonian_chain(state, random, out),
            (NextChain::SequentialDirection { cosine, sine }, _) => {
                [cosine * x - sine * y, sine * x + cosine * y, z, w]
            }
            (_, 1) => [x, y, z, w],
            (_, 2) => [y, x, z, w],
            (_, 3) => [z, x, y, w],
            _ => [w, x, y, z],
        });
        out.active = match (self.next, state.active()) {
            (NextChain::SameActive, same) => same,
            (_, Active::Leaf(_)) => Active::Leaf(random.below(state.positions().len())),
            (_, Active::Root(_)) => Active::Root(random.below(state.number_of_roots())),
        };
    }
}

#[derive(Clone, Copy, Debug)]
pub struct ModeSwitcher {
    /// Counted from the candidate's creation.
    pub delay: f64,
    pub aim: Mode,
}

impl EventHandler for ModeSwitcher {
    fn role(&self) -> Role {
        Role::Timer
    }

    fn next_time(&self, now: f64, _: Option<f64>) -> f64 {
        now + self.delay
    }

    fn out_state(&mut self, state: &TreeStateHandler, _: usize, random: &mut Random, out: &mut OutState) {
        let root = state.active_root();
        out.active = match self.aim {
            Mode::Root => Active::Root(root),
            Mode::Leaf => Active::Leaf(state.leaves_of(root).start + random.below(state.leaves_per_root())),
        };
    }
}
