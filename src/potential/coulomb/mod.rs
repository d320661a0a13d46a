//! The Coulomb potential summed over all periodic images, in tin-foil boundary conditions.

mod coarse;
mod ewald;
mod fit;
mod table;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use table::CoulombTable;

use super::{Envelope, Estimate, PairPotential, Probe, Sweep, sum_pair_gradients};
use crate::geometry::{PeriodicBox, Vector};
use crate::simd::{Simd, larger};

/// k ψ(r), where ψ is the Ewald sum. It has mean zero over the box, and no self-image term.
#[derive(Clone, Debug)]
pub struct MergedImageCoulomb {
    table: Arc<CoulombTable>,
    prefactor: f64,
    simd: Simd,
}

impl MergedImageCoulomb {
    pub fn new(table: Arc<CoulombTable>, prefactor: f64) -> Self {
        Self { table, prefactor, simd: Simd::best() }
    }

    pub fn prefactor(&self) -> f64 {
        self.prefactor
    }

    /// The smallest k for which k / r to the nearest image bounds this potential's rate along the axes. In a cube it
    /// is 1.5836 times the prefactor.
    pub fn bounding_prefactor(&self) -> f64 {
        self.prefactor * self.table.bounding_prefactor()
    }

    /// At least Σ term(distance) over all images of a separation, for a term such that r⁴ term(r) does not grow.
    ///
    /// The 27 nearest images are summed. Shell k ≥ 2 around them holds 24k² + 2 images, at least k − ½ sides away.
    pub fn image_sum(&self, separation: Vector, term: impl Fn(f64) -> f64) -> f64 {
        let space = &self.table.space;
        let (nearest, lengths) = (space.nearest_image(separation), Vector::from_slice(space.lengths()));
        let inner: f64 = ewald::lattice([1; 3]).map(|image| term((nearest + image.times(lengths)).norm())).sum();
        inner + OUTER_IMAGES * term(1.5 * space.shortest()) * 1.5f64.powi(4)
    }

    /// A separation in any image, in the table's form.
    #[inline(always)]
    fn reduce(&self, separation: Vector) -> Vector {
        self.table.space.nearest_image(separation) * self.table.inverse_unit
    }

    /// What turns the table's gradient into this potential's.
    #[inline(always)]
    fn gradient_scale(&self) -> f64 {
        self.prefactor * self.table.inverse_unit * self.table.inverse_unit
    }
}

/// At least Σ 1 / d⁴ over the images beyond the nearest 27, where d is an image's least distance from the unit cube
/// around the origin. A test holds it to that.
const OUTER_IMAGES: f64 = 18.0;

impl PairPotential for MergedImageCoulomb {
    fn energy(&self, separation: Vector) -> f64 {
        self.prefactor * self.table.inverse_unit * self.table.energy(self.reduce(separation))
    }

    fn gradient(&self, separation: Vector) -> Vector {
        self.simd.run(
            #[inline(always)]
            || self.table.gradient(self.reduce(separation)) * self.gradient_scale(),
        )
    }

    /// The bare term's. The images' share is added by those who use it.
    fn envelope(&self, distance: f64) -> Option<Envelope> {
        let force = self.prefactor.abs() / (distance * distance);
        Some(Envelope { force, curvature: 2.0 * force / distance })
    }

    /// The bare and the linear term at the window's start, plus bounds on the rest of ψ there and on the change.
    fn sweep(&self, sweep: &mut Sweep) {
        let smooth = &self.table.coarse.smooth;
        let (step, reach) = (sweep.step(), sweep.reach());
        let linear_step = [0, 1, 2].map(|axis| smooth.linear[axis] as f32 * step[axis]);
        let (growth, rest) = (smooth.growth as f32 * 1.001 * reach, smooth.rest as f32 * 1.001 * reach);
        let (far_change, near_change) = (smooth.curvature as f32 * reach * reach, 2.001 * reach * reach);
        sweep.run(
            (self.prefactor * self.table.inverse_unit) as f32,
            #[inline(always)]
            |[x, y, z], weight| {
                let squared = x * x + y * y + z * z;
                let distance = squared.sqrt();
                let nearest = larger(distance - reach, 0.0);
                let both = 1.0 / (distance * nearest);
                let (inverse, inverse_nearest) = (both * nearest, both * distance);
                let bare = (x * step[0] + y * step[1] + z * step[2]) * inverse * inverse * inverse;
                let linear = x * linear_step[0] + y * linear_step[1] + z * linear_step[2];
                let rounding = 4e-6 * reach;
                let near = inverse_nearest * inverse_nearest * (near_change * inverse_nearest + rounding);
                weight * (bare + linear) + weight.abs() * (near + far_change + distance * (growth * squared + rest))
            },
        );
    }

    #[inline(always)]
    fn estimate_slope(&self, _: &PeriodicBox, probe: &Probe, targets: &[Vector], charges: &[f64]) -> Estimate {
        let separations = targets.iter().map(|&target| self.reduce(target - probe.position));
        let [value, error] = self.table.coarse.slope(separations.zip(charges.iter().copied()), probe.velocity);
        Estimate { value: self.gradient_scale() * value, error: self.gradient_scale().abs() * error }
    }

    fn group_gradients(&self, _: &PeriodicBox, groups: [&[Vector]; 2], charges: &[f64], gradients: &mut [Vector]) {
        self.simd.run(
            #[inline(always)]
            || {
                sum_pair_gradients(
                    groups,
                    charges,
                    gradients,
                    #[inline(always)]
                    |separation| self.table.gradient(self.reduce(separation)) * self.gradient_scale(),
                );
            },
        );
    }
}
