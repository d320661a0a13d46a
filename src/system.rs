//! The physical system that a configuration describes, apart from how it is sampled.

use std::sync::Arc;

use crate::geometry::PeriodicBox;
use crate::mixture::Mixture;
use crate::potential::{Bending, PairPotential, products};
use crate::state::{Charge, Topology, TreeStateHandler};

/// The Boltzmann distribution to sample: exp(−β Σ interactions).
#[derive(Clone)]
pub struct System {
    pub space: PeriodicBox,
    pub beta: f64,
    pub topology: Topology,
    pub charges: Vec<Charge>,
    /// What the start file calls the leaves of a root, or nothing. A mixture has its own names.
    pub atom_names: Vec<String>,
    /// Each term of the energy once, however many tags share the work on it.
    pub interactions: Vec<Interaction>,
    /// If given, it holds the whole energy: there are no charges or interactions, and the box is the first one.
    pub mixture: Option<Arc<Mixture>>,
}

impl System {
    pub fn number_of_roots(&self) -> usize {
        self.topology.number_of_roots()
    }

    /// See [`Topology::leaves_per_root`].
    pub fn leaves_per_root(&self) -> usize {
        self.topology.leaves_per_root()
    }

    /// A leaf as messages name it: by its root, and by its place there if a root has several.
    pub fn name_of(&self, leaf: usize) -> String {
        match self.topology.largest_root() {
            1 => leaf.to_string(),
            _ => format!("({}, {})", self.topology.root_of(leaf), self.topology.index_in_root(leaf)),
        }
    }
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
        potential: Bending,
        /// For each factor within every root, its two separations, each from one leaf to another.
        separations: Vec<[[usize; 2]; 2]>,
    },
}

impl Interaction {
    /// Visits the pair terms within a root, and those with some other roots: two leaves and their charge product.
    pub fn for_each_pair(
        &self,
        state: &TreeStateHandler,
        root: usize,
        others: impl Iterator<Item = usize>,
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        let Terms::Pairs { charges, within, between, .. } = &self.terms else { return };
        let mut visit_all = |pairs: &[[usize; 2]], other: usize| {
            for &[i, j] in pairs.iter().filter(|&&[i, j]| charges[i] * charges[j] != 0.0) {
                visit(state.leaves_of(root).start + i, state.leaves_of(other).start + j, charges[i] * charges[j]);
            }
        };
        visit_all(within, root);
        if !between.is_empty() {
            others.for_each(|other| visit_all(between, other));
        }
    }

    /// The sum of all terms. It takes a time of order N².
    pub fn energy(&self, state: &TreeStateHandler) -> f64 {
        (0..state.number_of_roots()).map(|root| self.energy_with(state, root, 0..root)).sum()
    }

    /// The Coulomb energy of every root with its own periodic images, which the chain does not feel. With it,
    /// [`Self::energy`] is the usual Ewald energy, less the bare 1/r within each root.
    ///
    /// For lone charges it is a constant. In a neutral molecule, the terms of two leaves nearly cancel those constants.
    pub fn energy_of_own_images(&self, state: &TreeStateHandler) -> f64 {
        let Terms::Pairs { potential, charges, between, .. } = &self.terms else { return 0.0 };
        let Some(coulomb) = potential.periodic_sum() else { return 0.0 };
        let of_root = |root: usize| {
            let first = state.leaves_of(root).start;
            let term = move |&[i, j]: &[usize; 2]| {
                0.5 * charges[i] * charges[j] * coulomb.energy_of_images(state.separation(first + i, first + j))
            };
            between.iter().map(term)
        };
        (0..state.number_of_roots()).flat_map(of_root).sum()
    }

    /// The sum of the terms that hold a leaf of one root.
    pub fn energy_of_root(&self, state: &TreeStateHandler, root: usize) -> f64 {
        self.energy_with(state, root, (0..state.number_of_roots()).filter(|&other| other != root))
    }

    fn energy_with(&self, state: &TreeStateHandler, root: usize, others: impl Iterator<Item = usize>) -> f64 {
        match &self.terms {
            Terms::Pairs { potential, .. } => {
                let mut sum = 0.0;
                self.for_each_pair(state, root, others, |a, b, charges| {
                    // A wall is a wall for either sign of the charges.
                    sum += if potential.is_hard() { 1.0 } else { charges } * potential.energy(state.separation(a, b));
                });
                sum
            }
            Terms::Triples { potential, separations } => {
                let first = state.leaves_of(root).start;
                let vector = |[from, to]: [usize; 2]| state.separation(first + from, first + to);
                separations.iter().map(|arms| potential.energy(products(arms.map(vector)))).sum()
            }
        }
    }
}
