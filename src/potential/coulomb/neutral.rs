//! The vector pass over neutral molecules. docs/bounds.md derives its bound.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16, u32x16};

use super::{ImageBounds, MergedImageCoulomb};
use crate::potential::lennard_jones::LennardJonesLaw;
use crate::potential::sweep::{BOTH_HALVES, add_dot, splat};
use crate::potential::{Core, Sweep};
use crate::simd::{Lanes, larger};
use crate::state::{Blocks, Shape};

/// Half the window's path is at most this fraction of the distance to any leaf.
const REACH: f32 = 1.0 / 16.0;

impl MergedImageCoulomb {
    /// The longest window for [`Self::sweep_neutral`], as a fraction of the box's shortest side.
    pub const LONGEST_PATH: f64 = 2.0 * (ImageBounds::OFFSET - 1e-6);

    /// Bounds the rates with molecules, whose records are in `blocks` or else in the sweep. The weight is β times the
    /// active charge. A core, which comes with β, is at the molecules' anchor. A bound is NaN if a leaf is too close
    /// for the window, or the molecule too large for the box.
    #[inline(always)]
    pub fn sweep_neutral(
        &self,
        sweep: &mut Sweep,
        blocks: Option<&Blocks>,
        shape: &Shape,
        weight: f64,
        core: Option<(&Core, f64)>,
    ) {
        macro_rules! pass {
            ($span:literal, $has_core:literal) => {
                dispatch!(sweep.level, simd => self.pass::<_, $span, $has_core>(simd, sweep, blocks, shape, weight, core))
            };
        }
        match (shape.span(), core.is_some()) {
            (2, false) => pass!(2, false),
            (3, false) => pass!(3, false),
            (_, false) => pass!(4, false),
            (2, true) => pass!(2, true),
            (3, true) => pass!(3, true),
            (_, true) => pass!(4, true),
        }
    }

    #[inline(always)]
    fn pass<S: Simd, const SPAN: usize, const HAS_CORE: bool>(
        &self,
        simd: S,
        sweep: &mut Sweep,
        blocks: Option<&Blocks>,
        shape: &Shape,
        weight: f64,
        core: Option<(&Core, f64)>,
    ) {
        let core = match core {
            Some((core, beta)) if HAS_CORE => {
                Some((LennardJonesLaw::new(&core.potential, sweep), (BOTH_HALVES * beta) as f32))
            }
            None if HAS_CORE => return,
            _ => None,
        };
        let ImageBounds { background, second, third } = *self.images.get_or_init(|| ImageBounds::new(&self.table));
        let weight = (BOTH_HALVES * self.prefactor * self.table.inverse_unit * weight) as f32;
        let charges: [f32; SPAN] = std::array::from_fn(|record| shape.charge(record) as f32);
        // The arms and their sums with a separation are rounded, too.
        let (step, reach) = (splat(simd, sweep.step().map(|part| part * weight)), sweep.reach() + 2e-7);
        let (size, sides) = (weight.abs() * reach, sweep.sides());
        let rounding = 4e-6 * larger(larger(sides[0], sides[1]), sides[2]);
        let change = size * (reach * (2.001 / (1.0 - REACH).powi(3)) + rounding);
        let is_short = reach <= 0.5 * Self::LONGEST_PATH as f32 + 5e-7;
        let closest = if is_short { (reach / REACH).powi(2) } else { f32::INFINITY };
        let of_dipole = [size * (second[0] + reach * third[0]), size * (second[1] + reach * third[1])];
        let of_spread = [size * third[0], size * third[1]];
        // The background weakens each `change` below. This makes up for that, and covers the background's rounding.
        let amends = -background * (change + size * rounding) * charges.iter().map(|charge| charge.abs()).sum::<f32>();
        let zero = f32x16::splat(simd, 0.0);
        sweep.run_blocks(
            simd,
            blocks,
            SPAN,
            #[inline(always)]
            |frame, rows| {
                let to = frame.separations(simd, &rows[0]);
                let (mut squares, mut pushes) = ([zero; SPAN], [zero; SPAN]);
                for (record, [xs, ys, zs, _]) in rows[..SPAN].iter().enumerate() {
                    let end = match record {
                        0 => to,
                        _ => [to[0] + floats(simd, xs), to[1] + floats(simd, ys), to[2] + floats(simd, zs)],
                    };
                    squares[record] = add_dot(zero, end, end);
                    pushes[record] = add_dot(f32x16::splat(simd, change.copysign(charges[record])), end, step);
                }
                let towards = [
                    to[0].abs().mul_add(2.0 * sides[0], 1.0 - sides[0] * sides[0]),
                    to[1].abs().mul_add(2.0 * sides[1], 1.0 - sides[1] * sides[1]),
                    to[2].abs().mul_add(2.0 * sides[2], 1.0 - sides[2] * sides[2]),
                ];
                let nearness = (towards[0].max(towards[1]).max(towards[2]) - squares[0]).max(0.0);
                let fourth = (nearness * nearness) * (nearness * nearness);
                let mut rest = floats(simd, &rows[0][3]).mul_add(
                    fourth.mul_add(of_dipole[1], of_dipole[0]),
                    floats(simd, &rows[1][3]).mul_add(fourth.mul_add(of_spread[1], of_spread[0]), amends),
                );
                if let Some((law, beta)) = &core {
                    rest += law.bound_apart(simd, to, squares[0], *beta, 0.999 - REACH);
                }
                let (mut nearest, mut cubes) = (squares[0], squares);
                for cube in &mut cubes {
                    (nearest, *cube) = (nearest.min(*cube), *cube * cube.sqrt());
                }
                (cubes, pushes, nearest.simd_ge(closest).select(rest, f32x16::splat(simd, f32::NAN)))
            },
            #[inline(always)]
            |(cubes, pushes, mut sum)| {
                for record in 0..SPAN {
                    let strength = f32x16::splat(simd, charges[record]) / cubes[record] + charges[record] * background;
                    sum = pushes[record].mul_add(strength, sum);
                }
                sum
            },
        );
    }
}

#[inline(always)]
fn floats<S: Simd>(simd: S, words: &Lanes<u32>) -> f32x16<S> {
    u32x16::load_array_ref(simd, &words.0).bitcast()
}
