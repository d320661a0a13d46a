//! The Newtonian lifting of two roots of three leaves, side by side in one vector.

use fearless_simd::prelude::*;
use fearless_simd::{f64x4, f64x8};

use super::scheme::Lifting;
use super::table::place_of_active;
use crate::geometry::Vector;
use crate::random::Random;
use crate::simd::{choose, running_sums};
use crate::state::{Active, OutState, TreeStateHandler};

#[inline(always)]
fn both<S: Simd>(simd: S, first: &Vector, second: &Vector) -> f64x8<S> {
    f64x4::load_array_ref(simd, &first.0).combine(f64x4::load_array_ref(simd, &second.0))
}

#[inline(always)]
fn add_neighbours<S: Simd>(low: f64x8<S>, high: f64x8<S>) -> f64x8<S> {
    let (even, odd) = low.deinterleave(high);
    even + odd
}

/// The scalar products of six vectors with six others, and then zeros.
#[inline(always)]
fn dots<S: Simd>(simd: S, a: [f64x8<S>; 3], b: [f64x8<S>; 3]) -> f64x8<S> {
    add_neighbours(add_neighbours(a[0] * b[0], a[1] * b[1]), add_neighbours(a[2] * b[2], f64x8::splat(simd, 0.0)))
}

/// [`super::DerivativeTable::lift`] for a Newtonian state, and the roots that start with these leaves, in order.
#[inline(always)]
pub fn lift_two_triples<S: Simd>(
    simd: S,
    ([first, second], gradients): ([usize; 2], &[Vector; 6]),
    lifting: Lifting,
    state: &TreeStateHandler,
    random: &mut Random,
    out: &mut OutState,
) {
    let (uniform, leaves) = (random.uniform(), [first, first + 1, first + 2, second, second + 1, second + 2]);
    let (ones, others) = (&state.velocities()[first..first + 3], &state.velocities()[second..second + 3]);
    let velocities = [&ones[0], &ones[1], &ones[2], &others[0], &others[1], &others[2]];
    let &[a, b, c] = state.inverse_masses() else { unreachable!("a root has three leaves") };
    let inverse_masses = [a, b, c, a, b, c, 0.0, 0.0];
    let (mut pulls, mut motions) = ([f64x8::splat(simd, 0.0); 3], [f64x8::splat(simd, 0.0); 3]);
    for pair in 0..3 {
        pulls[pair] = both(simd, &gradients[2 * pair], &gradients[2 * pair + 1]);
        motions[pair] = both(simd, velocities[2 * pair], velocities[2 * pair + 1]);
    }
    let (slopes, stiffnesses) =
        (dots(simd, pulls, motions), dots(simd, pulls, pulls) * f64x8::load_array(simd, inverse_masses));
    let (slope, stiffness) = (slopes.reduce_sum(), stiffnesses.reduce_sum());
    let (kick, uphill) = (-2.0 * slope / stiffness, f64x8::splat(simd, slope).simd_gt(0.0));
    // Only the ratios in the table matter. So it is multiplied by the stiffness, and need not wait for a division by
    // that.
    let slopes = slopes * stiffness;
    let reflected = (stiffnesses * -2.0).mul_add(slope, slopes);
    let table = [uphill.select(slopes, reflected), uphill.select(reflected, slopes)];
    let (needs, later_needs) = (running_sums((-table[0]).max(0.0)), running_sums((-table[1]).max(0.0)));
    let ends = [needs, later_needs + needs[7]];
    let (total, own_half) = (ends[1][7], usize::from(slope <= 0.0));
    let point = match lifting {
        Lifting::Ratio => uniform * total,
        Lifting::InsideFirst | Lifting::OutsideFirst => {
            let active = place_of_active(&leaves, state);
            let before = if own_half == 0 { 0.0 } else { table[0].max(0.0).reduce_sum() };
            let point = before + running_sums(slopes.max(0.0))[active] - (1.0 - uniform) * slopes[active];
            if lifting == Lifting::InsideFirst { point } else { total - point }
        }
    };
    // Rounding can put the point beyond the line's end, or between two pieces.
    let is_beyond = |half: usize| (ends[half].simd_gt(point) & table[half].simd_lt(0.0)).to_bitmask();
    let chosen = (is_beyond(0) | is_beyond(1) << 8).trailing_zeros() as usize;
    if chosen < 16 {
        out.active = Active::Leaf(std::hint::select_unpredictable(chosen % 8 < 3, first, second - 3) + chosen % 8);
        // Whether the velocities are reflected is unpredictable, so they are always written.
        let kick = choose(chosen / 8 != own_half, kick, 0.0);
        let mut changed = [(0, Vector::ZERO); 6];
        for (place, (leaf, velocity)) in changed.iter_mut().enumerate() {
            let old = f64x4::load_array_ref(simd, &velocities[place].0);
            let new = f64x4::load_array_ref(simd, &gradients[place].0).mul_add(kick * inverse_masses[place], old);
            (*leaf, *velocity) = (leaves[place], Vector(new.to_array()));
        }
        out.new_velocities.extend_from_slice(&changed);
    }
}
