//! What is measured on the shapes of whole molecules.

use crate::energy::{angle, dihedral};
use crate::geometry::Vector;
use crate::mixture::Mixture;
use crate::state::TreeStateHandler;

/// Σ q r, with each r from its molecule's centre of mass. That matters only for a charged molecule, whose dipole would
/// else depend on where it is.
pub fn polarization(mixture: &Mixture, positions: &[Vector]) -> Vector {
    let mut sum = Vector::ZERO;
    for molecule in mixture.molecules() {
        let own = &positions[molecule.atoms];
        let centre = molecule.species.centre(own);
        own.iter().zip(&molecule.species.atoms).for_each(|(&position, atom)| sum += (position - centre) * atom.charge);
    }
    sum
}

/// The squared radius of gyration and the squared distance from the first to the last atom, as means over the molecules
/// of several atoms.
pub fn chain_size(mixture: &Mixture, positions: &[Vector]) -> [f64; 2] {
    let (mut gyration, mut end_to_end, mut count) = (0.0, 0.0, 0.0);
    for molecule in mixture.molecules().filter(|molecule| molecule.atoms.len() > 1) {
        // A rigid molecule's own shape is free of rounding, whose drift would look like a run that has not settled.
        let species = molecule.species;
        let own = species.shape.as_deref().unwrap_or(&positions[molecule.atoms]);
        let centre = species.centre(own);
        let moments = own.iter().zip(&species.atoms).map(|(&at, atom)| atom.mass * (at - centre).norm_squared());
        gyration += moments.sum::<f64>() / species.mass();
        end_to_end += (own[own.len() - 1] - own[0]).norm_squared();
        count += 1.0;
    }
    [gyration / count, end_to_end / count]
}

/// A named distance, angle or dihedral.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Followed {
    pub name: String,
    /// Two, three or four atoms, numbered among all from 0.
    pub atoms: Vec<usize>,
}

impl Followed {
    /// Angles are in degrees. From one molecule to another the way leads to the nearest image.
    pub(super) fn value(&self, mixture: &Mixture, state: &TreeStateHandler) -> f64 {
        // As in `chain_size`, the atoms of one rigid molecule are taken from its shape.
        let home = mixture.molecules().find(|molecule| self.atoms.iter().all(|atom| molecule.atoms.contains(atom)));
        let rigid = home.and_then(|molecule| Some((molecule.species.shape.as_deref()?, molecule.atoms.start)));
        let (positions, first) = rigid.unwrap_or((state.positions(), 0));
        let mut points = [Vector::ZERO; 4];
        for (place, &[from, to]) in self.atoms.array_windows().enumerate() {
            let plain = positions[to - first] - positions[from - first];
            let is_within = state.root_of(from) == state.root_of(to);
            points[place + 1] = points[place] + if is_within { plain } else { state.space().nearest_image(plain) };
        }
        match self.atoms.len() {
            2 => points[1].norm(),
            3 => angle([points[0], points[1], points[2]]).to_degrees(),
            _ => dihedral(points).to_degrees(),
        }
    }
}
