//! Constant pressure: Metropolis moves of the volume, between the chains.

use std::sync::Arc;

use super::chain::MergedChain;
use crate::energy::Energies;
use crate::event_handler::handler::{EventHandler, Role};
use crate::geometry::{PeriodicBox, Vector};
use crate::random::Random;
use crate::state::{OutState, Steering, TreeStateHandler};

/// Trials in a row share the energy before the first.
const TRIALS: usize = 3;
/// The sweeps between two rounds of trials, so that those take about a third of the time: without and with charges.
const INTERVALS: [f64; 2] = [2.0, 16.0];
const ACCEPTANCE: f64 = 0.4;
/// The logarithm of the volume changes by this much at most.
const LONGEST_STEP: f64 = 1.5;

/// Scales the box and the molecules' centres. The weight of a volume V is Vᴺ exp(−β (U + PV)), for N molecules.
#[derive(Clone)]
pub struct VolumeMove {
    chain: Arc<MergedChain>,
    energies: Energies,
    interval: f64,
    least_side: f64,
}

impl VolumeMove {
    pub fn new(chain: &Arc<MergedChain>) -> Self {
        let mixture = &chain.mixture;
        // A hard core refuses all but small compressions, so it needs more of them.
        let interval = INTERVALS[usize::from(mixture.is_charged())] / if mixture.has_hard_cores() { 2.0 } else { 1.0 };
        Self {
            chain: Arc::clone(chain),
            energies: Energies::new(Arc::clone(mixture)),
            interval,
            least_side: mixture.least_side(),
        }
    }

    /// β (U + PV) − (N + 1) ln V, since the steps are uniform in ln V.
    fn cost(&mut self, space: &PeriodicBox, positions: &[Vector]) -> f64 {
        let mixture = &self.chain.mixture;
        let work = mixture.pressure.unwrap_or(0.0) / mixture.units.pressure_factor() * space.volume();
        mixture.beta() * (self.energies.evaluate(space, positions).sampled + work)
            - (mixture.number_of_molecules() + 1) as f64 * space.volume().ln()
    }

    fn scaled(&self, (space, positions): (&PeriodicBox, &[Vector]), factor: f64) -> (PeriodicBox, Vec<Vector>) {
        let mut positions = positions.to_vec();
        for molecule in self.chain.mixture.molecules() {
            let atoms = &mut positions[molecule.atoms];
            let shift = molecule.species.centre(atoms) * (factor - 1.0);
            atoms.iter_mut().for_each(|atom| *atom += shift);
        }
        (PeriodicBox::new(&space.lengths().iter().map(|length| length * factor).collect::<Vec<_>>()), positions)
    }
}

impl EventHandler for VolumeMove {
    fn role(&self) -> Role {
        Role::Timer
    }

    fn next_time(&self, now: f64, last: Option<f64>) -> f64 {
        (last.unwrap_or(0.0) + self.interval).max(now)
    }

    fn out_state(&mut self, state: &TreeStateHandler, _: usize, random: &mut Random, out: &mut OutState) {
        let Some(mut steps) = state.movers().map(|movers| movers.steps.clone()) else { return };
        if steps.rounds[1] == 0 {
            steps.of_volume = 0.1 / (state.number_of_roots() as f64).sqrt();
        }
        steps.rounds[1] += 1;
        let is_tuning = steps.rounds[1] as f64 * self.interval <= self.chain.settings.warm_up;
        let (mut cost, mut accepted) =
            (self.cost(state.space(), state.positions()), None::<(PeriodicBox, Vec<Vector>)>);
        for _ in 0..TRIALS {
            let factor = (steps.of_volume * (2.0 * random.uniform() - 1.0) / state.space().dimension() as f64).exp();
            let present = accepted
                .as_ref()
                .map_or((state.space(), state.positions()), |(space, positions)| (space, &positions[..]));
            let trial = self.scaled(present, factor);
            let trial_cost = self.cost(&trial.0, &trial.1);
            // An overlap makes the left side infinite.
            let is_accepted = trial_cost - cost < random.exponential();
            if is_accepted {
                (cost, accepted) = (trial_cost, Some(trial));
            }
            if is_tuning {
                let gain = (steps.rounds[1] as f64).sqrt().recip().clamp(0.05, 0.3);
                steps.of_volume =
                    (steps.of_volume * (gain * (f64::from(is_accepted) - ACCEPTANCE)).exp()).min(LONGEST_STEP);
            }
        }
        out.steering = match accepted.as_ref().map(|(space, _)| space.shortest()) {
            Some(side) if side < self.least_side => Steering::Fail(format!(
                "the box has shrunk to a side of {side:.4}, and its cutoffs, cores and rigid molecules need {:.4}: \
                 take more molecules or a shorter cutoff",
                self.least_side
            )),
            _ => Steering::Adjust(steps, accepted),
        };
    }
}
