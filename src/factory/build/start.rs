//! The initial state: drawn, and checked against the hard potentials, in a time of order N.

use std::collections::HashMap;

use crate::error::{Diagnostic, Result};
use crate::factory::schema::Input;
use crate::geometry::{Cell, Cells, Vector};
use crate::potential::{HardSphere, PairPotential};
use crate::random::Random;
use crate::state::Particles;
use crate::system::{System, Terms};

/// A random start gives up after this many draws for each root, or this many in all if that is more.
const DRAWS_PER_ROOT: usize = 30;
const LEAST_DRAWS: usize = 300_000;
/// After this many failures in a row the roots that were placed leave no room, and it starts afresh.
const JAMMED: usize = 20_000;

/// A soft core begins where its energy is this many kT, but at this fraction of the mean distance at most, which
/// leaves room for random places.
const CORE_ENERGY: f64 = 8.0;
const WIDEST_CORE: f64 = 0.7;

/// A lattice of hard particles is shaken by this fraction of their mean distance. If soft forces act too, it is by the
/// second one, which leaves the energy of the start as it is to many digits.
const SHAKE: f64 = 0.05;
const SLIGHT_SHAKE: f64 = 1e-5;
/// A leaf tries this many steps, each a third of the one before.
const SHAKES_PER_LEAF: i32 = 10;

/// A pair of places within roots, and whether the two leaves share a root.
type Pair = ([usize; 2], bool);

/// A pair of leaves on the wrong side of a wall.
struct Clash<'a> {
    interaction: &'a str,
    leaves: [usize; 2],
    distance: f64,
}

/// The roots placed so far, sorted into cells as wide as the hard cores.
struct Crowd<'a> {
    system: &'a System,
    walls: HashMap<Pair, Vec<(&'a str, &'a dyn PairPotential)>>,
    /// How far a distance may be from the one that was meant.
    tolerance: f64,
    /// No wall between two roots is further out than this.
    range: f64,
    /// The longest step along an axis in [`Self::shake`].
    step: f64,
    cells: Cells,
    around: Vec<Cell>,
    positions: Vec<Vector>,
    /// The last leaf that came into each cell, and for each leaf the one before it.
    last: Vec<Option<u32>>,
    previous: Vec<Option<u32>>,
}

/// Each pair of leaves that has a term, with its interaction's name and potential.
fn pairs(system: &System) -> impl Iterator<Item = (Pair, &str, &(dyn PairPotential + 'static))> {
    let pairs = system.interactions.iter().filter_map(|interaction| {
        let Terms::Pairs { potential, charges, within, between } = &interaction.terms else { return None };
        let pairs = within.iter().map(|&pair| (pair, true)).chain(between.iter().map(|&pair| (pair, false)));
        let pairs = pairs.filter(|&([own, other], _)| charges[own] * charges[other] != 0.0);
        Some(pairs.map(|pair| (pair, interaction.name.as_str(), &**potential)))
    });
    pairs.flatten()
}

pub fn particles(input: &Input, system: &System, random: &mut Random) -> Result<Particles> {
    let mut particles = input.handler.particles(&system.space, random);
    let cores = if input.is_random { soft_cores(system) } else { Vec::new() };
    if let Some(mut crowd) = Crowd::new(system, &cores, input.handler.rounding()) {
        if input.is_random {
            crowd.fill(input, particles.positions, random)?;
        } else {
            let mut roots = particles.positions.chunks(system.leaves_per_root());
            roots.try_for_each(|root| crowd.add(root)).map_err(|clash| clash.fault(system).help(input.advice))?;
            crowd.shake(random);
        }
        particles.positions = crowd.positions;
    }
    if !input.is_random {
        check_apart(system, &particles.positions)?;
    }
    Ok(particles)
}

/// Hard cores that stand in for soft ones while charged molecules are placed at random.
///
/// A charge may have no core of its own, like water's hydrogen. If two molecules start inside each other, it can fall
/// onto an opposite charge, and never comes back.
fn soft_cores(system: &System) -> Vec<(Pair, &str, HardSphere)> {
    let is_coulomb = |potential: &(dyn PairPotential + 'static)| potential.periodic_sum().is_some();
    let between = || pairs(system).filter(|((_, within), ..)| !within);
    if !between().any(|(.., potential)| is_coulomb(potential)) || between().any(|(.., potential)| potential.is_hard()) {
        return Vec::new();
    }
    let soft = || between().filter(|(.., potential)| !is_coulomb(*potential));
    let with_core = (0..system.leaves_per_root()).filter(|&leaf| soft().any(|(([own, _], _), ..)| own == leaf)).count();
    let spacing = (system.space.volume() / (system.number_of_roots() * with_core) as f64).cbrt();
    let widest = WIDEST_CORE * spacing.min(system.space.shortest() / 1.5);
    let core = |(pair, name, potential): (Pair, _, &dyn PairPotential)| {
        let mut distances = (0..1000).map(|step| widest * 0.98f64.powi(step));
        let diameter =
            distances.find(|&distance| system.beta * potential.energy(Vector::along(0, distance)) > CORE_ENERGY)?;
        Some((pair, name, HardSphere { diameter }))
    };
    soft().filter_map(core).collect()
}

/// Refuses two leaves that interact and lie on the very same spot, where no force has a direction.
fn check_apart(system: &System, positions: &[Vector]) -> Result<()> {
    let mut spots = HashMap::with_capacity(positions.len());
    let leaves = system.leaves_per_root();
    for (leaf, &position) in positions.iter().enumerate() {
        let Some(other) = spots.insert((system.space.wrap(position) + Vector::ZERO).0.map(f64::to_bits), leaf) else {
            continue;
        };
        let pair: Pair = ([other % leaves, leaf % leaves], other / leaves == leaf / leaves);
        if let Some((_, interaction, _)) = pairs(system).find(|found| found.0 == pair) {
            return Err(Clash { interaction, leaves: [other, leaf], distance: 0.0 }
                .fault(system)
                .help("move one of them")
                .into());
        }
    }
    Ok(())
}

impl<'a> Crowd<'a> {
    /// Nothing if no potential is hard.
    fn new(system: &'a System, cores: &'a [(Pair, &'a str, HardSphere)], rounding: f64) -> Option<Self> {
        let (mut walls, mut range) = (HashMap::<Pair, Vec<_>>::new(), 0.0);
        let cores = cores.iter().map(|(pair, name, core)| (*pair, *name, core as &dyn PairPotential));
        for (pair, name, potential) in pairs(system).filter(|(.., potential)| potential.is_hard()).chain(cores) {
            // Within a root, a pair is looked up with its lower leaf first.
            let pair = if pair.1 { ([pair.0[0].min(pair.0[1]), pair.0[0].max(pair.0[1])], true) } else { pair };
            walls.entry(pair).or_default().push((name, potential));
            range = if pair.1 { range } else { potential.range().max(range) };
        }
        if walls.is_empty() {
            return None;
        }
        let (space, dimension) = (system.space, system.space.dimension());
        let most = (system.topology.number_of_leaves() as f64).powf(1.0 / dimension as f64);
        let is_soft = pairs(system).any(|(.., potential)| !potential.is_hard());
        let step = if is_soft { SLIGHT_SHAKE } else { SHAKE } * space.volume().powf(1.0 / dimension as f64) / most;
        // Positions from a file keep all the digits that it gives.
        let step = if rounding > 0.0 { step.min(0.8 * rounding) } else { step };
        // A shaken leaf stays filed where it was, so the cells are wider by its step.
        let counts: Vec<usize> =
            space.lengths().iter().map(|side| (side / (range + step)).min(most).max(1.0) as usize).collect();
        let cells = Cells::new(space, &counts);
        let block: Vec<usize> = counts.iter().map(|&count| count.min(3)).collect();
        let around = if range > 0.0 { Cells::new(space, &block).offsets().collect() } else { Vec::new() };
        let tolerance = 2.0 * rounding * (dimension as f64).sqrt() + 1e-13 * space.longest();
        let last = vec![None; cells.number()];
        let (positions, previous) = (Vec::new(), Vec::new());
        Some(Self { system, walls, tolerance, range, step, cells, around, positions, last, previous })
    }

    /// Places random roots one after the other, and drops each that clashes.
    fn fill(&mut self, input: &Input, mut drawn: Vec<Vector>, random: &mut Random) -> Result<()> {
        let (roots, leaves, space) = (self.system.number_of_roots(), self.system.leaves_per_root(), self.system.space);
        let (mut failures, mut most, mut last_clash) = (0, 0, None);
        for _ in 0..DRAWS_PER_ROOT.max(LEAST_DRAWS / roots) {
            for root in drawn.chunks(leaves) {
                match self.add(root) {
                    Ok(()) if self.positions.len() == roots * leaves => return Ok(()),
                    Ok(()) => (failures, most) = (0, most.max(self.positions.len() / leaves)),
                    Err(clash) => (failures, last_clash) = (failures + 1, Some(clash)),
                }
            }
            if failures > JAMMED {
                (failures, self.positions, self.previous) = (0, Vec::new(), Vec::new());
                self.last.fill(None);
            }
            drawn = input.handler.particles(&space, random).positions;
        }
        let name = last_clash.map_or("", |clash| clash.interaction);
        let fault = match most {
            0 => Diagnostic::new(format!("the molecules that are drawn break the limits of `{name}`"))
                .help("match the node creator's lengths, such as `min_initial_dipole_separation`, to the potential's"),
            _ => Diagnostic::new(format!(
                "random places were found for only {most} of {roots} roots before the hard cores of `{name}` overlap"
            ))
            .help(input.advice),
        };
        Err(fault.into())
    }

    /// Moves each leaf by a small random step that no wall forbids, so that no two collisions coincide.
    ///
    /// Straight chains keep a lattice's symmetry. A sphere then stops against several partners at once, until a ring of
    /// touching spheres closes around the box, along which the motion is passed for ever while no time goes by. A taut
    /// tether at a right angle to the motion does the same. Such states have probability zero once the start is shaken.
    fn shake(&mut self, random: &mut Random) {
        let (size, dimension) = (self.system.leaves_per_root(), self.system.space.dimension());
        self.tolerance = 0.0;
        for leaf in 0..self.positions.len() {
            let root = leaf - leaf % size..leaf - leaf % size + size;
            let mut trials = (0..SHAKES_PER_LEAF).map(|trial| {
                let shift = Vector::from_fn(|axis| if axis < dimension { 2.0 * random.uniform() - 1.0 } else { 0.0 });
                self.positions[leaf] + shift * (self.step / 3f64.powi(trial))
            });
            let is_free = |&position: &Vector| {
                let mut others = root.clone().chain(self.near(position).filter(|other| !root.contains(other)));
                others.all(|other| {
                    let pair = [other.min(leaf), other.max(leaf)];
                    other == leaf || self.check(pair, position - self.positions[other]).is_ok()
                })
            };
            if let Some(position) = trials.find(is_free) {
                self.positions[leaf] = position;
            }
        }
    }

    /// The leaves in the cells around a position.
    fn near(&self, position: Vector) -> impl Iterator<Item = usize> {
        let cell = self.cells.locate(position);
        let lasts =
            self.around.iter().map(move |&offset| self.last[self.cells.index(self.cells.translate(cell, offset))]);
        lasts
            .flat_map(|last| std::iter::successors(last, |&leaf| self.previous[leaf as usize]))
            .map(|leaf| leaf as usize)
    }

    fn add(&mut self, root: &[Vector]) -> std::result::Result<(), Clash<'a>> {
        let first = self.positions.len();
        for (place, &position) in root.iter().enumerate() {
            (0..place).try_for_each(|other| self.check([first + other, first + place], position - root[other]))?;
            self.near(position)
                .try_for_each(|other| self.check([other, first + place], position - self.positions[other]))?;
        }
        for &position in root {
            let cell = self.cells.index(self.cells.locate(position));
            self.previous.push(self.last[cell].replace(self.positions.len() as u32));
            self.positions.push(position);
        }
        Ok(())
    }

    fn check(&self, leaves: [usize; 2], separation: Vector) -> std::result::Result<(), Clash<'a>> {
        let size = self.system.leaves_per_root();
        let pair = (leaves.map(|leaf| leaf % size), leaves[0] / size == leaves[1] / size);
        let separation = self.system.space.nearest_image(separation);
        let distance = separation.norm();
        if !pair.1 && distance > self.range {
            return Ok(());
        }
        let is_broken = |potential: &dyn PairPotential| {
            [0.0, self.tolerance, -self.tolerance]
                .iter()
                .all(|slack| potential.energy(Vector::along(0, distance + slack)).is_infinite())
        };
        match self.walls.get(&pair).into_iter().flatten().find(|(_, potential)| is_broken(*potential)) {
            Some(&(interaction, _)) => Err(Clash { interaction, leaves, distance }),
            None => Ok(()),
        }
    }
}

impl Clash<'_> {
    fn fault(&self, system: &System) -> Diagnostic {
        let [one, other] = self.leaves.map(|leaf| system.name_of(leaf));
        let (distance, name) = (self.distance, self.interaction);
        Diagnostic::new(format!(
            "particles {one} and {other} start at a distance of {distance:.6}, which `{name}` forbids"
        ))
    }
}
