//! The start of the run and the end of a chain.

use std::sync::Arc;

use super::chain::MergedChain;
use super::tuning::tuned;
use crate::event_handler::handler::{EventHandler, Role};
use crate::geometry::ROUNDER;
use crate::random::Random;
use crate::state::{OutState, Roster, Steering, TreeStateHandler, Twist};

fn draw_twist(roster: &Roster, mover: usize, random: &mut Random) -> Twist {
    let mut twist = [0.0; 6];
    roster.components(roster.movers[mover].kind as usize).iter().for_each(|&at| twist[at] = random.normal());
    twist
}

/// Draws every mover's twist, and takes the first steps from the forces at the start.
#[derive(Clone)]
pub struct FirstUnit(Arc<MergedChain>);

impl FirstUnit {
    pub fn new(chain: &Arc<MergedChain>) -> Self {
        Self(Arc::clone(chain))
    }
}

impl EventHandler for FirstUnit {
    fn role(&self) -> Role {
        Role::StartOfRun
    }

    fn out_state(&mut self, state: &TreeStateHandler, _: usize, random: &mut Random, out: &mut OutState) {
        let (roster, Some(movers)) = (self.0.roster(), state.movers()) else { return };
        let twists = (0..roster.movers.len()).map(|mover| draw_twist(roster, mover, random)).collect();
        out.steering = Steering::Start(twists, tuned(&self.0, state, movers));
    }
}

/// Passes the chain to the mover after the one that has it now, which walls may have changed. That maps the places of
/// the cycle one to one, so it keeps them uniform.
#[derive(Clone)]
pub struct NextUnit {
    pace: f64,
    refreshment: f64,
}

impl NextUnit {
    pub fn new(chain: &Arc<MergedChain>) -> Self {
        Self { pace: chain.roster().pace, refreshment: chain.settings.refreshment }
    }
}

impl EventHandler for NextUnit {
    fn role(&self) -> Role {
        Role::Timer
    }

    fn next_time(&self, now: f64, last: Option<f64>) -> f64 {
        (((last.unwrap_or(0.0) * self.pace + ROUNDER) - (ROUNDER - 1.0)) / self.pace).max(now)
    }

    fn out_state(&mut self, state: &TreeStateHandler, _: usize, random: &mut Random, out: &mut OutState) {
        let Some(movers) = state.movers() else { return };
        let next = movers.roster.order[movers.next_place()] as usize;
        let twist = (random.uniform() < self.refreshment).then(|| draw_twist(&movers.roster, next, random));
        out.steering = Steering::Next(twist);
    }
}
