//! Cell bounds that follow from the potential's form, and cannot be exceeded. docs/bounds.md derives them.

use std::sync::Arc;

use super::{Estimator, GradientBounds};
use crate::cells::Premise;
use crate::geometry::Vector;
use crate::potential::{Core, MergedImageCoulomb, PairPotential, spectral_bound};

/// A search ends when its bound is within this fraction of the field's size from a value that it has seen.
const TOLERANCE: f64 = 0.04;
/// The same for a component of a charge's gradient, of which a mesh leaves only a small part.
const FINE_TOLERANCE: f64 = 0.01;
/// After this many bisections a search settles for the bound that it has, which holds but is looser.
const MOST_SPLITS: usize = 400;
/// Covers the error of the Coulomb table and of finite differences of it, relative to the bare term.
const TABLE_ERROR: f64 = 1e-4;
/// The step of those differences, relative to the distance.
const DIFFERENCE_STEP: f64 = 1e-4;

/// The `proven_estimator` component. Its `potential` is its only required key: charges and premise come from the
/// system. It serves the cell-veto handlers and the cell bounding potential, on any grid whose far cells are far
/// enough.
pub struct ProvenEstimator {
    potential: Arc<dyn PairPotential>,
    target: Target,
}

enum Target {
    Leaf { charges: Vec<f64> },
    Root(Premise, Option<Core>),
}

impl ProvenEstimator {
    /// For a target leaf with any of these charges. The potential must have an envelope.
    pub fn for_leaves(potential: Arc<dyn PairPotential>, target_charges: &[f64]) -> Self {
        Self { potential, target: Target::Leaf { charges: target_charges.to_vec() } }
    }

    /// For a target root within a premise, which the cell layout must have too. The potential must have an envelope.
    pub fn for_roots(potential: Arc<dyn PairPotential>, premise: Premise, core: Option<Core>) -> Self {
        Self { potential, target: Target::Root(premise, core) }
    }

    fn largest_force(&self, distance: f64) -> f64 {
        self.potential.envelope(distance).map_or(f64::INFINITY, |envelope| envelope.force)
    }
}

/// The least distance of a cuboid of separations from the origin. No other image is closer, since its centre is a
/// nearest image.
fn gap(centre: Vector, half: Vector) -> f64 {
    Vector::from_fn(|axis| (centre[axis].abs() - half[axis]).max(0.0)).norm()
}

/// The Coulomb gradient at a cuboid's centre, and bounds over the cuboid.
struct Local {
    gradient: Vector,
    /// At least the norm of the Hessian at the centre.
    hessian: f64,
    /// At least the change of the Hessian over the cuboid.
    hessian_change: f64,
    /// At least the change of the gradient over the cuboid.
    gradient_change: f64,
    /// The same for each of its components.
    changes: Vector,
    /// At least the amount by which any image comes closer than it is to the centre.
    radius: f64,
}

impl Local {
    fn new(coulomb: &MergedImageCoulomb, centre: Vector, half: Vector) -> Self {
        let (radius, distance, prefactor) = (half.norm(), centre.norm(), coulomb.prefactor().abs());
        let step = DIFFERENCE_STEP * distance;
        let rows = [0, 1, 2].map(|axis| {
            let shift = Vector::along(axis, step);
            (coulomb.gradient(centre + shift) - coulomb.gradient(centre - shift)) * (0.5 / step)
        });
        let scale = prefactor / distance.powi(3);
        let hessian = spectral_bound(rows) + TABLE_ERROR * scale;
        let third = 6.0 * prefactor * coulomb.image_sum(centre, |image| (image - radius).max(0.0).powi(-4));
        let gradient_change = radius * (hessian + 0.5 * radius * third) + TABLE_ERROR * scale * distance;
        let rest = radius * (TABLE_ERROR * scale + 0.5 * radius * third) + TABLE_ERROR * scale * distance;
        let changes = Vector::from_slice(&rows.map(|row| row.abs().dot(half) + rest));
        Self {
            changes,
            gradient: coulomb.gradient(centre),
            hessian,
            hessian_change: radius * third,
            gradient_change,
            radius,
        }
    }
}

/// An upper bound on a function over a cuboid, by branch and bound. `assess` gives the function's value at a cuboid's
/// centre and a bound over that cuboid.
fn supremum(centre: Vector, half: Vector, slack: f64, assess: impl Fn(Vector, Vector) -> (f64, f64)) -> f64 {
    let (mut seen, bound) = assess(centre, half);
    let mut pieces = vec![(bound, centre, half)];
    for split in 0.. {
        let Some((bound, centre, mut half)) = pieces.pop() else { break };
        if bound <= seen + slack || split == MOST_SPLITS {
            return bound;
        }
        let (_, longest) = (-half).smallest();
        half[longest] *= 0.5;
        for sign in [-1.0, 1.0] {
            let centre = centre + Vector::along(longest, sign * half[longest]);
            let (value, own_bound) = assess(centre, half);
            let bound = own_bound.min(bound);
            seen = seen.max(value);
            pieces.insert(pieces.partition_point(|piece| piece.0 < bound), (bound, centre, half));
        }
    }
    f64::INFINITY
}

fn coulomb_leaf(coulomb: &MergedImageCoulomb, centre: Vector, half: Vector) -> GradientBounds {
    let (size, whole) = (coulomb.prefactor().abs() / gap(centre, half).powi(2), Local::new(coulomb, centre, half));
    // A measure gives a value at the centre, and a bound on its change.
    let largest = |slack: f64, measure: &dyn Fn(&Local) -> (f64, f64)| {
        let assess = |local: &Local| (measure(local).0, measure(local).0 + measure(local).1);
        if measure(&whole).1 <= slack {
            return assess(&whole).1;
        }
        supremum(centre, half, slack, |centre, half| assess(&Local::new(coulomb, centre, half)))
    };
    let along = |sign: f64| {
        let part =
            |axis: usize| largest(FINE_TOLERANCE * size, &|local| (sign * local.gradient[axis], local.changes[axis]));
        Vector::from_slice(&[0, 1, 2].map(part))
    };
    let norm = largest(TOLERANCE * size, &|local| (local.gradient.norm(), local.gradient_change));
    GradientBounds { lower: -along(-1.0), upper: along(1.0), norm }
}

/// The multipole expansion about the root: the net charge, the dipole, and all higher terms of every image.
fn coulomb_root(coulomb: &MergedImageCoulomb, premise: &Premise, centre: Vector, half: Vector) -> f64 {
    let (net, prefactor) = (premise.charges.iter().sum::<f64>().abs(), coulomb.prefactor().abs());
    let higher_terms = |centre: Vector, radius: f64| {
        let term = |image: f64| {
            let distance = (image - radius).max(premise.extent);
            let ratio = premise.extent / distance;
            (3.0 - 2.0 * ratio) / ((1.0 - ratio).powi(2) * distance.powi(4))
        };
        prefactor * premise.second_moment * coulomb.image_sum(centre, term)
    };
    let assess = |centre: Vector, half: Vector| {
        let local = Local::new(coulomb, centre, half);
        let leading = net * local.gradient.norm() + premise.dipole_moment * local.hessian;
        let change = net * local.gradient_change + premise.dipole_moment * local.hessian_change;
        (leading + higher_terms(centre, 0.0), leading + change + higher_terms(centre, local.radius))
    };
    let nearest = gap(centre, half);
    let size = net / nearest.powi(2)
        + 2.0 * premise.dipole_moment / nearest.powi(3)
        + 3.0 * premise.second_moment / nearest.powi(4);
    supremum(centre, half, TOLERANCE * prefactor * size, assess)
}

impl Estimator for ProvenEstimator {
    fn bounds(&self, centre: Vector, half: Vector) -> GradientBounds {
        let nearest = gap(centre, half);
        match (&self.target, self.potential.periodic_sum()) {
            (Target::Leaf { .. }, _) if nearest == 0.0 => GradientBounds::isotropic(f64::INFINITY),
            (Target::Leaf { charges }, Some(coulomb)) => coulomb_leaf(coulomb, centre, half).for_charges(charges),
            (Target::Leaf { charges }, None) => {
                GradientBounds::isotropic(self.largest_force(nearest)).for_charges(charges)
            }
            (Target::Root(premise, _), _) if nearest <= premise.extent => GradientBounds::isotropic(f64::INFINITY),
            (Target::Root(premise, core), Some(coulomb)) => {
                // A bound is multiplied by the active charge, and the core's force is not.
                let of_core = core.map_or(0.0, |Core { potential, leaf }| {
                    let envelope = PairPotential::envelope(&potential, nearest - premise.extent);
                    envelope.map_or(f64::INFINITY, |envelope| envelope.force) / premise.charges[leaf].abs()
                });
                GradientBounds::isotropic(coulomb_root(coulomb, premise, centre, half) + of_core)
            }
            (Target::Root(premise, _), None) => {
                let charge: f64 = premise.charges.iter().map(|charge| charge.abs()).sum();
                GradientBounds::isotropic(charge * self.largest_force(nearest - premise.extent))
            }
        }
    }
}
