//! What is measured on the states of every chain.

use super::mixture_probe::MixtureProbe;
use crate::analysis::metropolis::{nearest_neighbour, root_distance};
use crate::input_output::Observable;
use crate::state::TreeStateHandler;
use crate::system::System;

const STRUCTURE: [&str; 4] = ["root separation", "nearest root", "leaf separation", "separation within a root"];

/// Observables side by side, with their channels numbered through.
#[derive(Clone)]
pub struct Probe<'a> {
    observables: Vec<(usize, &'a dyn Observable)>,
    /// If given, its separations and energies are the last channels.
    system: Option<(usize, &'a System)>,
    /// Takes the place of `system` for a mixture.
    mixture: Option<(usize, MixtureProbe)>,
    pub names: Vec<String>,
}

impl<'a> Probe<'a> {
    pub fn new(observables: impl Iterator<Item = &'a dyn Observable>, system: Option<&'a System>) -> Self {
        let mut names = Vec::new();
        let mut number = |new: Vec<String>| {
            names.extend_from_slice(&new);
            names.len() - new.len()
        };
        let channels = |observable: &dyn Observable| observable.channels().into_iter().map(|one| one.name).collect();
        let observables = observables.map(|observable| (number(channels(observable)), observable)).collect();
        let mixture = system.and_then(|system| system.mixture.as_ref()).map(MixtureProbe::new);
        let mixture = mixture.map(|probe| (number(probe.names()), probe));
        let system = system.filter(|_| mixture.is_none()).map(|system| {
            let energies = system.interactions.iter().map(|interaction| format!("{} energy", interaction.name));
            let all = STRUCTURE.map(str::to_owned).into_iter().chain(energies).chain(["total energy".to_owned()]);
            (number(all.collect()), system)
        });
        Self { observables, system, mixture, names }
    }

    pub fn measure(&mut self, state: &TreeStateHandler, emit: &mut dyn FnMut(usize, f64)) {
        for (first, observable) in &self.observables {
            observable.measure(state, &mut |channel, value| emit(first + channel, value));
        }
        if let Some((first, probe)) = &mut self.mixture {
            probe.measure(state, &mut |channel, value| emit(*first + channel, value));
        }
        if let Some((first, system)) = self.system {
            measure_structure(state, &mut |channel, value| emit(first + channel, value));
            let mut total = 0.0;
            for (interaction, channel) in system.interactions.iter().zip(first + STRUCTURE.len()..) {
                let energy = interaction.energy(state);
                emit(channel, energy);
                total += energy;
            }
            emit(self.names.len() - 1, total);
        }
    }
}

/// Emits the channels of [`STRUCTURE`], without those that would repeat another.
fn measure_structure(state: &TreeStateHandler, emit: &mut impl FnMut(usize, f64)) {
    let roots = state.number_of_roots();
    for root in 0..roots {
        (0..root).for_each(|other| emit(0, root_distance(state, root, other)));
        if let Some(distance) = nearest_neighbour(state, root).filter(|_| roots > 2) {
            emit(1, distance);
        }
        for leaf in state.leaves_of(root).filter(|_| state.leaves_per_root() > 1) {
            for other in 0..leaf {
                emit(if state.root_of(other) == root { 3 } else { 2 }, state.separation(leaf, other).norm());
            }
        }
    }
}
