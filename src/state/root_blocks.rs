//! All roots, laid out for a vector pass that needs no gathering.

use crate::geometry::{PeriodicBox, Vector};
use crate::simd::LANES;

/// For blocks of 16 roots in three dimensions: where each root's middle leaf is, and where the others are from there.
#[derive(Clone, Debug, Default)]
pub struct RootBlocks {
    /// Compact coordinates.
    pub middles: Vec<[[u32; LANES]; 3]>,
    /// For each block and each other leaf, its offset and that offset's length, in units of the box's shortest side.
    pub arms: Vec<[[f32; LANES]; 4]>,
    inverse_unit: f64,
}

impl RootBlocks {
    pub fn new(space: &PeriodicBox, positions: &[Vector], leaves_per_root: usize) -> Self {
        let count = (positions.len() / leaves_per_root).div_ceil(LANES);
        let mut blocks = Self {
            middles: vec![[[0; LANES]; 3]; count],
            arms: vec![[[0.0; LANES]; 4]; count * (leaves_per_root - 1)],
            inverse_unit: 1.0 / space.shortest(),
        };
        positions.chunks(leaves_per_root).enumerate().for_each(|(root, leaves)| blocks.set(space, root, leaves));
        blocks
    }

    /// The place in its root of the leaf at the end of an arm.
    #[inline(always)]
    pub fn leaf_of_arm(arm: usize, leaves_per_root: usize) -> usize {
        arm + usize::from(arm >= leaves_per_root / 2)
    }

    #[inline(always)]
    pub fn set(&mut self, space: &PeriodicBox, root: usize, leaves: &[Vector]) {
        let (block, lane, middle) = (root / LANES, root % LANES, leaves[leaves.len() / 2]);
        let [xs, ys, zs] = &mut self.middles[block];
        [xs[lane], ys[lane], zs[lane], _] = space.compact(middle);
        for (arm, [xs, ys, zs, lengths]) in
            self.arms[block * (leaves.len() - 1)..][..leaves.len() - 1].iter_mut().enumerate()
        {
            let offset = (leaves[Self::leaf_of_arm(arm, leaves.len())] - middle) * self.inverse_unit;
            (xs[lane], ys[lane], zs[lane]) = (offset[0] as f32, offset[1] as f32, offset[2] as f32);
            lengths[lane] = (offset.norm_squared() as f32).sqrt();
        }
    }
}
