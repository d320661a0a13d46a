//! One molecule by itself, in a random conformation and orientation.
//!
//! A flexible one grows atom by atom, each drawn by the Boltzmann weight of the terms that it completes. It avoids only
//! the nearest atom back along the chain that repels it. That gives a chain the size that it has in a melt, where the
//! repulsion of all further atoms is screened.

use std::f64::consts::TAU;

use super::distances::Distances;
use super::skeleton::{Bend, Link, Skeleton, Spread, angle_energy, twist};
use crate::energy::angle;
use crate::geometry::Vector;
use crate::input_output::input::start::rigid::Rotation;
use crate::input_output::input::start::whole::Tree;
use crate::mixture::{Dihedral, Mixture, Species};
use crate::random::Random;

/// The directions among which an atom chooses.
const TRIALS: usize = 24;

/// How one atom is added.
struct Step<'a> {
    atom: usize,
    parent: usize,
    lengths: [f64; 2],
    /// An earlier atom on the parent, and the angle to it.
    guide: Option<(usize, &'a Spread)>,
    avoided: Option<(usize, f64)>,
    bends: Vec<&'a Bend>,
    dihedrals: Vec<&'a Dihedral>,
    /// The bonds that close a ring.
    closures: Vec<&'a Link>,
}

pub struct Grower<'a> {
    species: &'a Species,
    steps: Vec<Step<'a>>,
    /// For each atom but the first, its place among the steps.
    places: Vec<Option<usize>>,
    dimension: usize,
    beta: f64,
}

impl<'a> Grower<'a> {
    pub fn new(mixture: &'a Mixture, index: usize, skeleton: &'a Skeleton, distances: &Distances) -> Self {
        let (species, kinds) = (&mixture.species[index], &distances.kinds[index]);
        let (mut steps, mut places) = (Vec::<Step>::new(), vec![None::<usize>; species.atoms.len()]);
        for [parent, atom] in Tree::new(species).links {
            let before = |atom: &usize| places[*atom].map(|place| steps[place].parent);
            let width = |other: usize| distances.between(kinds[atom], kinds[other]).wider();
            let mut ancestors = std::iter::successors(before(&parent), before).take(6);
            let avoided = ancestors.find(|&other| species.exception(atom, other).is_none());
            let guide = before(&parent).or(steps.first().map(|first| first.atom));
            let unbonded = [width(parent).max(skeleton.length).max(1e-3); 2];
            steps.push(Step {
                atom,
                parent,
                lengths: skeleton.link(parent, atom).map_or(unbonded, |link| link.wanted),
                guide: guide.map(|guide| (guide, &skeleton.free)),
                avoided: avoided.map(|other| (other, width(other))).filter(|&(_, width)| width > 0.0),
                bends: Vec::new(),
                dihedrals: Vec::new(),
                closures: Vec::new(),
            });
            places[atom] = Some(steps.len() - 1);
        }
        let last = |atoms: &[usize]| atoms.iter().filter_map(|&atom| places[atom]).max().unwrap_or(0);
        for bend in &skeleton.bends {
            let step = &mut steps[last(&bend.atoms)];
            match &mut step.guide {
                Some((guide, spread)) if bend.atoms[1] == step.parent && bend.atoms.contains(guide) => {
                    *spread = &bend.spread;
                }
                _ => step.bends.push(bend),
            }
        }
        species.dihedrals.iter().for_each(|dihedral| steps[last(&dihedral.atoms)].dihedrals.push(dihedral));
        for link in &skeleton.links {
            let step = &mut steps[last(&link.atoms)];
            step.closures.extend(Some(link).filter(|link| !link.atoms.contains(&step.parent)));
        }
        Self { species, steps, places, dimension: mixture.dimension, beta: mixture.beta() }
    }

    /// Fills in the positions of one molecule around a centre.
    pub fn grow(&self, molecule: &mut [Vector], centre: Vector, random: &mut Random) {
        match &self.species.shape {
            _ if molecule.len() == 1 => return molecule[0] = centre,
            Some(shape) => {
                let rotation = Rotation::random(self.dimension, random);
                molecule.iter_mut().zip(shape).for_each(|(position, &place)| *position = rotation.apply(place));
            }
            None => self.grow_flexible(molecule, random),
        }
        let shift = centre - self.species.centre(molecule);
        molecule.iter_mut().for_each(|position| *position += shift);
    }

    fn grow_flexible(&self, molecule: &mut [Vector], random: &mut Random) {
        let has_rings = self.steps.iter().any(|step| !step.closures.is_empty());
        // Of several tries at a small ring, the one that is nearest to closed needs the least bending.
        let tries = if has_rings { (200 / molecule.len()).clamp(1, 12) } else { 1 };
        let mut best = (f64::INFINITY, Vec::new());
        for _ in 0..tries {
            molecule[0] = Vector::ZERO;
            self.steps.iter().for_each(|step| self.add(step, molecule, random));
            if !has_rings {
                return;
            }
            let gaps: f64 = self.closures().map(|link| gap(link, molecule).powi(2)).sum();
            if gaps < best.0 {
                best = (gaps, molecule.to_vec());
            }
        }
        self.close_rings(&best.1, molecule);
    }

    fn closures(&self) -> impl Iterator<Item = &Link> {
        self.steps.iter().flat_map(|step| step.closures.iter().copied())
    }

    fn add(&self, step: &Step, molecule: &mut [Vector], random: &mut Random) {
        let origin = molecule[step.parent];
        let length = step.lengths[0] + random.uniform() * (step.lengths[1] - step.lengths[0]);
        let Some((guide, spread)) = step.guide else {
            return molecule[step.atom] = origin + Vector::direction(self.dimension, random) * length;
        };
        let unit = |vector: Vector| vector * vector.norm().recip();
        let axis = unit(molecule[guide] - origin);
        let normal = if self.dimension == 2 { Vector::along(2, 1.0) } else { Vector::gaussian(3, random) };
        let across = unit(axis.cross(normal));
        let is_free = step.bends.is_empty() && step.dihedrals.is_empty() && step.closures.is_empty();
        let (mut best, first) = ((f64::INFINITY, origin + across * length), random.below(TRIALS));
        for trial in first..first + TRIALS {
            let (sine, cosine) = spread.draw(random).sin_cos();
            let side = if self.dimension == 2 {
                across * if trial % 2 == 0 { 1.0 } else { -1.0 }
            } else {
                let (up, along) = (TAU * trial as f64 / TRIALS as f64).sin_cos();
                across * along + axis.cross(across) * up
            };
            molecule[step.atom] = origin + (axis * cosine + side * sine) * length;
            let energy = self.energy(step, molecule);
            if is_free && energy == 0.0 {
                return;
            }
            // The least of these is drawn by its Boltzmann weight.
            let score = energy + random.exponential().ln();
            if score < best.0 {
                best = (score, molecule[step.atom]);
            }
        }
        molecule[step.atom] = best.1;
    }

    /// In kT.
    fn energy(&self, step: &Step, molecule: &[Vector]) -> f64 {
        let bend =
            |bend: &&Bend| bend.form.map(|form| angle_energy(form, angle(bend.atoms.map(|atom| molecule[atom]))));
        let bends: f64 = step.bends.iter().filter_map(bend).sum();
        let twists: f64 = step.dihedrals.iter().map(|dihedral| twist(dihedral, molecule).0).sum();
        let gaps: f64 = step.closures.iter().map(|link| 10.0 * gap(link, molecule).powi(2)).sum();
        let overlap = |(other, width): (usize, f64)| 1.0 - (molecule[step.atom] - molecule[other]).norm() / width;
        self.beta * (bends + twists) + gaps + 50.0 * step.avoided.map_or(0.0, overlap).max(0.0)
    }

    /// The steps from a bond's first end to its second, and whether each is walked backwards.
    fn path(&self, link: &Link) -> Vec<(usize, f64)> {
        let (mut ends, mut path) = (link.atoms.map(|atom| self.places[atom]), Vec::new());
        while let Some(place) = ends[0].max(ends[1]).filter(|_| ends[0] != ends[1]) {
            let end = usize::from(ends[1] > ends[0]);
            path.push((place, if end == 0 { -1.0 } else { 1.0 }));
            ends[end] = self.places[self.steps[place].parent];
        }
        path
    }

    /// The number of its bonds, or 0.
    pub fn largest_ring(&self) -> usize {
        self.closures().map(|link| self.path(link).len() + 1).max().unwrap_or(0)
    }

    /// Shares each ring's gap out among its bonds, which makes a closed random walk of an open one.
    fn close_rings(&self, open: &[Vector], molecule: &mut [Vector]) {
        let mut bonds: Vec<Vector> = self.steps.iter().map(|step| open[step.atom] - open[step.parent]).collect();
        for link in self.closures() {
            let path = self.path(link);
            let span = path.iter().fold(Vector::ZERO, |sum, &(place, sign)| sum + bonds[place] * sign);
            let share = span * ((1.0 - link.wanted[1] / span.norm()).max(0.0) / path.len() as f64);
            path.iter().for_each(|&(place, sign)| bonds[place] -= share * sign);
        }
        self.steps.iter().zip(bonds).for_each(|(step, bond)| molecule[step.atom] = molecule[step.parent] + bond);
    }
}

/// By what share a bond is too long or too short.
fn gap(link: &Link, molecule: &[Vector]) -> f64 {
    (molecule[link.atoms[1]] - molecule[link.atoms[0]]).norm() / link.wanted[1] - 1.0
}
