//! The proven bound for near partners: one vector pass bounds all their rates over the next stretch of the path.

use fearless_simd::{Simd, dispatch};

use crate::audit::{Audited, Breach, same_partners};
use crate::cells::{Blocks, Caches, InStates, Record};
use crate::event_handler::handler::{Cost, Needs};
use crate::event_handler::pair::bound::Bound;
use crate::event_handler::pair::factor::{PairFactor, probe};
use crate::event_handler::pair::molecular::Neutral;
use crate::event_handler::search::{Leg, PATIENCE, Search};
use crate::geometry::PeriodicBox;
use crate::potential::{NeutralPass, Sweep};
use crate::random::Random;
use crate::simd::{best_level, smaller};
use crate::state::TreeStateHandler;

/// A window with more candidates than this is shortened.
const CROWDED: f64 = 16.0;
/// The pass over neutral molecules cannot shorten a window. Beyond this many candidates, it leaves that to the other.
const MOST_NEUTRAL: f64 = 256.0;
/// A path shorter than this fraction of the box is lost in the rounding of compact positions.
const SHORTEST_PATH: f64 = 1e-8;

/// It needs a potential with an envelope, at most three dimensions, and an active leaf.
#[derive(Clone, Debug)]
pub struct Swept {
    sweep: Sweep,
    /// For leaf factors, the different charges of targets. Each has a pass of its own.
    target_charges: Vec<f64>,
    targets: Vec<u32>,
}

/// The factors that one search is about.
#[derive(Clone, Copy)]
struct Task<'a> {
    factor: &'a PairFactor,
    in_states: &'a InStates<'a>,
    /// β times the active charge.
    weight: f64,
    /// If given, only the targets of this charge.
    charge: Option<f64>,
}

impl Task<'_> {
    /// The targets that a pass must hold, for the audit.
    fn targets(&self, state: &TreeStateHandler) -> Vec<u32> {
        let targets = self.in_states.pairs(state, self.factor.within_roots).into_iter().map(|[_, target]| target);
        let is_wanted = |target: &usize| self.charge.is_none_or(|charge| charge == self.factor.charge(state, *target));
        targets.filter(is_wanted).map(|target| target as u32).collect()
    }
}

impl Swept {
    pub fn new(factor: &PairFactor, space: PeriodicBox) -> Self {
        let mut target_charges: Vec<f64> = factor.charges.iter().copied().filter(|&charge| charge != 0.0).collect();
        target_charges.sort_by(f64::total_cmp);
        target_charges.dedup();
        Self { sweep: Sweep::new(space, best_level()), target_charges, targets: Vec::new() }
    }

    /// Loads the targets' records. Returns whether there are any.
    #[inline(always)]
    fn load(
        &mut self,
        Task { factor, in_states, charge, .. }: Task,
        state: &TreeStateHandler,
        records: &[Record],
    ) -> bool {
        if let (InStates::Units(units, _), None) = (in_states, charge) {
            self.sweep.load(records, factor.span, units);
            return true;
        }
        self.targets.clear();
        in_states.for_each_pair(state, factor.within_roots, |_, target| {
            if charge.is_none_or(|charge| charge == factor.charge(state, target)) {
                self.targets.push(target as u32);
            }
        });
        self.sweep.load(records, factor.span, &self.targets);
        !self.targets.is_empty()
    }

    /// Readies the pass over neutral molecules, unless there is no target. It reads the blocks that this returns, or
    /// else the loaded ones.
    #[inline(always)]
    fn prepare_neutral<'a>(
        &mut self,
        task: Task,
        state: &TreeStateHandler,
        (_, molecules): Neutral<'a>,
    ) -> Option<Option<&'a Blocks>> {
        let all = molecules.all().filter(|_| task.in_states.roots() == state.number_of_roots());
        (all.is_some() || self.load(task, state, molecules.records())).then_some(all)
    }

    /// The same for the pass that goes leaf by leaf.
    #[inline(always)]
    fn prepare<'a>(&mut self, task: Task<'a>, state: &TreeStateHandler, caches: &Caches) -> Option<Option<&'a Blocks>> {
        let Task { factor, in_states, weight, charge } = task;
        let all = if let (InStates::Units(_, blocks), None) = (in_states, charge) { *blocks } else { None };
        if all.is_none() && !self.load(task, state, caches.compact_positions()) {
            return None;
        }
        self.sweep.weigh(weight, if charge.is_some() { charge.as_slice() } else { &factor.charges[..factor.span] });
        Some(all)
    }

    /// Bounds neutral molecules over the window from some time on, and tells whether those bounds are of use.
    #[inline(always)]
    fn pass_neutral(
        &mut self,
        task: Task,
        state: &TreeStateHandler,
        (pass, all): (&NeutralPass, Option<&Blocks>),
        start: f64,
    ) -> bool {
        let (probe, speeds) = (probe(state, state.active_leaf(), start), [state.speed(), state.slowness()]);
        pass.run(&mut self.sweep, all, &probe, speeds, task.weight, task.factor.active_core(state).is_some());
        self.sweep.total() * self.sweep.gain() * (pass.path() * state.slowness()) <= MOST_NEUTRAL
    }

    /// Bounds the targets leaf by leaf over a window, and returns the number of candidates to expect in it.
    #[inline(always)]
    fn pass(
        &mut self,
        factor: &PairFactor,
        state: &TreeStateHandler,
        all: Option<&Blocks>,
        [start, length]: [f64; 2],
    ) -> f64 {
        self.sweep.aim(&probe(state, state.active_leaf(), start), state.speed(), length);
        match &factor.coulomb {
            Some(coulomb) => coulomb.sweep_leaves(&mut self.sweep, all, factor.active_core(state)),
            None => factor.potential.sweep(&mut self.sweep, all),
        }
        self.sweep.total()
    }

    /// The charge of the targets in each pass that goes leaf by leaf, or none if one pass serves all.
    #[inline(always)]
    fn charge_of_pass(&self, factor: &PairFactor, pass: usize) -> Option<Option<f64>> {
        if factor.span > 1 || factor.common_charge.is_some() {
            (pass == 0).then_some(None)
        } else {
            self.target_charges.get(pass).copied().map(Some)
        }
    }

    /// Thins the candidates of neutral molecules, window after window. Returns the time from which that pass fails to
    /// bound them, if it does before the horizon.
    #[inline(always)]
    fn thin_neutral<S: Simd>(&mut self, simd: S, task: Task, search: &mut Search) -> Option<f64> {
        let state = search.state;
        let Some(neutral @ (pass, _)) = task.factor.neutral(search.caches) else { return Some(0.0) };
        let all = self.prepare_neutral(task, state, neutral)?;
        let (length, mut start) = (pass.path() * state.slowness(), 0.0);
        for _ in 0..PATIENCE {
            let draws = draw(search.random);
            if !self.pass_neutral(task, state, (pass, all), start) {
                return Some(start);
            }
            let end = smaller(start + length, search.horizon());
            if self.thin_window(simd, task, search, (all, Some(neutral)), [start, end], draws)
                || end >= search.horizon()
            {
                return None;
            }
            start = end;
        }
        search.pause(start);
        None
    }

    /// Thins the candidates window after window, from some time on.
    #[inline(always)]
    fn thin<S: Simd>(&mut self, simd: S, task: Task, search: &mut Search, mut start: f64) {
        let (factor, state, speed) = (task.factor, search.state, search.state.speed());
        let Some(all) = self.prepare(task, state, search.caches) else { return };
        let mut window = factor.path / speed;
        for _ in 0..PATIENCE {
            let (left, draws) = (search.horizon() - start, draw(search.random));
            if left <= 0.0 {
                return;
            }
            let length = smaller(left, window);
            let total = self.pass(factor, state, all, [start, length]);
            if total.is_nan() || total > CROWDED {
                if length * speed > SHORTEST_PATH * state.space().longest() {
                    window = 0.25 * length;
                    continue;
                } else if !total.is_finite() {
                    let target = all.unwrap_or(self.sweep.loaded()).name(self.sweep.first_unbounded());
                    return search.propose(f64::NAN, target, false);
                }
            }
            let end = smaller(start + length, search.horizon());
            if self.thin_window(simd, task, search, (all, None), [start, end], draws) || window >= left {
                return;
            }
            (start, window) = (end, smaller(2.0 * window, factor.path / speed));
        }
        search.pause(start);
    }

    /// Thins the candidates of the last pass between two times, and tells whether it ended the leg.
    #[inline(always)]
    fn thin_window<S: Simd>(
        &self,
        simd: S,
        Task { factor, weight, .. }: Task,
        search: &mut Search,
        (all, neutral): (Option<&Blocks>, Option<Neutral>),
        [start, end]: [f64; 2],
        (mut drawn, mut place): (f64, f64),
    ) -> bool {
        let (state, total, gain) = (search.state, self.sweep.total(), self.sweep.gain());
        let (blocks, expected, interval) =
            (all.unwrap_or(self.sweep.loaded()), total * (gain * (end - start)), 1.0 / (total * gain));
        let mut steps = 0;
        while drawn < expected {
            let (time, point, next) = (start + drawn * interval, total * place, draw(search.random));
            (drawn, place) = (drawn + next.0, next.1);
            if let Some((index, threshold, bound)) = self.sweep.locate(simd, point) {
                let target = blocks.name(index);
                state.prefetch(target..target + factor.span);
                let estimate = match neutral {
                    Some(neutral) => factor.estimate_neutral(simd, state, neutral, target, [time, weight]),
                    None => factor.estimate(simd, (state, search.caches), target, time, weight),
                };
                let rates = [threshold * gain, bound * gain];
                if factor.decide(search, [state.active_leaf(), target], time, estimate, rates) {
                    return true;
                }
            }
            steps += 1;
            if steps > PATIENCE {
                search.pause(time);
                return true;
            }
        }
        false
    }

    /// Audits the windows of [`Self::thin_neutral`], and returns the time at which they end too.
    fn audit_neutral(&mut self, task: Task, leg: &Leg) -> Result<(u64, f64), Breach> {
        let (state, targets, mut start, mut count) = (leg.state, task.targets(leg.state), 0.0, 0);
        let Some(neutral @ (pass, _)) = task.factor.neutral(leg.caches) else { return Ok((0, 0.0)) };
        let all = self.prepare_neutral(task, state, neutral).flatten();
        while start < leg.duration && self.pass_neutral(task, state, (pass, all), start) {
            let end = smaller(start + pass.path() * state.slowness(), leg.duration);
            let swept = (&self.sweep, all.unwrap_or(self.sweep.loaded()));
            count += task.factor.audit_pass(leg, swept, Some(neutral), &targets, [start, end])?;
            start = end;
        }
        Ok((count, start))
    }

    /// Audits the windows of [`Self::thin`].
    fn audit_leaves(&mut self, task: Task, leg: &Leg, mut start: f64) -> Audited {
        let (factor, state, targets, mut count) = (task.factor, leg.state, task.targets(leg.state), 0);
        let Some(all) = self.prepare(task, state, leg.caches) else {
            return same_partners("the vector pass", Vec::new(), targets);
        };
        let (longest, shortest) =
            (factor.path / state.speed(), SHORTEST_PATH * state.space().longest() / state.speed());
        let mut window = longest;
        while start < leg.duration {
            let length = smaller(leg.duration - start, window);
            let total = self.pass(factor, state, all, [start, length]);
            if (total.is_nan() || total > CROWDED) && length > shortest {
                window = 0.25 * length;
                continue;
            }
            let end = if length < leg.duration - start { start + length } else { leg.duration };
            let swept = (&self.sweep, all.unwrap_or(self.sweep.loaded()));
            count += factor.audit_pass(leg, swept, None, &targets, [start, end])?;
            (start, window) = (end, smaller(2.0 * window, longest));
        }
        Ok(count)
    }
}

/// The gap before a candidate, and its place among the bounds. They are drawn ahead, so that nothing waits for them.
#[inline(always)]
fn draw(random: &mut Random) -> (f64, f64) {
    (random.exponential(), random.uniform())
}

impl Bound for Swept {
    const DISPATCHES: bool = true;

    fn needs(&self) -> Needs {
        Needs { compact_positions: true, cost: Cost::Thinned, ..Needs::default() }
    }

    fn wants_molecules(&self) -> bool {
        true
    }

    #[inline(always)]
    fn search(&mut self, factor: &PairFactor, search: &mut Search, in_states: &InStates) {
        let state = search.state;
        let weight = factor.beta * factor.charge(state, state.active_leaf());
        if weight == 0.0 {
            return;
        }
        self.sweep.skip(factor.skipped(state));
        let task = Task { factor, in_states, weight, charge: None };
        // The two searches are compiled apart, which leaves each more registers.
        let Some(start) = dispatch!(best_level(), simd => self.thin_neutral(simd, task, search)) else {
            return;
        };
        for pass in 0.. {
            let Some(charge) = self.charge_of_pass(factor, pass) else { break };
            dispatch!(best_level(), simd => self.thin(simd, Task { charge, ..task }, search, start));
        }
    }

    fn audit(&mut self, factor: &PairFactor, leg: &Leg, in_states: &InStates) -> Audited {
        let weight = factor.beta * factor.charge(leg.state, leg.state.active_leaf());
        if weight == 0.0 {
            return Ok(0);
        }
        self.sweep.skip(factor.skipped(leg.state));
        let task = Task { factor, in_states, weight, charge: None };
        let (mut count, start) = self.audit_neutral(task, leg)?;
        for pass in 0.. {
            let Some(charge) = self.charge_of_pass(factor, pass).filter(|_| start < leg.duration) else { break };
            count += self.audit_leaves(Task { charge, ..task }, leg, start)?;
        }
        Ok(count)
    }
}
