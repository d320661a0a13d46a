//! Reversible Metropolis sampling on total energies: the reference that event chains are checked against.
//!
//! It shares the potentials' energies with ECMC, and nothing else: no gradient, bound, cell or lifting. For a mixture
//! it takes the exact energy of the whole box anew after every move.

mod proposal;
#[cfg(test)]
mod tests;

pub use proposal::root_distance;
use proposal::{Move, Shell, propose, scaled};

use crate::energy::Energies;
use crate::geometry::Vector;
use crate::mixture::Mixture;
use crate::random::Random;
use crate::state::{Particles, TreeStateHandler};
use crate::system::System;

const TARGET_ACCEPTANCE: f64 = 0.35;
/// The logarithm of the volume changes by this much at most.
const LARGEST_SCALING: f64 = 3.0;

/// A Markov chain with the system's Boltzmann distribution. Every move obeys detailed balance.
pub struct Metropolis<'a> {
    system: &'a System,
    state: TreeStateHandler,
    random: Random,
    /// For each kind of root, the moves that suit it, each with its size. They are drawn with equal probability.
    moves: Vec<Vec<(Move<'a>, f64)>>,
    /// The kind of each root.
    kinds: Vec<usize>,
    /// The size of the moves of the volume.
    scaling: f64,
    /// For a mixture: its sums, and the energy of the state as last accepted.
    whole: Option<(Energies, f64)>,
    shell: Shell,
    /// The leaves of the root that is being moved, as last accepted.
    accepted: Vec<Vector>,
}

impl<'a> Metropolis<'a> {
    pub fn new(system: &'a System, particles: Particles, random: Random) -> Self {
        let (space, all) = (system.space, system.topology.kinds());
        let sized = |moves: Vec<Move<'a>>| moves.into_iter().map(|one| (one, 0.1 * one.largest_size(&space))).collect();
        let state = match system.mixture {
            Some(_) => TreeStateHandler::of_whole_roots(space, particles),
            None => TreeStateHandler::new(space, particles),
        };
        let whole = system.mixture.clone().map(Energies::new).map(|mut energies| {
            let energy = energies.sampled(&space, state.positions());
            (energies, energy)
        });
        Self {
            moves: (0..all.len()).map(|kind| sized(Move::all(system, kind))).collect(),
            kinds: all.iter().enumerate().flat_map(|(kind, one)| std::iter::repeat_n(kind, one.count)).collect(),
            scaling: 0.1 * LARGEST_SCALING,
            shell: Shell::new(&space),
            accepted: Vec::new(),
            system,
            state,
            random,
            whole,
        }
    }

    pub fn state(&self) -> &TreeStateHandler {
        &self.state
    }

    /// Tries every kind of move on every root, once on average, and at constant pressure a move of the volume.
    pub fn sweep(&mut self) {
        (0..self.system.number_of_roots()).for_each(|_| self.visit(0.0));
        self.scale(0.0);
    }

    /// A sweep that also adapts the moves. That breaks detailed balance, so its states are no samples.
    pub fn tuning_sweep(&mut self, sweeps_so_far: u64) {
        let gain = (1.0 + (sweeps_so_far * self.system.number_of_roots() as u64) as f64).sqrt().recip();
        (0..self.system.number_of_roots()).for_each(|_| self.visit(gain));
        self.scale(gain);
        let root = self.random.below(self.system.number_of_roots());
        if let Some(distance) = nearest_neighbour(&self.state, root) {
            self.shell.adapt(distance, (1.0 + sweeps_so_far as f64).sqrt().recip(), self.state.space());
        }
    }

    /// Tries several moves on one root, which then share the evaluation of its energy before the move.
    fn visit(&mut self, gain: f64) {
        let root = self.random.below(self.system.number_of_roots());
        let (leaves, own) = (self.state.leaves_of(root), self.kinds[root]);
        let mut energy = self.whole.as_ref().map(|whole| whole.1).unwrap_or_else(|| self.energy_of(root));
        for _ in 0..self.moves[own].len() {
            self.accepted.clear();
            self.accepted.extend(&self.state.positions()[leaves.clone()]);
            let choice = self.random.below(self.moves[own].len());
            let (kind, size) = self.moves[own][choice];
            let bias = propose(kind, size, &self.shell, root, &mut self.state, &mut self.random);
            let proposed = self.energy_of(root);
            // A broken hard constraint makes the left side infinite or not a number, and either is refused.
            let accept = self.system.beta * (proposed - energy) - bias.ln() < self.random.exponential();
            if accept {
                energy = proposed;
            } else {
                leaves.clone().zip(&self.accepted).for_each(|(leaf, &position)| self.state.place(leaf, position));
            }
            if gain > 0.0 {
                let factor = (gain * (f64::from(accept) - TARGET_ACCEPTANCE)).exp();
                self.moves[own][choice].1 = (size * factor).min(kind.largest_size(self.state.space()));
            }
        }
        self.whole.iter_mut().for_each(|whole| whole.1 = energy);
    }

    /// At constant pressure, tries a step that is uniform in ln V. For N roots, the weight of ln V is
    /// Vᴺ⁺¹ exp(−β (U + PV)).
    fn scale(&mut self, gain: f64) {
        let Some(mixture @ Mixture { pressure: Some(pressure), .. }) = self.system.mixture.as_deref() else { return };
        let Some((energies, energy)) = &mut self.whole else { return };
        let step = self.scaling * (2.0 * self.random.uniform() - 1.0);
        let trial = scaled(&self.state, step);
        let is_wide_enough = trial.space().shortest() >= mixture.least_side();
        let proposed = if is_wide_enough { energies.sampled(trial.space(), trial.positions()) } else { f64::INFINITY };
        let work = pressure / mixture.units.pressure_factor() * (trial.space().volume() - self.state.space().volume());
        let entropy = (trial.number_of_roots() + 1) as f64 * step;
        let accept = self.system.beta * (proposed - *energy + work) - entropy < self.random.exponential();
        if accept {
            (self.state, *energy) = (trial, proposed);
        }
        self.scaling = (self.scaling * (gain * (f64::from(accept) - TARGET_ACCEPTANCE)).exp()).min(LARGEST_SCALING);
    }

    /// The energy, but for terms that no move of this root changes.
    fn energy_of(&mut self, root: usize) -> f64 {
        if let Some((energies, _)) = &mut self.whole {
            return energies.sampled(self.state.space(), self.state.positions());
        }
        self.system.interactions.iter().map(|interaction| interaction.energy_of_root(&self.state, root)).sum()
    }
}

/// The distance from a root to the nearest other one.
pub fn nearest_neighbour(state: &TreeStateHandler, root: usize) -> Option<f64> {
    let others = (0..state.number_of_roots()).filter(|&other| other != root);
    others.map(|other| root_distance(state, root, other)).reduce(f64::min)
}
