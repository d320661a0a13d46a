//! The vector pass over neutral molecules. docs/bounds.md derives its bound.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x4, f32x16, u32x4, u32x16};

use super::images::ImageBounds;
use super::merged_image::MergedImageCoulomb;
use super::quick_cube::QuickCube;
use super::smooth::BARE_CURVATURE;
use crate::cells::{Blocks, MoleculeShape, Record, Row};
use crate::potential::lennard_jones::{ApartLaw, LennardJonesLaw};
use crate::potential::sweep::{DISTANCE_ERROR, MARGIN, ROUNDING_OF_SUMS, add_dot, splat};
use crate::potential::{Core, Estimate, Probe, Sweep};
use crate::simd::{INVERSE_ROOT_ERROR, LANES, Lanes, beyond_integer, inverse_root, larger_size};

/// Half the window's path is at most this fraction of the distance to any leaf.
const REACH: f64 = 1.0 / 40.0;

/// The error of a bare term is proportional to 1/r², which is at most 2c/3r³ + 1/3c² for any c. This is that c.
const TYPICAL: f64 = 0.2;

/// A separation from the records is off by less than this fraction of the longest side, the rounding of `f32` included.
const BLUR: f64 = 6e-7;

/// A leaf must be this many times [`BLUR`] away. The estimates hold for a separation that is off by a hundredth of its
/// length, and a tenth more allows for the motion within a window.
const CLOSEST_IN_BLURS: f64 = 110.0;

/// The `f32` middle of a window is off by less than this fraction of the longest side, so the window is taken to be
/// longer.
const MIDDLE_ERROR: f64 = 2e-7;

/// The relative error of 1/r³, which is the cube of the processor's approximate 1/r.
const CUBE_ERROR: f64 = 3.01 * INVERSE_ROOT_ERROR;

/// Windows are shortened to what the bounds on the images allow, but by less than this factor. Beyond it, the pass that
/// goes leaf by leaf is taken.
const MOST_SHORTENING: f64 = 4.0;

/// Bounds the rates with many neutral molecules at once.
///
/// All its windows have the same length, so that the constants below are computed only once. They are in the table's
/// units, and a bound is one on the energy's slope for an active charge of 1.
#[derive(Clone, Debug)]
pub struct NeutralPass {
    shape: MoleculeShape,
    path: f64,
    /// There is one if the box is a cube.
    cube: Option<QuickCube>,
    /// What turns a slope into this potential's.
    scale: f64,
    /// For each record, its charge, and the largest change of its bare term times r³.
    charges: [f32; 4],
    changes: [f32; 4],
    background: f32,
    /// The least squared distance of a leaf.
    closest: f32,
    core: Option<ApartLaw>,
    /// The box's sides, and their inverses.
    sides: [[f32; 4]; 2],
    /// For the estimate, in which a record has four lanes: the charges, and how far a separation may be off.
    lane_charges: [f32; LANES],
    blur: f32,
}

impl NeutralPass {
    /// For windows of about this length. There is none if the molecules are not neutral, if they have more than four
    /// leaves, or if the box is too small for such windows. A core is at the molecules' anchor.
    pub fn new(coulomb: &MergedImageCoulomb, charges: &[f64], core: Option<&Core>, path: f64) -> Option<Self> {
        let (space, span) = (&coulomb.table.space, charges.len());
        let (unit, longest) =
            (space.shortest(), 2.0 * (ImageBounds::OFFSET * space.shortest() - DISTANCE_ERROR * space.longest()));
        let mut shape = MoleculeShape::new(charges, core.map_or(span / 2, |core| core.leaf))
            .filter(|_| path < MOST_SHORTENING * longest && coulomb.prefactor != 0.0)?;
        // Positions, arms and their sums are rounded.
        let (path, rounding) = (path.min(longest), 4.0 * DISTANCE_ERROR * space.longest() / unit);
        let reach = 0.5 * path / unit + MIDDLE_ERROR * space.longest() / unit;
        // Over r³, this bounds how far a bare term is from its computed value: by the motion, by rounding, and by its
        // error.
        let change = (BARE_CURVATURE * reach / (1.0 - REACH).powi(3) + rounding + CUBE_ERROR * TYPICAL * 2.0 / 3.0)
            * (1.0 + 2.0 * CUBE_ERROR);
        let ImageBounds { background, second, third } = *coulomb.table.images();
        // The pass multiplies each leaf's allowance for change by 1/r³ plus the background, which is negative. So too
        // little is allowed, and this constant gives that back, with the constant part of the error of 1/r.
        let amends = (CUBE_ERROR / (3.0 * TYPICAL * TYPICAL) - background * (change + rounding))
            * charges.iter().map(|charge| charge.abs()).sum::<f64>();
        shape.moments = [0, 1].map(|term| [second[term] + reach * third[term], third[term], [amends, 0.0][term]]);
        let blur = BLUR * space.longest() / unit;
        let side =
            |axis: usize, power: i32| space.lengths().get(axis).map_or(0.0, |side| (side / unit).powi(power) as f32);
        // `size` converts the core's energy into the pass's units. Distances stay above 1 − REACH of their own, less a
        // margin.
        let weights = |core: &Core| {
            let (law, charge) = (LennardJonesLaw::new(&core.potential, space, reach as f32), charges[core.leaf]);
            let size = unit / (coulomb.prefactor * charge).abs();
            let weight = size / charge.abs() * coulomb.prefactor.signum();
            law.apart(
                weight as f32,
                (charge.abs() * change) as f32,
                (size * MARGIN) as f32,
                (2.0 - MARGIN - REACH) as f32,
                blur as f32,
            )
        };
        Some(Self {
            scale: coulomb.gradient_scale() * ROUNDING_OF_SUMS,
            charges: std::array::from_fn(|record| shape.charge(record) as f32),
            changes: std::array::from_fn(|record| (shape.charge(record).abs() * change) as f32),
            background: background as f32,
            closest: (reach / REACH).max(CLOSEST_IN_BLURS * blur).powi(2) as f32,
            sides: [1, -1].map(|power| std::array::from_fn(|axis| side(axis, power))),
            lane_charges: std::array::from_fn(|lane| shape.charge(lane / 4) as f32),
            blur: blur as f32,
            core: core.map(weights),
            cube: coulomb.table.cube().map(|cube| QuickCube::new(cube, blur, coulomb.table.coarse.smooth.curvature)),
            shape,
            path,
        })
    }

    #[inline(always)]
    pub fn shape(&self) -> &MoleculeShape {
        &self.shape
    }

    /// The length of a window.
    #[inline(always)]
    pub fn path(&self) -> f64 {
        self.path
    }

    /// Bounds the rates with molecules, whose records are in `blocks` or else in the sweep, over the window that starts
    /// at the probe. Its speed comes with the inverse. The weight is β times the active charge. A bound is NaN if a
    /// leaf is too close for the window, or the molecule too large for the box.
    #[inline(always)]
    pub fn run(
        &self,
        sweep: &mut Sweep,
        blocks: Option<&Blocks>,
        probe: &Probe,
        [speed, slowness]: [f64; 2],
        weight: f64,
        is_core: bool,
    ) {
        let (direction, weight) = (probe.velocity * slowness, weight * self.scale);
        sweep.set_gain(weight.abs() * speed);
        let middle = sweep.space().fractions(probe.position + direction * (0.5 * self.path));
        let heading = [0, 1, 2].map(|axis| (direction[axis] * 1f64.copysign(weight)) as f32);
        macro_rules! pass {
            ($span:literal, $is_core:literal, $is_cube:literal) => {
                dispatch!(sweep.level, simd => self.pass::<_, $span, $is_core, $is_cube>(simd, sweep, blocks, middle, heading))
            };
        }
        match (self.shape.span(), is_core) {
            (3, false) if self.cube.is_some() => pass!(3, false, true),
            (3, true) if self.cube.is_some() => pass!(3, true, true),
            (2, false) => pass!(2, false, false),
            (3, false) => pass!(3, false, false),
            (_, false) => pass!(4, false, false),
            (2, true) => pass!(2, true, false),
            (3, true) => pass!(3, true, false),
            (_, true) => pass!(4, true, false),
        }
    }

    /// The rate with a molecule at the probe, which lies in a window over which its bound is finite. The records are
    /// still in the cache then, and the positions may not be.
    #[inline(always)]
    pub fn estimate<S: Simd>(
        &self,
        simd: S,
        coulomb: &MergedImageCoulomb,
        records: &[Record],
        (probe, speed): (&Probe, f64),
        weight: f64,
        is_core: bool,
    ) -> Estimate {
        let [sides, inverses] =
            [f32x4::load_array_ref(simd, &self.sides[0]), f32x4::load_array_ref(simd, &self.sides[1])];
        let origin = f32x4::load_array(simd, coulomb.table.space.fractions(probe.position));
        let apart = u32x4::load_array_ref(simd, &records[0]).bitcast::<f32x4<S>>() - origin;
        // The last word of a record is no coordinate, so it is cleared.
        let anchor = apart * f32x4::load_array(simd, [1.0, 1.0, 1.0, 0.0]);
        let mut arms = [f32x4::splat(simd, 0.0); 4];
        for (record, arm) in arms.iter_mut().enumerate().skip(1) {
            *arm = u32x4::load_array_ref(simd, &records[record.min(records.len() - 1)]).bitcast();
        }
        let fractions = join(arms).mul_add(join([inverses; 4]), join([anchor; 4]));
        let velocity = f32x4::load_array(simd, probe.velocity.0.map(|part| part as f32));
        let (charges, fractions) = (f32x16::load_array_ref(simd, &self.lane_charges), beyond_integer(fractions));
        let (currents, sizes) = (join([velocity; 4]) * charges, charges.abs() * speed as f32);
        let [value, error] = match &self.cube {
            Some(cube) => cube.slope_of_four(simd, fractions, currents, sizes),
            None => coulomb.table.coarse.slope_of_four(simd, fractions, currents, sizes * (0.25 * self.blur)),
        };
        let weight = weight * coulomb.gradient_scale();
        let mut estimate = Estimate { value: weight * value, error: weight.abs() * error };
        if let Some(core) = self.core.as_ref().filter(|_| is_core) {
            let to = (anchor - anchor.round_ties_even()) * sides;
            let [value, error] = core.estimate((to * to).reduce_sum(), (to * velocity).reduce_sum() * self.charges[0]);
            estimate.value += weight * f64::from(value);
            estimate.error += weight.abs() * speed * f64::from(error);
        }
        estimate
    }

    #[inline(always)]
    fn pass<S: Simd, const SPAN: usize, const IS_CORE: bool, const IS_CUBE: bool>(
        &self,
        simd: S,
        sweep: &mut Sweep,
        blocks: Option<&Blocks>,
        middle: [f32; 4],
        heading: [f32; 3],
    ) {
        let core = if IS_CORE { Some(self.core.expect("only a pass with a core has an active one")) } else { None };
        let (zero, changes, background, closest) =
            (f32x16::splat(simd, 0.0), self.changes, self.background, self.closest);
        let sides = self.sides[0];
        let mut currents = [[zero; 3]; SPAN];
        for (current, charge) in currents.iter_mut().zip(self.charges) {
            *current = splat(simd, heading.map(|part| part * charge));
        }
        sweep.run_blocks(
            simd,
            blocks,
            SPAN,
            #[inline(always)]
            |_, rows| {
                let (mut fractions, mut to) = ([zero; 3], [zero; 3]);
                for axis in 0..3 {
                    fractions[axis] = beyond_integer(floats(simd, &rows[0][axis]) - middle[axis]);
                    to[axis] = if IS_CUBE { fractions[axis] } else { fractions[axis] * sides[axis] };
                }
                let (mut squares, mut pushes) = ([zero; SPAN], [zero; SPAN]);
                for (record, [xs, ys, zs, _]) in rows[..SPAN].iter().enumerate() {
                    let end = match record {
                        0 => to,
                        _ => [to[0] + floats(simd, xs), to[1] + floats(simd, ys), to[2] + floats(simd, zs)],
                    };
                    squares[record] = add_dot(zero, end, end);
                    pushes[record] = add_dot(f32x16::splat(simd, changes[record]), end, currents[record]);
                }
                (squares, pushes, images::<S, IS_CUBE>(simd, rows, fractions, squares[0]))
            },
            #[inline(always)]
            |(squares, pushes, mut bound)| {
                for (&square, &push) in squares.iter().zip(&pushes) {
                    let inverse = inverse_root(square);
                    bound = (inverse * inverse).mul_add(inverse, background).mul_add(push, bound);
                }
                if let Some(core) = &core {
                    bound = core.add_to(bound, squares[0], pushes[0]);
                }
                let mut nearest = squares[0];
                for &square in &squares[1..] {
                    nearest = nearest.min(square);
                }
                nearest.simd_ge(closest).select(bound, f32x16::splat(simd, f32::NAN))
            },
        );
    }
}

/// The bound on the images' share: a + b q⁴, with a and b from the records and the nearness q of [`ImageBounds`]. The
/// formula for q is that of a cube, and gives too much in any other box.
#[inline(always)]
fn images<S: Simd, const IS_CUBE: bool>(
    simd: S,
    rows: &[Row],
    [x, y, z]: [f32x16<S>; 3],
    squared: f32x16<S>,
) -> f32x16<S> {
    let nearness = larger_size(larger_size(x, y), z).mul_sub(2.0, squared);
    let nearness = if IS_CUBE { nearness } else { nearness.max(0.0) };
    let fourth = (nearness * nearness) * (nearness * nearness);
    fourth.mul_add(floats(simd, &rows[1][3]), floats(simd, &rows[0][3]))
}

#[inline(always)]
fn floats<S: Simd>(simd: S, words: &Lanes<u32>) -> f32x16<S> {
    u32x16::load_array_ref(simd, &words.0).bitcast()
}

#[inline(always)]
fn join<S: Simd>([a, b, c, d]: [f32x4<S>; 4]) -> f32x16<S> {
    a.combine(b).combine(c.combine(d))
}
