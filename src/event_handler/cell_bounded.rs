//! Factors with the occupants of far cells: the cell bounding potential, and the cell-veto algorithm (Kapfer and
//! Krauth, Phys. Rev. E 94, 031302).

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use rand_distr::weighted::WeightedAliasIndex;

use super::piecewise_constant::thin;
use super::{Bound, Needs, PATIENCE, PairFactor, Search};
use crate::estimator::{CellBounds, Walker};
use crate::random::Random;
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
    hits: [(u32, f64); BATCH_LIMIT],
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
        Self { bounds, veto, batch: Box::new(Batch { draws: [0; BATCH_LIMIT], hits: [(0, 0.0); BATCH_LIMIT] }) }
    }
}

impl Vetoes<'_> {
    /// A stretch of time holds a Poisson number of vetoes, each at a uniform time. So the many that meet an empty cell
    /// need no time at all, and no branch.
    #[inline(always)]
    fn try_in_batches(&self, search: &mut Search, rate: f64, Batch { draws, hits }: &mut Batch) {
        let (sizes, positions) = (&*BATCH_SIZES, search.state.positions());
        let (mut start, step) = (0.0, BATCH_STEP / rate);
        for _ in 0..PATIENCE {
            let steps = (((search.horizon() - start) * rate * (1.0 / BATCH_STEP)) as u32).min(BATCH_STEPS as u32 - 1);
            let (length, size) = (step * f64::from(steps + 1), search.random.sample(&sizes[steps as usize]));
            let filled = draw_filled(self.walker, self.table.filled(), self.origin, size, search.random, draws);
            // In a large system these reads miss the cache. In a loop of their own they all wait at the same time.
            let mut count = 0;
            for &draw in &draws[..filled] {
                let hit = self.meet(draw, search.random);
                hits[count % BATCH_LIMIT] = hit.unwrap_or_default();
                count += usize::from(hit.is_some());
            }
            let ends = |&(unit, _): &(u32, f64)| {
                positions[unit as usize][0] + positions[unit as usize + self.factor.span - 1][0]
            };
            std::hint::black_box(hits[..count].iter().map(ends).sum::<f64>());
            search.unconfirmed += (size - count) as u64;
            for &hit in &hits[..count] {
                let time = start + length * search.random.uniform();
                if time < search.horizon() {
                    self.try_one(search, hit, time);
                }
            }
            start += length;
            if start >= search.horizon() || search.horizon().is_nan() {
                return;
            }
        }
        search.pause(start);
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
    let mut count = 0;
    for _ in 0..size {
        let draw = random.bits();
        let place = origin + walker.shift(draw);
        kept[count % BATCH_LIMIT] = draw;
        count += (filled[place / 64] >> (place % 64)) as usize & 1;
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
        let skipped = if factor.within_roots { state.moving() } else { state.leaves_of(state.active_root()) };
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
