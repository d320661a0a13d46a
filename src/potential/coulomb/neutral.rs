//! The vector pass over neutral molecules. docs/bounds.md derives its bound.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16, u32x16};

use super::{ImageBounds, MergedImageCoulomb};
use crate::potential::lennard_jones::LennardJonesLaw;
use crate::potential::sweep::{ROUNDING_OF_SUMS, add_dot, splat};
use crate::potential::{Core, Probe, Sweep};
use crate::simd::Lanes;
use crate::state::{Blocks, Row, Shape};

/// Half the window's path is at most this fraction of the distance to any leaf.
const REACH: f64 = 1.0 / 40.0;

/// Its windows have one length, so that all constants are ready. They are in the table's units, and a bound is one on
/// the energy's slope for an active charge of 1.
#[derive(Clone, Debug)]
pub struct NeutralPass {
    shape: Shape,
    path: f64,
    /// What turns a slope into this potential's.
    scale: f64,
    /// For each record, its charge, and the largest change of its bare term times r³.
    charges: [f32; 4],
    changes: [f32; 4],
    background: f32,
    /// Half of what each side has beyond the shortest.
    surplus: [f32; 3],
    /// The least squared distance of a leaf.
    closest: f32,
    /// With the weights of its rate and of its slack.
    core: Option<(LennardJonesLaw, f32, f32)>,
}

impl NeutralPass {
    /// For windows of about this length. There is none if the molecules are not neutral, if they have more than four
    /// leaves, or if the box is too small for such windows. A core is at the molecules' anchor.
    pub fn new(coulomb: &MergedImageCoulomb, charges: &[f64], core: Option<&Core>, path: f64) -> Option<Self> {
        let (space, span) = (&coulomb.table.space, charges.len());
        let (unit, longest) = (space.shortest(), 2.0 * (ImageBounds::OFFSET - 1e-6) * space.shortest());
        let mut shape = Shape::new(charges, core.map_or(span / 2, |core| core.leaf))
            .filter(|_| path < 4.0 * longest && coulomb.prefactor != 0.0)?;
        // Positions, arms and their sums are rounded.
        let (path, rounding) = (path.min(longest), 4e-6 * space.longest() / unit);
        let reach = 0.5 * path / unit + 2e-7 + 2e-9 * space.longest() / unit;
        let change = 2.001 * reach / (1.0 - REACH).powi(3) + rounding;
        let ImageBounds { background, second, third } = *coulomb.table.images();
        // The pass takes the background with each change added. This makes up for that, and covers its rounding.
        let amends = -background * (change + rounding) * charges.iter().map(|charge| charge.abs()).sum::<f64>();
        shape.moments = [0, 1].map(|term| [second[term] + reach * third[term], third[term], [amends, 0.0][term]]);
        let sides = [0, 1, 2].map(|axis| space.lengths()[axis] / unit);
        let weights = |core: &Core| {
            let (law, charge) = (LennardJonesLaw::new(&core.potential, space, reach as f32), charges[core.leaf]);
            let size = unit / (coulomb.prefactor * charge).abs();
            (law, (size / charge.abs() * coulomb.prefactor.signum()) as f32, (size * 1.001) as f32)
        };
        Some(Self {
            scale: coulomb.gradient_scale() * ROUNDING_OF_SUMS,
            charges: std::array::from_fn(|record| shape.charge(record) as f32),
            changes: std::array::from_fn(|record| (shape.charge(record).abs() * change) as f32),
            background: background as f32,
            surplus: sides.map(|side| (0.5 * (side - 1.0) * (1.0 - 1e-6)) as f32),
            // The product of all cubed distances must not underflow.
            closest: (reach / REACH).max(1e-10f64.powf(1.0 / span as f64)).powi(2) as f32,
            core: core.map(weights),
            shape,
            path,
        })
    }

    #[inline(always)]
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The length of a window.
    #[inline(always)]
    pub fn path(&self) -> f64 {
        self.path
    }

    /// Bounds the rates with molecules, whose records are in `blocks` or else in the sweep, over the window that starts
    /// at the probe. The weight is β times the active charge. A bound is NaN if a leaf is too close for the window, or
    /// the molecule too large for the box.
    #[inline(always)]
    pub fn run(
        &self,
        sweep: &mut Sweep,
        blocks: Option<&Blocks>,
        probe: &Probe,
        speed: f64,
        weight: f64,
        is_core: bool,
    ) {
        let (direction, weight) = (probe.velocity * speed.recip(), weight * self.scale);
        sweep.centre(probe.position + direction * (0.5 * self.path), weight.abs() * speed);
        let heading = [0, 1, 2].map(|axis| (direction[axis] * 1f64.copysign(weight)) as f32);
        macro_rules! pass {
            ($span:literal, $is_core:literal) => {
                dispatch!(sweep.level, simd => self.pass::<_, $span, $is_core>(simd, sweep, blocks, heading))
            };
        }
        match (self.shape.span(), is_core) {
            (2, false) => pass!(2, false),
            (3, false) => pass!(3, false),
            (_, false) => pass!(4, false),
            (2, true) => pass!(2, true),
            (3, true) => pass!(3, true),
            (_, true) => pass!(4, true),
        }
    }

    #[inline(always)]
    fn pass<S: Simd, const SPAN: usize, const IS_CORE: bool>(
        &self,
        simd: S,
        sweep: &mut Sweep,
        blocks: Option<&Blocks>,
        heading: [f32; 3],
    ) {
        let core = if IS_CORE { Some(self.core.expect("only a pass with a core has an active one")) } else { None };
        let (zero, changes, background, closest, surplus) =
            (f32x16::splat(simd, 0.0), self.changes, self.background, self.closest, self.surplus);
        let mut currents = [[zero; 3]; SPAN];
        for (current, charge) in currents.iter_mut().zip(self.charges) {
            *current = splat(simd, heading.map(|part| part * charge));
        }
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
                    pushes[record] = add_dot(f32x16::splat(simd, changes[record]), end, currents[record]);
                }
                let rest = images(simd, rows, to, squares[0], surplus);
                let ratio = if let Some((law, ..)) = &core { law.ratio(squares[0]) } else { zero };
                let (mut nearest, mut push, mut cubes) = (squares[0], pushes[0], squares);
                for record in 1..SPAN {
                    (nearest, push) = (nearest.min(squares[record]), push + pushes[record]);
                }
                for cube in &mut cubes {
                    *cube *= cube.sqrt();
                }
                let rest = push.mul_add(background, rest);
                (
                    cubes,
                    pushes,
                    [squares[0], ratio],
                    nearest.simd_ge(closest).select(rest, f32x16::splat(simd, f32::NAN)),
                )
            },
            #[inline(always)]
            |(cubes, pushes, [squared, ratio], mut rest)| {
                if let Some((law, weight, size)) = &core {
                    rest += law.bound_apart(
                        [squared, ratio, pushes[0] - changes[0]],
                        *weight,
                        *size,
                        (0.999 - REACH) as f32,
                    );
                }
                // The bare terms share one division.
                let (mut numerator, mut denominator) = (pushes[0], cubes[0]);
                for record in 1..SPAN {
                    numerator = numerator.mul_add(cubes[record], pushes[record] * denominator);
                    denominator *= cubes[record];
                }
                numerator / denominator + rest
            },
        );
    }
}

/// The bound on the images' share. In a box that is no cube, the nearness is overestimated.
#[inline(always)]
fn images<S: Simd>(simd: S, rows: &[Row], to: [f32x16<S>; 3], squared: f32x16<S>, surplus: [f32; 3]) -> f32x16<S> {
    let outmost = (to[0].abs() - surplus[0]).max(to[1].abs() - surplus[1]).max(to[2].abs() - surplus[2]);
    let nearness = outmost.mul_sub(2.0, squared).max(0.0);
    let fourth = (nearness * nearness) * (nearness * nearness);
    fourth.mul_add(floats(simd, &rows[1][3]), floats(simd, &rows[0][3]))
}

#[inline(always)]
fn floats<S: Simd>(simd: S, words: &Lanes<u32>) -> f32x16<S> {
    u32x16::load_array_ref(simd, &words.0).bitcast()
}
