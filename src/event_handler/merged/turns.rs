//! The start of the run and the end of a chain.

use std::sync::Arc;

use super::chain::MergedChain;
use super::tuning::{free_turn, tuned};
use crate::event_handler::handler::{EventHandler, Role};
use crate::geometry::ROUNDER;
use crate::random::Random;
use crate::state::{Freedom, OutState, Roster, Steering, TreeStateHandler, Twist};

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
    free_turn: f64,
}

impl NextUnit {
    pub fn new(chain: &Arc<MergedChain>) -> Self {
        Self { pace: chain.roster().pace, refreshment: chain.settings.refreshment, free_turn: free_turn(chain) }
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
        let mut twist = (random.uniform() < self.refreshment).then(|| draw_twist(&movers.roster, next, random));
        let kind = movers.roster.movers[next].kind as usize;
        // With hardly a torque on it, a molecule would spin about one axis until its next refreshment.
        if movers.steps.of_kinds[kind][1] >= self.free_turn
            && matches!(movers.roster.kinds[kind].freedom, Freedom::Body(_))
        {
            let ([x, y, z, ..], [.., a, b, c]) = (movers.twists[next], draw_twist(&movers.roster, next, random));
            twist = twist.or(Some([x, y, z, a, b, c]));
        }
        out.steering = Steering::Next(twist);
    }
}
