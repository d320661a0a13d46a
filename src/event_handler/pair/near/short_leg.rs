//! A proven bound for a few Coulomb factors on a leg that is much shorter than any of their distances.
//!
//! There a rate hardly changes, so its value at the leg's start decides most candidates.

use crate::cells::InStates;
use crate::event_handler::pair::factor::PairFactor;
use crate::event_handler::search::{PATIENCE, Search};
use crate::potential::MergedImageCoulomb;
use crate::simd::{choose, larger};

/// Legs longer than this fraction of the box are not worth trying.
const LONGEST: f64 = 0.025;

/// A factor, and its least and its greatest rate on the leg.
#[derive(Clone, Copy, Debug)]
struct Range {
    in_state: [usize; 2],
    least: f64,
    bound: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct ShortLeg {
    ranges: Vec<Range>,
}

impl ShortLeg {
    /// Searches the leg, unless it is too long: then it returns false, and has drawn nothing.
    #[inline(always)]
    pub fn search(
        &mut self,
        coulomb: &MergedImageCoulomb,
        factor: &PairFactor,
        search: &mut Search,
        in_states: &InStates,
        speed: f64,
    ) -> bool {
        let (state, horizon, ranges) = (search.state, search.horizon(), &mut self.ranges);
        if horizon * speed > LONGEST * state.space().shortest() || state.moving().len() > 1 {
            return false;
        }
        let (probe, mut total) = (crate::event_handler::pair::factor::probe(state, state.active_leaf(), 0.0), 0.0);
        let weight = factor.beta * factor.charge(state, state.active_leaf());
        ranges.clear();
        in_states.for_each_pair(
            state,
            factor.within_roots,
            #[inline(always)]
            |leaf, target| {
                let (targets, charges) = factor.targets(state, target);
                let slope = coulomb.estimate_along(&probe, speed, horizon, targets, charges);
                let (rate, slack) = (weight * slope.value, weight.abs() * slope.error);
                let bound = larger(rate + slack, 0.0);
                ranges.push(Range { in_state: [leaf, target], least: rate - slack, bound });
                total += bound;
            },
        );
        if !total.is_finite() {
            return false;
        }
        let (mut drawn, inverse_total) = (0.0, 1.0 / total);
        for _ in 0..PATIENCE {
            drawn += search.random.exponential();
            if drawn >= total * horizon {
                return true;
            }
            // The bounds are laid end to end. The place within the one that is hit is uniform, and is the threshold.
            let mut left = total * search.random.uniform();
            let (mut index, mut threshold) = (0, left);
            for range in &ranges[..ranges.len() - 1] {
                left -= range.bound;
                (index, threshold) = (index + usize::from(left >= 0.0), choose(left >= 0.0, left, threshold));
            }
            let (Range { in_state, least, bound }, time) = (ranges[index], drawn * inverse_total);
            if threshold < least {
                search.propose(time, in_state[1], false);
                return true;
            } else if factor.confirm(search, in_state, time, threshold, bound) {
                return true;
            }
        }
        search.pause(drawn * inverse_total);
        true
    }
}
