//! The gradients between two groups of leaves.

use crate::geometry::{PeriodicBox, Vector};

/// Sums a pair gradient into the gradient at each leaf, the first group first. Both groups have the same charges.
pub(super) fn sum_pair_gradients(
    gradient: impl Fn(Vector) -> Vector,
    space: &PeriodicBox,
    [first, second]: [&[Vector]; 2],
    charges: &[f64],
    gradients: &mut [Vector],
) {
    gradients.fill(Vector::ZERO);
    for (i, &from) in first.iter().enumerate() {
        for (j, &to) in second.iter().enumerate() {
            let pair = gradient(space.nearest_image(to - from)) * (charges[i] * charges[j]);
            gradients[i] += pair;
            gradients[first.len() + j] -= pair;
        }
    }
}
