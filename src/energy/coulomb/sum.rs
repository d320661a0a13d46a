//! The near part of the Coulomb sum, and the whole.

use std::f64::consts::PI;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x8};

use super::charges::{Charge, Sums};
use super::mesh::Mesh;
use super::modes::Modes;
use super::window::{FAR_PART, NEAR_INTEGRAL, series};
use crate::energy::neighbours::{Column, Neighbours};
use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::Mixture;
use crate::simd::best_level;

/// A mesh is quicker for more charges than this.
const MESH_FROM: usize = 2500;
/// Beside a mesh, the near part holds so many charges on average.
const NEAR_CHARGES: f64 = 300.0;

#[derive(Clone, Debug)]
pub struct CoulombSum {
    /// The charged leaves.
    chosen: Vec<usize>,
    /// Each leaf's charge.
    values: Vec<f64>,
    net_charge: f64,
    /// What the far part holds of each charge's energy with itself, for a near part that ends at 1.
    self_energy: f64,
    split: Option<Split>,
    neighbours: Neighbours,
    /// The charges in the order of the neighbours.
    column: Column,
    charges: Vec<Charge>,
}

/// The split for one shape of the box. It scales with the box, so a change of the volume needs no new one.
#[derive(Clone, Debug)]
struct Split {
    /// The sides, and the near part's radius, over the shortest side.
    shape: [f64; 3],
    radius: f64,
    far: Far,
}

#[derive(Clone, Debug)]
enum Far {
    Modes(Modes),
    Mesh(Mesh),
}

impl Split {
    fn new(shape: [f64; 3], charges: usize) -> Self {
        if charges <= MESH_FROM {
            return Self { shape, radius: 0.5, far: Far::Modes(Modes::new(shape.map(|side| 2.0 * side))) };
        }
        let ball = NEAR_CHARGES * shape.iter().product::<f64>() / charges as f64;
        let radius = (0.75 / PI * ball).cbrt().min(0.5);
        Self { shape, radius, far: Far::Mesh(Mesh::new(shape.map(|side| side / radius))) }
    }
}

impl CoulombSum {
    pub fn new(mixture: &Mixture) -> Self {
        let values: Vec<f64> = mixture.atoms().map(|atom| atom.charge).collect();
        Self {
            chosen: (0..values.len()).filter(|&leaf| values[leaf] != 0.0).collect(),
            net_charge: values.iter().sum(),
            self_energy: 0.5 * series(0.0).1 * values.iter().map(|value| value * value).sum::<f64>(),
            values,
            split: None,
            neighbours: Neighbours::default(),
            column: Column::default(),
            charges: Vec::new(),
        }
    }

    /// `offsets` are the leaves' positions from their molecules' centres. Only the swelling needs them, and `VIRIAL`.
    pub fn sum<const VIRIAL: bool>(
        &mut self,
        mixture: &Mixture,
        space: &PeriodicBox,
        positions: &[Vector],
        offsets: &[Vector],
    ) -> Sums {
        let shape = [0, 1, 2].map(|axis| space.lengths()[axis] / space.shortest());
        self.split.take_if(|split| split.shape != shape);
        let split = self.split.get_or_insert_with(|| Split::new(shape, self.chosen.len()));
        let radius = split.radius * space.shortest();
        self.neighbours.sort(space, positions, &self.chosen, radius);
        if VIRIAL {
            self.neighbours.set_offsets(offsets);
        }
        let (leaves, inverse) = (self.neighbours.leaves(), *space.inverse_lengths());
        self.column.fill(leaves.iter().map(|&leaf| self.values[leaf]));
        self.charges.clear();
        self.charges.extend(leaves.iter().map(|&leaf| Charge {
            value: self.values[leaf],
            position: positions[leaf].times(inverse).map(|fraction| fraction - fraction.floor()),
            offset: if VIRIAL { offsets[leaf].times(inverse) } else { Vector::ZERO },
        }));
        let far = match &mut split.far {
            Far::Modes(modes) => modes.sum::<VIRIAL>(&self.charges),
            Far::Mesh(mesh) => mesh.sum(&self.charges),
        };
        let (near, coincident) = dispatch!(best_level(), simd => self.near_part::<_, VIRIAL>(simd, space, radius));
        let (bare, may_coincide) = bare_exceptions(mixture, positions);
        let background = -0.5 * self.net_charge.powi(2) * NEAR_INTEGRAL * radius * radius / space.volume();
        let energy = near.energy + (far.energy - self.self_energy) / radius + background - bare;
        Sums {
            energy: if coincident > may_coincide { f64::INFINITY } else { energy },
            swelling: near.swelling + far.swelling / radius + bare,
        }
    }

    /// Sums over all pairs, the exceptions too. Pairs at one point go without their 1/r, and are counted.
    #[inline(always)]
    fn near_part<S: Simd, const VIRIAL: bool>(&self, simd: S, space: &PeriodicBox, radius: f64) -> (Sums, u32) {
        let (zero, far_part, values) = (f64x8::splat(simd, 0.0), &*FAR_PART, &self.column);
        let (mut energy, mut swelling, mut coincident, scale) = (zero, zero, 0, (radius * radius).recip());
        self.neighbours.for_each_block(
            simd,
            space,
            #[inline(always)]
            |block| {
                let (place, first) = (block.place, block.first_partner);
                let squared = block.within.select(block.squared * scale, zero + 1.0);
                let at_one_point = squared.simd_eq(0.0);
                coincident += at_one_point.to_bitmask().count_ones();
                let inverse = at_one_point.select(zero, (zero + 1.0) / squared.sqrt());
                let (far, far_slope) =
                    if VIRIAL { far_part.values_and_slopes(squared) } else { (far_part.values(squared), zero) };
                let product = block.within.select(values.lanes(simd, first) * values.at(place), zero);
                energy = product.mul_add(inverse - far, energy);
                if VIRIAL {
                    let lever = self.neighbours.inner_lever(simd, &block);
                    swelling -= product * lever * (inverse * inverse).mul_add(inverse, far_slope);
                }
            },
        );
        (Sums { energy: energy.reduce_sum() / radius, swelling: swelling.reduce_sum() * scale / radius }, coincident)
    }
}

/// The sum of the exceptions' bare energies, and the number of those that have none since their charges coincide.
fn bare_exceptions(mixture: &Mixture, positions: &[Vector]) -> (f64, u32) {
    let (mut energy, mut coincident) = (0.0, 0);
    for molecule in mixture.molecules() {
        let (atoms, own) = (&molecule.species.atoms, &positions[molecule.atoms]);
        for [one, other] in molecule.species.exceptions.iter().map(|exception| exception.atoms) {
            let (product, distance) = (atoms[one].charge * atoms[other].charge, (own[other] - own[one]).norm());
            if distance > 0.0 {
                energy += product / distance;
            } else if product != 0.0 {
                coincident += 1;
            }
        }
    }
    (energy, coincident)
}
