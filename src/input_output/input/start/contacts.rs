//! Whether a chain can start from some positions: no broken core or bond, and no atoms on top of each other.

use std::ops::ControlFlow;

use super::neighbours::{Membership, for_each_pair, reaches, spacing};
use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::{BondForm, Mixture, PairForm};

/// Walls are kept at this share of their distance, so that rounding never decides on which side an atom is.
const CLEARANCE: f64 = 1e-9;
/// Energies of one pair or bond, in kT: above the first a start is strained, and above the second it is broken.
const STRAINED: f64 = 1e3;
const BROKEN: f64 = 1e9;

/// What is wrong with two atoms.
#[derive(Clone, Copy, Debug)]
pub struct Contact {
    pub atoms: [usize; 2],
    pub distance: f64,
    pub flaw: Flaw,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    /// With the distance of contact.
    Core(f64),
    /// With the limits of a tether or a FENE bond.
    Bond(f64, f64),
    /// With the energy in kT.
    Close(f64),
    Stretched(f64),
}

impl Contact {
    /// The rest of a sentence about the two atoms.
    pub fn describe(&self) -> String {
        let cause = match self.flaw {
            Flaw::Core(diameter) => format!("but their hard cores touch at {diameter}"),
            Flaw::Bond(low, high) => format!("but their bond must be between {low} and {high} long"),
            Flaw::Close(energy) if energy.is_finite() => format!("which costs {energy:.1e} kT"),
            Flaw::Close(_) => "so they lie on top of each other".to_owned(),
            Flaw::Stretched(energy) => format!("which costs their bond {energy:.1e} kT"),
        };
        format!("are {:.6} apart, {cause}", self.distance)
    }

    /// How far the distance is beyond a wall.
    fn excess(&self) -> f64 {
        self.limits().map_or(0.0, |(low, high)| (low - self.distance).max(self.distance - high))
    }

    fn limits(&self) -> Option<(f64, f64)> {
        match self.flaw {
            Flaw::Core(diameter) => Some((diameter * (1.0 + CLEARANCE), f64::INFINITY)),
            Flaw::Bond(low, high) => Some((low * (1.0 + CLEARANCE), high * (1.0 - CLEARANCE))),
            Flaw::Close(_) | Flaw::Stretched(_) => None,
        }
    }

    fn energy(&self) -> f64 {
        if let Flaw::Close(energy) | Flaw::Stretched(energy) = self.flaw { energy } else { 0.0 }
    }
}

/// The checks of one mixture in one box.
pub struct Contacts<'a> {
    mixture: &'a Mixture,
    space: &'a PeriodicBox,
    members: Membership<'a>,
    /// Each atom's type and charge.
    atoms: Vec<(usize, f64)>,
    spacing: f64,
}

impl<'a> Contacts<'a> {
    pub fn new(mixture: &'a Mixture, space: &'a PeriodicBox) -> Self {
        let atoms = mixture.atoms().map(|atom| (atom.kind, atom.charge)).collect();
        Self {
            mixture,
            space,
            members: Membership::new(mixture),
            atoms,
            spacing: spacing(space, mixture.number_of_atoms()),
        }
    }

    /// Moves atoms that are at most `slack` beyond a hard core or a tether back within it. Fails with the worst pair.
    pub fn mend_walls(&self, positions: &mut [Vector], slack: f64) -> Result<(), Contact> {
        const ROUNDS: usize = 20;
        const PASSES: usize = 100;
        let worst = |walls: &[Contact]| {
            let broken = walls.iter().filter(|wall| wall.excess() > 0.0);
            broken.max_by(|one, other| one.excess().total_cmp(&other.excess())).copied()
        };
        let mut walls = self.walls(positions, slack);
        let Some(first) = worst(&walls) else { return Ok(()) };
        for round in (0..ROUNDS).take_while(|_| first.excess() <= slack && slack > 0.0) {
            // Pushing a little too far ends the passes sooner, but needs room that a dense packing may not have.
            let extra = 0.05 * slack * 0.5f64.powi(round as i32);
            (0..PASSES).find(|_| !walls.iter().fold(false, |moved, wall| self.push(wall, extra, positions) | moved));
            walls = self.walls(positions, slack);
            if worst(&walls).is_none() {
                return Ok(());
            }
        }
        Err(first)
    }

    /// The pairs that are beyond a wall, or within `slack` of it.
    fn walls(&self, positions: &[Vector], slack: f64) -> Vec<Contact> {
        let mut walls = Vec::new();
        for (atoms, distance, form) in self.bonds(positions) {
            match form {
                BondForm::Tether { minimum, maximum } => {
                    walls.push(Contact { atoms, distance, flaw: Flaw::Bond(minimum, maximum) });
                }
                BondForm::Fene { maximum, .. } if distance > maximum - slack => {
                    walls.push(Contact { atoms, distance, flaw: Flaw::Bond(0.0, maximum) });
                }
                _ => {}
            }
        }
        let range = |diameter: f64| if diameter > 0.0 { diameter * (1.0 + 2.0 * CLEARANCE) + slack } else { 0.0 };
        let reaches = reaches(self.mixture.types.len(), |one, other| range(self.mixture.pair(one, other).diameter));
        let most = walls.len() + 30 * positions.len();
        let _ = for_each_pair(
            positions,
            self.space,
            |atom| reaches[self.atoms[atom].0],
            |one, other, squared| {
                let diameter = self.mixture.pair(self.atoms[one].0, self.atoms[other].0).diameter;
                if squared.sqrt() < range(diameter) && self.members.interact(one, other) {
                    let wall = Contact { atoms: [one, other], distance: squared.sqrt(), flaw: Flaw::Core(diameter) };
                    walls.push(wall);
                    // A heap of atoms has too many pairs to list.
                    if walls.len() > most && wall.excess() > 0.0 {
                        return ControlFlow::Break(());
                    }
                }
                ControlFlow::Continue(())
            },
        );
        walls
    }

    /// Takes a pair back within its wall if it is beyond. A rigid molecule moves whole.
    fn push(&self, wall: &Contact, extra: f64, positions: &mut [Vector]) -> bool {
        let ([one, other], Some((low, high))) = (wall.atoms, wall.limits()) else { return false };
        let apart = self.space.nearest_image(positions[other] - positions[one]);
        let (distance, extra) = (apart.norm(), extra.min(0.25 * (high - low)));
        if (low..=high).contains(&distance) || distance == 0.0 {
            return false;
        }
        let wanted = if distance < low { low + extra } else { high - extra };
        for (atom, share) in [(one, -0.5), (other, 0.5)] {
            let (species, molecule) = self.members.molecule(atom);
            let moved = if self.mixture.species[species].shape.is_some() { molecule } else { atom..atom + 1 };
            positions[moved].iter_mut().for_each(|position| *position += apart * (share * (wanted / distance - 1.0)));
        }
        true
    }

    /// The pair or bond of the highest energy, if that is far above kT. It is an error if no chain could start there.
    pub fn strain(&self, positions: &[Vector]) -> Result<Option<Contact>, Contact> {
        let (beta, mut worst) = (self.mixture.beta(), None::<Contact>);
        let mut note = |contact: Contact| {
            if contact.energy() > worst.map_or(STRAINED, |worst| worst.energy()) {
                worst = Some(contact);
            }
            if contact.energy() > BROKEN { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        for (atoms, distance, form) in self.bonds(positions) {
            let energy = match form {
                BondForm::Harmonic { length, .. } if distance == 0.0 && length > 0.0 => f64::INFINITY,
                BondForm::Harmonic { k, length } => beta * k * (distance - length).powi(2),
                _ => continue,
            };
            let flaw = if distance == 0.0 { Flaw::Close(energy) } else { Flaw::Stretched(energy) };
            let _ = note(Contact { atoms, distance, flaw });
        }
        let range = |one: usize, other: usize| match self.mixture.pair(one, other).soft.as_ref().map(|soft| &soft.form)
        {
            Some(PairForm::LennardJones { sigma, .. }) => 0.8 * sigma,
            Some(PairForm::Curve(curve)) => (0.5 * curve.reach()).min(self.spacing),
            None => 1e-2 * self.spacing,
        };
        let reaches = reaches(self.mixture.types.len(), range);
        let _ = for_each_pair(
            positions,
            self.space,
            |atom| reaches[self.atoms[atom].0],
            |one, other, squared| {
                if !self.members.interact(one, other) {
                    return ControlFlow::Continue(());
                }
                let flaw = Flaw::Close(beta * self.pair_energy(one, other, squared));
                note(Contact { atoms: [one, other], distance: squared.sqrt(), flaw })
            },
        );
        worst.map(|worst| if worst.energy() > BROKEN { Err(worst) } else { Ok(worst) }).transpose()
    }

    /// The pair potential. Bare charges of either sign count only where they are all but on top of each other.
    fn pair_energy(&self, one: usize, other: usize, squared: f64) -> f64 {
        let ((kind, charge), (other_kind, other_charge)) = (self.atoms[one], self.atoms[other]);
        let coulomb = self.mixture.coulomb_constant * (charge * other_charge).abs();
        match &self.mixture.pair(kind, other_kind).soft {
            None if coulomb == 0.0 => 0.0,
            _ if squared == 0.0 => f64::INFINITY,
            Some(soft) => soft.form.energy_and_slope(squared).0,
            None if squared.sqrt() < 1e-2 * self.spacing => coulomb / squared.sqrt(),
            None => 0.0,
        }
    }

    fn bonds(&self, positions: &[Vector]) -> impl Iterator<Item = ([usize; 2], f64, BondForm)> {
        self.mixture.molecules().flat_map(move |molecule| {
            molecule.species.bonds.iter().map(move |bond| {
                let atoms = bond.atoms.map(|atom| molecule.atoms.start + atom);
                (atoms, (positions[atoms[1]] - positions[atoms[0]]).norm(), bond.form)
            })
        })
    }
}
