//! The one factor that holds all soft forces on the mover.

use std::sync::Arc;

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::audit::{Auditor, Stretch};
use super::chain::MergedChain;
use super::field::{Field, Foresight};
use super::scene::{Anchor, Scene};
use super::thinning::Cubic;
use crate::audit::Audited;
use crate::cells::{InStates, Surroundings};
use crate::event_handler::handler::{Cost, EventHandler, Needs, Role};
use crate::event_handler::search::{Leg, Search};
use crate::geometry::Vector;
use crate::random::Random;
use crate::simd::{larger, smaller};
use crate::state::{Movers, OutState, Steering, TreeStateHandler, Twist, product, reflected};

/// The chain's time is known only to the clock's rounding, and the mover's speed to that of its bounces.
const SPARE_TRAVEL: f64 = 1.001;
/// A span is halved for the next look if the bound's growth in it costs more candidates than the first number, and
/// doubled if it costs fewer than the second. Beyond the third, the look is repeated at once.
const CANDIDATES_PER_SPAN: [f64; 3] = [4.0, 0.5, 300.0];
/// If even this share of a chain has no finite bound, atoms lie on top of each other.
const SHORTEST_SPAN: f64 = 1e-13;

/// Its events come at the rate β [dU/dt]⁺, and reflect the mover's twist in the gradient.
///
/// They are found by thinning in two stages. A candidate under the sum of the inner and the outer bound is first held
/// against the inner rate itself plus the outer bound, and only then against the whole rate.
#[derive(Clone)]
pub struct MergedFactor {
    chain: Arc<MergedChain>,
    has_forces: bool,
    field: Field,
    anchors: Vec<Anchor>,
    /// The movers' count of starts that the anchors belong to, and whether the field has been gathered for them.
    anchored: (Option<u64>, bool),
    /// The twist after the event that was last proposed.
    bounce: Twist,
    /// The bounds of the last search.
    stretches: Vec<Stretch>,
    auditor: Option<Box<Auditor>>,
}

#[derive(Clone, Copy)]
struct Candidate {
    /// Its time from the leg's start.
    sweeps: f64,
    /// It is an event if the rate is above this, which is uniform below the height of the bound.
    threshold: f64,
    height: f64,
    /// Whether it is likely to pass the first stage, which is then skipped.
    is_likely: bool,
}

impl MergedFactor {
    pub fn new(chain: &Arc<MergedChain>) -> Self {
        Self {
            chain: Arc::clone(chain),
            has_forces: chain.has_soft_forces(),
            field: Field::default(),
            anchors: Vec::new(),
            anchored: (None, false),
            bounce: [0.0; 6],
            stretches: Vec::new(),
            auditor: None,
        }
    }

    #[inline(always)]
    fn find<S: Simd>(&mut self, simd: S, search: &mut Search, movers: &Movers, surroundings: &Surroundings) {
        let (state, pace, twist) = (search.state, movers.roster.pace, movers.twist());
        let (scene, flight) = (
            Scene::new(&self.chain, surroundings, state, movers.mover()),
            movers.flight(state.space(), state.positions()),
        );
        let (field, horizon) = (&mut self.field, search.horizon() * pace);
        self.stretches.clear();
        if flight.steps == [0.0; 2] {
            return;
        }
        if self.anchored.0 != Some(movers.starts) {
            // Bounces keep the size of the twist, so this limits the whole chain.
            let size = SPARE_TRAVEL * product(twist, twist).sqrt();
            self.anchors.clear();
            for position in scene.leaves().iter().map(|&leaf| scene.root[leaf]) {
                self.anchors.push(Anchor { position, travel: size * flight.leverage(position) });
            }
            self.anchored = (Some(movers.starts), false);
        }
        if !self.anchored.1 {
            field.anchor(&scene, &self.anchors);
            self.anchored.1 = true;
        }
        field.take_off(&scene, &flight);
        field.sum_outer(&scene);
        let (mut outer, mut outer_time) = (Cubic(field.outer_bound(&flight, horizon)), 0.0);
        let (mut time, mut span, mut budget, mut violated) = (0.0, horizon, search.random.exponential(), false);
        let mut candidate: Option<Candidate> = None;
        while time < horizon {
            let mut foresight = None;
            if candidate.is_none_or(|candidate| !candidate.is_likely) {
                foresight = look_ahead(field, &scene, &mut span, horizon - time);
                if foresight.is_none() {
                    return search.propose(f64::NAN, 0, false);
                }
            }
            if let Some(Candidate { sweeps, threshold, height, .. }) = candidate.take() {
                if foresight.is_none_or(|(inner, _)| threshold < inner.bound[0] + outer.at(time - outer_time)) {
                    let pull = field.pull(&scene, &flight);
                    let rate = product(twist, &pull);
                    violated |= rate > height;
                    if rate > threshold || rate.is_nan() {
                        self.bounce = reflected(twist, &pull);
                        return search.propose(if rate.is_nan() { rate } else { sweeps }, 0, violated);
                    }
                    (outer, outer_time) = (Cubic(field.outer_bound(&flight, horizon - time)), time);
                }
                search.unconfirmed += 1;
            }
            let Some((inner, next_span)) = foresight else { continue };
            let ahead = outer.from(time - outer_time);
            let bound = ahead.above_sum(inner.bound, span);
            self.stretches.push(Stretch { start: time, span, bound, inner: inner.bound, outer: ahead });
            match bound.spend(simd, span, budget) {
                Err(_) if span >= horizon - time => break,
                Err(left) => (time, budget) = (time + span, left),
                Ok((delay, height)) => {
                    let threshold = height * search.random.uniform();
                    let is_likely = threshold < inner.rate + inner.bound[1] * delay + ahead.at(delay);
                    let sweeps = (time + delay) / pace;
                    candidate = Some(Candidate { sweeps, threshold, height, is_likely });
                    // An event would advance the state by exactly this product.
                    (time, budget) = (sweeps * pace, search.random.exponential());
                }
            }
            span = next_span;
            field.look_at(&scene, &flight, time);
        }
    }
}

/// Bounds the inner rate for a span that it may shorten, and suggests the next span.
#[inline(always)]
fn look_ahead(field: &mut Field, scene: &Scene, span: &mut f64, left: f64) -> Option<(Foresight, f64)> {
    *span = smaller(*span, left);
    loop {
        let foresight = field.foresee(scene, *span);
        let [now, slope, curvature] = foresight.bound;
        let cost = *span * (now - foresight.rate + *span * (0.5 * larger(slope, 0.0) + *span * curvature / 3.0));
        let [many, few, too_many] = CANDIDATES_PER_SPAN;
        if cost < too_many {
            let doublings = i32::from(cost < few) - i32::from(cost > many);
            return Some((foresight, *span * [0.5, 1.0, 2.0][(1 + doublings) as usize]));
        } else if *span < SHORTEST_SPAN {
            return None;
        }
        *span *= 0.3;
    }
}

impl EventHandler for MergedFactor {
    fn role(&self) -> Role {
        Role::Factor
    }

    /// It is asked last, so that its proposal stands.
    fn needs(&self) -> Needs {
        Needs { cost: Cost::Merged, ..Needs::default() }
    }

    fn search(&mut self, search: &mut Search, in_states: &InStates) {
        let state = search.state;
        if let (InStates::Surroundings(surroundings), Some(movers), true) = (in_states, state.movers(), self.has_forces)
        {
            dispatch!(self.chain.level, simd => self.find(simd, search, movers, surroundings));
        }
    }

    fn out_state(&mut self, _: &TreeStateHandler, _: usize, _: &mut Random, out: &mut OutState) {
        out.steering = Steering::Bounce(self.bounce, 0.0);
    }

    fn audit(&mut self, leg: &Leg, in_states: &InStates) -> Audited {
        let (InStates::Surroundings(surroundings), Some(movers)) = (in_states, leg.state.movers()) else {
            return Ok(0);
        };
        if self.stretches.is_empty() {
            return Ok(0);
        }
        let scene = Scene::new(&self.chain, surroundings, leg.state, movers.mover());
        let auditor = self.auditor.get_or_insert_with(|| Box::new(Auditor::new(&self.chain)));
        auditor.audit(leg, &scene, movers, &self.field, &self.stretches)
    }

    /// The anchors steer the draws, and the bounce may be pending.
    fn memory(&self) -> Vec<f64> {
        let anchors = self
            .anchors
            .iter()
            .flat_map(|Anchor { position, travel }| [position[0], position[1], position[2], *travel]);
        self.anchored
            .0
            .map_or(Vec::new(), |starts| [starts as f64].into_iter().chain(self.bounce).chain(anchors).collect())
    }

    fn recall(&mut self, memory: &[f64], state: &TreeStateHandler) {
        self.anchored = (None, false);
        let (Some(([starts, bounce @ ..], rest)), Some(movers)) = (memory.split_first_chunk::<7>(), state.movers())
        else {
            return;
        };
        let anchor = |&[x, y, z, travel]: &[f64; 4]| Anchor { position: Vector([x, y, z, 0.0]), travel };
        (self.bounce, self.anchors) = (*bounce, rest.as_chunks().0.iter().map(anchor).collect());
        let fits = self.anchors.len() == movers.roster.kinds[movers.mover().kind as usize].leaves.len();
        self.anchored.0 = fits.then_some(*starts as u64);
    }
}
