//! The mixture as a whole.

use std::ops::Range;

use super::pair::Pair;
use super::species::{Atom, BondForm, Species};
use super::units::Units;

/// Everything that the Boltzmann distribution depends on, but the box.
///
/// A molecule is a root of the state, and an atom a leaf. They are numbered species after species.
#[derive(Clone, Debug, PartialEq)]
pub struct Mixture {
    pub units: Units,
    /// 2 or 3. Charges and dihedrals need 3.
    pub dimension: usize,
    pub temperature: f64,
    /// If given, the volume is sampled too. It is in the unit of pressure.
    pub pressure: Option<f64>,
    /// That of the units, over the dielectric constant.
    pub coulomb_constant: f64,
    /// The rms error of the sampled Coulomb force, as a share of the rms force.
    pub accuracy: f64,
    /// Whether the pair energy is reported as it is sampled: shifted to 0 at the cutoff.
    pub shift: bool,
    pub tail: Option<Tail>,
    pub types: Vec<AtomType>,
    /// For all two types, row after row. It is symmetric.
    pub pairs: Vec<Pair>,
    pub species: Vec<Species>,
}

/// Atoms of one type have the same pair potentials and hard cores. Their charges may differ.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct AtomType {
    pub name: String,
    /// The chemical symbol, or empty.
    pub element: String,
}

/// What the pair potentials beyond their cutoffs add in a uniform fluid of volume V.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tail {
    /// The energy, times V.
    pub energy: f64,
    /// The pressure, as an energy over a volume, times V².
    pub pressure: f64,
}

/// One molecule: its kind, and its atoms' numbers among all.
#[derive(Clone, Debug)]
pub struct Molecule<'a> {
    pub species: &'a Species,
    pub atoms: Range<usize>,
}

impl Mixture {
    /// 1/kT.
    pub fn beta(&self) -> f64 {
        (self.units.boltzmann_constant() * self.temperature).recip()
    }

    #[inline]
    pub fn pair(&self, one: usize, other: usize) -> &Pair {
        &self.pairs[one * self.types.len() + other]
    }

    pub fn number_of_molecules(&self) -> usize {
        self.species.iter().map(|species| species.number).sum()
    }

    pub fn number_of_atoms(&self) -> usize {
        self.species.iter().map(|species| species.number * species.atoms.len()).sum()
    }

    pub fn molecules(&self) -> impl Iterator<Item = Molecule<'_>> {
        let all = self.species.iter().flat_map(|species| std::iter::repeat_n(species, species.number));
        all.scan(0, |end, species| {
            *end += species.atoms.len();
            Some(Molecule { species, atoms: *end - species.atoms.len()..*end })
        })
    }

    /// All atoms, in the order of the leaves.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.molecules().flat_map(|molecule| &molecule.species.atoms)
    }

    pub fn is_charged(&self) -> bool {
        self.species.iter().flat_map(|species| &species.atoms).any(|atom| atom.charge != 0.0)
    }

    pub fn has_hard_cores(&self) -> bool {
        self.pairs.iter().any(|pair| pair.diameter > 0.0)
    }

    /// Whether there are hard cores or tethers.
    pub fn has_walls(&self) -> bool {
        let mut bonds = self.species.iter().flat_map(|species| &species.bonds);
        self.has_hard_cores() || bonds.any(|bond| matches!(bond.form, BondForm::Tether { .. }))
    }

    /// The least that the box's shortest side may be: twice the longest cutoff, hard core or rigid molecule.
    pub fn least_side(&self) -> f64 {
        let cutoffs = self.pairs.iter().filter_map(|pair| pair.soft.as_ref()).map(|soft| soft.cutoff);
        let shapes = self.species.iter().filter_map(|species| species.shape.as_ref());
        let spans =
            shapes.flat_map(|shape| shape.iter().flat_map(|&one| shape.iter().map(move |&to| (to - one).norm())));
        let cores = self.pairs.iter().map(|pair| pair.diameter);
        2.0 * cutoffs.filter(|cutoff| cutoff.is_finite()).chain(spans).chain(cores).fold(0.0, f64::max)
    }
}
