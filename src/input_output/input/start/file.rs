//! A start file, and the positions that it gives to a mixture.

use std::sync::Arc;

use super::contacts::{Contact, Contacts, Flaw};
use super::frame::{Frame, Line, StartAtom};
use super::names::Names;
use super::rigid::Template;
use super::whole::{Tree, bring_into_box};
use super::{gro, pdb, xyz};
use crate::error::{Diagnostic, Error, Result, Source, Span, shortened};
use crate::geometry::{PeriodicBox, Vector};
use crate::mixture::{Atom, Mixture, Species};

const ORDER: &str = "the atoms must come molecule after molecule, in the order of the [Molecule] sections";
/// No coordinate or side is larger, which keeps squared distances finite and nearest images exact.
const LARGEST: f64 = 1e12;
/// An atom may miss its place in a rigid shape by this share of the distance between the shape's atoms.
const MISFIT: f64 = 0.3;

/// The first frame of a PDB, GRO, XYZ or extended XYZ file.
#[derive(Clone, Debug)]
pub struct StartFile {
    source: Arc<Source>,
    frame: Frame,
}

impl StartFile {
    /// The name's extension gives the format; failing that, the first lines do.
    pub fn read(source: &Arc<Source>) -> Result<Self> {
        let has_count = |line: usize| Line::all(source).nth(line).is_some_and(|line| line.count().is_some());
        let unknown = || Ok(Frame { atoms: Vec::new(), cell: None, axes: 3, rounding: 0.0 });
        let mut frame = match source.name.to_lowercase().rsplit('.').next() {
            Some("pdb" | "ent") => pdb::read(source),
            Some("gro") => gro::read(source),
            Some("xyz" | "extxyz") => xyz::read(source),
            Some("cif" | "mmcif" | "pdbx") => unknown(),
            // A dump of LAMMPS has a number where a GRO file has its count.
            _ if source.text.starts_with("ITEM:") => unknown(),
            _ if has_count(0) => xyz::read(source),
            _ if has_count(1) => gro::read(source),
            _ => pdb::read(source),
        }
        .map_err(|fault| Error::from(fault).or_at(&Span::new(source, 0..0)))?;
        frame.cell.take_if(|(sides, _)| *sides == [0.0; 3]);
        let file = Self { source: Arc::clone(source), frame };
        if file.atoms().is_empty() {
            let message = format!("found no atoms in {}", source.name);
            return Err(Diagnostic::new(message).help("a start is a PDB, GRO or XYZ file, or a checkpoint").into());
        }
        match file.atoms().iter().position(|atom| atom.position.norm() > LARGEST) {
            Some(atom) => Err(file.fault(atom, format!("a coordinate is beyond the limit of {LARGEST:e}")).into()),
            None => Ok(file),
        }
    }

    pub fn name(&self) -> &str {
        &self.source.name
    }

    pub fn atoms(&self) -> &[StartAtom] {
        &self.frame.atoms
    }

    /// The file's box, if it has one. In two dimensions the third side does not count.
    pub fn space(&self, dimension: usize) -> Result<Option<PeriodicBox>> {
        let Some((sides, line)) = &self.frame.cell else { return Ok(None) };
        let sides = &sides[..dimension];
        if !sides.iter().all(|side| (LARGEST.recip()..LARGEST).contains(side)) {
            let message =
                format!("the box's sides are {sides:?}, but {dimension} dimensions need as many positive ones");
            return Err(Diagnostic::new(message).at(line).help("correct them, or `dimension` in [System]").into());
        }
        Ok(Some(PeriodicBox::new(sides)))
    }

    /// A fault in an atom's line.
    pub fn fault(&self, atom: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(&self.line(atom))
    }

    fn line(&self, atom: usize) -> Span {
        Span::new(&self.source, self.atoms()[atom].line.clone())
    }

    /// The positions of all atoms of a mixture, with whole molecules whose centres are in the box. If the file has
    /// another box, the centres are scaled from that one.
    pub fn fit(&self, mixture: &Mixture, space: &PeriodicBox) -> Result<Vec<Vector>> {
        self.check_dimension(mixture.dimension)?;
        let has_massless = self.has_massless(mixture)?;
        let rounding = self.frame.rounding.max(5e-6 * space.longest()).min(0.005);
        let differs = |own: &PeriodicBox| (*own.padded_lengths() - *space.padded_lengths()).norm() > 2.0 * rounding;
        let own = self.space(mixture.dimension)?.filter(differs);
        if let Some(own) = own {
            let (name, from, to) = (self.name(), own.lengths(), space.lengths());
            log::warn!("the box of {name} is {from:.4?}; its molecules' centres are scaled into the box {to:.4?}");
        }
        let origins = self.origins(mixture, has_massless)?;
        let keep = Vector::from_fn(|axis| f64::from(axis < mixture.dimension));
        let mut positions: Vec<Vector> = origins.iter().map(|&atom| self.atoms()[atom].position.times(keep)).collect();
        let (mut first, mut misfit) = (0, 0.0f64);
        for species in &mixture.species {
            let tree = Tree::new(species);
            let template = species.shape.as_ref().map(|shape| Template::new(species, shape, has_massless));
            for _ in 0..species.number {
                let atoms = first..first + species.atoms.len();
                let (molecule, origins) = (&mut positions[atoms.clone()], &origins[atoms.clone()]);
                tree.make_whole(molecule, own.as_ref().unwrap_or(space));
                self.check_rings(species, molecule, origins, own.as_ref().unwrap_or(space))?;
                if let Some(template) = &template {
                    let (atom, distance) = template.fit(molecule, mixture.dimension);
                    if distance > MISFIT * template.spacing + 2.0 * rounding {
                        return Err(self.misfit(species, origins[atom], distance).into());
                    }
                    misfit = misfit.max(distance);
                }
                if let Some(own) = own {
                    let centre = species.centre(molecule);
                    let shift = centre.times(*own.inverse_lengths()).times(*space.padded_lengths()) - centre;
                    molecule.iter_mut().for_each(|position| *position += shift);
                }
                first = atoms.end;
            }
        }
        // Both atoms of a pair are rounded along each axis, and so is the box.
        let slack = 3.0 * 3f64.sqrt() * rounding + 2.0 * misfit.min(4.0 * rounding);
        self.check_contacts(&Contacts::new(mixture, space), &mut positions, &origins, slack)?;
        mixture
            .molecules()
            .for_each(|molecule| bring_into_box(molecule.species, &mut positions[molecule.atoms], space));
        Ok(positions)
    }

    fn check_dimension(&self, dimension: usize) -> Result<()> {
        let height = self.atoms()[0].position[2];
        let raised = self.atoms().iter().position(|atom| dimension == 2 && atom.position[2] != height);
        let fault = match raised {
            Some(atom) => self.fault(atom, "in 2 dimensions all atoms must have the same z, but this one differs"),
            None if self.frame.axes < dimension => self.fault(0, "the atoms have 2 coordinates, but need 3"),
            None => return Ok(()),
        };
        Err(fault.help("correct the file, or `dimension` in [System]").into())
    }

    /// Whether the file holds the massless sites of rigid molecules, as its number of atoms tells.
    fn has_massless(&self, mixture: &Mixture) -> Result<bool> {
        let (found, wanted) = (self.atoms().len(), mixture.number_of_atoms());
        let implied = |species: &Species| species.atoms.iter().filter(|atom| is_implied(species, atom)).count();
        let massless: usize = mixture.species.iter().map(|species| species.number * implied(species)).sum();
        if found == wanted || found + massless == wanted {
            return Ok(found == wanted);
        }
        let part = |species: &Species| format!("{} × {} of {}", species.number, species.atoms.len(), species.name);
        let parts = shortened(&mixture.species.iter().take(9).map(part).collect::<Vec<_>>().join(", "), 150);
        let help = match &mixture.species[..] {
            [only] if found % only.atoms.len() == 0 => {
                format!("set `number = {}` in [Molecule.{}], or take another file", found / only.atoms.len(), only.name)
            }
            _ => "correct each molecule's `number`, or take another file".to_owned(),
        };
        let message = format!("{} holds {found} atoms, but the molecules have {wanted}: {parts}", self.name());
        Err(self.fault(wanted.min(found - 1), message).help(help).into())
    }

    /// For each atom of the mixture, the one of the file that gives its position. A site that the file leaves out gets
    /// its molecule's first.
    fn origins(&self, mixture: &Mixture, has_massless: bool) -> Result<Vec<usize>> {
        let (mut names, mut origins, mut next) = (Names::new(mixture, self.atoms()), Vec::new(), 0);
        for species in mixture.molecules().map(|molecule| molecule.species) {
            let first = next;
            for (place, atom) in species.atoms.iter().enumerate() {
                if !has_massless && is_implied(species, atom) {
                    origins.push(first);
                    continue;
                }
                if names.is_misplaced(&self.atoms()[next], atom) {
                    let kind = |atom: &Atom| mixture.types[atom.kind].name.as_str();
                    let (found, name) = (&self.atoms()[next].name, &species.name);
                    let order = shortened(&species.atoms.iter().map(kind).collect::<Vec<_>>().join(", "), 100);
                    let message = format!("this atom is {found}, but atom {} of {name} is {}", place + 1, kind(atom));
                    return Err(self.fault(next, message).help(format!("{ORDER}; {name} is {order}")).into());
                }
                origins.push(next);
                next += 1;
            }
        }
        Ok(origins)
    }

    fn check_rings(
        &self,
        species: &Species,
        molecule: &[Vector],
        origins: &[usize],
        space: &PeriodicBox,
    ) -> Result<()> {
        let is_open = |[one, other]: &[usize; 2]| !space.within(molecule[*other] - molecule[*one], 0.5 + 1e-9);
        let Some([one, other]) = species.bonds.iter().map(|bond| bond.atoms).find(is_open) else { return Ok(()) };
        let line = self.line(origins[one]).line();
        let message = format!("the bond from this atom to that of line {line} closes a ring only around the whole box");
        Err(self
            .fault(origins[other], message)
            .help(format!("no molecule may be bonded to its own image; {ORDER}"))
            .into())
    }

    fn misfit(&self, species: &Species, atom: usize, distance: f64) -> Diagnostic {
        let message = format!("this atom is {distance:.3} from its place in the rigid shape of {}", species.name);
        self.fault(atom, message)
            .help(format!("check the box and the unit of length, and that it is no mirror image; {ORDER}"))
    }

    fn check_contacts(
        &self,
        contacts: &Contacts,
        positions: &mut [Vector],
        origins: &[usize],
        slack: f64,
    ) -> Result<()> {
        let ends = |contact: &Contact| {
            let [one, other] = contact.atoms.map(|atom| origins[atom]);
            (one.min(other), one.max(other))
        };
        let refuse = |contact: Contact| {
            let (earlier, later) = ends(&contact);
            let cause = match contact.flaw {
                Flaw::Bond(..) | Flaw::Stretched(_) => "the order of the atoms",
                Flaw::Core(_) | Flaw::Close(_) => "that no atom is there twice",
            };
            let message = format!("this atom and that of line {} {}", self.line(earlier).line(), contact.describe());
            self.fault(later, message).help(format!(
                "check the box, the unit of length and {cause}; without `start` the program packs the molecules itself"
            ))
        };
        contacts.mend_walls(positions, slack).map_err(refuse)?;
        if let Some(contact) = contacts.strain(positions).map_err(refuse)? {
            let (earlier, later) = ends(&contact);
            let (name, earlier, later) = (self.name(), self.line(earlier).line(), self.line(later).line());
            log::warn!("{name}: the atoms of lines {earlier} and {later} {}; is the start right?", contact.describe());
        }
        Ok(())
    }
}

/// Whether an atom's position follows from those of the others.
fn is_implied(species: &Species, atom: &Atom) -> bool {
    species.shape.is_some() && atom.mass == 0.0
}
