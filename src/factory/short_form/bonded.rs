//! The sections of bonds, angles and dihedrals, and the terms that they give a molecule.

use std::collections::{BTreeSet, HashMap};

use super::atoms::Kinds;
use super::parts::{Parts, names, needed, refuse_given};
use crate::error::{Error, Faults, Result};
use crate::factory::schema::Node;
use crate::mixture::{Angle, AngleForm, Bond, BondForm, Dihedral, DihedralTerm, Species};

const MOST_TERMS: usize = 12;
const HIGHEST_MULTIPLE: f64 = 12.0;

/// The sections of one family, by the names of their types.
struct Family<'a, T> {
    /// Each with whether a molecule has used it.
    sections: HashMap<Vec<&'a str>, (&'a Node, T, bool)>,
    /// The types that molecules have asked for in vain.
    lacking: BTreeSet<Vec<&'a str>>,
}

/// Types match in either direction, so the smaller one stands for both.
pub fn either_way(mut types: Vec<&str>) -> Vec<&str> {
    if types.iter().gt(types.iter().rev()) {
        types.reverse();
    }
    types
}

impl<'a, T: Clone> Family<'a, T> {
    fn read(nodes: impl Iterator<Item = &'a Node>, kinds: &Kinds, form: fn(&Node) -> Result<T>) -> Result<Self> {
        let mut sections = HashMap::new();
        Faults::all(nodes.map(|node| {
            Faults::all(names(node).into_iter().map(|name| kinds.find(name, &node.span)))?;
            match sections.insert(either_way(names(node)), (node, form(node)?, false)) {
                Some((first, ..)) => Err(twice(node, first)),
                None => Ok(()),
            }
        }))?;
        Ok(Self { sections, lacking: BTreeSet::new() })
    }

    fn find(&mut self, atoms: &[usize], types: &[&'a str]) -> Option<T> {
        let key = either_way(atoms.iter().map(|&atom| types[atom]).collect());
        let Some((_, form, is_used)) = self.sections.get_mut(&key) else {
            self.lacking.insert(key);
            return None;
        };
        *is_used = true;
        Some(form.clone())
    }

    fn check_used(&self, faults: &mut Faults) {
        let mut unused: Vec<&Node> = self.sections.values().filter(|section| !section.2).map(|one| one.0).collect();
        unused.sort_by_key(|node| node.span.range.start);
        for node in unused {
            let help = format!(
                "no flexible molecule has bonded atoms {}: mend the names, or remove it",
                names(node).join("–")
            );
            faults.push(node.blame(format!("nothing uses the section [{}]", node.alias)).help(help));
        }
    }
}

/// The fault of a section that repeats another, backwards.
pub fn twice(node: &Node, first: &Node) -> Error {
    let message = format!("[{}] is the same as [{}] on line {}", node.alias, first.alias, first.span.line());
    node.blame(message).help("types match in either direction: keep one of the two").into()
}

pub struct Bonded<'a> {
    bonds: Family<'a, BondForm>,
    angles: Family<'a, AngleForm>,
    dihedrals: Family<'a, Vec<DihedralTerm>>,
}

impl<'a> Bonded<'a> {
    pub fn read(parts: &Parts<'a>, kinds: &Kinds) -> Result<Self> {
        let mut faults = Faults::default();
        let bonds = faults.keep(Family::read(parts.of("bond"), kinds, bond));
        let angles = faults.keep(Family::read(parts.of("angle"), kinds, angle));
        let dihedrals = faults.keep(Family::read(parts.of("dihedral"), kinds, dihedral));
        faults.finish()?;
        let ((bonds, angles), dihedrals) = bonds.zip(angles).zip(dihedrals).expect("only a fault leaves one out");
        Ok(Self { bonds, angles, dihedrals })
    }

    /// A species with only the terms of a molecule, given each atom's type and bonded neighbours.
    pub fn frame(&mut self, node: &Node, types: &[&'a str], neighbours: &[Vec<usize>]) -> Result<Species> {
        let mut species = Species::default();
        for (one, around) in neighbours.iter().enumerate() {
            for (place, &other) in around.iter().enumerate() {
                for atoms in around[..place].iter().map(|&third| [third, one, other]) {
                    species.angles.extend(self.angles.find(&atoms, types).map(|form| Angle { atoms, form }));
                }
                if other < one {
                    continue;
                }
                let Some(form) = self.bonds.find(&[one, other], types) else {
                    let section = format!("[Bond.{}.{}]", types[one], types[other]);
                    let message = format!("atoms {one} and {other} are bonded, but there is no section {section}");
                    return node.refuse(
                        "bonds",
                        message,
                        format!("add {section} with `k` and `length`, or list other `bonds`"),
                    );
                };
                species.bonds.push(Bond { atoms: [one, other], form });
                for &first in around.iter().filter(|&&first| first != other) {
                    for &last in neighbours[other].iter().filter(|&&last| last != one && last != first) {
                        let atoms = [first, one, other, last];
                        species
                            .dihedrals
                            .extend(self.dihedrals.find(&atoms, types).map(|terms| Dihedral { atoms, terms }));
                    }
                }
            }
        }
        Ok(species)
    }

    /// Once all molecules are read: the sections that their angles and dihedrals lack, if none is left unused.
    pub fn finish(self) -> Result<Vec<String>> {
        let mut faults = Faults::default();
        self.bonds.check_used(&mut faults);
        self.angles.check_used(&mut faults);
        self.dihedrals.check_used(&mut faults);
        faults.finish()?;
        let angles = self.angles.lacking.iter().map(|types| format!("[Angle.{}]", types.join(".")));
        Ok(angles.chain(self.dihedrals.lacking.iter().map(|types| format!("[Dihedral.{}]", types.join(".")))).collect())
    }
}

fn bond(node: &Node) -> Result<BondForm> {
    match node.get("form") {
        "harmonic" => {
            refuse_given(node, &["minimum", "maximum"], "for a harmonic bond, and `form` names no other")?;
            Ok(BondForm::Harmonic { k: needed(node, "k")?, length: needed(node, "length")? })
        }
        "fene" => {
            refuse_given(node, &["minimum", "length"], "for a FENE bond")?;
            Ok(BondForm::Fene { k: needed(node, "k")?, maximum: needed(node, "maximum")? })
        }
        _ => {
            refuse_given(node, &["k", "length"], "for a tether")?;
            let (minimum, maximum) = (node.maybe("minimum").unwrap_or(0.0), needed(node, "maximum")?);
            if minimum >= 0.9999 * maximum {
                let help = "raise `maximum`; for fixed distances, make the molecule `rigid`";
                return node.refuse("maximum", format!("a tether from {minimum} to {maximum} leaves no room"), help);
            }
            Ok(BondForm::Tether { minimum, maximum })
        }
    }
}

fn angle(node: &Node) -> Result<AngleForm> {
    let k = node.get("k");
    if node.get::<&str>("form") == "cosine" {
        refuse_given(node, &["angle"], "in k (1 + cos θ)")?;
        Ok(AngleForm::Cosine { k })
    } else if k < 0.0 {
        node.refuse("k", "a harmonic angle cannot have a negative stiffness", "remove the sign")
    } else {
        Ok(AngleForm::Harmonic { k, angle: needed(node, "angle")?.to_radians() })
    }
}

fn dihedral(node: &Node) -> Result<Vec<DihedralTerm>> {
    let terms: Vec<Vec<f64>> = node.get("terms");
    if !(1..=MOST_TERMS).contains(&terms.len()) {
        let message = format!("a dihedral has 1 to {MOST_TERMS} terms, not {}", terms.len());
        return node.refuse("terms", message, "a dihedral without energy needs no section");
    }
    let term = |term: &Vec<f64>| match term[..] {
        [k, n, phase] if n.fract() == 0.0 && (0.0..=HIGHEST_MULTIPLE).contains(&n) => {
            Ok(DihedralTerm { k, n: n as u32, phase: phase.to_radians() })
        }
        _ => {
            let help =
                format!("write [k, n, phase], with a whole n from 0 to {HIGHEST_MULTIPLE} and the phase in degrees");
            node.refuse("terms", format!("{term:?} is no term of a dihedral"), help)
        }
    };
    terms.iter().map(term).collect()
}
