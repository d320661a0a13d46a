//! The sum over pair potentials and hard cores.

use std::cmp::Reverse;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x8};

use super::bonded::WALL_SLACK;
use super::neighbours::{Column, Neighbours};
use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::{Mixture, Pair, PairForm, Soft};
use crate::simd::best_level;

/// An atom's Lennard-Jones terms with so many types, the commonest, are summed in vectors. All else goes pair by pair.
const COMMON_TYPES: usize = 3;

#[derive(Clone, Debug)]
pub struct PairSum {
    /// The leaves whose types have a pair potential or a hard core.
    chosen: Vec<usize>,
    sites: Vec<Site>,
    /// Each pair of types' energy at its cutoff.
    shifts: Vec<f64>,
    /// For each type.
    common: Vec<Vec<CommonPair>>,
    range: f64,
    neighbours: Neighbours,
    /// In the order of the neighbours: their types, and the first leaves of their molecules.
    columns: [Column; 2],
}

/// Lennard-Jones with one type of partner, without a hard core.
#[derive(Clone, Copy, Debug)]
struct CommonPair {
    partner: f64,
    sigma_squared: f64,
    epsilon: f64,
    cutoff_squared: f64,
    shift: f64,
}

impl CommonPair {
    fn new(partner: usize, pair: &Pair) -> Option<Self> {
        let soft = pair.soft.as_ref().filter(|_| pair.diameter == 0.0)?;
        let PairForm::LennardJones { sigma, epsilon } = soft.form else { return None };
        let (sigma_squared, cutoff_squared) = (sigma * sigma, soft.cutoff * soft.cutoff);
        Some(Self { partner: partner as f64, sigma_squared, epsilon, cutoff_squared, shift: soft.energy_at_cutoff() })
    }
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
        let mut counts = vec![0; mixture.types.len()];
        sites.iter().for_each(|site| counts[site.kind] += 1);
        let mut by_count: Vec<usize> = (0..counts.len()).collect();
        by_count.sort_by_key(|&kind| Reverse(counts[kind]));
        let common = |own: usize| {
            let all = by_count.iter().filter_map(|&partner| CommonPair::new(partner, mixture.pair(own, partner)));
            all.take(COMMON_TYPES).collect()
        };
        Self {
            common: (0..counts.len()).map(common).collect(),
            columns: Default::default(),
            chosen: (0..sites.len()).filter(|&leaf| ranges[sites[leaf].kind] > 0.0).collect(),
            sites,
            shifts: mixture.pairs.iter().map(|pair| pair.soft.as_ref().map_or(0.0, Soft::energy_at_cutoff)).collect(),
            range: ranges.into_iter().fold(0.0, f64::max),
            neighbours: Neighbours::default(),
        }
    }

    /// `offsets` are the leaves' positions from their molecules' centres. Only the stretch needs them, and `VIRIAL`.
    pub fn sum<const VIRIAL: bool>(
        &mut self,
        mixture: &Mixture,
        space: &PeriodicBox,
        positions: &[Vector],
        offsets: &[Vector],
    ) -> PairTotals {
        self.neighbours.sort(space, positions, &self.chosen, self.range);
        if VIRIAL {
            self.neighbours.set_offsets(offsets);
        }
        let sites = self.neighbours.leaves().iter().map(|&leaf| self.sites[leaf]);
        self.columns[0].fill(sites.clone().map(|site| site.kind as f64));
        self.columns[1].fill(sites.map(|site| site.first as f64));
        dispatch!(best_level(), simd => self.sum_blocks::<_, VIRIAL>(simd, mixture, space))
    }

    #[inline(always)]
    fn sum_blocks<S: Simd, const VIRIAL: bool>(&self, simd: S, mixture: &Mixture, space: &PeriodicBox) -> PairTotals {
        let (zero, leaves, [kinds, molecules]) = (f64x8::splat(simd, 0.0), self.neighbours.leaves(), &self.columns);
        let (mut totals, mut energy, mut shift, mut stretch) = (PairTotals::default(), zero, zero, zero);
        self.neighbours.for_each_block(
            simd,
            space,
            #[inline(always)]
            |block| {
                let (one, first, squared) = (leaves[block.place], block.first_partner, block.squared);
                let lever = if VIRIAL { squared - self.neighbours.inner_lever(simd, &block) } else { zero };
                let (common, mut rest) = (&self.common[self.sites[one].kind], block.within);
                if !common.is_empty() {
                    let apart = block.within & !molecules.lanes(simd, first).simd_eq(molecules.at(block.place));
                    let inverse = (zero + 1.0) / squared;
                    for pair in common {
                        let taken = apart & kinds.lanes(simd, first).simd_eq(pair.partner);
                        let (inside, second) =
                            (taken & squared.simd_lt(pair.cutoff_squared), inverse * pair.sigma_squared);
                        let sixth = second * second * second;
                        let attraction = sixth * (4.0 * pair.epsilon);
                        energy += inside.select(attraction * (sixth - 1.0), zero);
                        shift += inside.select(f64x8::splat(simd, pair.shift), zero);
                        if VIRIAL {
                            stretch += inside.select(attraction * sixth.mul_add(-12.0, 6.0) * inverse * lever, zero);
                        }
                        rest &= !taken;
                    }
                }
                let mut lanes = rest.to_bitmask();
                while lanes != 0 {
                    let lane = lanes.trailing_zeros() as usize;
                    self.add_pair(&mut totals, mixture, [one, leaves[first + lane]], squared[lane], lever[lane]);
                    lanes &= lanes - 1;
                }
            },
        );
        PairTotals {
            energy: totals.energy + energy.reduce_sum(),
            shift: totals.shift + shift.reduce_sum(),
            stretch: totals.stretch + stretch.reduce_sum(),
        }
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
