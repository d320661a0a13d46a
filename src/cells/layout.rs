//! The fixed part of a cell-occupancy system: its grid, what it tracks, and which cells are near.

use super::mesh::MeshKernel;
use crate::geometry::{Cell, Cells, Numbering, PeriodicBox, Vector};
use crate::state::{Particles, TreeStateHandler};

/// The units that a cell system tracks.
#[derive(Clone, Debug, PartialEq)]
pub enum Tracked {
    /// Whole roots. This is also right for roots of one leaf.
    Roots,
    /// For each leaf of a root, whether it is tracked.
    Leaves(Vec<bool>),
}

/// Which cells count as near the active one.
#[derive(Clone, Copy, Debug)]
pub enum Neighbourhood {
    Layers(usize),
    /// Those that come closer than this, and those that touch it.
    Radius(f64),
}

/// Caps on a molecule's shape, on which a proven cell bound rests. A molecule beyond them is surplus.
#[derive(Clone, Debug, PartialEq)]
pub struct Premise {
    /// One for each leaf of a root.
    pub charges: Vec<f64>,
    /// On |d|, where d is a charged leaf's offset from its root.
    pub extent: f64,
    /// On |Σ q d|.
    pub dipole_moment: f64,
    /// On Σ |q| d².
    pub second_moment: f64,
}

impl Premise {
    /// Caps that leave room for thermal motion around the mean shape of these molecules. Their choice affects only the
    /// speed.
    pub fn around(space: PeriodicBox, particles: Particles, charges: &[f64]) -> Self {
        /// Each cap over its mean. Wider caps loosen every far cell's bound, and narrower ones make more molecules
        /// surplus.
        const ROOM: [f64; 3] = [1.3, 1.45, 1.4];
        let state = TreeStateHandler::new(space, particles);
        let (mut sums, count) = ([0.0; 3], state.number_of_roots());
        for root in 0..count {
            let shape = Self::shape(charges, &state.positions()[state.leaves_of(root)], state.root_position(root));
            sums = [sums[0] + shape[0].sqrt(), sums[1] + shape[1].sqrt(), sums[2] + shape[2]];
        }
        let [extent, dipole_moment, second_moment] = sums.map(|sum| sum / count as f64);
        Self {
            charges: charges.to_vec(),
            extent: ROOM[0] * extent,
            dipole_moment: ROOM[1] * dipole_moment,
            second_moment: ROOM[2] * second_moment,
        }
    }

    /// The squared extent, the squared dipole moment, and the second moment.
    #[inline(always)]
    fn shape(charges: &[f64], leaves: &[Vector], root: Vector) -> [f64; 3] {
        let (mut extent, mut dipole, mut second) = (0.0, Vector::ZERO, 0.0);
        for (&leaf, &charge) in leaves.iter().zip(charges).filter(|(_, charge)| **charge != 0.0) {
            let squared = (leaf - root).norm_squared();
            extent = crate::simd::larger(extent, squared);
            dipole += (leaf - root) * charge;
            second += charge.abs() * squared;
        }
        [extent, dipole.norm_squared(), second]
    }

    #[inline(always)]
    pub fn holds(&self, leaves: &[Vector], root: Vector) -> bool {
        let [extent, dipole, second] = Self::shape(&self.charges, leaves, root);
        (extent <= self.extent.powi(2)) & (dipole <= self.dipole_moment.powi(2)) & (second <= self.second_moment)
    }
}

#[derive(Debug)]
pub struct CellLayout {
    pub cells: Cells,
    /// That of the slots. It has tiles only if a cell holds one occupant.
    pub numbering: Numbering,
    pub tracked: Tracked,
    /// `usize::MAX` for no limit.
    pub maximum_occupants: usize,
    /// With a premise, the active cell is that of the active leaf and not of its root, so that the bound needs no cap
    /// on the molecule that moves.
    pub premise: Option<Premise>,
    /// The offsets of the near cells, each cell once.
    pub near: Vec<Cell>,
    /// It needs units of one leaf, and no limit on the occupants.
    pub mesh: Option<MeshKernel>,
    is_near: Vec<bool>,
}

impl CellLayout {
    pub fn new(
        cells: Cells,
        neighbourhood: Neighbourhood,
        tracked: Tracked,
        maximum_occupants: usize,
        premise: Option<Premise>,
    ) -> Self {
        let test = |offset: Cell| match neighbourhood {
            Neighbourhood::Layers(layers) => offset.iter().all(|&step| step as usize <= layers),
            Neighbourhood::Radius(radius) => cells.gap(offset) < radius || cells.gap(offset) == 0.0,
        };
        let is_near: Vec<bool> = cells.folded_offsets().map(test).collect();
        let near = cells.offsets().filter(|&offset| is_near[cells.folded_index(offset)]).collect();
        // With one cell every unit is near, so none needs to be surplus.
        let (maximum_occupants, premise) =
            if cells.number() == 1 { (usize::MAX, None) } else { (maximum_occupants, premise) };
        let numbering = Numbering::tiles(&cells).filter(|_| maximum_occupants == 1).unwrap_or(Numbering::rows(&cells));
        Self { cells, numbering, tracked, maximum_occupants, premise, near, mesh: None, is_near }
    }

    /// Whether a shortest offset leads to a near cell.
    #[inline(always)]
    pub fn is_near(&self, offset: Cell) -> bool {
        self.is_near[self.cells.folded_index(offset)]
    }

    /// The distance up to which every partner is in a near cell; infinite if all cells are near.
    pub fn covered_distance(&self) -> f64 {
        let far = self.cells.folded_offsets().filter(|&offset| !self.is_near(offset));
        far.map(|offset| self.cells.gap(offset)).fold(f64::INFINITY, f64::min)
    }
}
