//! The parts of the audit that all ways to search pair factors share.

use fearless_simd::dispatch;

use super::factor::{PairFactor, probe};
use super::molecular::Neutral;
use crate::audit::{Audited, require, same_partners};
use crate::cells::{Blocks, InStates};
use crate::event_handler::plain::{PlainRate, instants};
use crate::event_handler::search::Leg;
use crate::geometry::Vector;
use crate::potential::{Estimate, PairPotential, Sweep};
use crate::simd::{LANES, best_level};
use crate::state::TreeStateHandler;

/// Two leaves may be beyond a hard wall by this share of their distance, which is rounding.
const WALL_ROUNDING: f64 = 1e-9;
/// At their event they are this close to it. A grazing collision has a less precise time than others.
const AT_WALL: f64 = 1e-6;
/// A path is checked for walls in pieces, this many for each side of the box that it covers.
const PIECES_PER_SIDE: f64 = 8.0;

impl PairFactor {
    /// The rate of the factor of a moving leaf and a target, from the gradient of each pair of leaves.
    pub(super) fn plain_rate(&self, state: &TreeStateHandler, [leaf, target]: [usize; 2], time: f64) -> PlainRate {
        let mut plain = PlainRate { value: 0.0, size: 0.0, time, target: ("leaf", target) };
        let mut add = |potential: &dyn PairPotential, weight: f64, mover: usize, other: usize| {
            let separation = separation_at(state, [mover, other], time);
            let gradient = potential.gradient(separation);
            // The periodic force can vanish, while its error goes with the bare one.
            let bare = potential.periodic_sum().map_or(0.0, |sum| sum.prefactor().abs() / separation.norm_squared());
            plain.value += weight * gradient.dot(state.velocity());
            plain.size += weight.abs() * state.speed() * (gradient.norm() + bare);
        };
        for mover in self.movers(state, leaf) {
            for other in target..target + self.span {
                let weight = self.beta * self.charge(state, mover) * self.charge(state, other);
                if weight != 0.0 {
                    add(&*self.potential, weight, mover, other);
                }
            }
        }
        if let Some((core, beta)) = self.active_core(state) {
            add(&core.potential, beta, state.active_leaf(), target + core.leaf);
        }
        plain
    }

    /// Holds a bound, and the estimate that [`Self::confirm`] takes, against the rate.
    pub(super) fn audit_rate(&self, state: &TreeStateHandler, pair: [usize; 2], time: f64, bound: f64) -> Audited {
        let plain = self.plain_rate(state, pair, time);
        Ok(plain.hold_estimate(self.rate(state, pair[0], pair[1], time, false))?
            + plain.hold_bound("its bound", bound)?)
    }

    /// The estimate that the vector passes and the vetoes take for the active leaf.
    pub(super) fn quick_rate(&self, leg: &Leg, neutral: Option<Neutral>, target: usize, time: f64) -> Estimate {
        let (state, weight) = (leg.state, self.beta * self.charge(leg.state, leg.state.active_leaf()));
        dispatch!(best_level(), simd => match neutral {
            Some(neutral) => self.estimate_neutral(simd, state, neutral, target, [time, weight]),
            None => self.estimate(simd, (state, leg.caches), target, time, weight),
        })
    }

    /// Audits a vector pass over a window: it holds each of these targets once, and no other. A bound that is not
    /// finite is never relied on.
    pub(super) fn audit_pass(
        &self,
        leg: &Leg,
        (sweep, blocks): (&Sweep, &Blocks),
        neutral: Option<Neutral>,
        targets: &[u32],
        window: [f64; 2],
    ) -> Audited {
        let (skipped, mut held, mut count) = (self.skipped(leg.state), Vec::new(), 0);
        for place in 0..blocks.names().len() * LANES {
            let (target, bound) = (blocks.name(place), sweep.gain() * sweep.bound(place));
            if target == Blocks::UNUSED as usize || skipped.contains(&target) {
                let fault = || format!("the vector pass gives a bound of {bound:?} to what is no partner");
                count += require(bound == 0.0 || !bound.is_finite(), fault)?;
                continue;
            }
            held.push(target as u32);
            for time in instants(window).into_iter().filter(|_| bound.is_finite()) {
                let plain = self.plain_rate(leg.state, [leg.state.active_leaf(), target], time);
                count += plain.hold_estimate(self.quick_rate(leg, neutral, target, time))?;
                count += plain.hold_bound("the bound of the vector pass", bound)?;
            }
        }
        Ok(count + same_partners("the vector pass", held, targets.to_vec())?)
    }

    /// What holds for any way to search: no partner is missed, no wall is crossed, and an event is one that can happen.
    pub(super) fn audit_partners(&self, leg: &Leg, in_states: &InStates) -> Audited {
        let (state, is_hard) = (leg.state, self.potential.is_hard());
        let mut count = in_states.audit(state, self.within_roots)?;
        for &unit in leg.unseen.iter().filter(|&&unit| !self.skipped(state).contains(&(unit as usize))) {
            let pair = [state.active_leaf(), unit as usize];
            let check = |time: f64| self.plain_rate(state, pair, time).hold_bound("the bound of a missed partner", 0.0);
            count += if is_hard {
                self.audit_walls(leg, pair, "the missed partner")?
            } else {
                instants([0.0, leg.duration]).map(check).into_iter().sum::<Audited>()?
            };
        }
        if is_hard {
            for pair in in_states.pairs(state, self.within_roots) {
                count += self.audit_walls(leg, pair, "leaf")?;
            }
        }
        // An event of a mesh is none of a pair.
        let has_mesh = matches!(in_states, InStates::FarCells(table, _) if table.mesh().is_some());
        if let Some(target) = leg.target.filter(|_| !has_mesh) {
            let can_happen = |leaf: usize| {
                if is_hard {
                    let separation = separation_at(state, [leaf, target], leg.duration);
                    self.sides_beyond_wall(separation, AT_WALL) == 1
                } else {
                    self.plain_rate(state, [leaf, target], leg.duration).allows_event()
                }
            };
            let fault = || format!("the leg ends in an event with leaf {target}, whose energy does not rise there");
            count += require(state.moving().any(can_happen), fault)?;
        }
        Ok(count)
    }

    /// Requires that two leaves stay on the right side of their hard walls. A distance has its extremes at the ends of
    /// a path and where it passes closest, and a short piece of the path has at most two nearest images that matter.
    fn audit_walls(&self, &Leg { state, duration, .. }: &Leg, pair: [usize; 2], kind: &str) -> Audited {
        if self.charge(state, pair[0]) * self.charge(state, pair[1]) == 0.0 {
            return Ok(0);
        }
        let pieces = (PIECES_PER_SIDE * state.speed() * duration / state.space().shortest()).ceil().max(1.0);
        let mut count = 0;
        for end in (0..=pieces as usize).map(|piece| duration * piece as f64 / pieces) {
            let closest = end + separation_at(state, pair, end).dot(state.velocity()) * state.slowness().powi(2);
            for time in [end, closest.clamp(0.0, duration)] {
                let separation = separation_at(state, pair, time);
                count += require(self.sides_beyond_wall(separation, WALL_ROUNDING) < 2, || {
                    let (other, distance) = (pair[1], separation.norm());
                    format!(
                        "at {time:?} into the leg, {kind} {other} is beyond a hard wall, at a distance of {distance:?}"
                    )
                })?;
            }
        }
        Ok(count)
    }

    /// How many of two separations are forbidden: one longer by a share, and one shorter.
    fn sides_beyond_wall(&self, separation: Vector, share: f64) -> usize {
        [1.0 - share, 1.0 + share].iter().filter(|&&scale| self.potential.energy(separation * scale) != 0.0).count()
    }
}

/// From a moving leaf to a resting one, at a time from the leg's start.
fn separation_at(state: &TreeStateHandler, [mover, other]: [usize; 2], time: f64) -> Vector {
    state.space().nearest_image(state.positions()[other] - probe(state, mover, time).position)
}
