//! The vector pass over all neutral molecules of a box. docs/bounds.md derives its bound.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};

use super::MergedImageCoulomb;
use crate::geometry::Vector;
use crate::potential::Sweep;
use crate::potential::sweep::{add_dot, indices, splat};
use crate::state::RootBlocks;

/// The envelope holds out to this fraction of the shortest side beyond the box's faces.
const MARGIN: f64 = 0.08;
/// Its constant alone covers the separations up to this nearness.
const CORE: f64 = 0.45;
const GRID_STEPS: usize = 40;
/// The window's path is at most this fraction of the distance to any leaf.
const REACH: f32 = 1.0 / 16.0;

/// At least the size of the largest eigenvalue of a symmetric matrix: the eighth root of the trace of its eighth power.
pub fn spectral_bound(rows: [Vector; 3]) -> f64 {
    let scale = rows.iter().map(|row| row.norm()).fold(f64::MIN_POSITIVE, f64::max);
    let square = |rows: [Vector; 3]| rows.map(|row| Vector::from_slice(&rows.map(|other| row.dot(other))));
    let fourth = square(square(rows.map(|row| row * (1.0 / scale))));
    scale * fourth.iter().map(|row| row.norm_squared()).sum::<f64>().sqrt().sqrt().sqrt()
}

impl MergedImageCoulomb {
    /// [a, b] such that the Hessian of ψ − 1/r has a norm below a + b q⁶, in the table's units. The nearness q is
    /// 1 − d² or 0, where d is the distance of the second image.
    ///
    /// A norm is convex, so on a cell of a grid it is below its largest value at the corners, plus the error of
    /// interpolating the Hessian. The fourth derivative of 1/R is at most 24/R⁵.
    pub(super) fn image_envelope(&self) -> [f32; 2] {
        let table = &self.table;
        let sides = Vector::from_slice(table.space.lengths()) * table.inverse_unit;
        let corner = sides * 0.5 + Vector([MARGIN, MARGIN, MARGIN, 0.0]);
        let steps = corner * (1.0 / GRID_STEPS as f64);
        let smooth = |at: Vector| table.gradient(self.reduce(at * table.space.shortest())) - at * at.norm().powi(-3);
        let images =
            super::ewald::lattice([2; 3]).filter(|&image| image != Vector::ZERO).map(|image| image.times(sides));
        let gap =
            |image: Vector| Vector::from_fn(|axis| (image[axis] - corner[axis]).max(-image[axis]).max(0.0)).norm();
        // The images beyond the second shell add less than 3.
        let interpolation = 3.0 * steps.norm_squared() * (images.map(|image| gap(image).powi(-5)).sum::<f64>() + 3.0);
        let node = |index: usize| {
            let place = [0, 1, 2].map(|axis| (index / (GRID_STEPS + 1).pow(axis) % (GRID_STEPS + 1)) as f64);
            let at = Vector::from_slice(&place).times(steps);
            let row =
                |axis: usize| (smooth(at + Vector::along(axis, 1e-4)) - smooth(at - Vector::along(axis, 1e-4))) * 5e3;
            // The node stands for the cells around it, at their least nearness.
            let distance = |axis: usize| ((at - Vector::along(axis, sides[axis])).abs() + steps).norm_squared();
            let nearness = 1.0 - distance(0).min(distance(1)).min(distance(2));
            (nearness, 1.001 * spectral_bound([0, 1, 2].map(row)) + interpolation)
        };
        let (core, rim): (Vec<_>, Vec<_>) =
            (0..(GRID_STEPS + 1).pow(3)).map(node).partition(|&(nearness, _)| nearness < CORE);
        let constant = core.iter().map(|&(_, norm)| norm).fold(0.0, f64::max);
        let growth = rim.iter().map(|&(nearness, norm)| (norm - constant) / nearness.powi(6)).fold(0.0, f64::max);
        [constant as f32, growth as f32]
    }

    /// Bounds the rates with all roots but one. The sweep's weights must add up to zero. If a leaf is too close for the
    /// window, or a molecule too large for the box, it returns false.
    pub fn sweep_neutral(&self, sweep: &mut Sweep, blocks: &RootBlocks, roots: usize, own_root: usize) -> bool {
        let [constant, growth] = *self.envelope.get_or_init(|| self.image_envelope());
        // The arms and their sums with a separation are rounded, too.
        let (step, reach) = (sweep.step(), sweep.reach() + 2e-7);
        let (scale, longest) = ((self.prefactor * self.table.inverse_unit) as f32, sweep.longest());
        let change = reach * (2.001 * reach / (1.0 - REACH).powi(3) + 4e-6 * longest);
        let (closest, envelope) = ((reach / REACH).powi(2), [constant * reach, growth * reach]);
        dispatch!(sweep.level, simd => sweep.run_blocks(simd, roots, #[inline(always)] |frame, weights, index| {
            let (zero, arms) = (f32x16::splat(simd, 0.0), weights.len() - 1);
            let [x, y, z] = frame.steps(simd, &blocks.middles[index]);
            let to = [x * frame.scale[0], y * frame.scale[1], z * frame.scale[2]];
            let (middle, pull) = bare_term(simd, to, step, change, scale * weights[weights.len() / 2]);
            let (mut nearest, mut sum, mut moment, mut size) = (middle, pull, zero, zero);
            for (arm, [xs, ys, zs, lengths]) in blocks.arms[index * arms..][..arms].iter().enumerate() {
                let weight = scale * weights[RootBlocks::leaf_of_arm(arm, weights.len())];
                let end = [to[0] + f32x16::load_array_ref(simd, xs), to[1] + f32x16::load_array_ref(simd, ys), to[2] + f32x16::load_array_ref(simd, zs)];
                let ((squared, pull), length) = (bare_term(simd, end, step, change, weight), f32x16::load_array_ref(simd, lengths));
                (nearest, sum) = (nearest.min(squared), sum + pull);
                (moment, size) = (length.mul_add(weight.abs(), moment), size.max(length));
            }
            // A point within s of the middle leaf has a nearness of at most q + 2 s d, and 2 d ≤ 1 + d² = 2 − q.
            let (far, side) = (size + reach, |axis: usize| frame.scale[axis] * (1u64 << 32) as f32);
            let towards = |axis: usize| to[axis].abs().mul_add(2.0 * side(axis), 1.0 - side(axis) * side(axis));
            let at_middle = towards(0).max(towards(1)).max(towards(2)) - middle;
            let nearness = far.mul_add(-at_middle + 2.0, at_middle).max(0.0);
            let cubed = nearness * nearness * nearness;
            let bound = moment.mul_add((cubed * cubed).mul_add(envelope[1], envelope[0]), sum);
            let (holds, own) = (nearest.simd_ge(closest) & far.simd_le(MARGIN as f32), indices(simd, index));
            let is_target = own.simd_lt(roots as u32) & own.simd_ne(own_root as u32);
            is_target.select(holds.select(bound, f32x16::splat(simd, f32::NAN)), zero)
        }));
        !sweep.total().is_nan()
    }
}

/// The squared distances of some leaves, and bounds on the bare term's rates.
#[inline(always)]
fn bare_term<S: Simd>(simd: S, to: [f32x16<S>; 3], step: [f32; 3], change: f32, weight: f32) -> (f32x16<S>, f32x16<S>) {
    let squared = add_dot(f32x16::splat(simd, 0.0), to, to);
    let push = add_dot(f32x16::splat(simd, change.copysign(weight)), to, splat(simd, step));
    (squared, push * weight / (squared * squared.sqrt()))
}
