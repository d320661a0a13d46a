//! One kind of molecule. Its atoms are named by their place in it, and all angles are in radians.

use super::pair::PairForm;
use crate::geometry::Vector;

/// A molecule is always whole: the terms here take the plain differences of its positions, not their nearest images.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Species {
    pub name: String,
    /// How many there are: at least 1.
    pub number: usize,
    pub atoms: Vec<Atom>,
    /// The positions of a rigid molecule's atoms, in any frame. It has no bonds, angles or dihedrals, and no two of its
    /// atoms are further apart than half the box's shortest side.
    pub shape: Option<Vec<Vector>>,
    pub bonds: Vec<Bond>,
    pub angles: Vec<Angle>,
    pub dihedrals: Vec<Dihedral>,
    /// Sorted by their atoms, each pair once.
    pub exceptions: Vec<Exception>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Atom {
    /// Its place among the mixture's types.
    pub kind: usize,
    pub charge: f64,
    /// It may be 0, though not for all atoms of a molecule.
    pub mass: f64,
    /// For trajectories.
    pub name: String,
    pub residue_name: String,
    /// Counted from 0 within the molecule.
    pub residue: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bond {
    pub atoms: [usize; 2],
    pub form: BondForm,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BondForm {
    /// k (r − length)², with k ≥ 0.
    Harmonic { k: f64, length: f64 },
    /// −½ k maximum² ln(1 − r²/maximum²), with k > 0.
    Fene { k: f64, maximum: f64 },
    /// Free between two hard walls.
    Tether { minimum: f64, maximum: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Angle {
    /// The second is the vertex.
    pub atoms: [usize; 3],
    pub form: AngleForm,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AngleForm {
    /// k (θ − angle)², with k ≥ 0 and the angle between 0 and π.
    Harmonic { k: f64, angle: f64 },
    /// k (1 + cos θ).
    Cosine { k: f64 },
}

/// A function of the angle φ between the planes of the first and the last three atoms, which need not be bonded.
///
/// With b₁, b₂, b₃ from each atom to the next, φ = atan2(|b₂| b₁·(b₂×b₃), (b₁×b₂)·(b₂×b₃)), as IUPAC has it: π is trans.
#[derive(Clone, Debug, PartialEq)]
pub struct Dihedral {
    pub atoms: [usize; 4],
    pub terms: Vec<DihedralTerm>,
}

/// k (1 + cos(n φ − phase)).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DihedralTerm {
    pub k: f64,
    pub n: u32,
    pub phase: f64,
}

/// Two atoms whose usual pair potential, hard core and bare Coulomb energy are left out. Their images' charges still
/// act. An excluded pair gets nothing in their place, and a 1-4 pair gets what stands here, with no cutoff or shift.
#[derive(Clone, Debug, PartialEq)]
pub struct Exception {
    /// The first is the smaller.
    pub atoms: [usize; 2],
    /// The energy is this over the distance, times the mixture's Coulomb constant.
    pub charge_product: f64,
    /// A potential, and the factor that multiplies it. A curve is 0 beyond its reach, and shifted to meet that.
    pub soft: Option<(PairForm, f64)>,
}

impl Species {
    /// The centre of mass of one molecule. The molecular pressure and changes of the volume go by it.
    #[inline]
    pub fn centre(&self, positions: &[Vector]) -> Vector {
        let weighted = self.atoms.iter().zip(positions).map(|(atom, &position)| (position - positions[0]) * atom.mass);
        positions[0] + weighted.fold(Vector::ZERO, |sum, part| sum + part) * self.mass().recip()
    }

    pub fn mass(&self) -> f64 {
        self.atoms.iter().map(|atom| atom.mass).sum()
    }

    /// The exception of two atoms, in either order.
    pub fn exception(&self, one: usize, other: usize) -> Option<&Exception> {
        let place = self.exceptions.binary_search_by_key(&[one.min(other), one.max(other)], |each| each.atoms);
        place.ok().map(|place| &self.exceptions[place])
    }
}
