//! Candidates from k / r to the nearest image, for motion along an axis, thinned to the periodic Coulomb rate.
//!
//! Along an axis the path repeats after each box length, with one rise of the energy in every lap. So a candidate's
//! time has a closed form for any number of changes of image, and finding it takes no branch.

use wide::f64x4;

use super::{Bound, Needs, PATIENCE, PairFactor, Search};
use crate::geometry::{ROUNDER, Vector};
use crate::simd::larger;
use crate::state::InStates;

/// A pair that would collide head-on is taken to miss by this fraction of the box, which keeps the lap's rise finite.
const LEAST_MISS: f64 = 1e-12;

/// A moving leaf and a target leaf. Lengths are counted in the direction of motion, and heights are values of 1/r.
#[derive(Clone, Copy, Debug)]
struct Pair {
    in_state: [u32; 2],
    /// The separation along the axis at the leg's start, and its square across the axis.
    ahead: f64,
    across: f64,
    /// β k times the charge product, and the inverse of its size.
    weight: f64,
    inverse_weight: f64,
    /// The height at which the rise begins, its size, and the inverse of that.
    foot: f64,
    rise: f64,
    inverse_rise: f64,
    /// How much rise lies between the beginning of the first lap and the candidate.
    climbed: f64,
    /// The length of the path to the candidate.
    path: f64,
}

impl Pair {
    #[inline(always)]
    fn new(in_state: [u32; 2], ahead: f64, across: f64, weight: f64, side: f64) -> Self {
        let along = f64x4::from_array([0.0, 0.25 * side * side, ahead * ahead, 0.0]);
        let [top, bottom, now, _] = (f64x4::ONE / (along + f64x4::splat(across)).sqrt()).to_array();
        // Repulsion rises until the closest approach, and attraction after it.
        let (repels, rise) = (usize::from(weight > 0.0), top - bottom);
        let climbed = [[top - now, 0.0], [rise, now - bottom]][repels][usize::from(ahead > 0.0)];
        let (foot, inverse_weight) = ([top, bottom][repels], 1.0 / weight.abs());
        Self {
            in_state,
            ahead,
            across,
            weight,
            inverse_weight,
            foot,
            rise,
            inverse_rise: 1.0 / rise,
            climbed,
            path: 0.0,
        }
    }

    /// Goes on to the next candidate, given an exponential random number.
    #[inline(always)]
    fn advance(&mut self, draw: f64, side: f64) {
        self.climbed += draw * self.inverse_weight;
        let laps = (self.climbed * self.inverse_rise - 0.5 + ROUNDER) - ROUNDER;
        let height = self.foot + (self.climbed - laps * self.rise).copysign(self.weight);
        let at = larger(1.0 / (height * height) - self.across, 0.0).sqrt().copysign(self.weight);
        self.path = larger(self.ahead - at + laps * side, 0.0);
    }

    /// The bounding rate for each unit of length, after a path.
    #[inline(always)]
    fn bound(&self, path: f64, side: f64) -> f64 {
        let ahead = (self.ahead - path) - side * (((self.ahead - path) * (1.0 / side) + ROUNDER) - ROUNDER);
        let squared = self.across + ahead * ahead;
        larger(self.weight * ahead, 0.0) / (squared * squared.sqrt())
    }
}

/// It needs chains that move forwards along the axes.
#[derive(Clone, Debug)]
pub(super) struct CoulombBounded {
    prefactor: f64,
    /// Those of one factor lie together.
    pairs: Vec<Pair>,
}

impl CoulombBounded {
    pub fn new(prefactor: f64) -> Self {
        Self { prefactor, pairs: Vec::new() }
    }
}

impl Bound for CoulombBounded {
    fn needs(&self) -> Needs {
        Needs { cost: 3, ..Needs::default() }
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let (state, pairs) = (search.state, &mut self.pairs);
        let axis = state.velocity().axis().expect("only Newtonian chains leave the axes in three dimensions");
        let (speed, side) = (state.velocity()[axis], state.space().lengths()[axis]);
        let (others, least) = (Vector::from_fn(|other| f64::from(other != axis)), (LEAST_MISS * side).powi(2));
        pairs.clear();
        in_states.for_each_pair(
            state,
            factor.within_roots,
            #[inline(always)]
            |leaf, target| {
                let first = pairs.len();
                for mover in factor.movers(state, leaf) {
                    let own = factor.beta * self.prefactor * factor.charge(state, mover);
                    for other in target..target + factor.span {
                        let (weight, separation) = (own * factor.charge(state, other), state.separation(mover, other));
                        if weight != 0.0 {
                            let across = larger(separation.times(others).norm_squared(), least);
                            let mut pair =
                                Pair::new([leaf as u32, target as u32], separation[axis], across, weight, side);
                            pair.advance(search.random.exponential(), side);
                            pairs.push(pair);
                        }
                    }
                }
                // A factor without a candidate before the horizon is of no more interest. Among a few pairs, the
                // branch would cost more than it saves.
                let reach = search.horizon() * speed;
                let is_due = pairs[first..].iter().fold(false, |is_due, pair| is_due | (pair.path < reach));
                if first > 8 && !is_due {
                    pairs.truncate(first);
                }
            },
        );

        let (reach, inverse_speed) = (search.horizon() * speed, 1.0 / speed);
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
            let in_state = pairs[index].in_state;
            let mut bound = 0.0;
            if factor.span == 1 {
                bound = pairs[index].bound(path, side);
            } else {
                pairs.iter().filter(|pair| pair.in_state == in_state).for_each(|pair| bound += pair.bound(path, side));
            }
            // Drawn before it is known to be needed, so that the processor works on both at once.
            pairs[index].advance(search.random.exponential(), side);
            let (bound, uniform) = (bound * speed, search.random.uniform());
            if factor.confirm(search, in_state.map(|leaf| leaf as usize), path * inverse_speed, bound * uniform, bound)
            {
                return;
            }
        }
    }
}
