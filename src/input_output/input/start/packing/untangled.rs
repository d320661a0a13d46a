//! Molecules that no pushing could untangle: chains in a plane, and large rings in space.
//!
//! They are laid out flat and far apart, and the box is then shrunk so slowly that no bond passes through another.

use std::f64::consts::{PI, TAU};

use super::skeleton::Skeleton;
use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::Mixture;
use crate::random::Random;

/// A ring of more bonds has room for another one to pass through it.
pub const LARGEST_TIGHT_RING: usize = 8;
/// The factor on all lengths in one step of the shrinking.
const SHRINKING: f64 = 0.93;
/// In each step atoms are shaken by this share of a bond, so that a squeezed chain buckles.
const SHAKING: f64 = 0.06;

/// A flat conformation in which no two bonds of a tree or a ring cross.
///
/// The bonds are walked depth first, and each one's direction turns a little further, once round in all. So a chain
/// or a ring becomes a circle. A branched tree turns only half round: each branch then keeps to directions of its own,
/// and none folds back onto the bond that it came from.
pub fn laid_flat(skeleton: &Skeleton, size: usize) -> Vec<Vector> {
    let mut partners = vec![Vec::new(); size];
    for link in &skeleton.links {
        partners[link.atoms[0]].push((link.atoms[1], link.wanted[1]));
        partners[link.atoms[1]].push((link.atoms[0], link.wanted[1]));
    }
    let is_branched_tree = skeleton.links.len() < size && partners.iter().any(|own| own.len() > 2);
    let turn = if is_branched_tree { PI } else { TAU };
    let (mut places, mut count, mut last) = (vec![None; size], 0, Vector::ZERO);
    for first in 0..size {
        let mut waiting = vec![(first, last, 2.0 * skeleton.length)];
        while let Some((atom, origin, length)) = waiting.pop() {
            if places[atom].is_none() {
                let (sine, cosine) = (turn * count as f64 / size as f64).sin_cos();
                last = origin + Vector::from_slice(&[cosine, sine]) * length;
                (places[atom], count) = (Some(last), count + 1);
                waiting.extend(partners[atom].iter().map(|&(partner, length)| (partner, last, length)));
            }
        }
    }
    places.into_iter().flatten().collect()
}

/// Moves the molecules apart until their centres are `factor` times as far from the origin.
pub fn dilute(mixture: &Mixture, positions: &mut [Vector], factor: f64) {
    for molecule in mixture.molecules() {
        let own = &mut positions[molecule.atoms];
        let shift = molecule.species.centre(own) * (factor - 1.0);
        own.iter_mut().for_each(|position| *position += shift);
    }
}

/// The boxes from one that is at least `factor` times as wide down to the given one, and that first factor.
pub fn boxes(space: &PeriodicBox, factor: f64) -> (impl Iterator<Item = PeriodicBox>, f64) {
    let steps = (-factor.ln() / SHRINKING.ln()).ceil().max(0.0) as i32;
    let scaled = |step: i32| {
        PeriodicBox::new(&space.lengths().iter().map(|side| side * SHRINKING.powi(-step)).collect::<Vec<_>>())
    };
    ((0..=steps).rev().map(scaled), SHRINKING.powi(-steps - 1))
}

/// One step of the shrinking. Rigid molecules keep their shape, and flexible ones are squeezed with the box.
pub fn shrink(mixture: &Mixture, skeletons: &[Skeleton], positions: &mut [Vector], random: &mut Random) {
    let lengths = mixture.species.iter().zip(skeletons);
    let lengths = lengths.flat_map(|(species, skeleton)| std::iter::repeat_n(skeleton.length, species.number));
    for (molecule, length) in mixture.molecules().zip(lengths) {
        let own = &mut positions[molecule.atoms];
        let shift = molecule.species.centre(own) * (SHRINKING - 1.0);
        for position in own {
            *position = match molecule.species.shape {
                Some(_) => *position + shift,
                None => *position * SHRINKING + Vector::direction(mixture.dimension, random) * (SHAKING * length),
            };
        }
    }
}
