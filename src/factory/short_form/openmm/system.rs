//! From the file and its start to a mixture and a box.

use std::sync::Arc;

use super::forces::{Forces, Nonbonded};
use super::molecules::{Molecules, rigid_shapes};
use super::types::Types;
use super::xml::REWRITE;
use crate::config::limits;
use crate::error::{Diagnostic, Faults, Result, Source, Span};
use crate::geometry::PeriodicBox;
use crate::input_output::elements::elements;
use crate::input_output::input::{StartAtom, StartFile};
use crate::mixture::{Atom, Mixture};

/// Start files round a box's sides by at most so many ångströms.
const BOX_ROUNDING: f64 = 1e-3;
/// What hydrogen mass repartitioning, isotopes and united atoms can take from a bonded atom's mass, and add to it.
const MASS_CHANGES: [f64; 2] = [10.0, 5.1];

pub struct OpenMmSystem {
    source: Arc<Source>,
    forces: Forces,
    molecules: Molecules,
}

impl OpenMmSystem {
    pub fn read(source: &Arc<Source>) -> Result<Self> {
        let mut faults = Faults::default();
        let mut forces = Forces::read(source, &mut faults)?;
        if let Some(force) = forces.pair_force.as_ref().filter(|force| force.particles.len() != forces.masses.len()) {
            let (own, all) = (force.particles.len(), forces.masses.len());
            let message = format!("the NonbondedForce has {own} particles, but the System has {all}");
            faults.push(Diagnostic::new(message).at(&force.span).help(REWRITE));
        }
        let shapes = faults.keep(rigid_shapes(&mut forces.constraints, source));
        // What was refused, such as a virtual site, may be all that holds a molecule together.
        faults.finish()?;
        let molecules = Molecules::find(&mut forces, shapes.unwrap_or_default(), source)?;
        Ok(Self { source: Arc::clone(source), forces, molecules })
    }

    /// The start's box, which is the later one if the system has run at constant pressure. Where the two agree, or the
    /// start has none, it is OpenMM's, which has more digits.
    pub fn space(&self, start: &StartFile) -> Result<PeriodicBox> {
        let own = PeriodicBox::new(&self.forces.sides);
        let differs =
            |other: &PeriodicBox| (0..3).any(|axis| (other.lengths()[axis] - own.lengths()[axis]).abs() > BOX_ROUNDING);
        let Some(other) = start.space(3)?.filter(differs) else { return Ok(own) };
        let (name, sides) = (&self.source.name, own.lengths());
        log::warn!("the box is that of {}, {:.3?}, and not that of {name}, {sides:.3?}", start.name(), other.lengths());
        Ok(other)
    }

    pub fn check_cutoff(&self, space: &PeriodicBox) -> Result<()> {
        let half = 0.5 * space.shortest();
        let Some(force) = self.forces.pair_force.as_ref().filter(|force| force.cutoff > half) else { return Ok(()) };
        let message = format!("the cutoff of {} Å is more than half the box's shortest side, {half} Å", force.cutoff);
        let help = "pass a shorter nonbondedCutoff to createSystem, or enlarge the box";
        Err(Diagnostic::new(message).at(&force.span).help(help).into())
    }

    /// Fills in types and species, with the start's names and residues.
    pub fn mixture(&self, start: &StartFile, conditions: Mixture) -> Result<Mixture> {
        let (found, wanted) = (start.atoms().len(), self.forces.masses.len());
        if found != wanted {
            let message = format!("{} holds {found} atoms, but {} has {wanted}", start.name(), self.source.name);
            let help = "write the start from the topology that createSystem got, with its hydrogens and its solvent";
            return Err(start.fault(wanted.min(found - 1), message).help(help).into());
        }
        let (types, atoms) = self.atoms(start)?;
        let force = self.forces.pair_force.as_ref();
        Ok(Mixture {
            tail: force.filter(|force| force.has_tail).map(|force| types.tail(force.cutoff)),
            types: types.named(),
            pairs: types.pairs(force.map_or(f64::INFINITY, |force| force.cutoff)),
            species: self.molecules.species(&self.forces, &atoms),
            ..conditions
        })
    }

    fn atoms(&self, start: &StartFile) -> Result<(Types, Vec<Atom>)> {
        let (mut types, mut atoms, mut odd) = (Types::default(), Vec::new(), None);
        for range in &self.molecules.ranges {
            let given = &start.atoms()[range.clone()];
            let symbols = symbols(given);
            let count = |symbol: &str| symbols.iter().filter(|&&other| other == symbol).count();
            let is_water = (given.len(), count("O"), count("H")) == (3, 1, 2);
            for ((index, atom), &symbol) in range.clone().zip(given).zip(&symbols) {
                let particle =
                    self.forces.pair_force.as_ref().map_or(Nonbonded::default(), |force| force.particles[index]);
                let mass = self.forces.masses[index];
                // A name need not be that of an element, as a coarse-grained bead's is not.
                let fits = fits(symbol, mass, given.len() > 1);
                odd = odd.or((!fits).then_some((index, symbol)));
                let residue_name = match atom.residue_name.as_str() {
                    "" if is_water => "HOH",
                    "" if given.len() == 1 && !symbol.is_empty() => symbol,
                    "" => "MOL",
                    name => name,
                };
                atoms.push(Atom {
                    kind: types.add(particle, if fits { symbol } else { "" }, is_water),
                    charge: particle.charge,
                    mass,
                    name: atom.name.clone(),
                    residue_name: residue_name.to_owned(),
                    residue: atom.residue,
                });
            }
        }
        if let Some((index, symbol)) = odd {
            let (name, mass) = (start.name(), self.forces.masses[index]);
            let place = index + 1;
            log::warn!(
                "atom {place} of {name} seems to be {symbol}, but its mass is {mass}; are the atoms in OpenMM's order?"
            );
        }
        if types.count() > limits::TYPES {
            let (count, limit) = (types.count(), limits::TYPES);
            let message =
                format!("the particles have {count} different sets of σ, ε and element; the limit is {limit}");
            let fault = Diagnostic::new(message).at(&Span::new(&self.source, 0..0));
            return Err(fault.help("round σ and ε, so that more particles share them").into());
        }
        Ok((types, atoms))
    }
}

/// The element of each atom of one molecule in capitals, or nothing where the start does not tell.
fn symbols(atoms: &[StartAtom]) -> Vec<&'static str> {
    let guesses = elements(&atoms.iter().map(|atom| atom.name.as_str()).collect::<Vec<_>>());
    atoms.iter().zip(guesses).map(|(atom, guess)| atom.element.or(guess).unwrap_or("")).collect()
}

/// Whether an atom of an element can have a mass.
fn fits(symbol: &str, mass: f64, is_bonded: bool) -> bool {
    let [less, more] = if is_bonded { MASS_CHANGES } else { [1.1; 2] };
    let weight = pdbtbx::Element::from_symbol(symbol).and_then(|element| element.weight());
    weight.is_none_or(|weight| (weight - less..=weight + more).contains(&mass))
}
