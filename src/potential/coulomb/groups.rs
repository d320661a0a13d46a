//! The gradients between two molecules, which liftings and close decisions need.

use fearless_simd::prelude::*;
use fearless_simd::{f64x4, f64x8};

use super::fit::load;
use super::table::{CoulombTable, Lookup};
use crate::geometry::{ROUNDER, Vector};

impl CoulombTable {
    /// Adds [`crate::potential::PairPotential::group_gradients`] for groups of `SPAN` leaves, in the box's own units. The
    /// table's gradients are multiplied by `scale`.
    #[inline(always)]
    pub(super) fn add_gradients<S: Simd, const SPAN: usize>(
        &self,
        simd: S,
        [first, second]: [&[Vector]; 2],
        charges: [f64; SPAN],
        scale: f64,
        gradients: &mut [Vector],
    ) {
        let (first, second) = (&first[..SPAN], &second[..SPAN]);
        let (sides, inverse) = (load(simd, &self.centre) * 2.0, load(simd, self.space.inverse_lengths()));
        // Separations at first, and then their gradients.
        let mut pairs = [[f64x4::splat(simd, 0.0); SPAN]; SPAN];
        for i in 0..SPAN {
            for j in 0..SPAN {
                let separation = load(simd, &second[j]) - load(simd, &first[i]);
                let images = separation.mul_add(inverse, ROUNDER) - ROUNDER;
                pairs[i][j] = separation.mul_sub(self.inverse_unit, images * sides);
            }
        }
        match (pairs.as_flattened_mut(), self.cube()) {
            ([eight @ .., last], Some(cube)) if SPAN == 3 => {
                let mut lookup = Lookup::default();
                self.look_up(simd, *last, &mut lookup);
                scatter(cube.gradients(simd, by_axis(eight)), eight);
                *last = self.combine(simd, *last, &lookup);
            }
            (pairs, _) => {
                let mut lookups = [[Lookup::default(); SPAN]; SPAN];
                for (&pair, lookup) in pairs.iter().zip(lookups.as_flattened_mut()) {
                    self.look_up(simd, pair, lookup);
                }
                for (pair, lookup) in pairs.iter_mut().zip(lookups.as_flattened()) {
                    *pair = self.combine(simd, *pair, lookup);
                }
            }
        }
        let (own, others) = gradients[..2 * SPAN].split_at_mut(SPAN);
        for leaf in 0..SPAN {
            let (mut action, mut reaction) = (pairs[leaf][0] * charges[0], pairs[0][leaf] * charges[0]);
            for other in 1..SPAN {
                action = pairs[leaf][other].mul_add(charges[other], action);
                reaction = pairs[other][leaf].mul_add(charges[other], reaction);
            }
            action.mul_add(scale * charges[leaf], load(simd, &own[leaf])).store_array(&mut own[leaf].0);
            reaction.mul_add(-scale * charges[leaf], load(simd, &others[leaf])).store_array(&mut others[leaf].0);
        }
    }

    /// Σ charge × gradient at the nearest-image separations of three leaves.
    #[inline(always)]
    pub(super) fn gradient_of_three<S: Simd>(&self, simd: S, separations: [Vector; 3], charges: &[f64]) -> Vector {
        let (mut lookups, mut sum) = ([Lookup::default(); 3], f64x4::splat(simd, 0.0));
        for (separation, lookup) in separations.iter().zip(&mut lookups) {
            self.look_up(simd, load(simd, separation), lookup);
        }
        for ((separation, lookup), &charge) in separations.iter().zip(&lookups).zip(charges) {
            sum = self.combine(simd, load(simd, separation), lookup).mul_add(charge, sum);
        }
        Vector(sum.to_array())
    }
}

/// The components of eight vectors.
#[inline(always)]
fn by_axis<S: Simd>(vectors: &[f64x4<S>]) -> [f64x8<S>; 3] {
    let (even_low, odd_low) = vectors[0].combine(vectors[1]).deinterleave(vectors[2].combine(vectors[3]));
    let (even_high, odd_high) = vectors[4].combine(vectors[5]).deinterleave(vectors[6].combine(vectors[7]));
    [even_low.unzip_low(even_high), odd_low.unzip_low(odd_high), even_low.unzip_high(even_high)]
}

/// Undoes [`by_axis`].
#[inline(always)]
fn scatter<S: Simd>([x, y, z]: [f64x8<S>; 3], vectors: &mut [f64x4<S>]) {
    let ((even_low, even_high), (odd_low, odd_high)) = (x.interleave(z), y.interleave(f64x8::splat(x.simd, 0.0)));
    let ((a, b), (c, d)) = (even_low.interleave(odd_low), even_high.interleave(odd_high));
    for (place, two) in [a, b, c, d].into_iter().enumerate() {
        (vectors[2 * place], vectors[2 * place + 1]) = two.split();
    }
}
