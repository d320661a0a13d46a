//! The periodic Coulomb potential of one box, tabulated over an octant.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x4, f64x8};

use super::coarse::CoarseTable;
use super::ewald::ewald_sum;
use super::fit::{self, Form, Grid, Polynomial};
use crate::geometry::{PeriodicBox, ROUNDER, Vector};
use crate::simd::best_level;

/// The table grows with the box's volume in units of its shortest side.
const LARGEST_VOLUME: f64 = 128.0;

#[derive(Clone, Copy, Debug)]
struct CellEntry {
    polynomial: u32,
    /// The axis of each of the polynomial's variables, and the component for each axis.
    axes: [u8; 3],
    components: [u8; 3],
}

/// A separation, and where it falls in the table.
#[derive(Clone, Copy)]
pub(super) struct Located {
    separation: Vector,
    /// From −1 to 1 within the cell.
    local: Vector,
    cell: CellEntry,
}

/// ψ as the eight images at the corners of the box plus piecewise polynomials for all others. The gradient is good to
/// 10⁻¹⁰ of 1/r². Lengths are in units of the box's shortest side. Build it once and share it.
#[derive(Debug)]
pub struct CoulombTable {
    pub(super) space: PeriodicBox,
    pub(super) inverse_unit: f64,
    pub(super) coarse: CoarseTable,
    grid: Grid,
    /// The coordinates of the last cell.
    last: Vector,
    cells: Vec<CellEntry>,
    /// For each axis, the coordinates of the eight corners.
    corners: [[f64; 8]; 3],
    polynomials: Vec<Polynomial>,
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
        let grid = Grid::new(lengths);
        let entry = |cell: [usize; 3]| {
            let (place, order) = grid.polynomial_of(cell);
            let mut components = [0; 3];
            order.iter().zip(0..).for_each(|(&axis, component)| components[axis] = component);
            CellEntry { polynomial: place as u32, axes: order.map(|axis| axis as u8), components }
        };
        let mut table = Self {
            space,
            inverse_unit: 1.0 / space.shortest(),
            coarse: CoarseTable::new(&grid),
            corners: [0, 1, 2].map(|axis| std::array::from_fn(|corner| (corner >> axis & 1) as f64 * lengths[axis])),
            polynomials: grid.fit(Form::WithoutCorners),
            energy_shift: 0.0,
            last: Vector::from_slice(&grid.counts.map(|count| count as f64 - 1.0)),
            cells: grid.cells().map(entry).collect(),
            grid,
        };
        let point = Vector([0.3, 0.2, 0.1, 0.0]);
        table.energy_shift = ewald_sum(&PeriodicBox::new(&lengths), point).0 - table.energy(point);
        Ok(table)
    }

    /// Looks up a nearest-image separation.
    #[inline(always)]
    pub(super) fn locate(&self, separation: Vector) -> Located {
        // Rounding from the cells' centres, by a sum that leaves the integer in the low bits.
        let (centred, rounder) = (separation.abs().times(self.grid.density) - Vector([0.5; 4]), Vector([ROUNDER; 4]));
        let rounded = Vector::from_packed(centred.packed().fast_min(self.last.packed())) + rounder;
        let along = |axis: usize| rounded[axis].to_bits() as u32 as usize * self.grid.strides[axis];
        let cell = self.cells[along(0) + along(1) + along(2)];
        Located { separation, local: (centred - (rounded - rounder)) * 2.0, cell }
    }

    /// The polynomials' share of the gradient in the positive octant, and of the energy up to a constant.
    #[inline(always)]
    fn smooth_part<S: Simd>(&self, simd: S, Located { local, cell, .. }: &Located) -> [f64; 4] {
        let variable = |index: usize| local[usize::from(cell.axes[index]) % 4];
        let value =
            fit::evaluate(simd, &self.polynomials[cell.polynomial as usize], [variable(0), variable(1), variable(2)]);
        let component = |axis: usize| value[usize::from(cell.components[axis]) % 4];
        [component(0), component(1), component(2), value[3]]
    }

    /// The energy at a nearest-image separation.
    pub(super) fn energy(&self, separation: Vector) -> f64 {
        let [x, y, z, _] = separation.abs().0;
        let [xs, ys, zs] = &self.corners;
        let image = |corner: usize| 1.0 / Vector([x - xs[corner], y - ys[corner], z - zs[corner], 0.0]).norm();
        (0..8).map(image).sum::<f64>()
            + dispatch!(best_level(), simd => self.smooth_part(simd, &self.locate(separation))[3])
            + self.energy_shift
    }

    /// The gradient at a nearest-image separation.
    pub(super) fn gradient(&self, separation: Vector) -> Vector {
        dispatch!(best_level(), simd => self.gradient_in(simd, &self.locate(separation)))
    }

    #[inline(always)]
    pub(super) fn gradient_in<S: Simd>(&self, simd: S, located: &Located) -> Vector {
        let separation = located.separation;
        let [x, y, z, _] = separation.abs().0;
        let dx = f64x8::splat(simd, x) - f64x8::load_array_ref(simd, &self.corners[0]);
        let dy = f64x8::splat(simd, y) - f64x8::load_array_ref(simd, &self.corners[1]);
        let dz = f64x8::splat(simd, z) - f64x8::load_array_ref(simd, &self.corners[2]);
        let squared = dz.mul_add(dz, dy.mul_add(dy, dx * dx));
        let inverse_cube = f64x8::splat(simd, 1.0) / (squared * squared.sqrt());
        // Adding halves and then alternate lanes leaves the three sums side by side.
        let ((x0, x1), (y0, y1), (z0, z1)) =
            ((dx * inverse_cube).split(), (dy * inverse_cube).split(), (dz * inverse_cube).split());
        let images = add_pairs(add_pairs(x0 + x1, y0 + y1), add_pairs(z0 + z1, f64x4::splat(simd, 0.0)));
        let [x, y, z, _] = self.smooth_part(simd, located);
        let gradient = Vector(images.to_array()) + Vector([x, y, z, 0.0]);
        Vector::from_packed(gradient.packed().flipsign(separation.packed()))
    }

    /// The largest r³ (∂ψ/∂xₐ) / xₐ in the box: the best point of a grid, then a compass search from there.
    pub(super) fn bounding_prefactor(&self) -> f64 {
        // The ratio is even in each coordinate, so the small distance kept from 0 changes it only in second order.
        const MARGIN: f64 = 2e-4;
        let corner = Vector::from_slice(&self.grid.lengths) * 0.5;
        let best_along = |axis: usize| {
            let ratio = |fractions: Vector| {
                let point = fractions.times(corner);
                point.norm().powi(3) * self.gradient(point)[axis] / point[axis]
            };
            let better = |best: (Vector, f64), fractions: Vector| {
                let inside = fractions.map(|fraction| fraction.clamp(MARGIN, 1.0));
                std::cmp::max_by(best, (inside, ratio(inside)), |a, b| a.1.total_cmp(&b.1))
            };
            let grid = (0..729).map(|n| Vector::from_fn(|along| (n / 9usize.pow(along as u32) % 9) as f64 / 8.0));
            let mut best = grid.fold((Vector::ZERO, 1.0), better);
            for step in (0..120).map(|round| 0.1 * 0.9f64.powi(round)) {
                for (along, sign) in (0..3).flat_map(|along| [(along, 1.0), (along, -1.0)]) {
                    best = better(best, best.0 + Vector::along(along, sign * step));
                }
            }
            best.1
        };
        (0..3).map(best_along).fold(1.0, f64::max) * (1.0 + 2e-6)
    }
}

/// The sums of neighbouring lanes, of `a` and then of `b`.
#[inline(always)]
fn add_pairs<S: Simd>(a: f64x4<S>, b: f64x4<S>) -> f64x4<S> {
    a.unzip_low(b) + a.unzip_high(b)
}
