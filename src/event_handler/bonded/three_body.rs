//! Factors of two separations within a root, such as a bond angle.

use fearless_simd::Level;

use crate::audit::{Audited, require};
use crate::cells::InStates;
use crate::event_handler::handler::{Cost, EventHandler, Needs, Role};
use crate::event_handler::plain::PlainRate;
use crate::event_handler::search::{Leg, Search};
use crate::event_handler::thinning::{PiecewiseConstant, audit_windows, thin};
use crate::geometry::Vector;
use crate::lifting::{DerivativeTable, Lifting};
use crate::potential::{Bending, Estimate, products};
use crate::random::Random;
use crate::simd::{best_level, larger, run_narrow};
use crate::state::{OutState, TreeStateHandler};

/// Two separations, each from one leaf to another, by their places within the root.
#[derive(Clone, Copy)]
struct Triple([[usize; 2]; 2]);

impl Triple {
    #[inline(always)]
    fn vectors(&self, state: &TreeStateHandler) -> [Vector; 2] {
        let (leaves, [[a, b], [c, d]]) = (&state.positions()[state.active_root_leaves().start..], self.0);
        let (one, other, space) = (leaves[b] - leaves[a], leaves[d] - leaves[c], state.space());
        if larger(one.norm_squared(), other.norm_squared()) < 0.25 * space.shortest().powi(2) {
            return [one, other];
        }
        std::hint::cold_path();
        [space.nearest_image(one), space.nearest_image(other)]
    }

    /// How each separation changes with a leaf's position: by 1, 0 or −1.
    #[inline(always)]
    fn signs(&self, leaf: usize) -> [f64; 2] {
        let sign = |[from, to]: [usize; 2]| f64::from(i32::from(to == leaf) - i32::from(from == leaf));
        [sign(self.0[0]), sign(self.0[1])]
    }

    /// Each leaf once, in order.
    fn leaves(&self) -> impl Iterator<Item = usize> {
        let [[a, b], [c, d]] = self.0;
        let mut leaves = [a, b, if c == a || c == b { d } else { c }];
        leaves.sort_unstable();
        leaves.into_iter()
    }
}

/// The potential's three arguments during a leg. Each is quadratic in time, and these are the coefficients.
struct MovingArms([[f64; 3]; 3]);

impl MovingArms {
    #[inline(always)]
    fn new([a, b]: [Vector; 2], [by_a, by_b]: [f64; 2], velocity: Vector) -> Self {
        let (av, bv, vv) = (a.dot(velocity), b.dot(velocity), velocity.norm_squared());
        let linear = [2.0 * by_a * av, by_a * bv + by_b * av, 2.0 * by_b * bv];
        Self([products([a, b]), linear, [by_a * by_a * vv, by_a * by_b * vv, by_b * by_b * vv]])
    }

    #[inline(always)]
    fn at(&self, time: f64) -> [f64; 3] {
        let [constant, linear, quadratic] = &self.0;
        std::array::from_fn(|i| constant[i] + time * (linear[i] + time * quadratic[i]))
    }

    #[inline(always)]
    fn rates(&self, time: f64) -> [f64; 3] {
        let [_, linear, quadratic] = &self.0;
        std::array::from_fn(|i| linear[i] + 2.0 * time * quadratic[i])
    }

    /// Settles a candidate, by the precise rate only where the estimate leaves it open.
    #[inline(always)]
    fn confirm(
        &self,
        potential: &Bending,
        beta: f64,
        search: &mut Search,
        factor: usize,
        [time, threshold, bound]: [f64; 3],
    ) -> bool {
        let (products, rates) = (self.at(time), self.rates(time));
        let Estimate { mut value, error } = potential.estimate_slope(products, rates);
        if !(Estimate { value: beta * value, error: beta * error }).settles(threshold, bound) {
            let derivatives = potential.derivatives(products);
            value = derivatives[0] * rates[0] + derivatives[1] * rates[1] + derivatives[2] * rates[2];
        }
        search.settle(time, factor, beta * value, threshold, bound)
    }
}

/// The arms keep their images during a leg, so they must stay shorter than half the box.
#[derive(Clone)]
pub struct ThreeBody {
    potential: Bending,
    beta: f64,
    triples: Vec<Triple>,
    /// A copy of the triple if there is only one, as in water. That spares the search a read through a pointer.
    only: Option<Triple>,
    lifting: Lifting,
    guess: Option<PiecewiseConstant>,
    table: DerivativeTable,
    level: Level,
}

impl ThreeBody {
    /// The separations are those of [`crate::system::Terms::Triples`]. Without a guess, the bound is the proven one.
    pub fn new(
        potential: Bending,
        beta: f64,
        separations: &[[[usize; 2]; 2]],
        lifting: Lifting,
        guess: Option<PiecewiseConstant>,
    ) -> Self {
        let triples: Vec<Triple> = separations.iter().copied().map(Triple).collect();
        Self {
            only: triples.first().copied().filter(|_| triples.len() == 1),
            potential,
            beta,
            triples,
            lifting,
            guess,
            table: DerivativeTable::default(),
            level: best_level(),
        }
    }

    /// A factor's triple, and how its separations change with the active leaf.
    #[inline(always)]
    fn triple(&self, state: &TreeStateHandler, factor: usize) -> (&Triple, [f64; 2]) {
        let triple = self.only.as_ref().unwrap_or_else(|| &self.triples[factor]);
        (triple, triple.signs(state.active_leaf() - state.active_root_leaves().start))
    }

    /// The windows of the guessed bound.
    #[inline(always)]
    fn guessed(&self, guess: &PiecewiseConstant, arms: &MovingArms, speed: f64) -> impl FnMut(f64, f64) -> (f64, f64) {
        guess.windows(
            self.beta,
            speed,
            #[inline(always)]
            |time| {
                let Estimate { value, error } = self.potential.estimate_slope(arms.at(time), arms.rates(time));
                self.beta * (value + error)
            },
        )
    }

    /// The windows of the proven bound.
    #[inline(always)]
    fn proven(&self, signs: [f64; 2], arms: &MovingArms, speed: f64) -> impl FnMut(f64, f64) -> (f64, f64) {
        #[inline(always)]
        move |start, left| {
            let speeds = [signs[0].abs() * speed, signs[1].abs() * speed];
            let (length, slope) = self.potential.slope_bound(arms.at(start), speeds, left);
            (length, self.beta * slope)
        }
    }

    #[inline(always)]
    fn thin_all(&self, search: &mut Search, in_states: &InStates) {
        let InStates::Factors { within, .. } = in_states else { return };
        let (state, speed) = (search.state, search.state.speed());
        for factor in *within {
            let (triple, signs) = self.triple(state, factor.other);
            let arms = MovingArms::new(triple.vectors(state), signs, state.velocity());
            match &self.guess {
                Some(guess) => self.thin_one(search, factor.other, &arms, self.guessed(guess, &arms, speed)),
                None => self.thin_one(search, factor.other, &arms, self.proven(signs, &arms, speed)),
            }
        }
    }

    #[inline(always)]
    fn thin_one(
        &self,
        search: &mut Search,
        factor: usize,
        arms: &MovingArms,
        windows: impl FnMut(f64, f64) -> (f64, f64),
    ) {
        thin(
            search,
            windows,
            #[inline(always)]
            |search, time, threshold, bound| {
                arms.confirm(&self.potential, self.beta, search, factor, [time, threshold, bound])
            },
        );
    }

    /// A factor's rate, from the separations at that time and not from [`MovingArms`].
    fn plain_rate(&self, state: &TreeStateHandler, factor: usize, time: f64) -> PlainRate {
        let ((triple, signs), velocity) = (self.triple(state, factor), state.velocity());
        let [a, b] = [0, 1].map(|arm| triple.vectors(state)[arm] + velocity * (signs[arm] * time));
        let [by_a, by_b] = self.gradients([a, b]);
        PlainRate {
            value: self.beta * (by_a * signs[0] + by_b * signs[1]).dot(velocity),
            size: self.beta * self.potential.prefactor() * state.speed() * (a.norm().recip() + b.norm().recip()),
            time,
            target: ("the root's angle", factor),
        }
    }

    /// The gradient of the energy by each separation.
    #[inline(always)]
    fn gradients(&self, [a, b]: [Vector; 2]) -> [Vector; 2] {
        let [by_aa, by_ab, by_bb] = self.potential.derivatives(products([a, b]));
        [a * (2.0 * by_aa) + b * by_ab, b * (2.0 * by_bb) + a * by_ab]
    }
}

impl EventHandler for ThreeBody {
    fn role(&self) -> Role {
        Role::Factor
    }

    fn needs(&self) -> Needs {
        Needs { cost: Cost::LooselyThinned, ..Needs::default() }
    }

    fn search(&mut self, search: &mut Search, in_states: &InStates) {
        run_narrow(
            self.level,
            #[inline(always)]
            || self.thin_all(search, in_states),
        );
    }

    fn audit(&mut self, leg: &Leg, in_states: &InStates) -> Audited {
        let InStates::Factors { within, .. } = in_states else { return Ok(0) };
        let (state, speed, mut count) = (leg.state, leg.state.speed(), 0);
        for factor in within.iter().map(|factor| factor.other) {
            let (triple, signs) = self.triple(state, factor);
            let arms = MovingArms::new(triple.vectors(state), signs, state.velocity());
            let check = |time: f64, bound: f64| {
                let plain = self.plain_rate(state, factor, time);
                let Estimate { value, error } = self.potential.estimate_slope(arms.at(time), arms.rates(time));
                let estimate = Estimate { value: self.beta * value, error: self.beta * error };
                Ok(plain.hold_estimate(estimate)? + plain.hold_bound("its bound", bound)?)
            };
            count += match &self.guess {
                Some(guess) => audit_windows(leg.duration, self.guessed(guess, &arms, speed), check),
                None => audit_windows(leg.duration, self.proven(signs, &arms, speed), check),
            }?;
        }
        if let Some(plain) = leg.target.map(|factor| self.plain_rate(state, factor, leg.duration)) {
            count += require(plain.allows_event(), || format!("{plain}, and yet it has an event there"))?;
        }
        Ok(count)
    }

    fn accepts_target(&self, _: &TreeStateHandler, target: usize) -> bool {
        target < self.triples.len()
    }

    fn out_state(&mut self, state: &TreeStateHandler, target: usize, random: &mut Random, out: &mut OutState) {
        let (triple, first) = (&self.triples[target], state.active_root_leaves().start);
        let [by_a, by_b] = self.gradients(triple.vectors(state));
        self.table.reset(triple.leaves().map(|leaf| first + leaf));
        for (gradient, &leaf) in self.table.gradients.iter_mut().zip(&self.table.leaves) {
            let [sign_a, sign_b] = triple.signs(leaf - first);
            *gradient = by_a * sign_a + by_b * sign_b;
        }
        self.table.lift(self.lifting, state, random, out);
    }
}
