//! The moves of one root, and of the volume.

use std::f64::consts::PI;

use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::Bond;
use crate::random::Random;
use crate::state::{Particles, TreeStateHandler};
use crate::system::System;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Move<'a> {
    /// Displaces the leaf at this place in the root.
    Leaf(usize),
    Translate,
    /// Turns the root rigidly about one of its leaves, which keeps a bond that this leaf has to another root.
    Rotate,
    /// Turns the root rigidly about its centre, by any angle.
    Reorient,
    /// Puts the root anywhere in the box, or into the [`Shell`] of another root, in any orientation.
    Jump,
    /// Turns all that hangs on one of these bonds about it, by any angle. That leaps over a dihedral's barriers.
    Twist(&'a [Bond]),
}

impl<'a> Move<'a> {
    /// Those that suit one kind of root.
    pub fn all(system: &'a System, kind: usize) -> Vec<Self> {
        let leaves = system.topology.kinds()[kind].leaf_types.len();
        let species = system.mixture.as_ref().map(|mixture| &mixture.species[kind]);
        let mut moves = vec![Self::Translate];
        if leaves > 1 {
            if species.is_none_or(|species| species.shape.is_none()) {
                moves.extend((0..leaves).map(Self::Leaf));
            }
            let twisting = species.filter(|species| species.bonds.len() > 2 && system.space.dimension() == 3);
            moves.extend(twisting.map(|species| Self::Twist(&species.bonds)));
            if system.space.dimension() > 1 {
                moves.extend([Self::Rotate, Self::Reorient]);
            }
        }
        if system.number_of_roots() > 1 {
            moves.push(Self::Jump);
        }
        moves
    }

    pub fn largest_size(self, space: &PeriodicBox) -> f64 {
        match self {
            // A longer step could land a leaf beside another image of its root, and so tear the root apart.
            Self::Leaf(_) => 0.2 * space.shortest(),
            Self::Translate | Self::Jump => space.longest(),
            Self::Rotate | Self::Reorient | Self::Twist(_) => PI,
        }
    }
}

/// The distances at which a root usually has its nearest neighbour.
///
/// A jump to anywhere rarely binds two molecules, so one that parts them is as rarely accepted. Aiming half of the
/// jumps at the shell speeds up both, as in the aggregation-volume bias of Chen and Siepmann.
#[derive(Clone, Copy, Debug)]
pub struct Shell {
    inner: f64,
    outer: f64,
}

impl Shell {
    pub fn new(space: &PeriodicBox) -> Self {
        Self { inner: 0.2 * space.shortest(), outer: 0.4 * space.shortest() }
    }

    /// Takes a step towards the 10% and 80% quantiles of the distances that it is given.
    pub fn adapt(&mut self, distance: f64, gain: f64, space: &PeriodicBox) {
        let step = |radius: f64, quantile: f64| radius * (0.2 * gain * (quantile - f64::from(distance < radius))).exp();
        *self = Self { inner: step(self.inner, 0.1), outer: step(self.outer, 0.8) }.within(space);
    }

    /// The density below holds only for a shell that meets none of its periodic images.
    fn within(self, space: &PeriodicBox) -> Self {
        let outer = self.outer.min(0.5 * space.shortest());
        Self { inner: self.inner.min(0.99 * outer), outer }
    }

    fn draw(&self, dimension: usize, random: &mut Random) -> Vector {
        let [inner, outer] = [self.inner, self.outer].map(|radius| radius.powi(dimension as i32));
        Vector::direction(dimension, random) * (inner + random.uniform() * (outer - inner)).powf(1.0 / dimension as f64)
    }

    /// Twice the probability density that a jump lands at this distance from the chosen partner.
    fn density(&self, distance: f64, space: &PeriodicBox) -> f64 {
        let inside = (self.inner..=self.outer).contains(&distance);
        1.0 / space.volume() + f64::from(inside) / (space.ball(self.outer) - space.ball(self.inner))
    }
}

/// Moves a root, and returns the probability of proposing the way back over that of the way there.
pub fn propose(
    kind: Move,
    size: f64,
    shell: &Shell,
    root: usize,
    state: &mut TreeStateHandler,
    random: &mut Random,
) -> f64 {
    let space = *state.space();
    let dimension = space.dimension();
    let leaves = state.leaves_of(root);
    let centre = state.root_position(root);
    let mut step = || Vector::direction(dimension, random) * (size * random.uniform());
    match kind {
        Move::Leaf(place) => state.place(leaves.start + place, state.positions()[leaves.start + place] + step()),
        Move::Translate => carry(state, root, centre + step()),
        Move::Rotate => {
            let pivot = state.positions()[leaves.start + random.below(leaves.len())];
            rotate(state, root, pivot, size, random);
        }
        Move::Reorient => reorient(state, root, random),
        Move::Twist(bonds) => twist(state, root, bonds, random),
        Move::Jump => {
            let shell = shell.within(&space);
            let partner = (root + 1 + random.below(state.number_of_roots() - 1)) % state.number_of_roots();
            let back = shell.density(root_distance(state, root, partner), &space);
            let target = match random.below(2) {
                0 => space.random_position(random),
                _ => state.root_position(partner) + shell.draw(dimension, random),
            };
            reorient(state, root, random);
            carry(state, root, target);
            return back / shell.density(root_distance(state, root, partner), &space);
        }
    }
    1.0
}

/// Translates a root so that its centre lies at a target's image in the box.
fn carry(state: &mut TreeStateHandler, root: usize, target: Vector) {
    let shift = state.space().wrap(target) - state.root_position(root);
    state.leaves_of(root).for_each(|leaf| state.place(leaf, state.positions()[leaf] + shift));
}

/// Independent rotations in a row are as likely as their inverses in the opposite order, so this is symmetric too.
fn reorient(state: &mut TreeStateHandler, root: usize, random: &mut Random) {
    if state.leaves_of(root).len() > 1 {
        let centre = state.root_position(root);
        (1..state.space().dimension()).for_each(|_| rotate(state, root, centre, PI, random));
    }
}

/// Rotates in a random plane, by an angle that is uniform up to the largest in either sense.
fn rotate(state: &mut TreeStateHandler, root: usize, pivot: Vector, largest: f64, random: &mut Random) {
    let first = Vector::direction(state.space().dimension(), random);
    // Taking the parallel part out twice keeps the two orthogonal also when they were drawn nearly parallel.
    let second = (0..2).fold(Vector::direction(state.space().dimension(), random), |vector, _| {
        let rest = vector - first * vector.dot(first);
        rest * (1.0 / rest.norm())
    });
    let (sine, cosine) = (largest * (2.0 * random.uniform() - 1.0)).sin_cos();
    for leaf in state.leaves_of(root) {
        let position = state.positions()[leaf];
        let (x, y) = ((position - pivot).dot(first), (position - pivot).dot(second));
        state.place(leaf, position + first * (x * cosine - y * sine - x) + second * (x * sine + y * cosine - y));
    }
}

/// Turns the atoms that can be reached from a bond's second atom without passing its first. In a ring that is all of it.
fn twist(state: &mut TreeStateHandler, root: usize, bonds: &[Bond], random: &mut Random) {
    let (first, ends) = (state.leaves_of(root).start, bonds[random.below(bonds.len())].atoms);
    let (mut group, mut visited) = (ends.to_vec(), 1);
    while let Some(&atom) = group.get(visited) {
        for [one, other] in bonds.iter().map(|bond| bond.atoms).filter(|atoms| atoms.contains(&atom)) {
            let partner = if one == atom { other } else { one };
            if !group.contains(&partner) {
                group.push(partner);
            }
        }
        visited += 1;
    }
    let [pivot, tip] = ends.map(|atom| state.positions()[first + atom]);
    let (axis, (sine, cosine)) =
        ((tip - pivot) * (tip - pivot).norm().recip(), (2.0 * PI * random.uniform()).sin_cos());
    for leaf in group[2..].iter().map(|atom| first + atom) {
        let across = axis.cross(state.positions()[leaf] - pivot);
        state.place(leaf, state.positions()[leaf] + across * sine + axis.cross(across) * (1.0 - cosine));
    }
}

/// The state with ln V greater by a step. Each root keeps its shape, and its centre keeps its place in the box.
pub fn scaled(state: &TreeStateHandler, step: f64) -> TreeStateHandler {
    let factor = (step / state.space().dimension() as f64).exp();
    let sides: Vec<f64> = state.space().lengths().iter().map(|side| side * factor).collect();
    let moved =
        |(leaf, &position): (usize, &Vector)| position + state.root_position(state.root_of(leaf)) * (factor - 1.0);
    let positions = state.positions().iter().enumerate().map(moved).collect();
    TreeStateHandler::of_whole_roots(
        PeriodicBox::new(&sides),
        Particles { topology: state.topology().clone(), positions },
    )
}

pub fn root_distance(state: &TreeStateHandler, root: usize, other: usize) -> f64 {
    state.space().nearest_image(state.root_position(other) - state.root_position(root)).norm()
}
