//! The cell-veto algorithm (Kapfer and Krauth, Phys. Rev. E 94, 031302).

use std::ops::Range;
use std::sync::LazyLock;

use fearless_simd::{Simd, dispatch};

use super::mesh_factor::MeshFactor;
use super::molecular::Neutral;
use super::pair_factor::probe;
use super::{PATIENCE, PairFactor, Search};
use crate::estimator::Walker;
use crate::geometry::PeriodicBox;
use crate::potential::Sweep;
use crate::random::Random;
use crate::simd::{LANES, best_level, prefetch_item, smaller};
use crate::state::{CellTable, Lookahead, Record, TreeStateHandler};

/// The mean size of a batch of vetoes is a multiple of this, up to [`BATCH_STEPS`] times.
const BATCH_STEP: f64 = 3.0;
const BATCH_STEPS: usize = 16;
/// With a mesh one veto in about fifty is confirmed, and what a batch holds beyond that one is wasted.
const BATCH_STEPS_WITH_MESH: usize = 9;
/// A Poisson number of the largest mean reaches this with a probability below 10⁻²⁰.
const BATCH_LIMIT: usize = 128;

/// The cumulative Poisson distribution of each mean size, as far as it differs from 1.
static BATCH_SIZES: LazyLock<[Vec<f64>; BATCH_STEPS]> = LazyLock::new(|| {
    std::array::from_fn(|steps| {
        let (mean, mut weight, mut sum) = (BATCH_STEP * (steps + 1) as f64, 1.0, 0.0);
        let next = |count: usize| {
            (sum, weight) = (sum + weight, weight * mean / count as f64);
            sum
        };
        let sums: Vec<f64> = (1..=BATCH_LIMIT).map(next).collect();
        sums.iter().map(|part| part / sum).take_while(|&chance| chance < 1.0).collect()
    })
});

/// Scratch space for the vetoes of one stretch of time.
#[derive(Clone)]
#[repr(C, align(64))]
pub(super) struct Batch {
    /// For each draw, what it picked, and then the slot that this leads to.
    slots: [u32; BATCH_LIMIT],
    draws: [u64; BATCH_LIMIT],
    /// The hits are the draws whose slot is filled. For each, its place among the draws, its occupant, its bound and its
    /// threshold.
    places: [u8; BATCH_LIMIT],
    units: [u32; BATCH_LIMIT],
    bounds: [f64; BATCH_LIMIT],
    thresholds: [f64; BATCH_LIMIT],
    /// The hits that are left to be confirmed.
    left: [u8; BATCH_LIMIT],
    sweep: Sweep,
}

impl Batch {
    pub fn new(space: PeriodicBox) -> Box<Self> {
        Box::new(Self {
            slots: [0; BATCH_LIMIT],
            draws: [0; BATCH_LIMIT],
            places: [0; BATCH_LIMIT],
            units: [0; BATCH_LIMIT],
            bounds: [0.0; BATCH_LIMIT],
            thresholds: [0.0; BATCH_LIMIT],
            left: [0; BATCH_LIMIT],
            sweep: Sweep::new(space, best_level()),
        })
    }

    /// Draws vetoes, and returns the number of hits. It is a function of its own so that its loops have all registers.
    #[inline(never)]
    fn draw(&mut self, walker: &Walker, table: &CellTable, size: usize, shared: &mut Random) -> usize {
        dispatch!(best_level(), simd => {
            let (mut random, depth) = (shared.clone(), table.depth());
            for (draw, slot) in self.draws[..size].iter_mut().zip(&mut self.slots) {
                *draw = random.bits();
                *slot = walker.announce(*draw);
            }
            for (&draw, slot) in self.draws[..size].iter().zip(&mut self.slots) {
                *slot = walker.pick_at(*slot, draw);
            }
            for picks in &mut self.slots.as_chunks_mut().0[..size.div_ceil(LANES)] {
                walker.cells(simd, table.active_cell, picks);
            }
            if table.slot(1, 0) > 1 {
                for slot in &mut self.slots[..size] {
                    *slot = any_slot(table, *slot as usize, depth, &mut random) as u32;
                }
            }
            *shared = random;
            let mut hits = 0;
            for (place, &slot) in self.slots[..size].iter().enumerate() {
                self.places[hits % BATCH_LIMIT] = place as u8;
                hits += usize::from(table.slots().is_filled(slot as usize));
            }
            hits
        })
    }
}

/// A random one of a cell's slots.
#[inline(always)]
fn any_slot(table: &CellTable, cell: usize, depth: usize, random: &mut Random) -> usize {
    table.slot(cell, if depth > 1 { random.below(depth) } else { 0 })
}

/// The factors of the active leaf with the occupants of far cells, during one leg.
pub(super) struct FarPairs<'a> {
    pub factor: &'a PairFactor,
    pub table: &'a CellTable,
    pub lookahead: &'a dyn Lookahead,
    pub mesh: Option<MeshFactor<'a>>,
    /// β times the active charge.
    pub weight: f64,
    /// Turns a cell's bound into a rate.
    pub scale: f64,
    /// The leaves that are not targets.
    pub skipped: Range<usize>,
}

impl FarPairs<'_> {
    /// [`PairFactor::confirm`] for what the mesh leaves of a pair's rate.
    #[inline(always)]
    pub fn confirm<S: Simd>(
        &self,
        simd: S,
        search: &mut Search,
        unit: usize,
        time: f64,
        [threshold, bound]: [f64; 2],
    ) -> bool {
        let state = search.state;
        let share = if let Some(mesh) = &self.mesh { mesh.share(unit) } else { 0.0 };
        let estimate = self.factor.estimate(simd, state, unit, time, self.weight);
        let rates = [threshold + share, bound + share];
        let is_confirmed = self.factor.decide(search, [state.active_leaf(), unit], time, estimate, rates);
        if is_confirmed {
            self.lookahead.announce(state, unit);
        }
        is_confirmed
    }

    /// Tries vetoes, which come at this rate, one after the other.
    #[inline(always)]
    pub fn veto_singly<S: Simd>(&self, simd: S, search: &mut Search, walker: &Walker, rate: f64) {
        let mut drawn = search.random.exponential();
        while drawn < rate * search.horizon() {
            let draw = search.random.bits();
            let (cell, bound) =
                (walker.cell(self.table.active_cell, walker.pick(draw)), self.scale * walker.bound(draw));
            match self.table.slots().get(any_slot(self.table, cell, self.table.depth(), search.random)) {
                Some(unit) if bound > 0.0 && !self.skipped.contains(&(unit as usize)) => {
                    let threshold = bound * search.random.uniform();
                    self.confirm(simd, search, unit as usize, drawn / rate, [threshold, bound]);
                }
                _ => search.unconfirmed += 1,
            }
            drawn += search.random.exponential();
        }
    }

    /// A stretch of time holds a Poisson number of vetoes, each at a uniform time. So the many that come to nothing
    /// need no time at all, and no branch.
    #[inline(always)]
    pub fn veto_in_batches<S: Simd>(
        &self,
        simd: S,
        search: &mut Search,
        walker: &Walker,
        rate: f64,
        batch: &mut Batch,
    ) {
        let (state, sizes, neutral) = (search.state, &*BATCH_SIZES, self.factor.neutral(search.state));
        let (mut start, step, steps_per_time) = (0.0, BATCH_STEP / rate, rate * (1.0 / BATCH_STEP));
        let compact = self.factor.compact_coulomb(state).map(|_| state.compact_positions());
        // A batch should fit into the window of the pass that screens it.
        let window = neutral.map_or(f64::INFINITY, |(pass, _)| pass.path() * state.slowness());
        let most = ((window * steps_per_time) as u32)
            .clamp(1, if self.mesh.is_some() { BATCH_STEPS_WITH_MESH } else { BATCH_STEPS } as u32)
            - 1;
        for _ in 0..PATIENCE {
            let (steps, chance) =
                ((((search.horizon() - start) * steps_per_time) as u32).min(most), search.random.uniform());
            let (length, size) =
                (step * f64::from(steps + 1), sizes[steps as usize].partition_point(|&sum| sum <= chance));
            let hits = batch.draw(walker, self.table, size, search.random);
            let screen = neutral.filter(|_| hits > 0 && smaller(length, search.horizon() - start) <= window);
            self.look_up(search, walker, batch, hits, screen.map(|(_, molecules)| molecules.records()).or(compact));
            let left = match screen {
                Some(neutral) => self.screen(state, neutral, batch, hits, start),
                None => hits,
            };
            search.unconfirmed += (size - left) as u64;
            for index in 0..left {
                let hit = if screen.is_some() { usize::from(batch.left[index]) } else { index };
                let (unit, time) = (batch.units[hit] as usize, start + length * search.random.uniform());
                if time < search.horizon() && batch.bounds[hit] > 0.0 && !self.skipped.contains(&unit) {
                    let rates = [batch.thresholds[hit], batch.bounds[hit]];
                    if let Some(neutral) = screen
                        && batch.sweep.bound(hit).is_finite()
                    {
                        let estimate = self.factor.estimate_neutral(simd, state, neutral, unit, [time, self.weight]);
                        self.factor.decide(search, [state.active_leaf(), unit], time, estimate, rates);
                    } else {
                        self.confirm(simd, search, unit, time, rates);
                    }
                }
            }
            start += length;
            if start >= search.horizon() || search.horizon().is_nan() {
                return;
            }
        }
        search.pause(start);
    }

    /// Gives the hits their occupants, bounds and thresholds. In a large system the slots miss the cache, and so do the
    /// `records` or positions that are read next. Each loop announces what the next one needs.
    #[inline(always)]
    fn look_up(
        &self,
        search: &mut Search,
        walker: &Walker,
        batch: &mut Batch,
        hits: usize,
        records: Option<&[Record]>,
    ) {
        let (slots, span) = (self.table.slots(), self.factor.span);
        for (&place, bound) in batch.places[..hits].iter().zip(&mut batch.bounds) {
            slots.prefetch(batch.slots[usize::from(place)] as usize);
            *bound = self.scale * walker.bound(batch.draws[usize::from(place)]);
        }
        for (&place, unit) in batch.places[..hits].iter().zip(&mut batch.units) {
            *unit = slots.occupant(batch.slots[usize::from(place)] as usize);
            let (first, last) = (*unit as usize, *unit as usize + span - 1);
            match records {
                Some(records) => {
                    prefetch_item(&records[first]);
                    prefetch_item(&records[last]);
                }
                None => prefetch_item(&search.state.positions()[first]),
            }
        }
        let mut random = search.random.clone();
        for (threshold, bound) in batch.thresholds[..hits].iter_mut().zip(&batch.bounds) {
            *threshold = bound * random.uniform();
        }
        *search.random = random;
    }

    /// Notes the hits that may be confirmed, and returns their number.
    ///
    /// A cell's bound allows for any orientation of a molecule, and is far above most rates. So the pass over neutral
    /// molecules first bounds each as it lies.
    #[inline(always)]
    fn screen(
        &self,
        state: &TreeStateHandler,
        (pass, molecules): Neutral,
        batch: &mut Batch,
        hits: usize,
        start: f64,
    ) -> usize {
        let (factor, leaf, sweep) = (self.factor, state.active_leaf(), &mut batch.sweep);
        // The rest of the last block holds units of earlier batches, which do no harm there.
        sweep.load(molecules.records(), factor.span, &batch.units[..hits.next_multiple_of(LANES)]);
        sweep.skip(self.skipped.clone());
        pass.run(
            sweep,
            None,
            &probe(state, leaf, start),
            [state.speed(), state.slowness()],
            self.weight,
            factor.active_core(state).is_some(),
        );
        let mut left = 0;
        for (hit, &threshold) in batch.thresholds[..hits].iter().enumerate() {
            batch.left[left % BATCH_LIMIT] = hit as u8;
            // A bound that is NaN rules nothing out.
            let is_ruled_out = threshold >= sweep.gain() * sweep.bound(hit);
            left += usize::from(!is_ruled_out);
        }
        for &hit in &batch.left[..left] {
            let unit = batch.units[usize::from(hit)] as usize;
            state.prefetch(unit..unit + factor.span);
        }
        left
    }
}
