//! Lowers the springs' energy by FIRE: inertial motion that is steered downhill, and stopped when it climbs (Bitzek,
//! Koskinen, Gähler, Moseler and Gumbsch, Phys. Rev. Lett. 97, 170201).

use super::springs::{Springs, Strain};
use crate::geometry::Vector;
use crate::input_output::input::start::rigid::Rotation;

const LONGEST_TIME_STEP: f64 = 0.55;
const STEERING: f64 = 0.15;
const MOST_STEPS: usize = 30_000;
/// Dihedrals are weak, and no strain shows that they have settled. They get so many steps.
const DIHEDRAL_STEPS: usize = 150;

/// How the molecules of one species move. Velocities and forces are scaled by the roots of the masses.
enum Body {
    /// With each atom's inverse root.
    Atoms(Vec<f64>),
    /// Those of the mass and of the moment of inertia. The first two atoms' places hold its two velocities.
    Rigid([f64; 2]),
}

/// Moves the atoms until nothing is strained, or no more is gained. Returns what is left, or nothing if there is no
/// room at all.
pub fn descend(springs: &mut Springs, positions: &mut [Vector]) -> Option<Strain> {
    let mut descent = Descent::new(springs, positions.len());
    let has_dihedrals = springs.mixture.species.iter().any(|species| !species.dihedrals.is_empty());
    let least_steps = if has_dihedrals { DIHEDRAL_STEPS } else { 0 };
    let (mut listed, mut drift) = (positions.to_vec(), f64::INFINITY);
    // The step and the energy at the last look at the progress, and the energy when it last stalled.
    let (mut mark, mut stalled) = ((0, f64::INFINITY), f64::INFINITY);
    let (mut step, mut is_ending) = (0, false);
    loop {
        // Two atoms rarely run straight at each other, so the list need only be complete at the end.
        if drift > springs.skin() * if is_ending { 0.5 } else { 1.0 } && springs.width > 0.0 {
            springs.list_pairs(positions)?;
            listed.copy_from_slice(positions);
            drift = 0.0;
        }
        let strain = springs.forces(positions, &mut descent.forces);
        let mut is_done = step >= MOST_STEPS || (!strain.breaks_walls && (strain.worst <= 1.0 || is_ending));
        if step >= mark.0 + if strain.breaks_walls { 100 } else { 40 } {
            if strain.energy > 0.9 * mark.1 {
                // The swelling and the soft springs give way to the walls, for as long as that helps.
                is_done |= !strain.breaks_walls || strain.energy > 0.7 * stalled;
                if strain.breaks_walls {
                    (springs.margin, springs.softness) = (0.25 * springs.margin, 0.25 * springs.softness);
                    stalled = strain.energy;
                }
            }
            mark = (step, strain.energy);
        }
        if is_done && (step >= least_steps || strain.breaks_walls) {
            if strain.breaks_walls || drift <= 0.5 * springs.skin() || springs.width == 0.0 {
                return Some(strain);
            }
            is_ending = true;
            continue;
        }
        (step, is_ending) = (step + 1, false);
        descent.step(positions);
        drift =
            positions.iter().zip(&listed).map(|(&now, &then)| (now - then).norm_squared()).fold(0.0, f64::max).sqrt();
    }
}

struct Descent {
    /// For each species: its number of atoms in all, and in a molecule.
    bodies: Vec<(usize, usize, Body)>,
    forces: Vec<Vector>,
    velocities: Vec<Vector>,
    time_step: f64,
    steering: f64,
    steps_downhill: usize,
    longest_step: f64,
}

impl Descent {
    fn new(springs: &Springs, atoms: usize) -> Self {
        let bodies = springs.mixture.species.iter().enumerate().map(|(index, species)| {
            let masses = springs.masses(index);
            let body = match species.shape.as_ref().filter(|shape| shape.len() > 1) {
                None => Body::Atoms(masses.iter().map(|mass| mass.sqrt().recip()).collect()),
                Some(shape) => {
                    let centre = centroid(shape);
                    let moments =
                        shape.iter().zip(&masses).map(|(&place, mass)| mass * (place - centre).norm_squared());
                    let inertia = moments.sum::<f64>().max(f64::MIN_POSITIVE);
                    Body::Rigid([0.6 * masses.iter().sum::<f64>(), inertia].map(|mass| mass.sqrt().recip()))
                }
            };
            (species.number * masses.len(), masses.len(), body)
        });
        Self {
            bodies: bodies.collect(),
            forces: vec![Vector::ZERO; atoms],
            velocities: vec![Vector::ZERO; atoms],
            time_step: 0.7 * LONGEST_TIME_STEP,
            steering: STEERING,
            steps_downhill: 0,
            longest_step: springs.longest_step(),
        }
    }

    fn step(&mut self, positions: &mut [Vector]) {
        self.scale_forces(positions);
        let (mut power, mut speed, mut pull) = (0.0, 0.0, f64::MIN_POSITIVE);
        for (velocity, &force) in self.velocities.iter().zip(&self.forces) {
            (power, speed, pull) =
                (power + velocity.dot(force), speed + velocity.norm_squared(), pull + force.norm_squared());
        }
        let (kept, steered) = if power < 0.0 {
            (self.time_step, self.steering, self.steps_downhill) = (0.6 * self.time_step, STEERING, 0);
            (0.0, 0.0)
        } else {
            self.steps_downhill += 1;
            if self.steps_downhill > 3 {
                (self.time_step, self.steering) = ((1.1 * self.time_step).min(LONGEST_TIME_STEP), 0.99 * self.steering);
            }
            (1.0 - self.steering, self.steering * speed.sqrt() / pull.sqrt())
        };
        let (time_step, mut first) = (self.time_step, 0);
        // Accelerates, keeps the step within its limit, and returns the step.
        let advance = |velocity: &mut Vector, force: Vector, factor: f64, limit: f64| {
            *velocity = *velocity * kept + force * (steered + time_step);
            let squared = velocity.norm_squared() * (time_step * factor).powi(2);
            if squared > limit * limit {
                *velocity = *velocity * (limit / squared.sqrt());
            }
            *velocity * (time_step * factor)
        };
        for (atoms, size, body) in &self.bodies {
            for first in (first..first + atoms).step_by(*size) {
                let (molecule, forces) = (&mut positions[first..][..*size], &self.forces[first..]);
                let velocities = &mut self.velocities[first..];
                match body {
                    Body::Atoms(factors) => (0..*size).for_each(|atom| {
                        molecule[atom] +=
                            advance(&mut velocities[atom], forces[atom], factors[atom], self.longest_step);
                    }),
                    Body::Rigid([linear, angular]) => {
                        let centre = centroid(molecule);
                        let moved = centre + advance(&mut velocities[0], forces[0], *linear, self.longest_step);
                        let rotation = Rotation::small(advance(&mut velocities[1], forces[1], *angular, 0.3));
                        molecule.iter_mut().for_each(|position| *position = moved + rotation.apply(*position - centre));
                    }
                }
            }
            first += atoms;
        }
    }

    fn scale_forces(&mut self, positions: &[Vector]) {
        let mut first = 0;
        for (atoms, size, body) in &self.bodies {
            let forces = self.forces[first..][..*atoms].chunks_mut(*size);
            for (forces, molecule) in forces.zip(positions[first..].chunks(*size)) {
                match body {
                    Body::Atoms(factors) => {
                        forces.iter_mut().zip(factors).for_each(|(force, &factor)| *force = *force * factor)
                    }
                    Body::Rigid([linear, angular]) => {
                        let (centre, mut total, mut torque) = (centroid(molecule), Vector::ZERO, Vector::ZERO);
                        for (force, &position) in forces.iter_mut().zip(molecule) {
                            torque += (position - centre).cross(*force);
                            total += std::mem::take(force);
                        }
                        (forces[0], forces[1]) = (total * *linear, torque * *angular);
                    }
                }
            }
            first += atoms;
        }
    }
}

fn centroid(positions: &[Vector]) -> Vector {
    positions.iter().fold(Vector::ZERO, |sum, &position| sum + position) * (positions.len() as f64).recip()
}
