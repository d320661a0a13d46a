//! The steps of the packing, and what is tried when they fail.

use std::f64::consts::PI;

use super::descent::descend;
use super::distances::Distances;
use super::growth::Grower;
use super::skeleton::Skeleton;
use super::springs::Springs;
use super::untangled::{self, LARGEST_TIGHT_RING};
use crate::error::{Diagnostic, Result};
use crate::geometry::{PeriodicBox, Vector};
use crate::input_output::input::start::contacts::{Contact, Contacts};
use crate::input_output::input::start::neighbours::spacing;
use crate::input_output::input::start::rigid::Rotation;
use crate::input_output::input::start::whole::bring_into_box;
use crate::input_output::input::{InputHandler, LatticeInputHandler, NodeCreator};
use crate::mixture::Mixture;
use crate::random::Random;

/// How often caught molecules are freed, and the rest relaxed again.
const ROUNDS: usize = 12;
/// Caught molecules up to this size are grown anew. In larger ones only the caught atoms are moved.
const REGROWN_ATOMS: usize = 100;
/// A small system jams at a density that differs from try to try. It gets tries for so many atoms in all.
const ATOMS_OF_ALL_TRIES: usize = 6000;

/// The positions of all atoms, with whole molecules whose centres are in the box. Its faults have no place.
pub fn pack(mixture: &Mixture, space: &PeriodicBox, random: &mut Random) -> Result<Vec<Vector>> {
    let distances = Distances::new(mixture, space)?;
    let skeletons = mixture.species.iter().map(|species| Skeleton::new(species, mixture, space));
    let skeletons = skeletons.collect::<std::result::Result<Vec<_>, _>>()?;
    let growers =
        skeletons.iter().enumerate().map(|(index, skeleton)| Grower::new(mixture, index, skeleton, &distances));
    let packer = Packer { mixture, space, distances: &distances, skeletons: &skeletons, growers: growers.collect() };
    let mut positions = packer.positions(random).ok_or_else(|| packer.refusal())?;
    let describe = |contact: Contact| {
        let name = |atom: usize| mixture.atoms().nth(atom).map_or("", |atom| &mixture.types[atom.kind].name);
        let [one, other] = contact.atoms.map(name);
        format!("the packing leaves atoms {one} and {other} that {}", contact.describe())
    };
    let help = "lower the density or enlarge the box, or give a `start` file";
    let strain = Contacts::new(mixture, space).strain(&positions);
    if let Some(contact) = strain.map_err(|contact| Diagnostic::new(describe(contact)).help(help))? {
        log::warn!("{}; {help}", describe(contact));
    }
    mixture.molecules().for_each(|molecule| bring_into_box(molecule.species, &mut positions[molecule.atoms], space));
    Ok(positions)
}

struct Packer<'a> {
    mixture: &'a Mixture,
    space: &'a PeriodicBox,
    distances: &'a Distances,
    skeletons: &'a [Skeleton],
    growers: Vec<Grower<'a>>,
}

impl Packer<'_> {
    /// The packing fractions at which equal disks or spheres jam in disorder, and at which they are closest.
    fn limits(&self) -> (f64, f64) {
        if self.space.dimension() == 2 { (0.84, PI / 12f64.sqrt()) } else { (0.635, PI / 18f64.sqrt()) }
    }

    fn has_equal_cores(&self) -> bool {
        let is_atomic = self.mixture.species.iter().all(|species| species.atoms.len() == 1);
        is_atomic && self.mixture.pairs.iter().all(|pair| pair.diameter == self.mixture.pairs[0].diameter)
    }

    fn positions(&self, random: &mut Random) -> Option<Vec<Vector>> {
        let ((jammed, closest), filled) = (self.limits(), self.distances.packing_fraction);
        if filled > if self.has_equal_cores() { closest } else { 1.2 } {
            return None;
        }
        if (0..self.growers.len()).any(|species| self.can_tangle(species)) {
            match self.untangled(random) {
                None if self.space.dimension() == 3 => log::warn!("the packing may leave rings knotted or linked"),
                None => {}
                positions => return positions,
            }
        }
        let tries = (ATOMS_OF_ALL_TRIES / self.mixture.number_of_atoms()).clamp(1, 20);
        let disordered = |random: &mut Random| (0..tries).find_map(|_| self.disordered(random));
        if filled < jammed {
            disordered(random).or_else(|| self.on_lattice(random))
        } else if self.has_equal_cores() && filled > jammed + 0.04 {
            self.on_lattice(random)
        } else {
            self.on_lattice(random).or_else(|| disordered(random))
        }
    }

    fn refusal(&self) -> Diagnostic {
        let (filled, is_flat) = (self.distances.packing_fraction, self.space.dimension() == 2);
        let message = match filled > 0.0 {
            true => format!("cannot pack the hard cores without overlap: they fill {filled:.3} of the box"),
            false => "cannot pack the molecules with all their bonds within their limits".to_owned(),
        };
        let reach = match (self.has_equal_cores(), is_flat) {
            (true, true) => "any number of disks packs to about 0.82, and one that fills a triangular lattice to 0.906",
            (true, false) => "any number of spheres packs to about 0.62, and 4n³ of them in a cube to 0.74",
            (false, true) => "unequal disks pack to about 0.82, and molecules less densely",
            (false, false) => "unequal spheres pack to about 0.62, and molecules less densely",
        };
        let help = if filled > 0.0 { reach } else { "check that each ring can close" };
        Diagnostic::new(message).help(format!("lower the density, or give a `start` file; {help}"))
    }

    /// Single atoms on the widest lattice, in a random order.
    fn on_lattice(&self, random: &mut Random) -> Option<Vec<Vector>> {
        let atoms =
            Some(self.mixture.number_of_atoms()).filter(|&atoms| atoms == self.mixture.number_of_molecules())?;
        let sites = LatticeInputHandler::new(NodeCreator::Atom, atoms, self.space).ok()?.particles(self.space, random);
        let mut positions = vec![Vector::ZERO; atoms];
        self.deal(sites.positions.into_iter(), &mut positions, random);
        Contacts::new(self.mixture, self.space).mend_walls(&mut positions, 0.0).ok().map(|()| positions)
    }

    /// Gives each site to a random species. The molecules of a species keep the order of the sites, so that neighbours
    /// in space are mostly near in memory.
    fn deal(&self, sites: impl Iterator<Item = Vector>, positions: &mut [Vector], random: &mut Random) {
        let (mut deck, mut next) = (Vec::new(), vec![0]);
        for (index, species) in self.mixture.species.iter().enumerate() {
            deck.extend(std::iter::repeat_n(index, species.number));
            next.push(next[index] + species.number * species.atoms.len());
        }
        (1..deck.len()).for_each(|card| deck.swap(card, random.below(card + 1)));
        for (species, site) in deck.into_iter().zip(sites) {
            let size = self.mixture.species[species].atoms.len();
            self.growers[species].grow(&mut positions[next[species]..][..size], site, random);
            next[species] += size;
        }
    }

    /// A point in each cell of a grid, but for evenly spaced vacancies. Unlike independent points these have no
    /// long waves in their density, which would be the slowest to relax.
    fn strewn(&self, mut within_cell: impl FnMut() -> f64) -> Vec<Vector> {
        let (number, cells) = (self.mixture.number_of_molecules(), self.cells());
        let stride = cells.iter().product::<usize>() as f64 / number as f64;
        let site = |index: usize| {
            let mut cell = ((index as f64 + 0.5) * stride) as usize;
            Vector::from_fn(|axis| {
                let Some(&count) = cells.get(axis) else { return 0.0 };
                let layer = cell % count;
                cell /= count;
                (layer as f64 + within_cell()) * self.space.lengths()[axis] / count as f64
            })
        };
        (0..number).map(site).collect()
    }

    /// Along each axis, for a grid with a cell for each molecule.
    fn cells(&self) -> Vec<usize> {
        let number = self.mixture.number_of_molecules();
        let count = |side: &f64| ((side / spacing(self.space, number)).ceil() as usize).min(number);
        self.space.lengths().iter().map(count).collect()
    }

    /// The share by which hard cores are swollen, of the room that they have.
    fn margin(&self) -> f64 {
        let room = (self.limits().0 / self.distances.packing_fraction).powf(1.0 / self.space.dimension() as f64) - 1.0;
        (0.4 * room).clamp(0.001, 0.02)
    }

    fn can_tangle(&self, species: usize) -> bool {
        let has_width =
            self.distances.kinds[species].iter().any(|&kind| self.distances.between(kind, kind).wider() > 0.0);
        let is_flat_chain = self.space.dimension() == 2 && self.skeletons[species].links.len() > 1;
        has_width && (is_flat_chain || self.growers[species].largest_ring() > LARGEST_TIGHT_RING)
    }

    fn untangled(&self, random: &mut Random) -> Option<Vec<Vector>> {
        let (mixture, mut positions) = (self.mixture, vec![Vector::ZERO; self.mixture.number_of_atoms()]);
        self.deal(self.strewn(|| 0.5).into_iter(), &mut positions, random);
        let (mut rest, mut radius) = (&mut positions[..], 0.0f64);
        for (index, species) in mixture.species.iter().enumerate() {
            let size = species.atoms.len();
            let flat = self.can_tangle(index).then(|| untangled::laid_flat(&self.skeletons[index], size));
            for molecule in rest.split_off_mut(..species.number * size)?.chunks_mut(size) {
                let centre = species.centre(molecule);
                if let Some(flat) = &flat {
                    let (rotation, middle) = (Rotation::random(mixture.dimension, random), species.centre(flat));
                    molecule
                        .iter_mut()
                        .zip(flat)
                        .for_each(|(position, &place)| *position = centre + rotation.apply(place - middle));
                }
                radius = molecule.iter().map(|&position| (position - centre).norm()).fold(radius, f64::max);
            }
        }
        let springs = |space| Springs::new(mixture, space, self.distances, self.skeletons);
        let widths = self.space.lengths().iter().zip(self.cells()).map(|(side, count)| side / count as f64);
        let needed = (2.0 * radius + springs(self.space).width) / widths.fold(f64::INFINITY, f64::min);
        let (boxes, factor) = untangled::boxes(self.space, needed);
        untangled::dilute(mixture, &mut positions, factor);
        let mut is_clean = false;
        for space in boxes {
            untangled::shrink(mixture, self.skeletons, &mut positions, random);
            let mut springs = Springs::new(mixture, &space, self.distances, self.skeletons);
            springs.margin = self.margin();
            let strain = descend(&mut springs, &mut positions).filter(|strain| !strain.breaks_walls)?;
            is_clean = strain.caught.is_empty();
        }
        // In space, a molecule that could not be laid flat is better off grown.
        (is_clean || mixture.dimension == 2).then_some(positions)
    }

    fn disordered(&self, random: &mut Random) -> Option<Vec<Vector>> {
        let mut positions = vec![Vector::ZERO; self.mixture.number_of_atoms()];
        self.deal(self.strewn(|| random.uniform()).into_iter(), &mut positions, random);
        let mut springs = Springs::new(self.mixture, self.space, self.distances, self.skeletons);
        let mut fewest = usize::MAX;
        for round in 1.. {
            (springs.margin, springs.softness) = (self.margin(), 1.0);
            let mut strain = descend(&mut springs, &mut positions)?;
            strain.caught.retain(|&atom| springs.members.molecule(atom as usize).1.len() > 1);
            strain.caught.sort_unstable();
            // Strain that no new try lessens belongs to the molecules, as in a small ring, or to the density.
            if strain.caught.is_empty() || round == ROUNDS || (strain.caught.len() >= fewest && fewest > 20) {
                return (!strain.breaks_walls).then_some(positions);
            }
            fewest = fewest.min(strain.caught.len());
            self.free(&strain.caught, &springs, &mut positions, random);
        }
        None
    }

    fn free(&self, caught: &[u32], springs: &Springs, positions: &mut [Vector], random: &mut Random) {
        let mut regrown = 0..0;
        for atom in caught.iter().map(|&atom| atom as usize) {
            let (index, atoms) = springs.members.molecule(atom);
            let species = &self.mixture.species[index];
            let kick =
                Vector::direction(self.space.dimension(), random) * springs.width.max(self.skeletons[index].length);
            if atoms.len() > REGROWN_ATOMS && species.shape.is_none() {
                positions[atom] += kick;
            } else if atoms != regrown {
                let molecule = &mut positions[atoms.clone()];
                self.growers[index].grow(molecule, species.centre(molecule) + kick, random);
                regrown = atoms;
            }
        }
    }
}
