//! The molecules that the random and lattice input handlers place.

use std::f64::consts::PI;

use crate::error::Diagnostic;
use crate::geometry::{PeriodicBox, Vector};
use crate::random::Random;

/// Makes one root with a random orientation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NodeCreator {
    Atom,
    /// Two leaves, at a distance that is uniform between these.
    Dipole {
        minimum: f64,
        maximum: f64,
    },
    /// Three leaves: H, O, H.
    Water {
        bond_length: f64,
        bond_angle: f64,
    },
}

impl NodeCreator {
    pub fn leaves_per_root(&self) -> usize {
        match self {
            Self::Atom => 1,
            Self::Dipole { .. } => 2,
            Self::Water { .. } => 3,
        }
    }

    /// Checks the parameters, and that so many such molecules make a system in this box.
    pub(super) fn check(&self, number: usize, space: &PeriodicBox) -> Result<(), Diagnostic> {
        let refuse = |message: String| Err(Diagnostic::new(message));
        match *self {
            _ if number == 0 => refuse("number_of_root_nodes must be at least 1".into()),
            Self::Dipole { minimum, maximum } if !(0.0 <= minimum && minimum <= maximum && maximum > 0.0) => {
                refuse(format!(
                    "the initial dipole separation cannot lie between a minimum of {minimum} and a maximum of {maximum}"
                ))
            }
            Self::Water { .. } if space.dimension() < 2 => {
                refuse("a water molecule needs two dimensions or more".into())
            }
            Self::Water { bond_angle, .. } if !(0.0 < bond_angle && bond_angle <= PI) => {
                refuse(format!("bond_angle is in radians and must lie between 0 and π, but it is {bond_angle}"))
            }
            Self::Dipole { maximum: bond, .. } | Self::Water { bond_length: bond, .. }
                if !(0.0 < bond && bond <= space.shortest() / 2.0) =>
            {
                let half = space.shortest() / 2.0;
                refuse(format!("an initial bond must be positive and at most half the box, {half}, but it is {bond}"))
            }
            _ => Ok(()),
        }
    }

    /// Appends the leaves of one root whose mean is `centre`.
    pub(super) fn create(&self, centre: Vector, dimension: usize, random: &mut Random, leaves: &mut Vec<Vector>) {
        match *self {
            Self::Atom => leaves.push(centre),
            Self::Dipole { minimum, maximum } => {
                let length = maximum - random.uniform() * (maximum - minimum);
                let half = Vector::direction(dimension, random) * (length / 2.0);
                leaves.extend([centre + half, centre - half]);
            }
            Self::Water { bond_length, bond_angle } => {
                let bisector = Vector::direction(dimension, random);
                let other = Vector::direction(dimension, random);
                let across = other - bisector * other.dot(bisector);
                let (sine, cosine) = (bond_angle / 2.0).sin_cos();
                let (forward, sideways) =
                    (bisector * (bond_length * cosine), across * (bond_length * sine / across.norm()));
                let oxygen = centre - forward * (2.0 / 3.0);
                leaves.extend([oxygen + forward + sideways, oxygen, oxygen + forward - sideways]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn water_has_its_shape_and_centre() {
        for dimension in 2..=4 {
            let (centre, mut leaves) = (Vector::from_slice(&[1.0, 2.0]), Vec::new());
            let water = NodeCreator::Water { bond_length: 1.012, bond_angle: 1.9764 };
            water.create(centre, dimension, &mut Random::new(1), &mut leaves);
            let (first, second) = (leaves[0] - leaves[1], leaves[2] - leaves[1]);
            assert!((first.norm() - 1.012).abs() < 1e-12 && (second.norm() - 1.012).abs() < 1e-12);
            assert!((first.dot(second) / 1.012f64.powi(2) - 1.9764f64.cos()).abs() < 1e-12);
            assert!((leaves[0] + leaves[1] + leaves[2] - centre * 3.0).norm() < 1e-12);
        }
    }

    #[test]
    fn impossible_molecules_are_refused() {
        let space = PeriodicBox::new(&[10.0, 10.0]);
        for creator in [
            NodeCreator::Dipole { minimum: 2.0, maximum: 1.0 },
            NodeCreator::Dipole { minimum: 0.0, maximum: 6.0 },
            NodeCreator::Water { bond_length: 1.0, bond_angle: 113.0 },
            NodeCreator::Water { bond_length: f64::NAN, bond_angle: 2.0 },
        ] {
            assert!(creator.check(2, &space).is_err(), "{creator:?}");
        }
    }
}
