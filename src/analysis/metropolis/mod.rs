//! Reversible Metropolis sampling on total energies: the reference that event chains are checked against.
//!
//! It shares the potentials' energies with ECMC, and nothing else: no gradient, bound, cell or lifting.

mod proposal;
#[cfg(test)]
mod tests;

pub use proposal::root_distance;
use proposal::{Move, Shell, propose};

use crate::geometry::Vector;
use crate::random::Random;
use crate::state::{Particles, TreeStateHandler};
use crate::system::System;

const TARGET_ACCEPTANCE: f64 = 0.35;

/// A Markov chain with the system's Boltzmann distribution. Every move obeys detailed balance.
pub struct Metropolis<'a> {
    system: &'a System,
    state: TreeStateHandler,
    random: Random,
    /// The moves that suit the system, each with its size. They are drawn with equal probability.
    moves: Vec<(Move, f64)>,
    shell: Shell,
    /// The leaves of the root that is being moved, as last accepted.
    accepted: Vec<Vector>,
}

impl<'a> Metropolis<'a> {
    pub fn new(system: &'a System, particles: Particles, random: Random) -> Self {
        let moves = Move::all(system).into_iter().map(|kind| (kind, 0.1 * kind.largest_size(&system.space))).collect();
        let state = TreeStateHandler::new(system.space, particles);
        Self { system, state, random, moves, shell: Shell::new(&system.space), accepted: Vec::new() }
    }

    pub fn state(&self) -> &TreeStateHandler {
        &self.state
    }

    /// Tries every kind of move on every root, once on average.
    pub fn sweep(&mut self) {
        (0..self.system.number_of_roots()).for_each(|_| self.visit(0.0));
    }

    /// A sweep that also adapts the moves. That breaks detailed balance, so its states are no samples.
    pub fn tuning_sweep(&mut self, sweeps_so_far: u64) {
        let gain = (1.0 + (sweeps_so_far * self.system.number_of_roots() as u64) as f64).sqrt().recip();
        (0..self.system.number_of_roots()).for_each(|_| self.visit(gain));
        let root = self.random.below(self.system.number_of_roots());
        if let Some(distance) = nearest_neighbour(&self.state, root) {
            self.shell.adapt(distance, (1.0 + sweeps_so_far as f64).sqrt().recip(), &self.system.space);
        }
    }

    /// Tries several moves on one root, which then share the evaluation of its energy before the move.
    fn visit(&mut self, gain: f64) {
        let root = self.random.below(self.system.number_of_roots());
        let leaves = self.state.leaves_of(root);
        let mut energy = self.energy_of(root);
        for _ in 0..self.moves.len() {
            self.accepted.clear();
            self.accepted.extend(&self.state.positions()[leaves.clone()]);
            let choice = self.random.below(self.moves.len());
            let (kind, size) = self.moves[choice];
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
                self.moves[choice].1 = (size * factor).min(kind.largest_size(&self.system.space));
            }
        }
    }

    fn energy_of(&self, root: usize) -> f64 {
        self.system.interactions.iter().map(|interaction| interaction.energy_of_root(&self.state, root)).sum()
    }
}

/// The distance from a root to the nearest other one.
pub fn nearest_neighbour(state: &TreeStateHandler, root: usize) -> Option<f64> {
    let others = (0..state.number_of_roots()).filter(|&other| other != root);
    others.map(|other| root_distance(state, root, other)).reduce(f64::min)
}
