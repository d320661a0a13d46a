//! The physical system that a configuration describes, apart from how it is sampled.

use std::sync::Arc;

use crate::geometry::PeriodicBox;
use crate::potential::{PairPotential, ThreeBodyPotential};
use crate::state::Charge;

/// The Boltzmann distribution to sample: exp(−β Σ interactions).
#[derive(Clone)]
pub struct System {
    pub space: PeriodicBox,
    pub beta: f64,
    pub number_of_roots: usize,
    pub leaves_per_root: usize,
    pub charges: Vec<Charge>,
    /// Each term of the energy once, however many tags share the work on it.
    pub interactions: Vec<Interaction>,
}

#[derive(Clone)]
pub struct Interaction {
    pub name: String,
    pub terms: Terms,
}

/// The terms of an interaction. Leaves are named by their place within a root.
#[derive(Clone)]
pub enum Terms {
    Pairs {
        potential: Arc<dyn PairPotential>,
        /// One for each leaf of a root. The product of two multiplies the potential; a zero product leaves no term.
        charges: Vec<f64>,
        /// The pairs within every root.
        within: Vec<[usize; 2]>,
        /// For every two roots a < b, the pairs of leaf i of a and leaf j of b. With [i, j] the list holds [j, i].
        between: Vec<[usize; 2]>,
    },
    Triples {
        potential: Arc<dyn ThreeBodyPotential>,
        /// For each factor within every root, its two separations, each from one leaf to another.
        separations: Vec<[[usize; 2]; 2]>,
    },
}
