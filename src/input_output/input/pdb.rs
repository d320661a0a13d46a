//! Initial positions from a PDB file: one root a residue.

use std::sync::Arc;

use super::InputHandler;
use super::pdb_records::{Atom, Cell, Records};
use crate::error::{Diagnostic, Source};
use crate::geometry::PeriodicBox;
use crate::input_output::elements::elements;
use crate::random::Random;
use crate::state::{Charge, Particles};

/// Half of the last digit that the format has.
const ROUNDING: f64 = 0.0005;
const ORDER_HELP: &str = "give the order of the leaves in the input handler's section, by atom name or element: \
    names_within_composite_object = [\"H\", \"O\", \"H\"]";

pub struct PdbInputHandler {
    particles: Particles,
    /// Those of the first residue, in the order of the leaves.
    atom_names: Vec<String>,
}

impl PdbInputHandler {
    /// `names` (the key `names_within_composite_object`) gives each leaf's atom name or element; if it is empty, the
    /// leaves are in file order. The charges are only checked against the file's elements.
    pub fn new(
        source: &Arc<Source>,
        space: &PeriodicBox,
        names: &[String],
        charges: &[Charge],
    ) -> Result<Self, Diagnostic> {
        if space.dimension() > 3 {
            return Err(Diagnostic::new("a PDB file holds at most three dimensions"));
        }
        let size = Some(names.len()).filter(|&size| size > 0).or(charges.first().map(|charge| charge.values.len()));
        let Records { atoms, residues, cell } = Records::read(source, size)?;
        let Some(first) = residues.first() else {
            return Err(Diagnostic::new(format!("{} holds no ATOM or HETATM line", source.name)));
        };
        match cell.filter(|cell| !is_placeholder(cell, space)) {
            Some(cell) => check_cell(&cell, space)?,
            None => log::info!("{} gives no cell, so its positions are wrapped into the setting's box", source.name),
        }
        let model = in_order(&atoms[first.atoms.clone()], names)?;
        check_charges(&model, charges, !names.is_empty())?;
        let mut positions = Vec::with_capacity(atoms.len());
        for residue in &residues {
            let (members, label) = (&atoms[residue.atoms.clone()], &residue.label);
            if members.len() != model.len() {
                let (size, expected) = (members.len(), model.len());
                let message = format!("residue {label} has {size} atoms, but the first residue has {expected}");
                return Err(Diagnostic::new(message)
                    .at(&members[0].line)
                    .help("all residues must be the same molecule"));
            }
            let leaves = in_order(members, names)?;
            if names.is_empty() && !leaves.iter().zip(&model).all(|(leaf, model)| kind(leaf) == kind(model)) {
                let message = format!("residue {label} is {}, but the first is {}", listed(&leaves), listed(&model));
                return Err(Diagnostic::new(message).at(&members[0].line).help(ORDER_HELP));
            }
            for leaf in leaves {
                if let Some(axis) = (space.dimension()..3).find(|&axis| leaf.position[axis] != 0.0) {
                    return Err(beyond_dimension("coordinate", axis, leaf.position[axis], space).at(&leaf.line));
                }
                positions.push(leaf.position);
            }
        }
        let atom_names = model.iter().map(|atom| atom.name.clone()).collect();
        Ok(Self { particles: Particles::of_equal_roots(model.len(), positions), atom_names })
    }
}

impl InputHandler for PdbInputHandler {
    fn number_of_roots(&self) -> usize {
        self.particles.topology.number_of_roots()
    }

    fn leaves_per_root(&self) -> usize {
        self.particles.topology.leaves_per_root()
    }

    fn particles(&self, _: &PeriodicBox, _: &mut Random) -> Particles {
        self.particles.clone()
    }

    fn atom_names(&self) -> Vec<String> {
        self.atom_names.clone()
    }

    fn rounding(&self) -> f64 {
        ROUNDING
    }
}

fn beyond_dimension(what: &str, axis: usize, value: f64, space: &PeriodicBox) -> Diagnostic {
    let (ordinal, dimension) = (["first", "second", "third"][axis], space.dimension());
    Diagnostic::new(format!(
        "the {ordinal} {what} is {value}, but it must be 0 since the setting's dimension is {dimension}"
    ))
}

/// The standard's cell for a structure that has none is a unit cube, and some programs write zeros. The Python
/// application's unit cube is a true one, and has angles of 0.
fn is_placeholder(cell: &Cell, space: &PeriodicBox) -> bool {
    cell.lengths == [0.0; 3] || (cell.lengths == [1.0; 3] && cell.angles == [90.0; 3] && space.lengths() != [1.0; 3])
}

fn check_cell(cell: &Cell, space: &PeriodicBox) -> Result<(), Diagnostic> {
    // The Python application leaves the angles at zero.
    if cell.angles.iter().any(|&angle| angle != 0.0 && angle != 90.0) {
        let message = format!("the cell's angles are {:?}, but the box must be a cuboid", cell.angles);
        return Err(Diagnostic::new(message).at(&cell.line));
    }
    for (axis, &length) in cell.lengths.iter().enumerate() {
        match space.lengths().get(axis) {
            None if length != 0.0 => return Err(beyond_dimension("box length", axis, length, space).at(&cell.line)),
            Some(side) if (side - length).abs() > 1.001 * ROUNDING => {
                let (file, setting) = (&cell.lengths[..space.dimension()], space.lengths());
                return Err(Diagnostic::new(format!("the cell is {file:?}, but the setting's box is {setting:?}"))
                    .at(&cell.line)
                    .help("change the setting, or remove this line to wrap the positions into the setting's box"));
            }
            _ => {}
        }
    }
    Ok(())
}

/// What tells an atom from those that could not take its place.
fn kind(atom: &Atom) -> &str {
    atom.element.unwrap_or(&atom.name)
}

fn listed(atoms: &[&Atom]) -> String {
    atoms.iter().map(|atom| atom.name.as_str()).collect::<Vec<_>>().join(", ")
}

/// The atoms of one residue in the order of the leaves. Atoms that answer to the same name keep their order.
fn in_order<'a>(atoms: &'a [Atom], names: &[String]) -> Result<Vec<&'a Atom>, Diagnostic> {
    let mut left: Vec<&Atom> = atoms.iter().collect();
    if names.is_empty() {
        return Ok(left);
    }
    let mismatch = || {
        let (found, wanted) = (listed(&atoms.iter().collect::<Vec<_>>()), names.join(", "));
        Diagnostic::new(format!("this residue's atoms are {found}, but the configuration names {wanted}"))
            .at(&atoms[0].line)
            .help("each entry of names_within_composite_object must be the name or the element of one atom")
    };
    let mut take = |name: &str, key: fn(&Atom) -> &str| {
        left.iter().position(|atom| key(atom).eq_ignore_ascii_case(name)).map(|place| left.remove(place))
    };
    let by_name: Vec<_> = names.iter().map(|name| take(name, |atom| &atom.name)).collect();
    let leaves = by_name.into_iter().zip(names).map(|(atom, name)| atom.or_else(|| take(name, kind)));
    let leaves =
        leaves.collect::<Option<Vec<_>>>().filter(|leaves| leaves.len() == atoms.len()).ok_or_else(mismatch)?;
    for (leaf, name) in leaves.iter().zip(names) {
        if let (Some(element), Some(initial)) = (leaf.element, name.chars().find(char::is_ascii_alphabetic))
            && !element.starts_with(initial.to_ascii_uppercase())
            && elements(&[name]) != [Some(element)]
        {
            return Err(Diagnostic::new(format!("the atom named {name} has the element {element}")).at(&leaf.line));
        }
    }
    Ok(leaves)
}

/// Catches charges written for H, O, H that would land on O, H, H: an atom then has the charge of another element,
/// and not that of its own twin. An order that the user spelled out gets only a warning, and so does a molecule
/// larger than a water model, in which atoms of one element may well differ.
fn check_charges(leaves: &[&Atom], charges: &[Charge], order_is_given: bool) -> Result<(), Diagnostic> {
    for Charge { name, values } in charges.iter().filter(|charge| charge.values.len() == leaves.len()) {
        let is_misplaced = |i: usize| {
            let has = |same_kind: bool| {
                (0..leaves.len())
                    .any(|j| (kind(leaves[i]) == kind(leaves[j])) == same_kind && (values[i] == values[j]) != same_kind)
            };
            has(true) && has(false)
        };
        if (0..leaves.len()).any(is_misplaced) {
            let message = format!("the values {values:?} of {name} do not fit the atoms {}", listed(leaves));
            if !order_is_given && leaves.len() <= 4 {
                return Err(Diagnostic::new(message).at(&leaves[0].line).help(ORDER_HELP));
            }
            log::warn!("{message}; is the order of the leaves the same in both?");
        }
    }
    if leaves.iter().map(|leaf| kind(leaf)).eq(["O", "H", "H"]) {
        log::warn!(
            "the leaves are O, H, H, but the output handlers for water expect H, O, H; to reorder, {ORDER_HELP}"
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests;
