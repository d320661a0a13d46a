//! The energy that the packing lowers: springs that push overlapping atoms apart, and keep molecules in shape.
//!
//! Unlike the true potentials they are gentle at any overlap, so atoms can pass through each other. A contact has
//! stiffness 1, which makes all energies squared lengths.

use std::ops::ControlFlow;

use super::distances::Distances;
use super::skeleton::{Skeleton, twist};
use crate::energy::angle;
use crate::geometry::{PeriodicBox, Vector};
use crate::input_output::input::start::neighbours::{Membership, for_each_pair, reaches};
use crate::mixture::{Mixture, Species};

const BOND_STIFFNESS: f64 = 4.0;
/// Per squared length of a bond, as is the next.
const ANGLE_STIFFNESS: f64 = 2.0;
/// What kT of a dihedral counts for.
const THERMAL_ENERGY: f64 = 0.01;
/// The overlap of soft cores that is good enough, as a share of their distance: it costs about 2 kT.
const SOFT_OVERLAP: f64 = 0.04;
/// Atoms that are strained so many times more than is good enough are caught, as in two rings that interlock.
const CAUGHT: f64 = 5.0;
/// Walls hold by at least this share.
const CLEARANCE: f64 = 1e-8;
/// More neighbours than this for each atom mean that there is no room at all.
const MOST_NEIGHBOURS: usize = 300;

/// How far some positions are from good.
#[derive(Clone, Default)]
pub struct Strain {
    /// Without that of the dihedrals, which never vanishes.
    pub energy: f64,
    pub breaks_walls: bool,
    /// The worst overlap, bond or angle, where 1 is good enough.
    pub worst: f64,
    pub caught: Vec<u32>,
}

impl Strain {
    #[inline]
    fn note(&mut self, atom: usize, strain: f64) {
        self.worst = self.worst.max(strain);
        if strain > CAUGHT && self.caught.last() != Some(&(atom as u32)) {
            self.caught.push(atom as u32);
        }
    }
}

pub struct Springs<'a> {
    pub mixture: &'a Mixture,
    pub members: Membership<'a>,
    space: &'a PeriodicBox,
    distances: &'a Distances,
    skeletons: &'a [Skeleton],
    kinds: Vec<u32>,
    /// The share by which hard cores are swollen, so that they come free in a finite time.
    pub margin: f64,
    /// A factor on all springs that guard no wall.
    pub softness: f64,
    /// The mean width of the atoms that have one.
    pub width: f64,
    /// The pairs that are within the skin of touching.
    pairs: Vec<[u32; 2]>,
}

impl<'a> Springs<'a> {
    pub fn new(
        mixture: &'a Mixture,
        space: &'a PeriodicBox,
        distances: &'a Distances,
        skeletons: &'a [Skeleton],
    ) -> Self {
        let molecules = mixture.species.iter().zip(&distances.kinds);
        let kinds: Vec<u32> = molecules
            .flat_map(|(species, kinds)| std::iter::repeat_n(kinds, species.number))
            .flatten()
            .copied()
            .collect();
        let widths =
            reaches(distances.number_of_kinds, |one, other| distances.between(one as u32, other as u32).wider());
        let widths = || kinds.iter().map(|&kind| widths[kind as usize]).filter(|&width| width > 0.0);
        let width = widths().sum::<f64>() / widths().count().max(1) as f64;
        let members = Membership::new(mixture);
        Self {
            mixture,
            members,
            space,
            distances,
            skeletons,
            kinds,
            margin: 0.0,
            softness: 1.0,
            width,
            pairs: Vec::new(),
        }
    }

    pub fn skin(&self) -> f64 {
        0.35 * self.width
    }

    /// For each atom of a species, a mass with which its springs swing no faster than those of a lone atom.
    pub fn masses(&self, species: usize) -> Vec<f64> {
        let surface = |&kind: &u32| {
            let width = self.distances.between(kind, kind).wider();
            if width > self.width { (width / self.width).powi(self.space.dimension() as i32 - 1) } else { 1.0 }
        };
        let mut masses: Vec<f64> = self.distances.kinds[species].iter().map(surface).collect();
        let Skeleton { links, bends, .. } = &self.skeletons[species];
        links.iter().flat_map(|link| link.atoms).for_each(|atom| masses[atom] += 0.3 * BOND_STIFFNESS);
        bends.iter().flat_map(|bend| bend.atoms).for_each(|atom| masses[atom] += 0.3 * ANGLE_STIFFNESS);
        masses
    }

    /// The furthest that an atom should go in one step.
    pub fn longest_step(&self) -> f64 {
        let lengths = self.skeletons.iter().map(|skeleton| 2.0 * skeleton.length).chain([self.width]);
        0.15 * lengths.filter(|&length| length > 0.0).fold(self.space.longest(), f64::min)
    }

    /// Lists the pairs anew. Fails if there are far too many.
    pub fn list_pairs(&mut self, positions: &[Vector]) -> Option<()> {
        let (mut pairs, swollen, skin) = (std::mem::take(&mut self.pairs), 1.0 + self.margin, self.skin());
        let range = |one: u32, other: u32| {
            let apart = self.distances.between(one, other);
            if apart.wider() > 0.0 { apart.soft.max(swollen * apart.hard) + skin } else { 0.0 }
        };
        let reaches = reaches(self.distances.number_of_kinds, |one, other| range(one as u32, other as u32));
        pairs.clear();
        let flow = for_each_pair(
            positions,
            self.space,
            |atom| reaches[self.kinds[atom] as usize],
            |one, other, squared| {
                if squared < range(self.kinds[one], self.kinds[other]).powi(2) && self.repel(one, other) {
                    pairs.push([one as u32, other as u32]);
                }
                if pairs.len() > MOST_NEIGHBOURS * positions.len() {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            },
        );
        self.pairs = pairs;
        flow.continue_value()
    }

    /// A bond's spring already holds its atoms' repulsion.
    fn repel(&self, one: usize, other: usize) -> bool {
        let (species, atoms) = self.members.molecule(one);
        let is_bond = || self.skeletons[species].link(one - atoms.start, other - atoms.start).is_some();
        !atoms.contains(&other) || (self.members.interact(one, other) && !is_bond())
    }

    pub fn forces(&self, positions: &[Vector], forces: &mut [Vector]) -> Strain {
        let mut strain = Strain::default();
        forces.fill(Vector::ZERO);
        for pair in &self.pairs {
            let (one, other) = (pair[0] as usize, pair[1] as usize);
            let wanted = self.distances.between(self.kinds[one], self.kinds[other]);
            let (swollen, apart) = (wanted.hard * (1.0 + self.margin), positions[other] - positions[one]);
            let apart = self.space.nearest_image(apart);
            if apart.norm_squared() >= swollen.max(wanted.soft).powi(2) {
                continue;
            }
            let distance = apart.norm();
            let (hard, soft) = ((swollen - distance).max(0.0), (wanted.soft - distance).max(0.0));
            strain.energy += 0.5 * (hard * hard + self.softness * soft * soft);
            if distance < wanted.hard * (1.0 + CLEARANCE) {
                strain.breaks_walls = true;
                strain.note(one, (1.0 - distance / wanted.hard) / SOFT_OVERLAP);
            } else if soft > 0.0 {
                strain.note(one, soft / (SOFT_OVERLAP * wanted.soft));
            }
            let push = apart * ((hard + self.softness * soft) / distance.max(f64::MIN_POSITIVE.sqrt()));
            forces[one] -= push;
            forces[other] += push;
        }
        let mut first = 0;
        for (species, skeleton) in self.mixture.species.iter().zip(self.skeletons) {
            let (size, end) = (species.atoms.len(), first + species.number * species.atoms.len());
            for first in (first..end).step_by(size).take_while(|_| !skeleton.links.is_empty()) {
                let (molecule, forces) = (&positions[first..][..size], &mut forces[first..][..size]);
                self.stretch_and_bend(skeleton, molecule, forces, first, &mut strain);
                self.turn(species, skeleton.length, molecule, forces);
            }
            first = end;
        }
        strain
    }

    fn stretch_and_bend(
        &self,
        skeleton: &Skeleton,
        molecule: &[Vector],
        forces: &mut [Vector],
        first: usize,
        strain: &mut Strain,
    ) {
        for link in &skeleton.links {
            let ([one, other], [low, high]) = (link.atoms, link.wanted);
            let apart = molecule[other] - molecule[one];
            let distance = apart.norm().max(1e-9 * high);
            let excess = distance - distance.clamp(low, high);
            strain.energy += 0.5 * BOND_STIFFNESS * excess * excess;
            strain.breaks_walls |=
                distance < link.walls[0] * (1.0 + CLEARANCE) || distance > link.walls[1] * (1.0 - CLEARANCE);
            strain.note(first + one, excess.abs() / (high - low).max(0.01 * high));
            forces[one] += apart * (BOND_STIFFNESS * excess / distance);
            forces[other] -= apart * (BOND_STIFFNESS * excess / distance);
        }
        for bend in &skeleton.bends {
            let (points, [low, high]) = (bend.atoms.map(|atom| molecule[atom]), bend.wanted);
            let value = angle(points);
            let excess = value - value.clamp(low, high);
            let arms = [points[0] - points[1], points[2] - points[1]];
            let normal = arms[0].cross(arms[1]);
            if excess == 0.0 || normal.norm_squared() == 0.0 {
                continue;
            }
            let stiffness = self.softness * ANGLE_STIFFNESS * skeleton.length.powi(2);
            strain.energy += 0.5 * stiffness * excess * excess;
            strain.note(first + bend.atoms[1], excess.abs() / (high - low).max(0.05));
            for (arm, atom, sign) in [(arms[0], bend.atoms[0], 1.0), (arms[1], bend.atoms[2], -1.0)] {
                let lever = arm.norm_squared().max(0.25 * skeleton.length.powi(2));
                let force = normal.cross(arm) * (sign * stiffness * excess / (normal.norm() * lever));
                forces[atom] += force;
                forces[bend.atoms[1]] -= force;
            }
        }
    }

    /// The dihedrals' true forces, tamed where three atoms are nearly in line and where a barrier is very high.
    fn turn(&self, species: &Species, length: f64, molecule: &[Vector], forces: &mut [Vector]) {
        for dihedral in &species.dihedrals {
            let curvature: f64 = dihedral.terms.iter().map(|term| term.k.abs() * f64::from(term.n).powi(2)).sum();
            let scale = (THERMAL_ENERGY * self.mixture.beta()).min(0.5 / curvature) * self.softness * length * length;
            let torque = scale * twist(dihedral, molecule).1;
            let [a, b, c, d] = dihedral.atoms.map(|atom| molecule[atom]);
            let (axis, squared) = (c - b, (c - b).norm_squared().max(0.01 * length * length));
            let lever =
                |normal: Vector| normal * (torque * squared.sqrt() / normal.norm_squared().max(0.05 * length.powi(4)));
            let (first, last) = (lever((b - a).cross(axis)), -lever(axis.cross(d - c)));
            let shared = last * ((d - c).dot(axis) / squared) - first * ((b - a).dot(axis) / squared);
            let all = [first, shared - first, -shared - last, last];
            dihedral.atoms.iter().zip(all).for_each(|(&atom, force)| forces[atom] += force);
        }
    }
}
