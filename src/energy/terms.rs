//! The parts of a mixture's energy.

use crate::mixture::{BondForm, Mixture, Species};

/// The energy of the whole box, as it is reported. The 1-4 terms count as `pair` and `coulomb`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct EnergyTerms {
    /// Infinite if two hard cores overlap.
    pub pair: f64,
    pub tail: f64,
    pub coulomb: f64,
    /// Infinite if a tether or a FENE bond is broken.
    pub bond: f64,
    pub angle: f64,
    pub dihedral: f64,
}

/// All that one pass over a state gives.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Evaluation {
    pub terms: EnergyTerms,
    /// The energy in the Boltzmann weight: pair potentials are shifted, and the tail is the one that gives its pressure.
    pub sampled: f64,
    /// N kT/V for N molecules, less the derivative of the sampled energy by the volume as their centres of mass are
    /// scaled. It is in the unit of pressure, and lacks the collisions of hard cores.
    pub pressure: f64,
}

impl EnergyTerms {
    pub fn total(&self) -> f64 {
        self.pair + self.tail + self.coulomb + self.bond + self.angle + self.dihedral
    }

    /// The total as `energy`, and then the terms that the mixture has, by their names.
    pub fn columns(&self, mixture: &Mixture) -> Vec<(&'static str, f64)> {
        let any = |has: fn(&Species) -> bool| mixture.species.iter().any(has);
        let soft_pairs = mixture.pairs.iter().any(|pair| pair.soft.is_some())
            || any(|species| species.exceptions.iter().any(|exception| exception.soft.is_some()));
        let charges = mixture.is_charged()
            || any(|species| species.exceptions.iter().any(|exception| exception.charge_product != 0.0));
        let soft_bonds = any(|species| species.bonds.iter().any(|bond| !matches!(bond.form, BondForm::Tether { .. })));
        let all = [
            ("energy", self.total(), true),
            ("pair", self.pair, soft_pairs),
            ("tail", self.tail, mixture.tail.is_some()),
            ("coulomb", self.coulomb, charges),
            ("bond", self.bond, soft_bonds),
            ("angle", self.angle, any(|species| !species.angles.is_empty())),
            ("dihedral", self.dihedral, any(|species| !species.dihedrals.is_empty())),
        ];
        all.into_iter().filter(|&(_, _, exists)| exists).map(|(name, value, _)| (name, value)).collect()
    }
}
