//! The resting atoms as the mover of a merged chain sees them.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::grid::Grid;
use super::waves::{Basis, Smoothing, Waves};
use crate::audit::{Audited, require};
use crate::geometry::{PeriodicBox, Vector};
use crate::simd::{best_level, width_of};
use crate::state::{Mover, Movers, Roster};

/// The amplitudes are summed anew after as many chains as there are charges, but no sooner than after so many. Their
/// rounding errors then stay near 10⁻⁶ of their size.
const LEAST_CHAINS_PER_SUM: u64 = 1000;

/// Which atom plays which part.
#[derive(Debug)]
pub struct Cast {
    pub roster: Arc<Roster>,
    /// For each atom; empty if all are 0.
    pub charges: Vec<f32>,
    pub smoothing: Option<Arc<dyn Smoothing>>,
    /// For each atom, the number of its type among those with a soft potential; empty if none has one.
    pub soft: Vec<Option<u16>>,
    /// For each atom, whether it has a hard core; empty if none has one.
    pub hard: Vec<bool>,
    /// The longest cutoff, which may be infinite, and the largest diameter.
    pub ranges: [f64; 2],
}

/// The mover's own atoms are in neither the grids nor the waves. Its relatives are missing from the first two grids.
#[derive(Clone, Debug)]
pub struct Surroundings {
    cast: Arc<Cast>,
    level: Level,
    space: PeriodicBox,
    /// Their labels are the charge, the bits of the soft type, and the bits of the atom's number.
    pub charged: Option<Grid>,
    pub soft: Option<Grid>,
    pub hard: Option<Grid>,
    pub waves: Option<Waves>,
    mover: Mover,
    /// The movers' count of starts, as last seen.
    starts: u64,
    chains_per_sum: u64,
    changes: Vec<(Vector, f32)>,
    bases: Box<[Basis; 6]>,
}

impl Surroundings {
    pub fn new(cast: &Arc<Cast>, space: &PeriodicBox, positions: &[Vector], movers: &Movers) -> Self {
        let charge = |leaf: usize| Some(cast.charges[leaf]).filter(|&charge| charge != 0.0);
        let soft = |leaf: usize| cast.soft[leaf].map(|kind| f32::from_bits(kind.into()));
        let hard = |leaf: usize| cast.hard[leaf].then(|| f32::from_bits(leaf as u32));
        let mut new = Self {
            charged: cast.smoothing.as_deref().map(|split| Grid::new(space, positions, split.reach(space), charge)),
            soft: (!cast.soft.is_empty()).then(|| Grid::new(space, positions, 2.0 * cast.ranges[0], soft)),
            hard: (!cast.hard.is_empty()).then(|| Grid::new(space, positions, 4.0 * cast.ranges[1], hard)),
            waves: cast.smoothing.as_deref().map(|split| Waves::new(space, split, width_of(best_level()))),
            cast: Arc::clone(cast),
            level: best_level(),
            space: *space,
            mover: movers.mover(),
            starts: movers.starts,
            chains_per_sum: LEAST_CHAINS_PER_SUM.max(cast.charges.len() as u64),
            changes: Vec::new(),
            bases: Box::default(),
        };
        new.hide();
        new.sum_waves(positions);
        new
    }

    /// Follows the state after an event.
    #[inline(always)]
    pub fn follow(&mut self, space: &PeriodicBox, positions: &[Vector], movers: &Movers) {
        if movers.starts == self.starts {
            return;
        }
        if *space != self.space {
            *self = Self::new(&self.cast, space, positions, movers);
            return;
        }
        self.starts = movers.starts;
        self.turn_to(movers.mover(), positions);
        if self.waves.is_some() && self.starts.is_multiple_of(self.chains_per_sum) {
            self.sum_waves(positions);
        }
    }

    /// Puts the last mover back where it is now, and takes another out.
    #[inline]
    pub fn turn_to(&mut self, mover: Mover, positions: &[Vector]) {
        dispatch!(self.level, simd => self.exchange(simd, mover, positions));
    }

    #[inline(always)]
    fn exchange<S: Simd>(&mut self, simd: S, mover: Mover, positions: &[Vector]) {
        let stopped = std::mem::replace(&mut self.mover, mover);
        let (kind, first) = (&self.cast.roster.kinds[stopped.kind as usize], stopped.first as usize);
        for grid in [&mut self.charged, &mut self.soft].into_iter().flatten() {
            for leaf in kind.leaves.iter().chain(&kind.relatives) {
                grid.show(first + leaf, positions[first + leaf]);
            }
        }
        if let Some(grid) = &mut self.hard {
            for leaf in &kind.leaves {
                grid.show(first + leaf, positions[first + leaf]);
            }
        }
        self.hide();
        if let Some(waves) = &mut self.waves {
            self.changes.clear();
            for (Mover { kind, first }, sign) in [(stopped, 1.0), (mover, -1.0)] {
                for leaf in self.cast.roster.kinds[kind as usize].leaves.iter().map(|leaf| first as usize + leaf) {
                    if self.cast.charges[leaf] != 0.0 {
                        self.changes.push((positions[leaf], sign * self.cast.charges[leaf]));
                    }
                }
            }
            waves.add(simd, &self.changes, &mut self.bases);
        }
    }

    #[inline(always)]
    fn hide(&mut self) {
        let (kind, first) = (&self.cast.roster.kinds[self.mover.kind as usize], self.mover.first as usize);
        for grid in [&mut self.charged, &mut self.soft].into_iter().flatten() {
            kind.leaves.iter().chain(&kind.relatives).for_each(|leaf| grid.hide(first + leaf));
        }
        if let Some(grid) = &mut self.hard {
            kind.leaves.iter().for_each(|leaf| grid.hide(first + leaf));
        }
    }

    #[cold]
    fn sum_waves(&mut self, positions: &[Vector]) {
        let Some(waves) = &mut self.waves else { return };
        let (moving, first) = (&self.cast.roster.kinds[self.mover.kind as usize].leaves, self.mover.first as usize);
        let rests = |leaf: usize| moving.binary_search(&leaf.wrapping_sub(first)).is_err();
        let charges = self.cast.charges.iter().enumerate().filter(|&(leaf, &charge)| charge != 0.0 && rests(leaf));
        self.changes.clear();
        self.changes.extend(charges.map(|(leaf, &charge)| (positions[leaf], charge)));
        self.changes.push((Vector::ZERO, 0.0));
        waves.set_amplitudes(&[]);
        dispatch!(self.level, simd => waves.add(simd, &self.changes, &mut self.bases));
    }

    /// What the positions do not tell: how the amplitudes were rounded.
    pub fn memory(&self) -> Vec<f32> {
        self.waves.iter().flat_map(Waves::amplitudes).copied().collect()
    }

    /// Takes the amplitudes of a checkpoint, unless they belong to other waves than those of a new sum.
    pub fn recall(&mut self, memory: &[f32]) {
        if self.is_close_to(memory)
            && let Some(waves) = &mut self.waves
        {
            waves.set_amplitudes(memory);
            dispatch!(self.level, simd => waves.add(simd, &[(Vector::ZERO, 0.0)], &mut self.bases));
        }
    }

    /// Whether other amplitudes differ from these by no more than rounding.
    fn is_close_to(&self, other: &[f32]) -> bool {
        let own = self.memory();
        let largest = self.cast.charges.iter().fold(0.0, |largest, charge| charge.abs().max(largest));
        // About what one charge adds to the longest wave.
        let one = largest * self.space.shortest().recip() as f32;
        let scale = own.iter().fold(one, |scale, amplitude| amplitude.abs().max(scale));
        own.len() == other.len() && own.iter().zip(other).all(|(own, other)| (own - other).abs() <= 1e-4 * scale)
    }

    /// Holds each part against one that is built anew. That takes as long as a sweep, so a large system is audited at
    /// 64 chains of each. A stale entry stays stale until its atom's next turn, and the audit of the forces sees it too.
    pub fn audit(&self, space: &PeriodicBox, positions: &[Vector], movers: &Movers) -> Audited {
        if !self.starts.is_multiple_of((movers.roster.pace / 64.0).ceil() as u64) {
            return Ok(0);
        }
        let new = Self::new(&self.cast, space, positions, movers);
        let grids = [
            ("the grid of charges", &self.charged, &new.charged),
            ("the grid of soft atoms", &self.soft, &new.soft),
            ("the grid of hard cores", &self.hard, &new.hard),
        ];
        let differs =
            |own: &Option<Grid>, new: &Option<Grid>| own.iter().zip(new).any(|(own, new)| !own.agrees_with(new));
        let grid = grids.into_iter().find(|(_, own, new)| differs(own, new)).map(|(name, ..)| name);
        let stale = grid.or((!new.is_close_to(&self.memory())).then_some("the sum of the waves"));
        require(stale.is_none(), || format!("{} is stale", stale.unwrap_or_default()))
    }
}
