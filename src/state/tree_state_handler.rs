//! The tree of roots and leaves, as flat arrays.

use std::ops::Range;
use std::sync::Arc;

use super::movers::{Movers, Roster, Steering};
use super::particles::Particles;
use super::topology::Topology;
use crate::geometry::{PeriodicBox, Vector};
use crate::simd::prefetch_item;

/// A root that strays by more than so many box lengths is brought back. That is rare, and costs two bits of precision.
const FARTHEST_IMAGE: f64 = 4.0;

/// Whether one leaf moves, or a whole root rigidly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    Leaf,
    Root,
}

/// The independent active unit: a leaf, by its index among all leaves, or a root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Active {
    Leaf(usize),
    Root(usize),
}

/// The motion after an event. The mediator keeps one and lends it out, so that events allocate nothing.
#[derive(Clone, Debug)]
pub struct OutState {
    pub active: Active,
    /// The chain's velocity. A Newtonian state ignores it, and takes the active leaf's own.
    pub velocity: Vector,
    /// Newtonian states only: the leaves whose velocity changes.
    pub new_velocities: Vec<(usize, Vector)>,
    /// All that a merged chain reads.
    pub steering: Steering,
}

impl OutState {
    pub fn new(active: Active, velocity: Vector) -> Self {
        Self { active, velocity, new_velocities: Vec::new(), steering: Steering::Nothing }
    }
}

/// Positions and velocities at one instant. Leaves are numbered root after root.
///
/// A root has no position of its own that could drift: it is the mean of its leaves. For that, the leaves of a root
/// are kept in one periodic image, which may lie a few box lengths outside the box.
#[derive(Clone, Debug)]
pub struct TreeStateHandler {
    space: PeriodicBox,
    topology: Topology,
    positions: Vec<Vector>,
    /// One for each leaf in a Newtonian state, else empty.
    velocities: Vec<Vector>,
    /// In a Newtonian state, one for each place in a root; or for each type of leaf, if there are several kinds of
    /// root.
    inverse_masses: Vec<f64>,
    active: Active,
    active_root: usize,
    active_root_leaves: Range<usize>,
    moving: Range<usize>,
    velocity: Vector,
    speed: f64,
    slowness: f64,
    axis: Option<usize>,
    /// Σ (r_new − r_old)·v over the liftings of all factors, if it is wanted.
    excess: Option<f64>,
    /// The motion of a merged chain. The active leaf then is the mover's first, and the velocity only a scale.
    movers: Option<Box<Movers>>,
}

/// Moves each leaf by whole box lengths into the image nearest to the leaf before it.
fn make_whole(space: &PeriodicBox, leaves: &mut [Vector]) {
    for leaf in 1..leaves.len() {
        let arm = leaves[leaf] - leaves[leaf - 1];
        leaves[leaf] -= arm - space.nearest_image(arm);
    }
}

impl TreeStateHandler {
    /// A state at rest. Each leaf is placed in the image nearest to the leaf before it.
    pub fn new(space: PeriodicBox, particles: Particles) -> Self {
        let Particles { topology, mut positions } = particles;
        assert_eq!(positions.len(), topology.number_of_leaves(), "every leaf has a position");
        for root in 0..topology.number_of_roots() {
            let leaves = &mut positions[topology.leaves_of(root)];
            leaves[0] = space.wrap(leaves[0]);
            make_whole(&space, leaves);
        }
        Self::of_whole_roots(space, Particles { topology, positions })
    }

    /// A state at rest, with the positions exactly as given.
    pub fn of_whole_roots(space: PeriodicBox, Particles { topology, positions }: Particles) -> Self {
        Self {
            space,
            positions,
            velocities: Vec::new(),
            inverse_masses: Vec::new(),
            active: Active::Leaf(0),
            active_root: 0,
            active_root_leaves: topology.leaves_of(0),
            topology,
            moving: 0..1,
            velocity: Vector::ZERO,
            speed: 0.0,
            slowness: f64::INFINITY,
            axis: None,
            excess: None,
            movers: None,
        }
    }

    /// Lets the movers of a merged chain move from now on.
    pub fn make_merged(&mut self, roster: &Arc<Roster>) {
        self.velocity = Vector::along(0, self.space.shortest() * roster.pace / 8.0);
        self.set_movers(Movers::new(Arc::clone(roster)), self.space);
    }

    pub fn set_movers(&mut self, movers: Movers, space: PeriodicBox) {
        (self.movers, self.space) = (Some(Box::new(movers)), space);
        self.steer(&Steering::Nothing);
    }

    #[inline(always)]
    pub fn movers(&self) -> Option<&Movers> {
        self.movers.as_deref()
    }

    /// In a merged chain, the time integral of the hard cores' share of βP so far.
    pub fn collision_pressure(&self) -> f64 {
        self.movers().map_or(0.0, |movers| movers.collision_pressure)
    }

    #[inline(never)]
    fn steer(&mut self, steering: &Steering) {
        let Some(movers) = &mut self.movers else { return };
        movers.steer(steering);
        if let Steering::Adjust(_, Some((space, positions))) = steering {
            self.space = *space;
            self.positions.copy_from_slice(positions);
        }
        let mover = movers.mover();
        let leaf = mover.first as usize + movers.roster.kinds[mover.kind as usize].leaves[0];
        (self.active, self.active_root, self.moving) = (Active::Leaf(leaf), self.root_of(leaf), leaf..leaf + 1);
        self.active_root_leaves = self.leaves_of(self.active_root);
        if matches!(steering, Steering::Next(_))
            && leaf == self.active_root_leaves.start
            && !self.space.within(self.positions[leaf], FARTHEST_IMAGE)
        {
            self.bring_home();
        }
    }

    /// Gives every leaf a velocity of its own. There is one mass for each type of leaf.
    pub fn make_newtonian(&mut self, masses: &[f64]) {
        self.inverse_masses = match self.topology.kinds() {
            [only] => only.leaf_types.iter().map(|&leaf_type| masses[leaf_type].recip()).collect(),
            _ => masses.iter().map(|mass| mass.recip()).collect(),
        };
        self.velocities = vec![Vector::ZERO; self.positions.len()];
    }

    /// Keeps [`Self::excess`] from now on, starting from this value.
    pub fn keep_excess(&mut self, start: f64) {
        self.excess = Some(start);
    }

    #[inline(always)]
    pub fn space(&self) -> &PeriodicBox {
        &self.space
    }

    #[inline(always)]
    pub fn topology(&self) -> &Topology {
        &self.topology
    }

    /// See [`Topology::leaves_per_root`].
    pub fn leaves_per_root(&self) -> usize {
        self.topology.leaves_per_root()
    }

    #[inline(always)]
    pub fn number_of_roots(&self) -> usize {
        self.topology.number_of_roots()
    }

    #[inline(always)]
    pub fn leaves_of(&self, root: usize) -> Range<usize> {
        self.topology.leaves_of(root)
    }

    #[inline(always)]
    pub fn root_of(&self, leaf: usize) -> usize {
        self.topology.root_of(leaf)
    }

    /// The place of a leaf within its root.
    #[inline(always)]
    pub fn index_in_root(&self, leaf: usize) -> usize {
        self.topology.index_in_root(leaf)
    }

    /// The positions of all leaves. They are not wrapped into the box.
    #[inline(always)]
    pub fn positions(&self) -> &[Vector] {
        &self.positions
    }

    /// Announces that some leaves may take part in an event.
    #[inline(always)]
    pub fn prefetch(&self, leaves: Range<usize>) {
        // A cache line holds two positions, so fetching the first and the last leaf fetches all of up to three.
        for leaf in [leaves.start, leaves.end - 1] {
            prefetch_item(&self.positions[leaf]);
            if let Some(velocity) = self.velocities.get(leaf) {
                prefetch_item(velocity);
            }
        }
    }

    /// The unweighted mean of a root's leaves.
    #[inline(always)]
    pub fn root_position(&self, root: usize) -> Vector {
        let leaves = &self.positions[self.leaves_of(root)];
        match leaves {
            [only] => *only,
            _ => leaves.iter().fold(Vector::ZERO, |sum, &leaf| sum + leaf) * (1.0 / leaves.len() as f64),
        }
    }

    /// The shortest vector from one leaf to another.
    #[inline(always)]
    pub fn separation(&self, from: usize, to: usize) -> Vector {
        self.space.nearest_image(self.positions[to] - self.positions[from])
    }

    #[inline(always)]
    pub fn active(&self) -> Active {
        self.active
    }

    #[inline(always)]
    pub fn active_root(&self) -> usize {
        self.active_root
    }

    /// All leaves of the active root, whether they move or not.
    #[inline(always)]
    pub fn active_root_leaves(&self) -> Range<usize> {
        self.active_root_leaves.clone()
    }

    /// The active leaf, or all leaves of the active root.
    #[inline(always)]
    pub fn moving(&self) -> Range<usize> {
        self.moving.clone()
    }

    /// The active leaf, or the first leaf of the active root.
    #[inline(always)]
    pub fn active_leaf(&self) -> usize {
        self.moving.start
    }

    /// The velocity of the moving leaves.
    #[inline(always)]
    pub fn velocity(&self) -> Vector {
        self.velocity
    }

    #[inline(always)]
    pub fn speed(&self) -> f64 {
        self.speed
    }

    /// The inverse of the speed.
    #[inline(always)]
    pub fn slowness(&self) -> f64 {
        self.slowness
    }

    /// The axis that a straight chain moves along, if it does.
    #[inline(always)]
    pub fn axis(&self) -> Option<usize> {
        self.axis
    }

    /// A component of the velocity.
    #[inline(always)]
    pub fn speed_along(&self, axis: usize) -> f64 {
        self.velocity[axis]
    }

    #[inline(always)]
    pub fn is_newtonian(&self) -> bool {
        !self.velocities.is_empty()
    }

    /// The velocities of all leaves of a Newtonian state.
    #[inline(always)]
    pub fn velocities(&self) -> &[Vector] {
        &self.velocities
    }

    /// One for each leaf of a root, in a Newtonian state with one kind of root.
    #[inline(always)]
    pub fn inverse_masses(&self) -> &[f64] {
        &self.inverse_masses
    }

    #[inline(always)]
    pub fn inverse_mass(&self, leaf: usize) -> f64 {
        let topology = &self.topology;
        self.inverse_masses[if topology.has_one_kind() { topology.index_in_root(leaf) } else { topology.type_of(leaf) }]
    }

    /// Σ (r_new − r_old)·v over the liftings of all factors so far. Divided by speed² × time it is βP/ρ − 1, where ρ
    /// is the density of leaves.
    pub fn excess(&self) -> Option<f64> {
        self.excess
    }

    /// Counts a factor's lifting from the active leaf to another into [`Self::excess`].
    #[inline(always)]
    pub fn count_lifting(&mut self, to: Active) {
        if let (Some(sum), Active::Leaf(leaf)) = (self.excess, to) {
            self.excess = Some(sum + self.separation(self.active_leaf(), leaf).dot(self.velocity));
        }
    }

    /// Puts a leaf somewhere, exactly as given.
    pub fn place(&mut self, leaf: usize, position: Vector) {
        self.positions[leaf] = position;
    }

    /// Lets the moving leaves move for a time. Returns whether the whole active root was then put into another image.
    #[inline(always)]
    pub fn advance(&mut self, time: f64) -> bool {
        if let Some(movers) = &self.movers {
            movers.advance(time, &self.space, &mut self.positions);
            return false;
        }
        let step = self.velocity * time;
        let position = self.positions[self.moving.start] + step;
        self.positions[self.moving.start] = position;
        if let Active::Root(_) = self.active {
            self.positions[self.moving.start + 1..self.moving.end].iter_mut().for_each(|position| *position += step);
        }
        let is_astray = !self.space.within(position, FARTHEST_IMAGE);
        if is_astray {
            self.bring_home();
        }
        is_astray
    }

    /// Moves the active root by whole box lengths, which keeps the precision of positions constant.
    #[cold]
    fn bring_home(&mut self) {
        let position = self.positions[self.moving.start];
        let shift = position - self.space.nearest_image(position);
        self.positions[self.active_root_leaves.clone()].iter_mut().for_each(|position| *position -= shift);
    }

    /// A bond follows the nearest image, so one that has grown beyond half the box now points the other way. Returns
    /// the leaves that are not where the last event left them.
    #[inline(always)]
    fn keep_whole(&mut self) -> Range<usize> {
        let (root, leaf) = (self.active_root_leaves(), self.moving.start);
        let is_close = |other: usize| self.space.within(self.positions[other] - self.positions[leaf], 0.5);
        if root.end > root.start + 1
            && !(is_close(leaf.max(root.start + 1) - 1) & is_close((leaf + 1).min(root.end - 1)))
        {
            make_whole(&self.space, &mut self.positions[root.clone()]);
            return root;
        }
        self.moving()
    }

    /// Shows the state as it will be after a time, and leaves no trace of that. `saved` is scratch space.
    #[inline(always)]
    pub fn preview<T>(&mut self, time: f64, saved: &mut Vec<Vector>, look: impl FnOnce(&Self) -> T) -> T {
        if self.movers.is_some() {
            let root = self.active_root_leaves();
            saved.clear();
            saved.extend_from_slice(&self.positions[root.clone()]);
            self.advance(time);
            let seen = look(self);
            self.positions[root].copy_from_slice(saved);
            return seen;
        }
        if let Active::Leaf(leaf) = self.active {
            let position = self.positions[leaf];
            self.positions[leaf] = position + self.velocity * time;
            let seen = look(self);
            self.positions[leaf] = position;
            return seen;
        }
        saved.clear();
        for leaf in self.moving() {
            saved.push(self.positions[leaf]);
            self.positions[leaf] += self.velocity * time;
        }
        let seen = look(self);
        self.moving().zip(saved).for_each(|(leaf, position)| self.positions[leaf] = *position);
        seen
    }

    /// Commits the motion after an event. Returns the leaves that have moved since the last one, which are of one root.
    #[inline(always)]
    pub fn commit(&mut self, out: &OutState) -> Range<usize> {
        if self.movers.is_some() {
            self.steer(&out.steering);
            return self.moving();
        }
        let moved = self.keep_whole();
        self.active = out.active;
        self.active_root = match out.active {
            Active::Leaf(leaf) => self.root_of(leaf),
            Active::Root(root) => root,
        };
        self.active_root_leaves = self.leaves_of(self.active_root);
        self.moving = if let Active::Leaf(leaf) = out.active { leaf..leaf + 1 } else { self.active_root_leaves() };
        if self.is_newtonian() {
            out.new_velocities.iter().for_each(|&(leaf, velocity)| self.velocities[leaf] = velocity);
            self.velocity = self.velocities[self.moving.start];
            self.measure_velocity();
        } else if !out.velocity.equals(self.velocity) {
            (self.velocity, self.axis) = (out.velocity, out.velocity.axis());
            self.measure_velocity();
        }
        moved
    }

    #[inline(always)]
    fn measure_velocity(&mut self) {
        // 1/√x is taken as √x times 1/x, so that the processor works on both at once.
        let squared = self.velocity.norm_squared();
        self.speed = squared.sqrt();
        self.slowness = self.speed * (1.0 / squared);
    }
}
