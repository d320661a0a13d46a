//! The cell-veto algorithm (Kapfer and Krauth, Phys. Rev. E 94, 031302).

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};

use super::batch::{Batch, SIZES, STEP, STEPS};
use super::mesh_factor::MeshFactor;
use crate::audit::Audited;
use crate::cells::{CellTable, Lookahead};
use crate::estimator::Walker;
use crate::event_handler::pair::factor::{PairFactor, probe};
use crate::event_handler::pair::molecular::Neutral;
use crate::event_handler::search::{Leg, PATIENCE, Search};
use crate::geometry::PeriodicBox;
use crate::potential::Sweep;
use crate::random::RandomLanes;
use crate::simd::{LANES, best_level, first_lanes, prefetch_item, smaller};
use crate::state::TreeStateHandler;

/// With a mesh one veto in about fifty is confirmed, and what a batch holds beyond that one is wasted.
const STEPS_WITH_MESH: usize = 5;

/// The screen knows so many bits of a threshold. The others are drawn for the hits that pass it.
const FIRST_BITS: u32 = 24;
/// Its thresholds are lowered by this factor, which outweighs the rounding of `f32`, and their scale is kept below the
/// largest `f32`. So no hit is ruled out wrongly.
const LOWERING: f64 = 0.999_999;
const LARGEST_SCALE: f64 = 1e30;

/// Scratch space for batches of vetoes.
#[derive(Clone)]
pub(super) struct Scratch {
    batch: Batch,
    sweep: Sweep,
}

impl Scratch {
    pub fn new(space: PeriodicBox) -> Box<Self> {
        Box::new(Self { batch: Batch::EMPTY, sweep: Sweep::new(space, best_level()) })
    }
}

/// The time that a batch covers.
#[derive(Clone, Copy)]
struct Stretch {
    start: f64,
    length: f64,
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
        let estimate = self.factor.estimate(simd, (state, search.caches), unit, time, self.weight);
        let rates = [threshold + share, bound + share];
        let is_confirmed = self.factor.decide(search, [state.active_leaf(), unit], time, estimate, rates);
        if is_confirmed {
            self.lookahead.announce(state, search.caches.compact_positions(), unit);
        }
        is_confirmed
    }

    /// Tries vetoes, which come at this rate, one after the other.
    #[inline(always)]
    pub fn veto_singly<S: Simd>(&self, simd: S, search: &mut Search, walker: &Walker, rate: f64) {
        let (table, mut drawn) = (self.table, search.random.exponential());
        while drawn < rate * search.horizon() {
            let (pick, depth) = (walker.pick(table.active_cell, search.random.bits()), table.depth());
            let within = if depth > 1 { search.random.below(depth) } else { 0 };
            if let Some((cell, bound)) = pick
                && let Some(unit) = table.slots().get(table.slot(cell, within))
                && !self.skipped.contains(&(unit as usize))
            {
                let rates = [self.scale * bound * search.random.uniform(), self.scale * bound];
                self.confirm(simd, search, unit as usize, drawn / rate, rates);
            } else {
                search.unconfirmed += 1;
            }
            drawn += search.random.exponential();
        }
    }

    /// A stretch of time holds a Poisson number of vetoes, each at a uniform time. So the many that come to nothing
    /// need no time at all, and no branch.
    #[inline(always)]
    pub fn veto_in_batches<S: Simd>(&self, simd: S, search: &mut Search, walker: &Walker, scratch: &mut Scratch) {
        let (state, sizes, neutral, depth) =
            (search.state, &*SIZES, self.factor.neutral(search.caches), self.table.depth());
        let steps_per_time = self.scale * walker.total * (Batch::draws_per_slot(depth) * (1.0 / STEP));
        let (mut start, step, mut random) = (0.0, steps_per_time.recip(), RandomLanes::new(simd, search.random));
        // A batch should fit into the window of the pass that screens it.
        let window = neutral.map_or(f64::INFINITY, |(pass, _)| pass.path() * state.slowness());
        let most = if self.mesh.is_some() { STEPS_WITH_MESH } else { STEPS };
        let most = ((window * steps_per_time) as u32).clamp(1, most as u32) - 1;
        for _ in 0..PATIENCE {
            let steps = (((search.horizon() - start) * steps_per_time) as u32).min(most);
            let stretch = Stretch { start, length: step * f64::from(steps + 1) };
            let size = sizes[steps as usize].at(simd, search.random.uniform());
            let hits = scratch.batch.draw(walker, (self.table, depth), size, &mut random);
            search.unconfirmed += size as u64;
            match neutral.filter(|_| hits > 0 && smaller(stretch.length, search.horizon() - start) <= window) {
                Some(neutral) => self.screen(search, (walker, neutral), (scratch, hits), stretch, &mut random),
                None => self.try_all(simd, search, walker, (&scratch.batch, hits), stretch),
            }
            start += stretch.length;
            if start >= search.horizon() || search.horizon().is_nan() {
                return;
            }
        }
        search.pause(start);
    }

    /// Draws a hit's time, and returns it if the hit is a partner's and before the horizon. The batch has counted the
    /// hit as unconfirmed, and that is taken back, because its decision counts it.
    #[inline(always)]
    fn time(&self, search: &mut Search, unit: usize, Stretch { start, length }: Stretch) -> Option<f64> {
        let time = start + length * search.random.uniform();
        search.unconfirmed -= 1;
        (time < search.horizon() && !self.skipped.contains(&unit)).then_some(time)
    }

    #[inline(always)]
    fn try_all<S: Simd>(
        &self,
        simd: S,
        search: &mut Search,
        walker: &Walker,
        (batch, hits): (&Batch, usize),
        stretch: Stretch,
    ) {
        let (state, is_compact) = (search.state, self.factor.compact_coulomb(search.caches).is_some());
        for &unit in &batch.units[..hits] {
            if is_compact {
                prefetch_item(&search.caches.compact_positions()[unit as usize]);
            } else {
                prefetch_item(&state.positions()[unit as usize]);
            }
        }
        for (&unit, &kind) in batch.units[..hits].iter().zip(&batch.kinds) {
            if let Some(time) = self.time(search, unit as usize, stretch) {
                let bound = self.scale * walker.bound(kind);
                let threshold = bound * search.random.uniform();
                self.confirm(simd, search, unit as usize, time, [threshold, bound]);
            }
        }
    }

    /// Bounds some neutral molecules over the window that starts at a time.
    #[inline(always)]
    fn pass(&self, state: &TreeStateHandler, (pass, molecules): Neutral, sweep: &mut Sweep, units: &[u32], start: f64) {
        sweep.load(molecules.records(), self.factor.span, units);
        sweep.skip(self.skipped.clone());
        let (speeds, is_core) = ([state.speed(), state.slowness()], self.factor.active_core(state).is_some());
        pass.run(sweep, None, &probe(state, state.active_leaf(), start), speeds, self.weight, is_core);
    }

    /// Audits what [`Self::screen`] would make of each of these targets, all along the leg.
    pub fn audit_screen(&self, leg: &Leg, targets: &[u32], Scratch { sweep, .. }: &mut Scratch) -> Audited {
        let Some(neutral @ (pass, _)) = self.factor.neutral(leg.caches) else { return Ok(0) };
        let (mut start, mut count) = (0.0, 0);
        while start < leg.duration {
            let end = smaller(start + pass.path() * leg.state.slowness(), leg.duration);
            self.pass(leg.state, neutral, sweep, targets, start);
            count += self.factor.audit_pass(leg, (sweep, sweep.loaded()), Some(neutral), targets, [start, end])?;
            start = end;
        }
        Ok(count)
    }

    /// A cell's bound allows for any orientation of a molecule, and is far above most rates. So the pass over neutral
    /// molecules first bounds each as it lies, and only the hits below that bound are tried.
    #[inline(always)]
    fn screen<S: Simd>(
        &self,
        search: &mut Search,
        (walker, neutral): (&Walker, Neutral),
        (Scratch { batch, sweep }, hits): (&mut Scratch, usize),
        stretch: Stretch,
        random: &mut RandomLanes<S>,
    ) {
        let (simd, state, factor, leaf) = (random.simd(), search.state, self.factor, search.state.active_leaf());
        self.pass(state, neutral, sweep, &batch.units[..hits.next_multiple_of(LANES)], stretch.start);
        let last_bit = 1.0 / f64::from(1 << FIRST_BITS);
        // This turns a hit's first bits into the least threshold that it can have, in the pass's units.
        let scale = smaller(self.scale * walker.total * (LOWERING * last_bit) / sweep.gain(), LARGEST_SCALE) as f32;
        for (block, kinds) in batch.kinds.as_chunks().0[..hits.div_ceil(LANES)].iter().enumerate() {
            let firsts = random.bits() >> (32 - FIRST_BITS);
            let least = firsts.cast_signed().to_float::<f32x16<S>>()
                * (walker.shares(u32x16::load_array_ref(simd, kinds)) * scale);
            // A bound that is NaN rules nothing out.
            let mut left =
                (!least.simd_ge(sweep.bounds(simd, block)) & first_lanes(simd, hits - block * LANES)).to_bitmask();
            while left != 0 {
                let lane = left.trailing_zeros() as usize % LANES;
                let (hit, unit) = (block * LANES + lane, batch.units[block * LANES + lane] as usize);
                left &= left - 1;
                let Some(time) = self.time(search, unit, stretch) else { continue };
                state.prefetch(unit..unit + factor.span);
                let bound = self.scale * walker.bound(kinds[lane]);
                let rates = [bound * last_bit * (f64::from(firsts[lane]) + search.random.uniform()), bound];
                if sweep.bound(hit).is_finite() {
                    let estimate = factor.estimate_neutral(simd, state, neutral, unit, [time, self.weight]);
                    factor.decide(search, [leaf, unit], time, estimate, rates);
                } else {
                    self.confirm(simd, search, unit, time, rates);
                }
            }
        }
    }
}
