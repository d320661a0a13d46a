//! The lengths of the chains. A step is set so that the typical force does one or two kT of work along it.

use std::f64::consts::GOLDEN_RATIO;
use std::sync::Arc;

use super::chain::MergedChain;
use super::field::Field;
use super::scene::{Anchor, Scene};
use crate::cells::Surroundings;
use crate::event_handler::handler::{EventHandler, Role};
use crate::random::Random;
use crate::state::{Flight, Freedom, Mover, Movers, OutState, Steering, Steps, TreeStateHandler};

/// The rms work along one axis, in kT: for an atom, a molecule's translation and rotation, and a hinge.
const WORK: [f64; 4] = [1.85, 1.3, 1.3, 2.0];
/// No step is longer than these shares of the mean distance between atoms and of the box, or than this angle.
const LONGEST: [f64; 3] = [0.5, 0.125, 1.0];
/// No `chain_length` makes an angle larger than this.
const LARGEST_TURN: f64 = 4.0;
/// The forces are measured on so many movers of a kind at most, and so often in a warm-up.
const SAMPLE: usize = 256;
const ROUNDS: f64 = 32.0;
/// A round costs about half a sweep, so there are so many sweeps between two at least.
const LEAST_INTERVAL: f64 = 4.0;
/// The steps forget a round after about so many more.
const MEMORY: u64 = 8;
/// A force counts as so many times the median at most, so that a clash in the start shortens no step.
const OUTLIER: f64 = 4.0;
/// The mean length of a vector of 1, 2 and 3 standard normal numbers.
const MEAN_LENGTHS: [f64; 3] = [0.798, 1.253, 1.596];

/// Tunes the steps during the warm-up. The chain is exact only once they are fixed.
#[derive(Clone)]
pub struct Tuning(Arc<MergedChain>);

impl Tuning {
    pub fn new(chain: &Arc<MergedChain>) -> Self {
        Self(Arc::clone(chain))
    }
}

impl EventHandler for Tuning {
    fn role(&self) -> Role {
        Role::Timer
    }

    fn next_time(&self, now: f64, last: Option<f64>) -> f64 {
        let (warm_up, last) = (self.0.settings.warm_up, last.unwrap_or(0.0));
        // The first rounds come quickly, since a start may be far from equilibrium.
        let time = last + (warm_up / ROUNDS).min(last).max(LEAST_INTERVAL);
        if time <= warm_up { time.max(now) } else { f64::INFINITY }
    }

    fn out_state(&mut self, state: &TreeStateHandler, _: usize, _: &mut Random, out: &mut OutState) {
        out.steering =
            state.movers().map_or(Steering::Nothing, |movers| Steering::Adjust(tuned(&self.0, state, movers), None));
    }
}

/// A step of rotation from this size on belongs to a kind that feels hardly any torque.
pub(super) fn free_turn(chain: &MergedChain) -> f64 {
    0.5 * (LONGEST[2] * chain.settings.chain_length).min(LARGEST_TURN)
}

/// The steps after one more round.
pub(super) fn tuned(chain: &MergedChain, state: &TreeStateHandler, movers: &Movers) -> Steps {
    let (roster, space) = (chain.roster(), state.space());
    let spacing = (space.volume() / state.positions().len() as f64).powf(1.0 / space.dimension() as f64);
    let longest = [(LONGEST[0] * spacing).min(LONGEST[1] * space.shortest()), LONGEST[2]];
    let (mut steps, share) = (movers.steps.clone(), 1.0 / (movers.steps.rounds[0] + 1).min(MEMORY) as f64);
    for (kind, (step, forces)) in steps.of_kinds.iter_mut().zip(typical_forces(chain, state, movers)).enumerate() {
        let work = match roster.kinds[kind].freedom {
            Freedom::Point => [WORK[0]; 2],
            Freedom::Body(_) => [WORK[1], WORK[2]],
            Freedom::Hinge(_) => [WORK[3]; 2],
        };
        // A start at the minimum of its bonds feels no force yet. In equilibrium ⟨(βF)²⟩ is at least β U″.
        let least = [0.8 * (chain.kinds[kind].1.stiffness / space.dimension() as f64).sqrt(), 0.0];
        for part in 0..2 {
            let wanted = chain.settings.chain_length
                * (work[part] / forces[part].max(least[part]).max(f64::MIN_POSITIVE)).min(longest[part]);
            let wanted = wanted.min([2.0 * LONGEST[1] * space.shortest(), LARGEST_TURN][part]);
            step[part] = if share == 1.0 { wanted } else { ((1.0 - share) / step[part] + share / wanted).recip() };
        }
    }
    if chain.mixture.has_walls() {
        let lifting = || (0..roster.kinds.len()).filter(|&kind| chain.lifts(kind));
        let common = lifting().count() as f64 / lifting().map(|kind| steps.of_kinds[kind][0].recip()).sum::<f64>();
        lifting().for_each(|kind| steps.of_kinds[kind][0] = common);
    }
    steps.rounds[0] += 1;
    steps
}

/// For each kind, the rms force and torque along an axis, over kT.
fn typical_forces(chain: &MergedChain, state: &TreeStateHandler, movers: &Movers) -> Vec<[f64; 2]> {
    let roster = chain.roster();
    let mut samples: Vec<[Vec<f64>; 2]> = vec![Default::default(); roster.kinds.len()];
    if chain.has_soft_forces() {
        let mut surroundings = Surroundings::new(&chain.cast, state.space(), state.positions(), movers);
        let (mut field, mut seen) = (Field::default(), vec![0usize; roster.kinds.len()]);
        for &mover in &roster.movers {
            let kind = mover.kind as usize;
            seen[kind] += 1;
            // A fixed stride would see the same few molecules again and again in a start that was tiled.
            if (seen[kind] as f64 * GOLDEN_RATIO).fract() * chain.species_of(kind).number as f64 <= SAMPLE as f64 {
                surroundings.turn_to(mover, state.positions());
                let sizes = sizes(&mut field, &Scene::new(chain, &surroundings, state, mover), mover);
                (0..2).for_each(|part| samples[kind][part].extend(Some(sizes[part]).filter(|size| size.is_finite())));
            }
        }
    }
    let typical = |(kind, sample): (usize, [Vec<f64>; 2])| {
        let components = roster.components(kind);
        let counts =
            [components.iter().filter(|&&at| at < 3).count(), components.iter().filter(|&&at| at >= 3).count()];
        let mut parts = sample.into_iter().zip(counts).map(|(mut sizes, count)| {
            sizes.sort_by(f64::total_cmp);
            let most = OUTLIER * sizes.get(sizes.len() / 2).copied().unwrap_or(0.0);
            sizes.iter().map(|size| size.min(most)).sum::<f64>()
                / (sizes.len().max(1) as f64 * MEAN_LENGTHS[count.max(1) - 1])
        });
        [(); 2].map(|()| parts.next().unwrap_or(0.0))
    };
    samples.into_iter().enumerate().map(typical).collect()
}

/// The sizes of the force and the torque on a mover.
fn sizes(field: &mut Field, scene: &Scene, mover: Mover) -> [f64; 2] {
    let flight =
        Flight::new(&scene.chain.roster().kinds[mover.kind as usize], [1.0; 2], &[0.0; 6], scene.space, scene.root);
    if flight.steps == [0.0; 2] {
        return [0.0; 2];
    }
    let anchors: Vec<Anchor> =
        scene.leaves().iter().map(|&leaf| Anchor { position: scene.root[leaf], travel: 0.0 }).collect();
    field.anchor(scene, &anchors);
    field.take_off(scene, &flight);
    let pull = field.pull(scene, &flight);
    [&pull[..3], &pull[3..]].map(|part| part.iter().map(|value| value * value).sum::<f64>().sqrt())
}
