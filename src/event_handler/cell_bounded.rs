//! Factors with the occupants of far cells: the cell bounding potential, and the cell-veto algorithm (Kapfer and
//! Krauth, Phys. Rev. E 94, 031302).

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use rand_distr::weighted::WeightedAliasIndex;

use super::pair_factor::probe;
use super::piecewise_constant::thin;
use super::{Bound, Needs, PATIENCE, PairFactor, Search};
use crate::estimator::{CellBounds, Walker};
use crate::potential::Sweep;
use crate::random::Random;
use crate::simd::{LANES, best_level, smaller};
use crate::state::{CellTable, InStates};

/// Looking at one occupant costs about as much as this many vetoes.
const VETOES_PER_UNIT: f64 = 8.0;
/// The mean size of a batch of vetoes is a multiple of this, up to [`BATCH_STEPS`] times.
const BATCH_STEP: f64 = 3.0;
const BATCH_STEPS: usize = 16;
/// A Poisson number of the largest mean reaches this with a probability below 10⁻²⁰.
const BATCH_LIMIT: usize = 128;

/// The Poisson distribution of each mean size.
static BATCH_SIZES: LazyLock<[WeightedAliasIndex<f64>; BATCH_STEPS]> = LazyLock::new(|| {
    std::array::from_fn(|steps| {
        let mean = BATCH_STEP * (steps + 1) as f64;
        let weights =
            (1..=BATCH_LIMIT).scan(1.0, |weight, count| Some(std::mem::replace(weight, *weight * mean / count as f64)));
        WeightedAliasIndex::new(weights.collect()).expect("the weights are positive")
    })
});

/// Each occupant of a far cell has candidates at the constant rate of its cell's bound.
///
/// They can be drawn occupant by occupant, or for all cells at once by cell-veto. Both give the same process, so a
/// cell-veto handler takes whichever is less work for the leg at hand.
#[derive(Clone)]
pub struct CellBounded {
    bounds: Arc<CellBounds>,
    veto: bool,
    batch: Box<Batch>,
}

/// The vetoes of a batch that met a filled cell.
#[derive(Clone)]
struct Batch {
    draws: [u64; BATCH_LIMIT],
    /// Those of them that met an occupant, with their bounds.
    units: [u32; BATCH_LIMIT],
    bounds: [f64; BATCH_LIMIT],
    /// Those that are left to be confirmed: a place among the units, a time and a threshold.
    candidates: [(usize, f64, f64); BATCH_LIMIT],
    sweep: Sweep,
}

/// What the vetoes of one leg have in common.
struct Vetoes<'a> {
    factor: &'a PairFactor,
    table: &'a CellTable,
    walker: &'a Walker,
    /// Turns a cell's bound into a rate.
    scale: f64,
    depth: usize,
    /// The active cell, in the doubled grid.
    origin: usize,
    /// The leaves that are not targets.
    skipped: Range<usize>,
}

impl CellBounded {
    pub fn new(bounds: Arc<CellBounds>, veto: bool) -> Self {
        let batch = Batch {
            draws: [0; BATCH_LIMIT],
            units: [0; BATCH_LIMIT],
            bounds: [0.0; BATCH_LIMIT],
            candidates: [(0, 0.0, 0.0); BATCH_LIMIT],
            sweep: Sweep::new(*bounds.space(), best_level()),
        };
        Self { bounds, veto, batch: Box::new(batch) }
    }
}

impl Vetoes<'_> {
    /// A stretch of time holds a Poisson number of vetoes, each at a uniform time. So the many that meet an empty cell
    /// need no time at all, and no branch.
    #[inline(always)]
    fn try_in_batches(&self, search: &mut Search, rate: f64, batch: &mut Batch) {
        let sizes = &*BATCH_SIZES;
        let (mut start, step) = (0.0, BATCH_STEP / rate);
        for _ in 0..PATIENCE {
            let steps = (((search.horizon() - start) * rate * (1.0 / BATCH_STEP)) as u32).min(BATCH_STEPS as u32 - 1);
            let (length, size) = (step * f64::from(steps + 1), search.random.sample(&sizes[steps as usize]));
            let filled =
                draw_filled(self.walker, self.table.filled(), self.origin, size, search.random, &mut batch.draws);
            // In a large system these reads miss the cache. In a loop of their own they all wait at the same time.
            let mut count = 0;
            for &draw in &batch.draws[..filled] {
                let hit = self.meet(draw, search.random);
                (batch.units[count % BATCH_LIMIT], batch.bounds[count % BATCH_LIMIT]) = hit.unwrap_or_default();
                count += usize::from(hit.is_some());
            }
            let left = self.screen(search, batch, count, start, length);
            search.unconfirmed += (size - left) as u64;
            for &(place, ..) in &batch.candidates[..left] {
                search.state.prefetch(batch.units[place] as usize..batch.units[place] as usize + self.factor.span);
            }
            for &(place, time, threshold) in &batch.candidates[..left] {
                let (unit, bound) = (batch.units[place] as usize, batch.bounds[place]);
                if time < search.horizon() && bound > 0.0 && !self.skipped.contains(&unit) {
                    self.factor.confirm(search, [search.state.active_leaf(), unit], time, threshold, bound);
                }
            }
            start += length;
            if start >= search.horizon() || search.horizon().is_nan() {
                return;
            }
        }
        search.pause(start);
    }

    /// Gives the first `count` units of a batch their times and thresholds, and returns how many may be confirmed.
    ///
    /// A cell's bound allows for any orientation of a molecule, and is far above most rates. So the pass over neutral
    /// molecules first bounds each as it lies.
    #[inline(always)]
    fn screen(&self, search: &mut Search, batch: &mut Batch, count: usize, start: f64, length: f64) -> usize {
        let (state, factor, leaf) = (search.state, self.factor, search.state.active_leaf());
        let path = smaller(length, search.horizon() - start) * state.speed();
        let neutral = factor.neutral(state).filter(|(pass, _)| count > 0 && path <= pass.path());
        if let Some((pass, molecules)) = neutral {
            // The rest of the last block holds units of earlier batches, which do no harm there.
            batch.sweep.load(molecules.records(), factor.span, &batch.units[..count.next_multiple_of(LANES)]);
            let (weight, is_core) = (factor.beta * factor.charge(state, leaf), factor.active_core(state).is_some());
            pass.run(&mut batch.sweep, None, &probe(state, leaf, start), state.speed(), weight, is_core);
        }
        let mut left = 0;
        for (place, bound) in batch.bounds[..count].iter().enumerate() {
            let (time, threshold) = (start + length * search.random.uniform(), bound * search.random.uniform());
            batch.candidates[left % BATCH_LIMIT] = (place, time, threshold);
            // A bound that is NaN rules nothing out.
            left += usize::from(!(neutral.is_some() && threshold >= batch.sweep.gain() * batch.sweep.bound(place)));
        }
        left
    }

    /// The occupant that a draw meets, if any, and its bound.
    #[inline(always)]
    fn meet(&self, draw: u64, random: &mut Random) -> Option<(u32, f64)> {
        let slot = if self.depth > 1 { random.below(self.depth) } else { 0 };
        let cell = self.table.layout().cells.undoubled_index(self.origin + self.walker.shift(draw));
        Some((self.table.occupant(cell, slot)?, self.scale * self.walker.bound(draw)))
    }

    #[inline(always)]
    fn try_one(&self, search: &mut Search, (unit, bound): (u32, f64), time: f64) {
        if bound > 0.0 && !self.skipped.contains(&(unit as usize)) {
            let threshold = bound * search.random.uniform();
            self.factor.confirm(search, [search.state.active_leaf(), unit as usize], time, threshold, bound);
        }
    }
}

/// Draws vetoes, keeps those whose cell is filled, and returns their number. It is a function of its own so that its
/// loop has all registers.
#[inline(never)]
fn draw_filled(
    walker: &Walker,
    filled: &[u64],
    origin: usize,
    size: usize,
    random: &mut Random,
    kept: &mut [u64; BATCH_LIMIT],
) -> usize {
    // A large system's offsets miss the cache. In a loop that does not read them, they all wait at the same time.
    let mut places = [0; BATCH_LIMIT];
    for (draw, place) in kept.iter_mut().zip(&mut places).take(size) {
        *draw = random.bits();
        *place = walker.announce(*draw) as u32;
    }
    let mut count = 0;
    for (index, &place) in places.iter().enumerate().take(size) {
        let cell = origin + walker.shift_at(place as usize);
        kept[count % BATCH_LIMIT] = kept[index];
        count += (filled[cell / 64] >> (cell % 64)) as usize & 1;
    }
    count
}

impl Bound for CellBounded {
    fn needs(&self) -> Needs {
        Needs { cost: 5, ..Needs::default() }
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let InStates::FarCells(table) = *in_states else { return };
        let (state, leaf) = (search.state, search.state.active_leaf());
        let current = state.velocity() * (factor.beta * factor.charge(state, leaf));
        let (heading, scale) = (CellBounds::heading(current), current.norm());
        let skipped = factor.skipped(state);
        if self.veto {
            let (walker, depth) = (self.bounds.walker(heading), table.depth());
            let rate = scale * walker.total * depth as f64;
            let expected = rate * search.horizon();
            if expected < VETOES_PER_UNIT * table.units().len() as f64 {
                let origin = table.layout().cells.doubled_index(table.active_cell);
                let vetoes = Vetoes { factor, table, walker, scale, depth, origin, skipped };
                if expected > 2.0 {
                    return vetoes.try_in_batches(search, rate, &mut self.batch);
                }
                let mut drawn = search.random.exponential();
                while drawn < rate * search.horizon() {
                    match vetoes.meet(search.random.bits(), search.random) {
                        Some(hit) => vetoes.try_one(search, hit, drawn / rate),
                        None => search.unconfirmed += 1,
                    }
                    drawn += search.random.exponential();
                }
                return;
            }
        }
        for &unit in table.units().iter().filter(|&&unit| !skipped.contains(&(unit as usize))) {
            let offset = table.layout().cells.offset(table.active_cell, table.filing(unit).cell);
            let bound = scale * self.bounds.bound(heading, offset);
            if bound > 0.0 && table.is_occupant(unit) {
                thin(
                    search,
                    |_, left| (left, bound),
                    #[inline(always)]
                    |search, time, threshold, bound| {
                        factor.confirm(search, [leaf, unit as usize], time, threshold, bound)
                    },
                );
            }
        }
    }
}
