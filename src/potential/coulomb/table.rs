//! The periodic Coulomb potential of one box, tabulated over an octant.

use std::sync::OnceLock;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x4, f64x8};

use super::coarse::CoarseTable;
use super::cube::Cube;
use super::ewald::ewald_sum;
use super::fit::{self, Form, Grid, TERMS, load};
use super::images::ImageBounds;
use crate::geometry::{PeriodicBox, ROUNDER, Vector};
use crate::simd::best_level;

/// The table grows with the box's volume in units of its shortest side.
const LARGEST_VOLUME: f64 = 128.0;

/// The polynomials of a box that is no cube, in the form [`Form::WithoutCorners`].
#[derive(Debug)]
struct Pieces {
    grid: Grid,
    /// The coordinates of the last cell.
    last: Vector,
    polynomials: Vec<[Vector; TERMS]>,
}

impl Pieces {
    fn new(lengths: [f64; 3]) -> Self {
        let grid = Grid::new(lengths, Form::WithoutCorners);
        let polynomials = grid.fit().map(|terms| std::array::from_fn(|term| terms[term])).collect();
        Self { last: Vector::from_slice(&grid.counts.map(|count| count as f64 - 1.0)), polynomials, grid }
    }

    #[inline(always)]
    fn evaluate<S: Simd>(&self, simd: S, to_centre: f64x4<S>) -> f64x4<S> {
        // Rounding from the cells' centres, by a sum that leaves the integer in the low bits.
        let centred = (to_centre * to_centre).mul_add(load(simd, &self.grid.density), -0.5);
        let rounded = centred.min(load(simd, &self.last)) + ROUNDER;
        let local = (centred - (rounded - ROUNDER)) * 2.0;
        let along = |axis: usize| rounded[axis].to_bits() as u32 as usize * self.grid.strides[axis];
        fit::evaluate(simd, &self.polynomials[along(0) + along(1) + along(2)], [local[0], local[1], local[2]])
    }
}

#[derive(Debug)]
enum Smooth {
    Cube(Box<Cube>),
    Cuboid(Box<Pieces>),
}

/// What [`CoulombTable::look_up`] hands to [`CoulombTable::combine`]. Each is a long chain of dependent instructions.
/// Several separations take each step in turn, so that they overlap.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Lookup {
    /// 1/R³ for the images at the corners.
    inverse_cubes: [f64; 8],
    /// The polynomial's value.
    smooth: Vector,
}

/// ψ as the eight images at the corners of the box plus polynomials for all others. The gradient is good to 10⁻¹⁰ of
/// 1/r². Lengths are in units of the box's shortest side. Build it once and share it.
#[derive(Debug)]
pub struct CoulombTable {
    pub(super) space: PeriodicBox,
    pub(super) inverse_unit: f64,
    pub(super) coarse: CoarseTable,
    pub(super) centre: Vector,
    /// For each axis, the coordinates of the eight corners.
    corners: [[f64; 8]; 3],
    /// For each corner, the vector from there to the origin, and then 1.
    returns: [Vector; 8],
    smooth: Smooth,
    images: OnceLock<ImageBounds>,
    energy_shift: f64,
}

impl CoulombTable {
    /// The table of a three-dimensional box, or why there is none.
    pub fn new(space: PeriodicBox) -> Result<Self, String> {
        let &[x, y, z] = space.lengths() else {
            return Err(format!("the Coulomb potential needs 3 dimensions, not {}", space.dimension()));
        };
        let lengths = [x, y, z].map(|length| length / space.shortest());
        if lengths.iter().product::<f64>() > LARGEST_VOLUME {
            return Err(format!(
                "the Coulomb potential needs a box no larger than {LARGEST_VOLUME} cubes of its shortest side"
            ));
        }
        let mut table = Self {
            space,
            inverse_unit: 1.0 / space.shortest(),
            coarse: CoarseTable::new(lengths),
            corners: [0, 1, 2].map(|axis| std::array::from_fn(|corner| (corner >> axis & 1) as f64 * lengths[axis])),
            returns: std::array::from_fn(|corner| {
                Vector::from_fn(|axis| lengths.get(axis).map_or(1.0, |length| -length * (corner >> axis & 1) as f64))
            }),
            centre: Vector::from_slice(&lengths) * 0.5,
            smooth: if lengths == [1.0; 3] {
                Smooth::Cube(Box::new(Cube::new()))
            } else {
                Smooth::Cuboid(Box::new(Pieces::new(lengths)))
            },
            images: OnceLock::new(),
            energy_shift: 0.0,
        };
        // The fit leaves the energy's constant open, so it is taken from the Ewald sum. Any point would do.
        let point = Vector([0.3, 0.2, 0.1, 0.0]);
        table.energy_shift = ewald_sum(&PeriodicBox::new(&lengths), point).0 - table.energy(point);
        Ok(table)
    }

    /// Evaluates the images at the corners, and the polynomial, at a nearest-image separation.
    #[inline(always)]
    pub(super) fn look_up<S: Simd>(&self, simd: S, separation: f64x4<S>, lookup: &mut Lookup) {
        let folded = separation.abs();
        let dx = f64x8::load_array_ref(simd, &self.corners[0]) - folded[0];
        let dy = f64x8::load_array_ref(simd, &self.corners[1]) - folded[1];
        let dz = f64x8::load_array_ref(simd, &self.corners[2]) - folded[2];
        let squared = dz.mul_add(dz, dy.mul_add(dy, dx * dx));
        (f64x8::splat(simd, 1.0) / (squared * squared.sqrt())).store_array(&mut lookup.inverse_cubes);
        let smooth = match &self.smooth {
            Smooth::Cube(cube) => cube.evaluate(simd, load(simd, &self.centre) - folded),
            Smooth::Cuboid(pieces) => pieces.evaluate(simd, load(simd, &self.centre) - folded),
        };
        smooth.store_array(&mut lookup.smooth.0);
    }

    /// The gradient at that separation.
    #[inline(always)]
    pub(super) fn combine<S: Simd>(&self, simd: S, separation: f64x4<S>, lookup: &Lookup) -> f64x4<S> {
        let mut sums = [f64x4::splat(simd, 0.0); 2];
        for corner in 0..8 {
            sums[corner % 2] =
                load(simd, &self.returns[corner]).mul_add(lookup.inverse_cubes[corner], sums[corner % 2]);
        }
        let (images, folded) = (sums[0] + sums[1], separation.abs());
        let gradient =
            load(simd, &lookup.smooth).mul_add(load(simd, &self.centre) - folded, folded.mul_add(images[3], images));
        gradient * f64x4::load_array(simd, [1.0, 1.0, 1.0, 0.0]).copysign(separation)
    }

    /// The energy at a nearest-image separation.
    pub(super) fn energy(&self, separation: Vector) -> f64 {
        separation.norm().recip() + self.energy_of_images(separation)
    }

    /// The same without the nearest image's 1/r, which leaves it finite at zero.
    pub(super) fn energy_of_images(&self, separation: Vector) -> f64 {
        let mut lookup = Lookup::default();
        dispatch!(best_level(), simd => self.look_up(simd, load(simd, &separation), &mut lookup));
        let image = |corner: usize| {
            let [x, y, z, _] = (separation.abs() + self.returns[corner]).0;
            (x * x + y * y + z * z).sqrt().recip()
        };
        (1..8).map(image).sum::<f64>() + lookup.smooth[3] + self.energy_shift
    }

    /// The gradient at a nearest-image separation.
    pub(super) fn gradient(&self, separation: Vector) -> Vector {
        dispatch!(best_level(), simd => self.gradient_in(simd, separation))
    }

    #[inline(always)]
    pub(super) fn gradient_in<S: Simd>(&self, simd: S, separation: Vector) -> Vector {
        let (separation, mut lookup) = (load(simd, &separation), Lookup::default());
        self.look_up(simd, separation, &mut lookup);
        Vector(self.combine(simd, separation, &lookup).to_array())
    }

    #[inline(always)]
    pub(super) fn cube(&self) -> Option<&Cube> {
        if let Smooth::Cube(cube) = &self.smooth { Some(cube) } else { None }
    }

    /// Few runs need these, so they are found on demand.
    pub(super) fn images(&self) -> &ImageBounds {
        self.images.get_or_init(|| ImageBounds::new(&self.space, |at| self.gradient(at)))
    }

    /// The largest r³ (∂ψ/∂xₐ) / xₐ in the box: the best point of a grid, then a compass search from there.
    pub(super) fn bounding_prefactor(&self) -> f64 {
        // The ratio is even in each coordinate, so the small distance kept from 0 changes it only in second order.
        const MARGIN: f64 = 2e-4;
        /// Covers what the search falls short of the maximum, and the error of the table.
        const SHORTFALL: f64 = 1.0 + 2e-6;
        let best_along = |axis: usize| {
            let ratio = |fractions: Vector| {
                let point = fractions.times(self.centre);
                point.norm().powi(3) * self.gradient(point)[axis] / point[axis]
            };
            let better = |best: (Vector, f64), fractions: Vector| {
                let inside = fractions.map(|fraction| fraction.clamp(MARGIN, 1.0));
                std::cmp::max_by(best, (inside, ratio(inside)), |a, b| a.1.total_cmp(&b.1))
            };
            // The search starts from the best of 9³ points, and climbs along the axes in steps that shrink to 3 × 10⁻⁷.
            let grid = (0..729).map(|n| Vector::from_fn(|along| (n / 9usize.pow(along as u32) % 9) as f64 / 8.0));
            let mut best = grid.fold((Vector::ZERO, 1.0), better);
            for step in (0..120).map(|round| 0.1 * 0.9f64.powi(round)) {
                for (along, sign) in (0..3).flat_map(|along| [(along, 1.0), (along, -1.0)]) {
                    best = better(best, best.0 + Vector::along(along, sign * step));
                }
            }
            best.1
        };
        (0..3).map(best_along).fold(1.0, f64::max) * SHORTFALL
    }
}
