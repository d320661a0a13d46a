//! Hard cores and tethers: the pair factors of the merged chain.

use std::f64::consts::PI;
use std::sync::Arc;

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::chain::MergedChain;
use crate::audit::{Audited, require};
use crate::cells::{InStates, Nearby, Surroundings};
use crate::event_handler::handler::{EventHandler, Role};
use crate::event_handler::search::{Leg, Search};
use crate::geometry::Vector;
use crate::random::Random;
use crate::simd::{larger, smaller};
use crate::state::{Flight, Freedom, Mover, Movers, OutState, Steering, TreeStateHandler, Twist, product, reflected};

/// Partners are looked for along this share of the mean distance between atoms at a time.
const STRIDE: f64 = 0.5;
/// A turning atom touches a core once it is within this share of the squared diameter.
const TOUCH: f64 = 1e-12;
/// What rounding may leave of an overlap, as a share of the wall's radius.
const OVERLAP: f64 = 1e-9;
const NO_PLACE: u32 = u32::MAX;

/// A sphere about a resting atom that a moving one stays outside of, or inside.
#[derive(Clone, Copy, Debug)]
struct Wall {
    /// From the moving atom to the resting one.
    separation: Vector,
    radius: f64,
    is_outside: bool,
}

/// Between two single atoms, an event exchanges their velocities along the line between them, and the other one goes on
/// (Klement and Engel, J. Chem. Phys. 150, 174108). Any other mover bounces off the wall and goes on itself.
#[derive(Clone)]
pub struct Walls {
    chain: Arc<MergedChain>,
    tables: Arc<Tables>,
    nearby: Nearby,
    /// The box's shortest side, and the stride in it.
    stride: (f64, f64),
}

struct Tables {
    /// For each atom, its type, the place in the cycle at which it takes a lifting, and its species.
    atoms: Vec<[u32; 3]>,
    /// For all two types, and for each type the largest.
    diameters: Vec<f64>,
    widest: Vec<f64>,
}

impl Walls {
    pub fn new(chain: &Arc<MergedChain>) -> Self {
        let (mixture, roster) = (&chain.mixture, chain.roster());
        let mut atoms = Vec::with_capacity(mixture.number_of_atoms());
        for (place, species) in mixture.species.iter().enumerate() {
            let all = species.atoms.iter().cycle().take(species.number * species.atoms.len());
            atoms.extend(all.map(|atom| [atom.kind as u32, NO_PLACE, place as u32]));
        }
        for (place, &mover) in roster.order.iter().enumerate() {
            let Mover { kind, first } = roster.movers[mover as usize];
            if chain.lifts(kind as usize) {
                atoms[first as usize + roster.kinds[kind as usize].leaves[0]][1] = place as u32;
            }
        }
        let diameters: Vec<f64> = mixture.pairs.iter().map(|pair| pair.diameter).collect();
        let widest = diameters.chunks(mixture.types.len()).map(|row| row.iter().copied().fold(0.0, f64::max)).collect();
        let tables = Arc::new(Tables { atoms, diameters, widest });
        Self { chain: Arc::clone(chain), tables, nearby: Nearby::default(), stride: (0.0, 0.0) }
    }

    /// The diameter of a moving atom, by its place in the molecule, with another atom; 0 if they do not collide.
    #[inline(always)]
    fn diameter(chain: &MergedChain, tables: &Tables, mover: Mover, atom: usize, other: usize) -> f64 {
        let (first, species) = (mover.first as usize, chain.species_of(mover.kind as usize));
        if other.wrapping_sub(first) < species.atoms.len() && species.exception(atom, other - first).is_some() {
            return 0.0;
        }
        tables.diameters[tables.atoms[first + atom][0] as usize * tables.widest.len() + tables.atoms[other][0] as usize]
    }

    #[inline(always)]
    fn find<S: Simd>(&mut self, simd: S, search: &mut Search, movers: &Movers, surroundings: &Surroundings) {
        let (space, positions, pace) = (search.state.space(), search.state.positions(), movers.roster.pace);
        let (mover, flight) = (movers.mover(), movers.flight(space, positions));
        let (chain, tables, first) = (&*self.chain, &*self.tables, mover.first as usize);
        if self.stride.0 != space.shortest() {
            let spacing = (space.volume() / positions.len() as f64).powf(1.0 / space.dimension() as f64);
            self.stride = (space.shortest(), STRIDE * spacing);
        }
        let (mut horizon, mut target) = (search.horizon() * pace, None);
        for (site, &atom) in movers.roster.kinds[mover.kind as usize].leaves.iter().enumerate() {
            let position = positions[first + atom];
            for &(other, [minimum, maximum]) in &chain.kinds[mover.kind as usize].1.tethers[site] {
                for (radius, is_outside) in [(minimum, true), (maximum, false)] {
                    let time = straight_contact(
                        Wall { separation: positions[first + other] - position, radius, is_outside },
                        flight.velocity,
                    );
                    if radius > 0.0 && time < horizon {
                        (horizon, target) = (time, Some(first + other));
                    }
                }
            }
            let (widest, Some(grid)) = (tables.widest[tables.atoms[first + atom][0] as usize], &surroundings.hard)
            else {
                continue;
            };
            let turning = if flight.turns() { flight.spin.cross(position - flight.pivot).norm() } else { 0.0 };
            let speed = flight.velocity.norm() + turning;
            let mut start = 0.0;
            while start < horizon && widest > 0.0 && speed > 0.0 {
                // The atom stays within `half` of the middle of this stretch, and on a line unless it turns.
                let end = smaller(start + self.stride.1 / speed, horizon);
                let (middle, half) = (flight.after(0.5 * (start + end)).of(position), 0.5 * (end - start) * speed);
                let margin = 1e-5 * (space.shortest().min(1e3 * widest) + widest);
                let (along, limit) = if turning > 0.0 {
                    (Vector::ZERO, widest + half)
                } else {
                    (flight.velocity * speed.recip(), widest)
                };
                let (along, limit) =
                    ([along[0] as f32, along[1] as f32, along[2] as f32], (limit + margin).powi(2) as f32);
                grid.find_cells(simd, middle, widest + half + margin, &mut self.nearby);
                grid.visit(
                    simd,
                    &self.nearby,
                    #[inline(always)]
                    |&[x, y, z, labels]| {
                        let ahead = x.mul_add(along[0], y.mul_add(along[1], z * along[2]));
                        let foot = ahead.min(half as f32).max(-half as f32);
                        let squared = foot.mul_add(ahead.mul_add(-2.0, foot), x.mul_add(x, y.mul_add(y, z * z)));
                        let mut lanes = (squared.simd_lt(limit) & ahead.simd_ge(-(half + margin) as f32)).to_bitmask();
                        while lanes != 0 {
                            let lane = lanes.trailing_zeros() as usize % 16;
                            lanes &= lanes - 1;
                            let (other, seen) = (
                                labels[lane].to_bits() as usize,
                                Vector([x[lane].into(), y[lane].into(), z[lane].into(), 0.0]),
                            );
                            let rough = middle - position + seen;
                            let separation = rough + space.nearest_image(positions[other] - position - rough);
                            let wall = Wall {
                                separation,
                                radius: Self::diameter(chain, tables, mover, atom, other),
                                is_outside: true,
                            };
                            let time = match turning > 0.0 {
                                true => {
                                    turning_contact(wall, &flight, position, [start, smaller(end, horizon)], turning)
                                }
                                false => straight_contact(wall, flight.velocity),
                            };
                            if time < horizon && wall.radius > 0.0 {
                                (horizon, target) = (time, Some(other));
                            }
                        }
                    },
                );
                start = end;
            }
        }
        if let Some(target) = target {
            search.propose(smaller(horizon / pace, search.horizon()), target, false);
        }
    }

    /// Visits the walls of a resting atom, each with the place of the moving one and whether it is a hard core.
    #[inline(always)]
    fn for_each_wall(
        &self,
        state: &TreeStateHandler,
        root: &[Vector],
        mover: Mover,
        other: usize,
        mut visit: impl FnMut(Wall, usize, bool),
    ) {
        let (kind, partner) = (mover.kind as usize, state.positions()[other]);
        for (site, &atom) in self.chain.roster().kinds[kind].leaves.iter().enumerate() {
            let (separation, radius) =
                (partner - root[atom], Self::diameter(&self.chain, &self.tables, mover, atom, other));
            if radius > 0.0 {
                visit(
                    Wall { separation: state.space().nearest_image(separation), radius, is_outside: true },
                    atom,
                    true,
                );
            }
            for &(_, [minimum, maximum]) in
                self.chain.kinds[kind].1.tethers[site].iter().filter(|tether| mover.first as usize + tether.0 == other)
            {
                visit(Wall { separation, radius: maximum, is_outside: false }, atom, false);
                if minimum > 0.0 {
                    visit(Wall { separation, radius: minimum, is_outside: true }, atom, false);
                }
            }
        }
    }

    /// A collision's share of the time integral of βP. `pull` belongs to the unit vector from one atom to the other.
    ///
    /// βP gains Σ δ(r − σ) R·n / (dimension × V) from the pairs, with R between the molecules' centres. In a sweep, each
    /// of a pair's two atoms meets δ(r − σ) |pull| / √(2π) of the other. Only one of an atom's movers is counted.
    #[inline(always)]
    fn pressure(&self, state: &TreeStateHandler, mover: Mover, leaves: [usize; 2], wall: Wall, pull: &Twist) -> f64 {
        let kind = mover.kind as usize;
        if self.chain.roster().kinds[kind].freedom != Freedom::Point && self.chain.species_of(kind).shape.is_none() {
            return 0.0;
        }
        let arm = |leaf: usize| match &self.chain.mixture.species[self.tables.atoms[leaf][2] as usize] {
            species if species.atoms.len() == 1 => Vector::ZERO,
            species => {
                state.positions()[leaf] - species.centre(&state.positions()[state.leaves_of(state.root_of(leaf))])
            }
        };
        let virial = wall.radius + (arm(leaves[0]) - arm(leaves[1])).dot(wall.separation) / wall.radius;
        virial * (0.5 * PI / product(pull, pull)).sqrt() / (state.space().dimension() as f64 * state.space().volume())
    }
}

/// When an atom on a straight line meets a wall; perhaps never. One that rounding has taken through it meets it at once.
#[inline(always)]
fn straight_contact(Wall { separation, radius, is_outside }: Wall, velocity: Vector) -> f64 {
    let (approach, gap) = (separation.dot(velocity), separation.norm_squared() - radius * radius);
    let discriminant = approach * approach - velocity.norm_squared() * gap;
    if !is_outside {
        larger((approach + larger(discriminant, 0.0).sqrt()) / velocity.norm_squared(), 0.0)
    } else if approach > 0.0 && discriminant > 0.0 {
        larger(gap / (approach + discriminant.sqrt()), 0.0)
    } else {
        f64::INFINITY
    }
}

/// Likewise between two times for a turning atom and a core. Each step goes to the root of a parabola that lies below
/// the gap r² − σ², so none can pass a contact, and they converge quadratically.
fn turning_contact(wall: Wall, flight: &Flight, position: Vector, [mut time, end]: [f64; 2], turning: f64) -> f64 {
    let (partner, squared) = (position + wall.separation, wall.radius * wall.radius);
    let (speed, bend) = (flight.velocity.norm() + turning, turning * flight.spin.norm());
    while time < end && wall.radius > 0.0 {
        let shift = flight.after(time);
        let (here, left) = (shift.of(position), end - time);
        let (away, velocity) = (here - partner, flight.velocity + flight.spin.cross(here - shift.pivot()));
        let (gap, slope) = (larger(away.norm_squared() - squared, 0.0), 2.0 * away.dot(velocity));
        if gap <= TOUCH * squared && slope < 0.0 {
            return time;
        }
        let curvature = 2.0 * bend * (away.norm() + speed * left);
        let root = (slope * slope + 2.0 * curvature * gap).sqrt();
        time += larger(if slope < 0.0 { 2.0 * gap / (root - slope) } else { (slope + root) / curvature }, TOUCH);
    }
    f64::INFINITY
}

impl EventHandler for Walls {
    fn role(&self) -> Role {
        Role::Factor
    }

    fn search(&mut self, search: &mut Search, in_states: &InStates) {
        let state = search.state;
        if let (InStates::Surroundings(surroundings), Some(movers)) = (in_states, state.movers()) {
            dispatch!(self.chain.level, simd => self.find(simd, search, movers, surroundings));
        }
    }

    fn has_target_leaf(&self) -> bool {
        true
    }

    fn accepts_target(&self, state: &TreeStateHandler, target: usize) -> bool {
        target < state.positions().len()
    }

    fn out_state(&mut self, state: &TreeStateHandler, target: usize, _: &mut Random, out: &mut OutState) {
        let Some(movers) = state.movers() else { return };
        let (mover, twist, flight) = (movers.mover(), movers.twist(), movers.flight(state.space(), state.positions()));
        let root = &state.positions()[mover.first as usize..];
        // Of the target's walls that the mover runs into, the event is at the closest.
        let mut closest: Option<(f64, Wall, usize, bool, Twist)> = None;
        self.for_each_wall(state, root, mover, target, |wall, atom, is_core| {
            let distance = wall.separation.norm();
            let normal = wall.separation * (if wall.is_outside { 1.0 } else { -1.0 } / distance);
            let (pull, gap) =
                (flight.pull(normal, (root[atom] - flight.pivot).cross(normal)), (distance - wall.radius).abs());
            if product(twist, &pull) > 0.0
                && gap < 1e3 * OVERLAP * wall.radius
                && closest.is_none_or(|(least, ..)| gap < least)
            {
                closest = Some((gap, wall, atom, is_core, pull));
            }
        });
        let Some((_, wall, atom, is_core, pull)) = closest else {
            // A graze, which changes nothing.
            out.steering = Steering::Bounce(*twist, 0.0);
            return;
        };
        let leaves = [mover.first as usize + atom, target];
        let pressure = if is_core { self.pressure(state, mover, leaves, wall, &pull) } else { 0.0 };
        let place = self.tables.atoms[target][1];
        out.steering = if place != NO_PLACE && self.chain.lifts(mover.kind as usize) {
            let other = &movers.twists[movers.roster.order[place as usize] as usize];
            let share = (product(twist, &pull) - product(other, &pull)) / product(&pull, &pull);
            let (own, taken) = (
                std::array::from_fn(|at| twist[at] - share * pull[at]),
                std::array::from_fn(|at| other[at] + share * pull[at]),
            );
            Steering::Lift(own, pressure, place as usize, taken)
        } else {
            Steering::Bounce(reflected(twist, &pull), pressure)
        };
    }

    /// No wall of any atom may be passed, at any of some places along the leg.
    fn audit(&mut self, leg: &Leg, _: &InStates) -> Audited {
        const PLACES: usize = 4;
        let (state, Some(movers)) = (leg.state, leg.state.movers()) else { return Ok(0) };
        let (mover, flight) = (movers.mover(), movers.flight(state.space(), state.positions()));
        let (leaves, first) = (&movers.roster.kinds[mover.kind as usize].leaves, mover.first as usize);
        let (mut root, mut count) = (state.positions()[state.active_root_leaves()].to_vec(), 0);
        for place in 1..=PLACES {
            let shift = flight.after(leg.duration * movers.roster.pace * place as f64 / PLACES as f64);
            leaves.iter().for_each(|&atom| root[atom] = shift.of(state.positions()[first + atom]));
            for other in (0..state.positions().len()).filter(|other| !leaves.contains(&other.wrapping_sub(first))) {
                let mut least = f64::INFINITY;
                self.for_each_wall(state, &root, mover, other, |wall, _, _| {
                    least = least
                        .min((wall.separation.norm() / wall.radius - 1.0) * if wall.is_outside { 1.0 } else { -1.0 });
                });
                count += require(least >= -OVERLAP, || {
                    format!("a wall with atom {other} was missed, by {} of its radius", -least)
                })?;
                let must_touch = place == PLACES && leg.target == Some(other);
                count += require(!must_touch || least <= OVERLAP, || {
                    format!("atom {other} is hit from {least} of a radius away")
                })?;
            }
        }
        Ok(count)
    }
}
