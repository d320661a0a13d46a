//! The audit of the merged factor: its bounds against its rate, and its forces against plain `f64` sums.

use fearless_simd::dispatch;

use super::chain::MergedChain;
use super::field::Field;
use super::scene::Scene;
use super::thinning::Cubic;
use crate::audit::{Audited, require};
use crate::energy::PlainForces;
use crate::event_handler::search::Leg;
use crate::geometry::Vector;
use crate::state::{Flight, Movers, Twist, product};

/// Each bound is looked at in so many places.
const PLACES: usize = 4;
/// The forces other than Coulomb's differ only by the rounding of 32 bits: this share of their size, or of kT a step.
const ROUNDING: f64 = 2e-4;
/// One Coulomb force may be off by so many times the rms error that `accuracy` allows.
const OUTLIER: f64 = 50.0;
/// The rms error is judged from so many forces on.
const LEAST_FORCES: u64 = 400;
/// Where the rms force is below this share of the thermal estimate, as for a lone molecule, the error is held to that.
const LEAST_FORCE: f64 = 0.1;

/// The bound that candidates were drawn under for a while, and its two parts. Times count in chains.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub start: f64,
    pub span: f64,
    pub bound: Cubic,
    pub inner: [f64; 3],
    pub outer: Cubic,
}

#[derive(Clone)]
pub struct Auditor {
    plain: PlainForces,
    field: Field,
    positions: Vec<Vector>,
    /// The number of Coulomb forces, the sum of their squares, and that of their errors' squares.
    forces: (u64, f64, f64),
}

impl Auditor {
    pub fn new(chain: &MergedChain) -> Self {
        let plain = PlainForces::new(chain.mixture.clone());
        Self { plain, field: Field::default(), positions: Vec::new(), forces: (0, 0.0, 0.0) }
    }

    pub fn audit(
        &mut self,
        leg: &Leg,
        scene: &Scene,
        movers: &Movers,
        field: &Field,
        stretches: &[Stretch],
    ) -> Audited {
        let (flight, duration) = (movers.flight(scene.space, leg.state.positions()), leg.duration * movers.roster.pace);
        self.field.clone_from(field);
        let mut count = 0;
        for stretch in stretches {
            for delay in (0..=PLACES).map(|place| stretch.span * place as f64 / PLACES as f64) {
                count += self.check_bounds(scene, &flight, movers.twist(), stretch, delay)?;
            }
        }
        self.positions.clear();
        self.positions.extend_from_slice(leg.state.positions());
        movers.advance(leg.duration, scene.space, &mut self.positions);
        for (&leaf, anchor) in scene.leaves().iter().zip(field.anchors()) {
            let covered = (self.positions[scene.mover.first as usize + leaf] - anchor.position).norm();
            count += require(covered <= anchor.travel + 1e-12, || {
                format!("an atom has gone {covered} from where its partners were gathered for {}", anchor.travel)
            })?;
        }
        Ok(count + self.check_forces(scene, &flight, duration)?)
    }

    /// The rate that is sampled, and each of its two parts, must lie below the bounds.
    fn check_bounds(
        &mut self,
        scene: &Scene,
        flight: &Flight,
        twist: &Twist,
        stretch: &Stretch,
        delay: f64,
    ) -> Audited {
        let (field, time) = (&mut self.field, stretch.start + delay);
        field.look_at(scene, flight, time);
        let (whole, inner) = (product(twist, &field.pull(scene, flight)), field.foresee(scene, 0.0).rate);
        let inner_bound = Cubic([stretch.inner[0], stretch.inner[1], stretch.inner[2], 0.0]).at(delay);
        let slack = 1e-6 * (1.0 + whole.abs() + inner.abs());
        let all = [
            ("whole", whole, stretch.bound.at(delay)),
            ("inner", inner, inner_bound + slack),
            ("outer", whole - inner, stretch.outer.at(delay) + 10.0 * slack),
        ];
        let check = |(part, rate, bound): (&str, f64, f64)| {
            require(rate <= bound, || format!("the {part} rate {rate} is above its bound {bound}, {time} chains on"))
        };
        all.into_iter().map(check).sum()
    }

    /// At the end of the leg, the sampled forces must be the plain ones.
    fn check_forces(&mut self, scene: &Scene, flight: &Flight, time: f64) -> Audited {
        let (mixture, field) = (&scene.chain.mixture, &mut self.field);
        // In units of length, with a torque over the mover's radius, so that all movers weigh alike.
        let radius = 0.5 * scene.chain.roster().kinds[scene.mover.kind as usize].extent(scene.root);
        let unit = Flight { steps: [1.0, if radius > 0.0 { radius.recip() } else { 1.0 }], ..*flight };
        field.look_at(scene, flight, time);
        let whole = field.pull(scene, &unit);
        let coulomb = dispatch!(scene.chain.level, simd => field.coulomb_pull(simd, scene, &unit));
        let (pivot, mut sums, mut size) = (flight.after(time).pivot(), [[Vector::ZERO; 2]; 2], 0.0);
        for leaf in scene.leaves().iter().map(|leaf| scene.mover.first as usize + leaf) {
            let found = self.plain.gradient(scene.space, &self.positions, leaf);
            for (sums, gradient) in sums.iter_mut().zip([found.coulomb, found.other].map(|part| part * mixture.beta()))
            {
                *sums = [sums[0] + gradient, sums[1] + (self.positions[leaf] - pivot).cross(gradient)];
            }
            size += mixture.beta() * (found.other.norm() + 0.01 * found.coulomb.norm());
        }
        let [plain_coulomb, plain_other] = sums.map(|[sum, moment]| unit.pull(sum, moment));
        let distance = |one: Twist, other: Twist| (0..6).map(|at| (one[at] - other[at]).powi(2)).sum::<f64>().sqrt();
        let error = distance(std::array::from_fn(|at| whole[at] - coulomb[at]), plain_other);
        let step = flight.steps[0].max(flight.steps[1] * radius).max(flight.steps[1] * f64::from(radius == 0.0));
        let allowed = ROUNDING * (size + step.recip());
        let mut count = require(error <= allowed || field.is_at_a_cutoff(scene), || {
            format!(
                "the force of the pair potentials and bonded terms, over kT, is off by {error}; the plain sum gives {plain_other:?}"
            )
        })?;
        if let Some(split) = &scene.chain.split {
            let (error, size) = (distance(coulomb, plain_coulomb), product(&plain_coulomb, &plain_coulomb));
            let (number, squares, errors) = (self.forces.0 + 1, self.forces.1 + size, self.forces.2 + error * error);
            self.forces = (number, squares, errors);
            let typical = (squares / number as f64).sqrt().max(LEAST_FORCE * split.typical_force);
            let (share, accuracy) = ((errors / number as f64).sqrt() / typical, mixture.accuracy);
            count += require(error <= OUTLIER * accuracy * typical.max(size.sqrt()).max(split.typical_force), || {
                format!("the Coulomb force over kT is off by {error}; a converged sum gives {plain_coulomb:?}")
            })?;
            count += require(number < LEAST_FORCES || share <= accuracy, || {
                format!("the Coulomb force is off by {share:.2e} of its rms, and `accuracy` is {accuracy:e}")
            })?;
            if number >= LEAST_FORCES && number.is_power_of_two() {
                log::info!("audit: in {number} legs the Coulomb force is off by {share:.2e} of its rms");
            }
        }
        Ok(count)
    }
}
