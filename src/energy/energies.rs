//! The energy and the pressure of a whole box.

use std::sync::Arc;

use super::bonded::add_bonded;
use super::coulomb::CoulombSum;
use super::pairs::PairSum;
use super::terms::{EnergyTerms, Evaluation};
use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::Mixture;

/// Evaluates states of one mixture. It keeps only tables and scratch space: a result depends on its state alone.
///
/// The time grows as N log N, or as N² if a pair potential has no cutoff. Molecules must be whole.
#[derive(Clone, Debug)]
pub struct Energies {
    mixture: Arc<Mixture>,
    pairs: PairSum,
    coulomb: Option<CoulombSum>,
    /// Each leaf's position from its molecule's centre.
    offsets: Vec<Vector>,
}

impl Energies {
    pub fn new(mixture: Arc<Mixture>) -> Self {
        Self {
            pairs: PairSum::new(&mixture),
            coulomb: mixture.is_charged().then(|| CoulombSum::new(&mixture)),
            offsets: vec![Vector::ZERO; mixture.number_of_atoms()],
            mixture,
        }
    }

    pub fn mixture(&self) -> &Arc<Mixture> {
        &self.mixture
    }

    pub fn terms(&mut self, space: &PeriodicBox, positions: &[Vector]) -> EnergyTerms {
        self.sum::<false>(space, positions).terms
    }

    /// [`Evaluation::sampled`] alone, which is quicker.
    pub fn sampled(&mut self, space: &PeriodicBox, positions: &[Vector]) -> f64 {
        self.sum::<false>(space, positions).sampled
    }

    pub fn evaluate(&mut self, space: &PeriodicBox, positions: &[Vector]) -> Evaluation {
        self.sum::<true>(space, positions)
    }

    /// Without `VIRIAL`, the pressure means nothing.
    fn sum<const VIRIAL: bool>(&mut self, space: &PeriodicBox, positions: &[Vector]) -> Evaluation {
        let (mixture, mut terms) = (&*self.mixture, EnergyTerms::default());
        for molecule in mixture.molecules().filter(|molecule| molecule.atoms.len() > 1) {
            let own = &positions[molecule.atoms.clone()];
            add_bonded(&mut terms, molecule.species, own, mixture.coulomb_constant);
            if VIRIAL {
                let centre = molecule.species.centre(own);
                self.offsets[molecule.atoms].iter_mut().zip(own).for_each(|(offset, &atom)| *offset = atom - centre);
            }
        }
        let pairs = self.pairs.sum::<VIRIAL>(mixture, space, positions, &self.offsets);
        let mut stretch = pairs.stretch;
        if let Some(coulomb) = &mut self.coulomb {
            let sums = coulomb.sum::<VIRIAL>(mixture, space, positions, &self.offsets);
            terms.coulomb += mixture.coulomb_constant * sums.energy;
            // If all lengths grew alike, the energy would fall as their inverse. But the molecules keep their size.
            stretch -= mixture.coulomb_constant * (sums.energy + sums.swelling);
        }
        let (volume, tail) = (space.volume(), mixture.tail.unwrap_or_default());
        let sampled = terms.total() + pairs.energy - pairs.shift + tail.pressure / volume;
        terms.pair += pairs.energy - if mixture.shift { pairs.shift } else { 0.0 };
        terms.tail = tail.energy / volume;
        let ideal = mixture.number_of_molecules() as f64 / mixture.beta();
        let pressure = (ideal - stretch / space.dimension() as f64 + tail.pressure / volume) / volume;
        Evaluation { terms, sampled, pressure: pressure * mixture.units.pressure_factor() }
    }
}
