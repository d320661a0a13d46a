//! The sum over pair potentials and hard cores.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::bonded::WALL_SLACK;
use super::neighbours::Neighbours;
use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::{Mixture, Soft};
use crate::simd::best_level;

#[derive(Clone, Debug)]
pub struct PairSum {
    /// The leaves whose types have a pair potential or a hard core.
    chosen: Vec<usize>,
    sites: Vec<Site>,
    /// Each pair of types' energy at its cutoff.
    shifts: Vec<f64>,
    range: f64,
    neighbours: Neighbours,
}

/// What a leaf is.
#[derive(Clone, Copy, Debug)]
struct Site {
    kind: usize,
    species: usize,
    /// The first leaf of its molecule.
    first: usize,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct PairTotals {
    /// Not shifted. It is infinite if hard cores overlap.
    pub energy: f64,
    /// What shifting takes away from it.
    pub shift: f64,
    /// The derivative of the shifted energy by the logarithm of the box's size, as the molecules move with their centres.
    pub stretch: f64,
}

impl PairSum {
    pub fn new(mixture: &Mixture) -> Self {
        let mut sites = Vec::with_capacity(mixture.number_of_atoms());
        for (species, each) in mixture.species.iter().enumerate() {
            for _ in 0..each.number {
                let first = sites.len();
                sites.extend(each.atoms.iter().map(|atom| Site { kind: atom.kind, species, first }));
            }
        }
        let ranges: Vec<f64> = (mixture.pairs.chunks(mixture.types.len()))
            .map(|row| row.iter().map(|pair| pair.soft.as_ref().map_or(0.0, |soft| soft.cutoff).max(pair.diameter)))
            .map(|ranges| ranges.fold(0.0, f64::max))
            .collect();
        Self {
            chosen: (0..sites.len()).filter(|&leaf| ranges[sites[leaf].kind] > 0.0).collect(),
            sites,
            shifts: mixture.pairs.iter().map(|pair| pair.soft.as_ref().map_or(0.0, Soft::energy_at_cutoff)).collect(),
            range: ranges.into_iter().fold(0.0, f64::max),
            neighbours: Neighbours::default(),
        }
    }

    /// `offsets` are the leaves' positions from their molecules' centres.
    pub fn sum(
        &mut self,
        mixture: &Mixture,
        space: &PeriodicBox,
        positions: &[Vector],
        offsets: &[Vector],
    ) -> PairTotals {
        let mut totals = PairTotals::default();
        self.neighbours.sort(space, positions, &self.chosen, self.range);
        let leaves = self.neighbours.leaves();
        dispatch!(best_level(), simd => self.neighbours.for_each_block(simd, space, #[inline(always)] |block| {
            let (one, mut lanes) = (leaves[block.place], block.within.to_bitmask());
            let [x, y, z] = &block.separation;
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize;
                let (other, squared) = (leaves[block.first_partner + lane], block.squared[lane]);
                let inner = offsets[other] - offsets[one];
                let lever = squared - x[lane] * inner[0] - y[lane] * inner[1] - z[lane] * inner[2];
                self.add_pair(&mut totals, mixture, [one, other], squared, lever);
                lanes &= lanes - 1;
            }
        }));
        totals
    }

    /// `lever` is the product of the atoms' separation with that of their molecules' centres.
    #[inline(always)]
    fn add_pair(&self, totals: &mut PairTotals, mixture: &Mixture, leaves: [usize; 2], squared: f64, lever: f64) {
        let (one, other) = (self.sites[leaves[0]], self.sites[leaves[1]]);
        if one.first == other.first
            && mixture.species[one.species].exception(leaves[0] - one.first, leaves[1] - one.first).is_some()
        {
            return;
        }
        let index = one.kind * mixture.types.len() + other.kind;
        let pair = &mixture.pairs[index];
        if squared < pair.diameter * pair.diameter * (1.0 - 2.0 * WALL_SLACK) {
            totals.energy = f64::INFINITY;
        } else if let Some(soft) = pair.soft.as_ref().filter(|soft| squared < soft.cutoff * soft.cutoff) {
            let (energy, slope) = soft.form.energy_and_slope(squared);
            totals.energy += energy;
            totals.shift += self.shifts[index];
            totals.stretch += slope * lever;
        }
    }
}
