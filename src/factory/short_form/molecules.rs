//! The [Molecule] sections.

use super::atoms::Kinds;
use super::bonded::Bonded;
use super::parts::{NAME_RULE, Parts, is_name, names, refuse_given};
use super::water::Water;
use crate::config::limits;
use crate::error::{Diagnostic, Faults, Result, Span};
use crate::factory::schema::Node;
use crate::geometry::Vector;
use crate::mixture::{Atom, Exception, Mixture, Species, Units};

/// The species of all sections. Their 1-4 pairs have no potentials yet, since those may depend on the box.
pub struct Molecules {
    pub species: Vec<Species>,
    /// A species, one of its exceptions, and the share of the pair potential that this keeps.
    pub shares: Vec<(usize, usize, f64)>,
    /// The sections that angles and dihedrals lack.
    pub without_energy: Vec<String>,
}

struct Reader<'a, 'k> {
    kinds: &'k Kinds<'a>,
    bonded: Bonded<'a>,
    /// It has only the values of [System].
    mixture: &'k Mixture,
    species: Vec<Species>,
    shares: Vec<(usize, usize, f64)>,
    /// So far: the atoms of all molecules, and the atoms and terms of one of each kind.
    atoms: usize,
    terms: usize,
}

impl Molecules {
    pub fn read<'a>(system: &Node, parts: &Parts<'a>, kinds: &Kinds<'a>, mixture: &Mixture) -> Result<Self> {
        let bonded = Bonded::read(parts, kinds)?;
        let mut reader = Reader { kinds, bonded, mixture, species: Vec::new(), shares: Vec::new(), atoms: 0, terms: 0 };
        Faults::all(parts.of("molecule").map(|node| reader.add(node)))?;
        let Reader { species, shares, bonded, .. } = reader;
        if species.is_empty() {
            let name = kinds.all.first().map_or("name", |kind| kind.name);
            let help = format!("add a section [Molecule.{name}] with its `number`; a single atom is a molecule too");
            return Err(system.blame("the system has no molecules").help(help).into());
        }
        let mut is_used = vec![false; kinds.all.len()];
        species.iter().flat_map(|species| &species.atoms).for_each(|atom| is_used[atom.kind] = true);
        let mut faults = Faults::default();
        for (kind, _) in kinds.all.iter().zip(is_used).filter(|(_, is_used)| !is_used) {
            let help = format!(
                "add [Molecule.{}] with its `number`, list it in a molecule's `atoms`, or remove it",
                kind.name
            );
            faults.push(kind.node.blame(format!("nothing uses the section [{}]", kind.node.alias)).help(help));
        }
        let without_energy = faults.keep(bonded.finish()).unwrap_or_default();
        faults.finish().map(|()| Self { species, shares, without_energy })
    }
}

impl<'a> Reader<'a, '_> {
    fn add(&mut self, node: &'a Node) -> Result<()> {
        let (name, number) = (names(node)[0], node.get::<usize>("number"));
        if let Some(model) = node.maybe("model") {
            let species = self.water(node, &Water::named(model))?;
            return self.push(node, species, number);
        }
        let listed: Vec<(&str, Span)> = node.maybe("atoms").unwrap_or(vec![(name, node.span.clone())]);
        let found = Faults::all(listed.iter().map(|(name, span)| self.kinds.find(name, span)))?;
        let (labels, repeat) = (labels(node, &listed)?, node.get::<usize>("repeat"));
        let count = listed.len().saturating_mul(repeat);
        if !(1..=limits::ATOMS_PER_MOLECULE).contains(&count) {
            let message = format!("a molecule has 1 to {} atoms, not {count}", limits::ATOMS_PER_MOLECULE);
            let help = "`atoms` and `repeat` make one molecule, and `number` says how many there are";
            return node.refuse(if count == 0 { "atoms" } else { "repeat" }, message, help);
        }
        // The molecules share the diameters of a type, and each diameter is a species.
        let sizes = found.iter().map(|kinds| kinds.len()).max().unwrap_or(1);
        if sizes > 1 && count > 1 {
            let message = "an atom with several diameters cannot be part of a larger molecule";
            return node.refuse("atoms", message, "give each diameter an [Atom] section of its own");
        } else if number < sizes {
            let message = format!("{number} atoms cannot have {sizes} diameters");
            return node.refuse("number", message, "raise `number`, or take fewer diameters");
        }
        for size in 0..sizes {
            let atom = |place: usize| {
                let (residue, own) = (place / listed.len(), place % listed.len());
                self.kinds.atom(found[own].start + size, labels[own], name, residue)
            };
            let atoms: Vec<Atom> = (0..count).map(atom).collect();
            if atoms.iter().all(|atom| atom.mass == 0.0) {
                return node.refuse("atoms", format!("`{name}` has no mass"), "give one of its atoms a `mass`");
            }
            let species = if node.get("rigid") { self.rigid(node, atoms)? } else { self.flexible(node, atoms)? };
            self.push(node, species, (size + 1) * number / sizes - size * number / sizes)?;
        }
        Ok(())
    }

    fn push(&mut self, node: &Node, species: Species, number: usize) -> Result<()> {
        self.atoms += number * species.atoms.len();
        if self.atoms > limits::LEAVES {
            let message = format!("{} atoms are more than the limit of {}", self.atoms, limits::LEAVES);
            self.atoms = 0;
            return node.refuse("number", message, "take fewer molecules");
        }
        self.species.push(Species { name: names(node)[0].to_owned(), number, ..species });
        Ok(())
    }

    fn count_terms(&mut self, node: &Node, more: usize) -> Result<()> {
        self.terms += more;
        if self.terms <= limits::TERMS {
            return Ok(());
        }
        let message =
            format!("the kinds of molecule have more excluded pairs and dihedrals than the limit of {}", limits::TERMS);
        node.refuse("exclude", message, "lower `exclude`, or take fewer or smaller kinds")
    }

    fn water(&self, node: &Node, water: &Water) -> Result<Species> {
        let keys = ["atoms", "names", "repeat", "bonds", "exclude", "scale_14", "rigid", "positions"];
        refuse_given(node, &keys, "beside a `model`")?;
        if self.mixture.units != Units::Real || self.mixture.dimension != 3 {
            let message = format!("{} needs real units and 3 dimensions", water.name);
            return node.refuse("model", message, "remove `units` and `dimension` from [System]");
        }
        let atoms: Vec<Atom> =
            water.atoms().iter().map(|&(kind, name)| self.kinds.atom(kind, name, "HOH", 0)).collect();
        Ok(Species { exceptions: all_excluded(atoms.len()), atoms, ..water.frame() })
    }

    fn rigid(&mut self, node: &Node, atoms: Vec<Atom>) -> Result<Species> {
        refuse_given(node, &["bonds", "exclude", "scale_14"], "in a rigid molecule, which has no energy within")?;
        let (count, dimension) = (atoms.len(), self.mixture.dimension);
        if count > limits::ATOMS_PER_RIGID {
            let message = format!("{count} atoms are above a rigid molecule's limit of {}", limits::ATOMS_PER_RIGID);
            return node.refuse("rigid", message, "take fewer, or hold them by bonds");
        }
        let positions: Vec<(Vec<f64>, Span)> = node.maybe("positions").unwrap_or_default();
        if positions.len() != count {
            let message =
                format!("a rigid molecule of {count} atoms needs as many `positions`, not {}", positions.len());
            return node.refuse("positions", message, "list each atom's coordinates, as in `[[0, 0, 0], [1.1, 0, 0]]`");
        }
        if let Some((position, span)) = positions.iter().find(|(position, _)| position.len() != dimension) {
            let fault = Diagnostic::new(format!("this position has {} coordinates", position.len()));
            return Err(fault.at(span).help(format!("give {dimension}, one for each axis")).into());
        }
        let shape: Vec<Vector> = positions.iter().map(|(position, _)| Vector::from_slice(position)).collect();
        if count > 1 && shape.iter().all(|&position| (position - shape[0]).norm() < 1e-6) {
            return node.refuse("positions", "all atoms of this molecule lie on one spot", "make them one [Atom]");
        }
        self.count_terms(node, count * count / 2)?;
        Ok(Species {
            atoms,
            shape: (count > 1).then_some(shape),
            exceptions: all_excluded(count),
            ..Species::default()
        })
    }

    fn flexible(&mut self, node: &Node, atoms: Vec<Atom>) -> Result<Species> {
        refuse_given(node, &["positions"], "without `rigid = true`")?;
        let (exclude, neighbours) = (node.get::<usize>("exclude"), neighbours(node, atoms.len())?);
        let [pair_share, coulomb_share] = match node.maybe::<Vec<f64>>("scale_14").as_deref() {
            None => [0.0; 2],
            Some(&[pair, coulomb]) if exclude == 3 && pair.max(coulomb) <= 1.0 => [pair, coulomb],
            Some(_) if exclude != 3 => {
                return node.refuse("scale_14", "`scale_14` needs `exclude = 3`", "remove one of the two");
            }
            Some(_) => {
                let help = "write [pair, coulomb], such as Amber's [0.5, 0.8333]";
                return node.refuse("scale_14", "`scale_14` needs two factors from 0 to 1", help);
            }
        };
        let paths = |around: &Vec<usize>| around.iter().map(|&other| neighbours[other].len() - 1).sum::<usize>();
        self.count_terms(node, neighbours.iter().map(|around| (around.len().max(1) - 1) * paths(around) / 2).sum())?;
        let (mut exceptions, mut walk) = (Vec::new(), Walk::new(&neighbours));
        for one in 0..atoms.len() {
            let mut near: Vec<_> = walk.from(one, exclude).into_iter().filter(|&(other, _)| other > one).collect();
            near.sort_unstable();
            self.count_terms(node, near.len() + 1)?;
            for (other, bonds) in near {
                if bonds == 3 && pair_share > 0.0 {
                    self.shares.push((self.species.len(), exceptions.len(), pair_share));
                }
                let charge_product =
                    if bonds == 3 { coulomb_share * atoms[one].charge * atoms[other].charge } else { 0.0 };
                exceptions.push(Exception { atoms: [one, other], charge_product, soft: None });
            }
        }
        let types: Vec<&str> = atoms.iter().map(|atom| self.kinds.all[atom.kind].name).collect();
        Ok(Species { atoms, exceptions, ..self.bonded.frame(node, &types, &neighbours)? })
    }
}

fn all_excluded(count: usize) -> Vec<Exception> {
    let pairs = (0..count).flat_map(|one| (one + 1..count).map(move |other| [one, other]));
    pairs.map(|atoms| Exception { atoms, charge_product: 0.0, soft: None }).collect()
}

/// The names of the listed atoms.
fn labels<'a>(node: &'a Node, listed: &[(&'a str, Span)]) -> Result<Vec<&'a str>> {
    let labels: Vec<&str> = node.maybe("names").unwrap_or_else(|| listed.iter().map(|atom| atom.0).collect());
    if labels.len() != listed.len() {
        let message = format!("there are {} names for {} atoms", labels.len(), listed.len());
        return node.refuse("names", message, "give one for each entry of `atoms`");
    }
    match labels.iter().find(|label| !is_name(label)) {
        Some(label) => node.refuse("names", format!("`{label}` cannot be a name"), NAME_RULE),
        None => Ok(labels),
    }
}

/// The atoms that are bonded to each, if the bonds hold all of them together.
fn neighbours(node: &Node, count: usize) -> Result<Vec<Vec<usize>>> {
    let chain = || (1..count).map(|atom| (vec![atom - 1, atom], node.span.clone())).collect();
    let mut neighbours: Vec<Vec<usize>> = vec![Vec::new(); count];
    for (bond, span) in node.maybe::<Vec<(Vec<usize>, Span)>>("bonds").unwrap_or_else(chain) {
        let (message, help) = match bond[..] {
            [one, other] if one.max(other) >= count => {
                (format!("the molecule has no atom {}", one.max(other)), format!("they count from 0 to {}", count - 1))
            }
            [one, other] if one == other => (format!("atom {one} is bonded to itself"), "name two atoms".to_owned()),
            [one, other] if neighbours[one].contains(&other) => {
                (format!("atoms {one} and {other} are bonded already"), "list each bond once".to_owned())
            }
            [one, other] if neighbours[one].len().max(neighbours[other].len()) >= limits::BONDS_PER_ATOM => (
                format!("an atom has more bonds than the limit of {}", limits::BONDS_PER_ATOM),
                "share them among several atoms".to_owned(),
            ),
            [one, other] => {
                neighbours[one].push(other);
                neighbours[other].push(one);
                continue;
            }
            _ => (format!("a bond joins 2 atoms, not {}", bond.len()), "write `bonds = [[0, 1], [1, 2]]`".to_owned()),
        };
        return Err(Diagnostic::new(message).at(&span).help(help).into());
    }
    let mut is_held = vec![false; count];
    Walk::new(&neighbours).from(0, count).into_iter().for_each(|(atom, _)| is_held[atom] = true);
    match is_held.iter().position(|is_held| !is_held) {
        Some(atom) => {
            let help = "list every bond of the whole molecule, or give the loose part a [Molecule] section of its own";
            node.refuse("bonds", format!("no bonds lead from atom 0 to atom {atom}"), help)
        }
        None => Ok(neighbours),
    }
}

/// Breadth-first searches along the bonds, at most one from each atom.
struct Walk<'a> {
    neighbours: &'a [Vec<usize>],
    /// For each atom, where the last search that reached it began.
    reached_from: Vec<Option<usize>>,
}

impl<'a> Walk<'a> {
    fn new(neighbours: &'a [Vec<usize>]) -> Self {
        Self { neighbours, reached_from: vec![None; neighbours.len()] }
    }

    /// The atoms up to so many bonds from one, each with its least number of bonds.
    fn from(&mut self, start: usize, most: usize) -> Vec<(usize, usize)> {
        let (mut found, mut next) = (vec![(start, 0)], 0);
        self.reached_from[start] = Some(start);
        while let Some(&(atom, bonds)) = found.get(next).filter(|(_, bonds)| *bonds < most) {
            for &other in &self.neighbours[atom] {
                if self.reached_from[other].replace(start) != Some(start) {
                    found.push((other, bonds + 1));
                }
            }
            next += 1;
        }
        found
    }
}
