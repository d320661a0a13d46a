//! Candidates from k / r to the nearest image, for motion along an axis, thinned to the periodic Coulomb rate.
//!
//! Along an axis the path repeats after each box length, with one rise of the energy in every lap. So a candidate's
//! time has a closed form for any number of changes of image, and finding it takes no branch.

use fearless_simd::prelude::*;

use super::short_leg::ShortLeg;
use crate::audit::Audited;
use crate::cells::InStates;
use crate::event_handler::handler::{Cost, Needs};
use crate::event_handler::pair::bound::Bound;
use crate::event_handler::pair::factor::PairFactor;
use crate::event_handler::plain::instants;
use crate::event_handler::search::{Leg, PATIENCE, Search};
use crate::geometry::{ROUNDER, Vector};
use crate::potential::MergedImageCoulomb;
use crate::simd::{choose, larger, smaller};
use crate::state::TreeStateHandler;

/// A pair that would collide head-on is taken to miss by this fraction of the box, which keeps the lap's rise finite.
const LEAST_MISS: f64 = 1e-12;
/// Close to its target a rate reaches the bare bound. This factor keeps the bound above the error of the Coulomb table.
const PADDING: f64 = 1.0 + 1e-7;
/// Once more pairs than this are listed, a factor without a candidate before the horizon is dropped again. Among fewer,
/// that unpredictable branch would cost more than it saves.
const FEW_PAIRS: usize = 8;

const AXES: [Vector; 3] = [Vector([1.0, 0.0, 0.0, 0.0]), Vector([0.0, 1.0, 0.0, 0.0]), Vector([0.0, 0.0, 1.0, 0.0])];

/// A moving leaf and a target leaf. Lengths are counted in the direction of motion, and heights are values of 1/r.
#[derive(Clone, Copy, Debug)]
struct Pair {
    in_state: [u32; 2],
    /// The separation along the axis at the leg's start; the rest of it; and the square of that rest.
    ahead: f64,
    aside: Vector,
    across: f64,
    /// β times the charge product; that times k; and the inverse of the size of that.
    coupling: f64,
    weight: f64,
    inverse_weight: f64,
    /// The height at which the rise begins, and its size.
    foot: f64,
    rise: f64,
    /// How much rise lies between the beginning of the first lap and the candidate.
    climbed: f64,
    /// The length of the path to the candidate, and the separation along the axis and the height there.
    path: f64,
    at: f64,
    height: f64,
}

/// The line along which a leg runs: its direction, the box's side along it, and the path up to the horizon.
#[derive(Clone, Copy)]
struct Track {
    along: Vector,
    side: f64,
    reach: f64,
    prefactor: Prefactor,
}

impl Track {
    #[inline(always)]
    fn new(state: &TreeStateHandler, reach: f64, prefactor: Prefactor) -> Self {
        let axis = state.axis().expect("only Newtonian chains leave the axes in three dimensions");
        Self { along: AXES[axis], side: state.space().lengths()[axis], reach, prefactor }
    }
}

/// The k of the bound k / r. The configured one holds on every path. On a path that passes close to the target the
/// images matter less, so a smaller k holds there, and gives fewer candidates.
#[derive(Clone, Copy, Debug)]
struct Prefactor {
    configured: f64,
    bare: f64,
    growth: f64,
}

impl Prefactor {
    #[inline(always)]
    fn at(&self, across: f64) -> f64 {
        smaller(self.configured.abs(), self.bare.abs() * (1.0 + self.growth * across * across)).copysign(self.bare)
    }
}

impl Pair {
    /// Lists two leaves of a factor with their first candidate, unless one has no charge.
    #[inline(always)]
    fn push(
        pairs: &mut Vec<Self>,
        factor: &PairFactor,
        search: &mut Search,
        track: &Track,
        in_state: [usize; 2],
        leaves: [usize; 2],
    ) {
        if let Some(mut pair) = Self::of_leaves(factor, search.state, track, in_state, leaves) {
            pair.advance(search.random.exponential(), track.side, track.reach);
            pairs.push(pair);
        }
    }

    #[inline(always)]
    fn of_leaves(
        factor: &PairFactor,
        state: &TreeStateHandler,
        track: &Track,
        in_state: [usize; 2],
        [mover, other]: [usize; 2],
    ) -> Option<Self> {
        let (coupling, separation) =
            (factor.beta * factor.charge(state, mover) * factor.charge(state, other), state.separation(mover, other));
        if coupling == 0.0 {
            return None;
        }
        let ahead = separation.times(track.along);
        Some(Self::new([in_state[0] as u32, in_state[1] as u32], ahead.sum(), separation - ahead, coupling, track))
    }

    #[inline(always)]
    fn new(in_state: [u32; 2], ahead: f64, aside: Vector, coupling: f64, track: &Track) -> Self {
        let side = track.side;
        let across = larger(aside.norm_squared(), (LEAST_MISS * side).powi(2));
        let weight = coupling * track.prefactor.at(across);
        let squares = Vector([0.0, 0.25 * side * side, ahead * ahead, 0.0]).packed() + across;
        // 1/√x is taken as √x times 1/x, here and below, so that the processor works on both at once.
        let [top, bottom, now, _] = (squares.sqrt() * (1.0 / squares)).to_array();
        // Repulsion rises until the closest approach, and attraction after it.
        let (foot, reached) = (choose(weight > 0.0, bottom, top), choose(ahead * weight > 0.0, now, top));
        let (rise, inverse_weight) = (top - bottom, 1.0 / weight.abs());
        let climbed = (reached - foot).abs();
        Self {
            in_state,
            ahead,
            aside,
            across,
            coupling,
            weight,
            inverse_weight,
            foot,
            rise,
            climbed,
            path: 0.0,
            at: 0.0,
            height: 0.0,
        }
    }

    /// Goes on to the next candidate, given an exponential random number.
    #[inline(always)]
    fn advance(&mut self, draw: f64, side: f64, reach: f64) {
        self.climbed += draw * self.inverse_weight;
        let (rest, skipped) = if reach < side {
            // Two laps or more lead beyond the reach, so they need not be counted.
            let (is_lapped, is_far) = (self.climbed >= self.rise, self.climbed >= 2.0 * self.rise);
            (
                choose(is_lapped, self.climbed - self.rise, self.climbed),
                choose(is_far, f64::INFINITY, choose(is_lapped, side, 0.0)),
            )
        } else {
            let laps = (self.climbed / self.rise - 0.5 + ROUNDER) - ROUNDER;
            (self.climbed - laps * self.rise, laps * side)
        };
        self.height = self.foot + rest.copysign(self.weight);
        self.at = larger(1.0 - self.across * self.height * self.height, 0.0).sqrt()
            * (1.0 / self.height).copysign(self.weight);
        self.path = larger((self.ahead + skipped) - self.at, 0.0);
    }

    /// The bounding rate at the candidate, for each unit of length.
    #[inline(always)]
    fn rate_at_candidate(&self) -> f64 {
        self.weight * self.at * self.height.powi(3)
    }

    /// The separation along the axis after a path, and the bounding rate there for each unit of length.
    #[inline(always)]
    fn after(&self, path: f64, side: f64) -> (f64, f64) {
        let ahead = (self.ahead - path) - side * (((self.ahead - path) * (1.0 / side) + ROUNDER) - ROUNDER);
        let squared = self.across + ahead * ahead;
        (ahead, larger(self.weight * ahead, 0.0) / (squared * squared.sqrt()))
    }
}

/// It needs chains that move forwards along the axes.
#[derive(Clone, Debug)]
pub(super) struct CoulombBounded {
    prefactor: Prefactor,
    /// Those of one factor lie together.
    pairs: Vec<Pair>,
    /// Any valid bound gives the same events, and on a short leg this one is cheaper.
    short_leg: ShortLeg,
}

impl CoulombBounded {
    pub fn new(coulomb: &MergedImageCoulomb, configured: f64) -> Self {
        let prefactor =
            Prefactor { configured, bare: coulomb.prefactor() * PADDING, growth: coulomb.bounding_growth() };
        Self { prefactor, pairs: Vec::new(), short_leg: ShortLeg::default() }
    }
}

impl Bound for CoulombBounded {
    fn needs(&self) -> Needs {
        Needs { cost: Cost::Thinned, ..Needs::default() }
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let (state, pairs) = (search.state, &mut self.pairs);
        let speed = state.velocity().sum();
        let Some(coulomb) = &factor.coulomb else { return };
        if self.short_leg.search(coulomb, factor, search, in_states, speed) {
            return;
        }
        let inverse_speed = 1.0 / speed;
        let track @ Track { along, side, reach, .. } = Track::new(state, search.horizon() * speed, self.prefactor);
        pairs.clear();
        in_states.for_each_pair(
            state,
            factor.within_roots,
            #[inline(always)]
            |leaf, target| {
                let first = pairs.len();
                if factor.span == 1 {
                    Pair::push(pairs, factor, search, &track, [leaf, target], [leaf, target]);
                } else {
                    for mover in state.moving() {
                        for other in target..target + factor.span {
                            Pair::push(pairs, factor, search, &track, [leaf, target], [mover, other]);
                        }
                    }
                }
                if first > FEW_PAIRS && pairs[first..].iter().all(|pair| pair.path >= reach) {
                    pairs.truncate(first);
                }
            },
        );

        for step in 0.. {
            // Positive numbers keep their order as integers, whose minimum needs no branch.
            let earliest = pairs.iter().enumerate().map(|(index, pair)| (pair.path.to_bits(), index));
            let (path, index) = earliest
                .fold((reach.to_bits(), 0), |best, next| std::hint::select_unpredictable(next.0 < best.0, next, best));
            let (path, is_due) = (f64::from_bits(path), path < reach.to_bits());
            if !is_due {
                return;
            } else if step == PATIENCE {
                return search.pause(path * inverse_speed);
            }
            let (own, mut bound) = (&pairs[index], 0.0);
            let (in_state, term) =
                (own.in_state, |pair: &Pair, ahead: f64| (pair.aside + along * ahead, pair.coupling));
            let estimate = if factor.span == 1 {
                bound = own.rate_at_candidate();
                coulomb.estimate_at([term(own, own.at)].into_iter(), state.velocity())
            } else {
                let terms = pairs.iter().filter(|pair| pair.in_state == in_state).map(
                    #[inline(always)]
                    |pair| {
                        let (ahead, rate) = pair.after(path, side);
                        bound += rate;
                        term(pair, ahead)
                    },
                );
                coulomb.estimate_at(terms, state.velocity())
            };
            // Drawn before it is known to be needed, so that the processor works on both at once.
            pairs[index].advance(search.random.exponential(), side, reach);
            let (bound, uniform) = (bound * speed, search.random.uniform());
            if factor.decide(
                search,
                in_state.map(|leaf| leaf as usize),
                path * inverse_speed,
                estimate,
                [bound * uniform, bound],
            ) {
                return;
            }
        }
    }

    fn audit(&mut self, factor: &PairFactor, leg: &Leg, in_states: &InStates) -> Audited {
        let (state, speed, Some(coulomb)) = (leg.state, leg.state.speed(), &factor.coulomb) else { return Ok(0) };
        let (track, mut count) = (Track::new(state, leg.duration * speed, self.prefactor), 0);
        for in_state @ [leaf, target] in in_states.pairs(state, factor.within_roots) {
            let others = |mover: usize| (target..target + factor.span).map(move |other| [mover, other]);
            let leaves = factor.movers(state, leaf).flat_map(others);
            let pairs: Vec<Pair> =
                leaves.filter_map(|two| Pair::of_leaves(factor, state, &track, in_state, two)).collect();
            for time in instants([0.0, leg.duration]) {
                let after = |pair: &Pair| pair.after(time * speed, track.side);
                let terms = pairs.iter().map(|pair| (pair.aside + track.along * after(pair).0, pair.coupling));
                let (plain, bound) = (factor.plain_rate(state, in_state, time), pairs.iter().map(|pair| after(pair).1));
                count += plain.hold_estimate(coulomb.estimate_at(terms, state.velocity()))?;
                count += plain.hold_bound("the rate of k / r", speed * bound.sum::<f64>())?;
            }
            // A lone pair takes its bound from the inversion, so that is tried for a typical draw.
            if let [mut pair] = pairs[..] {
                pair.advance(1.0, track.side, track.reach);
                if pair.path < track.reach {
                    let plain = factor.plain_rate(state, in_state, pair.path / speed);
                    count += plain.hold_bound("the rate of k / r at a candidate", speed * pair.rate_at_candidate())?;
                }
            }
        }
        Ok(count)
    }
}
