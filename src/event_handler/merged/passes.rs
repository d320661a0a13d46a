//! The vector passes over one moving atom's partners. docs/merged-chain.md derives what they bound.
//!
//! Partners stand by their coordinates from the atom's *anchor*, where its chain began.

use fearless_simd::prelude::*;

use super::kernel::Kernel;
use crate::cells::Partners;
use crate::simd::{Mask, Reals, inverse_or_more, lane_sums, only, precise_inverse_root, splat, width};

/// What rounding may add to a pair's force, as a share of its limit.
const ROUNDING: f32 = 2e-5;

/// How a kernel's force ends.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rim {
    /// If some pair has no cutoff: half the box, since its force ends where another image becomes the nearest.
    pub half_box: Option<[f32; 3]>,
    /// The largest repulsive force at a cutoff. An attraction that ends or begins only lowers the rate.
    pub push: f32,
}

/// An atom's motion from now until a time `span` has passed.
#[derive(Clone, Copy, Debug)]
pub struct Glide {
    /// From the anchor.
    pub displacement: [f32; 3],
    pub velocity: [f32; 3],
    pub acceleration: [f32; 3],
    /// Bounds on the sizes of the velocity and of its next two derivatives.
    pub limits: [f32; 3],
    pub span: f32,
}

/// The vectors from some partners to the atom.
struct Separations<S: Simd> {
    along: [Reals<S>; 3],
    squared: Reals<S>,
    inverse: Reals<S>,
    distance: Reals<S>,
    labels: Reals<S>,
}

impl<S: Simd> Separations<S> {
    #[inline(always)]
    fn new(simd: S, [x, y, z, labels]: [Reals<S>; 4], at: [f32; 3]) -> Self {
        let (x, y, z) = (splat(simd, at[0]) - x, splat(simd, at[1]) - y, splat(simd, at[2]) - z);
        let squared = x.mul_add(x, y.mul_add(y, z * z));
        let inverse = precise_inverse_root::<S>(squared);
        Self { along: [x, y, z], squared, inverse, distance: squared * inverse, labels }
    }

    #[inline(always)]
    fn dot(&self, vector: [f32; 3]) -> Reals<S> {
        self.along[0].mul_add(vector[0], self.along[1].mul_add(vector[1], self.along[2] * vector[2]))
    }

    /// How far the atom may go before these images stop being the nearest. It is negative for the other images.
    #[inline(always)]
    fn room(&self, half_box: [f32; 3]) -> Reals<S> {
        let [x, y, z] = self.along;
        -(x.abs() - half_box[0]).max(y.abs() - half_box[1]).max(z.abs() - half_box[2])
    }

    /// Likewise before their force ends. It is negative where there is none.
    #[inline(always)]
    fn margin<K: Kernel>(&self, cutoff: Reals<S>, rim: &Rim) -> Reals<S> {
        match rim.half_box {
            Some(half_box) if !K::FADES => (cutoff - self.distance).min(self.room(half_box)),
            _ => cutoff - self.distance,
        }
    }
}

/// Takes away what lies beyond the cutoff, unless the kernel fades by itself.
#[inline(always)]
fn ended<S: Simd, K: Kernel>(inside: Mask<S>, values: Reals<S>) -> Reals<S> {
    if K::FADES { values } else { only::<S>(inside, values) }
}

/// Multiplies sums by the kernel's factor, and those that are bounds by its size.
#[inline(always)]
fn scaled<K: Kernel, const N: usize>(kernel: K, mut sums: [f32; N], is_bound: impl Fn(usize) -> bool) -> [f32; N] {
    for (place, sum) in sums.iter_mut().enumerate() {
        *sum *= if is_bound(place) { kernel.factor().abs() } else { kernel.factor() };
    }
    sums
}

/// Sorts the candidates that an atom at `at` can meet within a distance `travel` into inner and outer partners.
#[inline(never)]
pub fn sort<S: Simd, K: Kernel>(
    simd: S,
    (kernel, rim): (K, &Rim),
    candidates: &Partners,
    at: [f32; 3],
    [travel, far]: [f32; 2],
    [inner, outer]: &mut [Partners; 2],
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let (kernel, rim, at, travel) = (kernel, *rim, at, travel);
            let (mut inner, mut outer) = (inner.sink(0, candidates.len()), outer.sink(0, candidates.len()));
            // Inner partners are few, so they are marked here, 64 to a word, and fetched one by one.
            let [xs, ys, zs, all_labels] = candidates.columns();
            for first in (0..xs.len().div_ceil(64)).map(|word| 64 * word) {
                let (mut marks, mut seen) = (0u64, 0);
                candidates.for_rows(
                    simd,
                    first..xs.len().min(first + 64),
                    #[inline(always)]
                    |[x, y, z, labels]| {
                        let (x, y, z) = (x - at[0], y - at[1], z - at[2]);
                        let (squared, pair) = (x.mul_add(x, y.mul_add(y, z * z)), kernel.pair::<S>(labels));
                        let reach = (kernel.cutoff::<S>(pair) + travel).max(0.0);
                        let core = kernel.core::<S>(pair).max(3.0 * travel);
                        let mut wanted = squared.simd_lt(reach * reach);
                        if let Some(half) = rim.half_box.filter(|_| !K::FADES) {
                            wanted &= (x.abs() - half[0]).max(y.abs() - half[1]).max(z.abs() - half[2]).simd_lt(travel);
                        }
                        let is_close = squared.simd_lt(core * core);
                        outer.push_lanes::<S>(wanted & !is_close, &[x, y, z, labels]);
                        (marks, seen) = (marks | (wanted & is_close).to_bitmask() << seen, seen + width::<S>());
                    },
                );
                while marks != 0 {
                    let place = first + marks.trailing_zeros() as usize;
                    inner.push([xs[place] - at[0], ys[place] - at[1], zs[place] - at[2], all_labels[place]]);
                    marks &= marks - 1;
                }
            }
            inner.close(far);
            outer.close(far);
        },
    );
}

/// The gradient at a displacement from the anchor.
#[inline(never)]
pub fn gradient<S: Simd, K: Kernel>(simd: S, (kernel, rim): (K, &Rim), partners: &Partners, at: [f32; 3]) -> [f32; 3] {
    simd.vectorize(
        #[inline(always)]
        || {
            let (mut sums, at) = ([splat(simd, 0.0); 3], at);
            partners.for_rows(
                simd,
                0..partners.len(),
                #[inline(always)]
                |row| {
                    let to = Separations::new(simd, row, at);
                    let pair = kernel.pair::<S>(to.labels);
                    let inside = to.margin::<K>(kernel.cutoff::<S>(pair), rim).simd_gt(0.0);
                    let slope = ended::<S, K>(inside, kernel.slopes::<S>(pair, to.squared, to.inverse)[0]);
                    let [x, y, z] = to.along;
                    sums = [slope.mul_add(x, sums[0]), slope.mul_add(y, sums[1]), slope.mul_add(z, sums[2])];
                },
            );
            scaled(kernel, lane_sums::<S, _>(sums), |_| false)
        },
    )
}

/// At the anchor: the gradient, the Hessian (xx, yy, zz, xy, xz, yz), and three bounds that hold within `travel`. They
/// are on the third derivative, and on what cutoffs and rounding add to a change of the gradient and to the Hessian.
#[inline(never)]
pub fn expand<S: Simd, K: Kernel>(simd: S, (kernel, rim): (K, &Rim), partners: &Partners, travel: f32) -> [f32; 12] {
    simd.vectorize(
        #[inline(always)]
        || {
            let zero = splat(simd, 0.0);
            let (mut sums, mut trace) = ([zero; 12], zero);
            partners.for_rows(
                simd,
                0..partners.len(),
                #[inline(always)]
                |row| {
                    let to = Separations::new(simd, row, [0.0; 3]);
                    let pair = kernel.pair::<S>(to.labels);
                    let margin = to.margin::<K>(kernel.cutoff::<S>(pair), rim);
                    let ([slope, curvature], inside) =
                        (kernel.slopes::<S>(pair, to.squared, to.inverse), margin.simd_gt(0.0));
                    let (slope, curvature, [x, y, z]) =
                        (ended::<S, K>(inside, slope), ended::<S, K>(inside, curvature), to.along);
                    let (along_x, along_y) = (curvature * x, curvature * y);
                    let factors = [slope, slope, slope, along_x, along_y, curvature * z, along_x, along_x, along_y];
                    let others = [x, y, z, x, y, z, y, z, z];
                    for entry in 0..9 {
                        sums[entry] = factors[entry].mul_add(others[entry], sums[entry]);
                    }
                    trace += slope;
                    let closest = to.distance - travel;
                    let [first, second, third] =
                        kernel.limits_within::<S>(pair, closest, inverse_or_more::<S>(closest));
                    if K::FADES {
                        (sums[9], sums[10]) = (sums[9] + third, first.mul_add(ROUNDING, sums[10]));
                    } else {
                        let may_cross = margin.abs().simd_le(travel);
                        sums[9] += only::<S>(inside, third);
                        sums[10] += may_cross.select(first, only::<S>(inside, first) * ROUNDING);
                        sums[11] += only::<S>(may_cross, second);
                    }
                },
            );
            for diagonal in &mut sums[3..6] {
                *diagonal += trace;
            }
            scaled(kernel, lane_sums::<S, _>(sums), |place| place >= 9)
        },
    )
}

/// The present rate dU/dt, and a, b, c such that it grows by at most a + b t + c t²/2 within the span.
#[inline(never)]
pub fn foresee<S: Simd, K: Kernel>(simd: S, (kernel, rim): (K, &Rim), partners: &Partners, glide: &Glide) -> [f32; 4] {
    simd.vectorize(
        #[inline(always)]
        || {
            let Glide { displacement, velocity, acceleration, limits: [speed, bend, jerk], span } = *glide;
            let speed_squared = velocity[0] * velocity[0] + velocity[1] * velocity[1] + velocity[2] * velocity[2];
            let mut sums = [splat(simd, 0.0); 4];
            partners.for_rows(
                simd,
                0..partners.len(),
                #[inline(always)]
                |row| {
                    let to = Separations::new(simd, row, displacement);
                    let pair = kernel.pair::<S>(to.labels);
                    let (cutoff, [slope, curvature]) =
                        (kernel.cutoff::<S>(pair), kernel.slopes::<S>(pair, to.squared, to.inverse));
                    // The first two time derivatives of r²/2.
                    let (first, second) = (to.dot(velocity), to.dot(acceleration) + speed_squared);
                    let (rate, growth) = (slope * first, (curvature * first).mul_add(first, slope * second));
                    // r̈ lies between −bend and speed²/r + bend.
                    let closing = (-first).mul_add(to.inverse, bend * span).max(0.0).min(speed);
                    let closest = closing.mul_add(-span, to.distance).max(to.distance * 1e-3);
                    let inverse = inverse_or_more::<S>(closest);
                    let swerve = inverse.mul_add(speed * speed * span, bend * span);
                    let parting = first.mul_add(to.inverse, swerve).max(0.0).min(speed);
                    let [force, stiffness, limit] = kernel.limits::<S>(pair, closest, inverse);
                    let straight = kernel.third_along::<S>(pair, inverse, limit, [closing, parting], speed);
                    let third = stiffness.mul_add(3.0 * speed * bend, force.mul_add(jerk, straight));
                    // An atom that could come a thousand times closer has no useful bound.
                    let third = (closing * span).simd_lt(to.distance * 0.999).select(third, splat(simd, f32::MAX));
                    let (mut inside, mut matters) = (to.distance.simd_lt(cutoff), closest.simd_lt(cutoff));
                    let mut slack = force * (ROUNDING * speed);
                    if K::FADES {
                        sums[2] += growth;
                    } else {
                        let mut may_cross = !inside | parting.mul_add(span, to.distance).simd_ge(cutoff);
                        slack += only::<S>(may_cross, (swerve + speed) * rim.push);
                        if let Some(half_box) = rim.half_box {
                            let room = to.room(half_box);
                            let at_face = room.abs().simd_le(speed * span);
                            (inside, matters) = (inside & room.simd_gt(0.0), matters & (at_face | room.simd_gt(0.0)));
                            (may_cross, slack) =
                                (may_cross | at_face, slack + only::<S>(at_face, force * (2.0 * speed)));
                        }
                        sums[2] += only::<S>(matters, may_cross.select(growth.max(0.0), growth));
                    }
                    sums[0] += ended::<S, K>(inside, rate);
                    sums[1] += ended::<S, K>(matters, slack);
                    sums[3] += ended::<S, K>(matters, third);
                },
            );
            scaled(kernel, lane_sums::<S, _>(sums), |place| place % 2 == 1)
        },
    )
}
