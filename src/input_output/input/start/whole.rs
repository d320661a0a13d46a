//! The order in which a molecule's atoms hang on each other, which makes it whole across the faces of the box.

use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::Species;

/// A tree through all atoms of a molecule, from its first one, along the bonds as far as they reach.
pub struct Tree {
    /// Each other atom after the one that it hangs on: that parent, and the atom.
    pub links: Vec<[usize; 2]>,
}

impl Tree {
    pub fn new(species: &Species) -> Self {
        let size = species.atoms.len();
        let mut partners = vec![Vec::new(); size];
        for [one, other] in species.bonds.iter().map(|bond| bond.atoms) {
            partners[one].push(other);
            partners[other].push(one);
        }
        let (mut links, mut is_reached, mut next) = (Vec::<[usize; 2]>::new(), vec![false; size], 0);
        for first in 0..size {
            if std::mem::replace(&mut is_reached[first], true) {
                continue;
            }
            // No two atoms of a rigid molecule are half a box apart, so all can hang on the first.
            links.extend(first.checked_sub(1).map(|last| [if species.shape.is_some() { 0 } else { last }, first]));
            let mut parent = Some(first);
            while let Some(atom) = parent {
                let fresh = partners[atom].iter().filter(|&&other| !std::mem::replace(&mut is_reached[other], true));
                links.extend(fresh.map(|&other| [atom, other]));
                parent = links.get(next).map(|link| link[1]);
                next += usize::from(parent.is_some());
            }
        }
        Self { links }
    }

    /// Takes each atom to its image that is nearest to its parent.
    pub fn make_whole(&self, positions: &mut [Vector], space: &PeriodicBox) {
        for &[parent, atom] in &self.links {
            let apart = positions[atom] - positions[parent];
            positions[atom] += space.nearest_image(apart) - apart;
        }
    }
}

/// Shifts a molecule by whole sides, so that its centre of mass is in the box.
pub fn bring_into_box(species: &Species, positions: &mut [Vector], space: &PeriodicBox) {
    if let [single] = positions {
        return *single = space.wrap(*single);
    }
    let shift =
        species.centre(positions).times(*space.inverse_lengths()).map(f64::floor).times(*space.padded_lengths());
    positions.iter_mut().for_each(|position| *position -= shift);
}
