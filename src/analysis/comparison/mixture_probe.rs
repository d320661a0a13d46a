//! What is measured on the states of a mixture.

use std::sync::Arc;

use crate::analysis::metropolis::{nearest_neighbour, root_distance};
use crate::energy::{Energies, EnergyTerms};
use crate::mixture::Mixture;
use crate::state::TreeStateHandler;

/// With more species than this, the distances of all molecules are pooled.
const MOST_SPECIES: usize = 3;

/// The first channels. The energy's terms follow, and then the distances for each two species.
const STRUCTURE: [&str; 6] =
    ["volume", "nearest molecule", "atom separation", "separation within a molecule", "end to end", "alignment with x"];

#[derive(Clone)]
pub struct MixtureProbe {
    energies: Energies,
    /// The names of the species, or none if they are pooled.
    species: Vec<String>,
    /// Each molecule's place among those, or 0.
    places: Vec<usize>,
}

impl MixtureProbe {
    pub fn new(mixture: &Arc<Mixture>) -> Self {
        let (all, is_pooled) = (&mixture.species, !(2..=MOST_SPECIES).contains(&mixture.species.len()));
        let places = all.iter().enumerate().flat_map(|(place, one)| std::iter::repeat_n(place, one.number));
        Self {
            energies: Energies::new(Arc::clone(mixture)),
            species: all.iter().filter(|_| !is_pooled).map(|one| one.name.clone()).collect(),
            places: places.map(|place| if is_pooled { 0 } else { place }).collect(),
        }
    }

    pub fn names(&self) -> Vec<String> {
        let mut names = STRUCTURE.map(str::to_owned).to_vec();
        let terms = EnergyTerms::default().columns(self.energies.mixture());
        names.extend(terms.iter().skip(1).map(|(name, _)| format!("{name} energy")));
        names.push("total energy".to_owned());
        for (place, one) in self.species.iter().enumerate() {
            names.extend(self.species[..=place].iter().map(|other| format!("{other}–{one} separation")));
        }
        names.extend(self.species.is_empty().then(|| "molecule separation".to_owned()));
        names
    }

    /// It leaves out what would repeat another channel, or varies only by rounding.
    pub fn measure(&mut self, state: &TreeStateHandler, emit: &mut dyn FnMut(usize, f64)) {
        let positions = state.positions();
        let terms = self.energies.terms(state.space(), positions);
        let mixture = self.energies.mixture();
        let mut terms = terms.columns(mixture);
        terms.rotate_left(1);
        terms.iter().zip(STRUCTURE.len()..).for_each(|(&(_, energy), channel)| emit(channel, energy));
        emit(0, state.space().volume());
        for (root, molecule) in mixture.molecules().enumerate() {
            let row = STRUCTURE.len() + terms.len() + self.places[root] * (self.places[root] + 1) / 2;
            (0..root).for_each(|other| emit(row + self.places[other], root_distance(state, root, other)));
            if let Some(distance) = nearest_neighbour(state, root).filter(|_| self.places.len() > 2) {
                emit(1, distance);
            }
            let (first, own) = (molecule.atoms.start, &positions[molecule.atoms.clone()]);
            for leaf in molecule.atoms.filter(|_| positions.len() > self.places.len()) {
                (0..first).for_each(|other| emit(2, state.separation(leaf, other).norm()));
            }
            let span = own[own.len() - 1] - own[0];
            if molecule.species.shape.is_none() {
                for (atom, &position) in own.iter().enumerate() {
                    own[..atom].iter().for_each(|&other| emit(3, (position - other).norm()));
                }
                if own.len() > 2 {
                    emit(4, span.norm());
                }
            }
            if span.norm() > 0.0 {
                emit(5, span[0].abs() / span.norm());
            }
        }
    }
}
