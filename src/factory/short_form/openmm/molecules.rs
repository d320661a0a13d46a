//! OpenMM has only particles. Here they become molecules, and equal molecules in a row one species.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;

use super::advice;
use super::forces::{Forces, Term};
use super::xml::REWRITE;
use crate::energy::angle;
use crate::error::{Diagnostic, Source, Span};
use crate::geometry::Vector;
use crate::mixture::{Angle, AngleForm, Atom, Bond, BondForm, Dihedral, Exception, PairForm, Species};

/// The positions in each molecule that constraints make rigid, by its first atom.
type Shapes = HashMap<usize, [Vector; 3]>;

/// The particles that bonds and constraints join.
pub struct Molecules {
    pub ranges: Vec<Range<usize>>,
    shapes: Shapes,
}

impl Molecules {
    /// Also sorts the terms by their atoms, and checks that each lies within one molecule.
    pub fn find(forces: &mut Forces, shapes: Shapes, source: &Arc<Source>) -> Result<Self, Diagnostic> {
        let count = forces.masses.len();
        let fault =
            |range: &Range<usize>, message: String| Diagnostic::new(message).at(&Span::new(source, range.clone()));
        let Forces { constraints, bonds, angles, torsions, exceptions, .. } = forces;
        sort(bonds);
        sort(angles);
        sort(torsions);
        sort(exceptions);
        let links = || places(constraints).chain(places(bonds));
        let others = || places(angles).chain(places(torsions)).chain(places(exceptions));
        if let Some((_, range)) = links().chain(others()).find(|(atoms, _)| atoms.iter().any(|&atom| atom >= count)) {
            let message = format!("this names a particle that is not there: there are {count}, counted from 0");
            return Err(fault(range, message).help(REWRITE));
        }
        if let Some([_, twin]) = exceptions.windows(2).find(|pair| pair[0].atoms == pair[1].atoms) {
            let message = format!("particles {} and {} have two exceptions", twin.atoms[0], twin.atoms[1]);
            return Err(fault(&twin.range, message).help("pass replace=True to addException"));
        }
        let firsts = first_atoms(count, links().map(|(atoms, _)| [atoms[0], atoms[1]]));
        let is_stray = |&atom: &usize| firsts[atom] != atom && firsts[atom] != firsts[atom - 1];
        if let Some(atom) = (0..count).find(is_stray) {
            let (first, place) = (firsts[atom], links().find(|(atoms, _)| atoms.contains(&atom)));
            let message =
                format!("particles {first} and {atom} are of one molecule, but another one lies between them");
            let help = "before createSystem, order the chains and residues so that each molecule's atoms are in a row";
            return Err(fault(place.map_or(&(0..0), |place| place.1), message).help(help));
        }
        if let Some((_, range)) = others().find(|(atoms, _)| atoms.iter().any(|&atom| firsts[atom] != firsts[atoms[0]]))
        {
            let message = "a term or an exception between two molecules is not supported".to_owned();
            return Err(fault(range, message).help("remove it, or join the molecules by a bond, whose k may be 0"));
        }
        let molecules = firsts.chunk_by(|one, other| one == other);
        let ranges: Vec<Range<usize>> = molecules.map(|atoms| atoms[0]..atoms[0] + atoms.len()).collect();
        let mut larger = ranges.iter().filter(|atoms| atoms.len() > 3);
        if let Some(constraint) = larger.find_map(|atoms| within(constraints, atoms).first()) {
            return Err(unsupported(constraint, source));
        }
        Ok(Self { ranges, shapes })
    }

    /// `atoms` are all particles, with their residues counted through the file.
    pub fn species(&self, forces: &Forces, atoms: &[Atom]) -> Vec<Species> {
        let mut all: Vec<Species> = Vec::new();
        for range in &self.ranges {
            let next = self.molecule(forces, atoms, range);
            match all.last_mut() {
                Some(last) if is_same(last, &next) => last.number += 1,
                _ => all.push(next),
            }
        }
        let mut uses = HashMap::<String, usize>::new();
        for species in &mut all {
            let is_one_residue = species.atoms.iter().all(|atom| atom.residue == 0);
            let stem = if is_one_residue { species.atoms[0].residue_name.as_str() } else { "chain" };
            let count = uses.entry(stem.to_owned()).and_modify(|count| *count += 1).or_insert(1);
            species.name = if *count == 1 { stem.to_owned() } else { format!("{stem}_{count}") };
        }
        // Bonds and angles that constraints hold still add the same to every state.
        let constant: f64 = all.iter_mut().map(|species| species.number as f64 * take_constant(species)).sum();
        if constant > 1e-4 {
            log::warn!(
                "the bonds and angles of rigid molecules add a constant {constant:.4} kcal/mol, which is left out"
            );
        }
        all
    }

    fn molecule(&self, forces: &Forces, atoms: &[Atom], range: &Range<usize>) -> Species {
        let own = |atom: usize| atom - range.start;
        let residue = atoms[range.start].residue;
        let mut dihedrals = BTreeMap::<[usize; 4], Vec<_>>::new();
        for torsion in within(&forces.torsions, range).iter().filter(|torsion| torsion.form.k != 0.0) {
            dihedrals.entry(torsion.atoms.map(own)).or_default().push(torsion.form);
        }
        let exceptions = within(&forces.exceptions, range).iter().map(|Term { atoms, form, .. }| Exception {
            atoms: atoms.map(own),
            charge_product: form.charge,
            soft: (form.sigma > 0.0)
                .then_some((PairForm::LennardJones { sigma: form.sigma, epsilon: form.epsilon }, 1.0)),
        });
        let (bonds, angles) = (within(&forces.bonds, range).iter(), within(&forces.angles, range).iter());
        Species {
            name: String::new(),
            number: 1,
            atoms: atoms[range.clone()]
                .iter()
                .map(|atom| Atom { residue: atom.residue - residue, ..atom.clone() })
                .collect(),
            shape: self.shapes.get(&range.start).map(|shape| shape.to_vec()),
            bonds: bonds.map(|bond| Bond { atoms: bond.atoms.map(own), form: bond.form }).collect(),
            angles: angles.map(|angle| Angle { atoms: angle.atoms.map(own), form: angle.form }).collect(),
            dihedrals: dihedrals.into_iter().map(|(atoms, terms)| Dihedral { atoms, terms }).collect(),
            exceptions: exceptions.collect(),
        }
    }
}

/// Sorts the constraints, which must all close triangles.
pub fn rigid_shapes(constraints: &mut [Term<2, f64>], source: &Arc<Source>) -> Result<Shapes, Diagnostic> {
    sort(constraints);
    let shape = |three: &[Term<2, f64>]| {
        let first = three[0].atoms[0];
        let sides = [[0, 1], [0, 2], [1, 2]].map(|ends| ends.map(|end| first.saturating_add(end)));
        if !three.iter().map(|side| side.atoms).eq(sides) {
            return Err(unsupported(&three[0], source));
        }
        let corners = triangle([0, 1, 2].map(|side| three[side].form)).ok_or_else(|| {
            let fault = Diagnostic::new("no triangle has the lengths of this constraint and the two beside it");
            fault.at(&Span::new(source, three[2].range.clone())).help("correct the water model's lengths")
        })?;
        Ok((first, corners))
    };
    constraints.chunks(3).map(shape).collect()
}

fn unsupported(constraint: &Term<2, f64>, source: &Arc<Source>) -> Diagnostic {
    let [one, other] = constraint.atoms;
    let message = format!(
        "the constraint of particles {one} and {other} is not supported: constraints may only close the triangle of a \
         rigid water"
    );
    Diagnostic::new(message).at(&Span::new(source, constraint.range.clone())).help(advice::CONSTRAINTS)
}

/// Every term is the same when read backwards. One direction and one order make equal molecules look equal.
fn sort<const N: usize, T>(terms: &mut [Term<N, T>]) {
    terms.iter_mut().filter(|term| term.atoms[0] > term.atoms[N - 1]).for_each(|term| term.atoms.reverse());
    terms.sort_by_key(|term| term.atoms);
}

fn places<const N: usize, T>(terms: &[Term<N, T>]) -> impl Iterator<Item = (&[usize], &Range<usize>)> {
    terms.iter().map(|term| (&term.atoms[..], &term.range))
}

/// Those of the sorted terms that belong to one molecule.
fn within<'a, const N: usize, T>(terms: &'a [Term<N, T>], atoms: &Range<usize>) -> &'a [Term<N, T>] {
    let [start, end] = [atoms.start, atoms.end].map(|limit| terms.partition_point(|term| term.atoms[0] < limit));
    &terms[start..end]
}

/// For each atom, the first of those that some path of links joins it to.
fn first_atoms(count: usize, links: impl Iterator<Item = [usize; 2]>) -> Vec<usize> {
    let mut earlier: Vec<usize> = (0..count).collect();
    for link in links {
        let [one, other] = link.map(|mut atom| {
            while earlier[atom] != atom {
                earlier[atom] = earlier[earlier[atom]];
                atom = earlier[atom];
            }
            atom
        });
        earlier[one.max(other)] = one.min(other);
    }
    (0..count).for_each(|atom| earlier[atom] = earlier[earlier[atom]]);
    earlier
}

/// From the distances of corners 0 and 1, 0 and 2, and 1 and 2.
fn triangle([base, left, right]: [f64; 3]) -> Option<[Vector; 3]> {
    let along = (base * base + left * left - right * right) / (2.0 * base);
    let height = (left * left - along * along).max(0.0).sqrt();
    let corners = [Vector::ZERO, Vector::along(0, base), Vector::from_slice(&[along, height])];
    (along.abs() <= left * (1.0 + 1e-9)).then_some(corners)
}

fn is_same(one: &Species, other: &Species) -> bool {
    (&one.atoms, &one.shape, &one.bonds, &one.angles, &one.dihedrals, &one.exceptions)
        == (&other.atoms, &other.shape, &other.bonds, &other.angles, &other.dihedrals, &other.exceptions)
}

/// Removes a rigid molecule's bonds and angles, and returns their energy.
fn take_constant(species: &mut Species) -> f64 {
    let Some(shape) = &species.shape else { return 0.0 };
    let bonds = species.bonds.drain(..).map(|Bond { atoms: [one, other], form }| match form {
        BondForm::Harmonic { k, length } => k * ((shape[one] - shape[other]).norm() - length).powi(2),
        _ => 0.0,
    });
    let angles = species.angles.drain(..).map(|Angle { atoms, form }| match form {
        AngleForm::Harmonic { k, angle: rest } => k * (angle(atoms.map(|atom| shape[atom])) - rest).powi(2),
        AngleForm::Cosine { .. } => 0.0,
    });
    bonds.chain(angles).sum()
}
