//! The names and bonds of a molecule, and a state as the text of a PDB file.

use std::fmt::{self, Write};

use crate::error::Diagnostic;
use crate::geometry::Vector;
use crate::input_output::RunLabel;
use crate::input_output::elements::elements;
use crate::state::TreeStateHandler;
use crate::system::System;

/// Atoms beyond this serial number cannot be named in a bond.
pub const LAST_SERIAL: usize = 99_999;
/// In such a box, the columns of a coordinate have room for three decimals.
const LONGEST_BOX: f64 = 9000.0;

/// How a trajectory shows a state.
pub trait Depiction: Send {
    /// The positions of all leaves, with each root whole and in the box.
    fn positions(&self, state: &TreeStateHandler) -> impl Iterator<Item = Vector>;

    /// The box, the atoms and the bonds, as records of a PDB file.
    fn write_records(&self, out: &mut String, state: &TreeStateHandler) -> fmt::Result;

    fn pdb(&self, label: &RunLabel, state: &TreeStateHandler, time: f64) -> String {
        let mut text = format!("{}REMARK   1 Time: {time:?}\n", label.lines("REMARK   1 "));
        self.write_records(&mut text, state).expect("a string takes any text");
        text + "END\n"
    }
}

#[derive(Clone)]
pub struct Topology {
    names: Vec<String>,
    bonds: Vec<[usize; 2]>,
}

impl Topology {
    /// `names` has one entry for each leaf of a root, or none, which keeps those of the start file. `bonds` is a flat list of index pairs.
    pub fn new(system: &System, names: &[String], bonds: &[usize]) -> Result<Self, Diagnostic> {
        let leaves = system.leaves_per_root();
        let is_bad =
            |name: &&String| !(1..=4).contains(&name.len()) || !name.bytes().all(|byte| byte.is_ascii_graphic());
        let (pairs, odd) = bonds.as_chunks::<2>();
        let fault = if system.space.dimension() > 3 {
            "PDB and DCD files hold at most three dimensions".into()
        } else if system.space.longest() > LONGEST_BOX {
            format!("the columns of a PDB file hold no box longer than {LONGEST_BOX}")
        } else if !names.is_empty() && names.len() != leaves {
            format!("names_within_composite_object has {} names, but a root has {leaves} leaves", names.len())
        } else if let Some(name) = names.iter().find(is_bad) {
            format!("an atom's name has one to four ASCII characters and no blank, unlike {name:?}")
        } else if !odd.is_empty() {
            "bonds_within_composite_object needs two indices for each bond".into()
        } else if let Some(bond) = pairs.iter().find(|[first, second]| first == second || *first.max(second) >= leaves)
        {
            format!("the bond {bond:?} must join two different leaves out of 0 to {}", leaves - 1)
        } else {
            let kept = |leaf: usize| system.atom_names.get(leaf).filter(|name| !is_bad(name));
            let name = |leaf: usize| names.get(leaf).or(kept(leaf)).map_or("X", String::as_str).to_owned();
            let names = (0..leaves).map(name).collect();
            return Ok(Self { names, bonds: pairs.to_vec() });
        };
        Err(Diagnostic::new(fault))
    }

    /// The four columns of a leaf's name.
    fn distinct_name(&self, leaf: usize, element: &str) -> String {
        let name = &self.names[leaf];
        let twins = |names: &[String]| names.iter().filter(|other| *other == name).count();
        let numbered = format!("{name}{}", twins(&self.names[..=leaf]));
        let name = if twins(&self.names) > 1 && numbered.len() <= 4 { &numbered } else { name };
        // The symbol of the element ends in the second column.
        let is_early = element.len() == 2 || name.starts_with(|first: char| first.is_ascii_digit());
        if name.len() == 4 || is_early { name.clone() } else { format!(" {name}") }
    }
}

impl Depiction for Topology {
    fn positions(&self, state: &TreeStateHandler) -> impl Iterator<Item = Vector> {
        whole_molecules(state)
    }

    fn write_records(&self, out: &mut String, state: &TreeStateHandler) -> fmt::Result {
        let [a, b, c, _] = Vector::from_slice(state.space().lengths()).0;
        if [a, b, c] == [1.0; 3] {
            writeln!(out, "REMARK   1 The box is a unit cube, which some readers take for no cell.")?;
        }
        writeln!(out, "CRYST1{a:9.3}{b:9.3}{c:9.3}  90.00  90.00  90.00 P 1           1")?;
        // Readers tell the atoms of a residue apart by name, so H, O, H become H1, O, H2.
        let names: Vec<&str> = self.names.iter().map(String::as_str).collect();
        let elements: Vec<&str> = elements(&names).into_iter().map(Option::unwrap_or_default).collect();
        let labels: Vec<String> = (0..names.len()).map(|leaf| self.distinct_name(leaf, elements[leaf])).collect();
        let residue = match elements[..] {
            ["H", "O", "H"] | ["O", "H", "H"] | ["H", "H", "O"] => "HOH",
            // An ion's residue goes by its element.
            [element] if element.len() == 2 || ["K", "F"].contains(&element) => element,
            _ => "MOL",
        };
        for (leaf, Vector([x, y, z, _])) in whole_molecules(state).enumerate() {
            let [x, y, z] = [x, y, z].map(Coordinate);
            let (serial, number) = ((leaf + 1) % (LAST_SERIAL + 1), (state.root_of(leaf) + 1) % 10_000);
            let (name, element) = (&labels[state.index_in_root(leaf)], elements[state.index_in_root(leaf)]);
            writeln!(
                out,
                "HETATM{serial:5} {name:4} {residue:>3} A{number:4}    {x}{y}{z}  1.00  0.00{element:>12}  "
            )?;
        }
        // Once serial numbers repeat, a bond would be ambiguous.
        if state.positions().len() <= LAST_SERIAL {
            for first in (1..=state.positions().len()).step_by(self.names.len()) {
                for [i, j] in &self.bonds {
                    writeln!(out, "CONECT{0:5}{1:5}\nCONECT{1:5}{0:5}", first + i, first + j)?;
                }
            }
        }
        Ok(())
    }
}

/// A number in eight columns. Where a large molecule sticks far out of the box, it loses decimals to stay in them.
struct Coordinate(f64);

impl fmt::Display for Coordinate {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let excess = (0..3).filter(|&more| (10.0 * -self.0).max(self.0) >= 9_999.995 * 10f64.powi(more)).count();
        write!(out, "{:8.*}", 3 - excess, self.0)
    }
}

/// The positions of all leaves, with each root in the box and its leaves around it.
pub fn whole_molecules(state: &TreeStateHandler) -> impl Iterator<Item = Vector> {
    (0..state.number_of_roots()).flat_map(move |root| {
        let sum = leaf_offsets(state, root).fold(Vector::ZERO, |sum, offset| sum + offset);
        let centre = sum * (1.0 / state.leaves_per_root() as f64);
        let wrapped = state.space().wrap(state.positions()[state.leaves_of(root).start] + centre);
        leaf_offsets(state, root).map(move |offset| wrapped + (offset - centre))
    })
}

/// The leaves of a root as seen from its first, through the nearest image from each leaf to the next. The stored
/// positions will not do, since a soft bond can stretch past half the box within a leg.
pub(super) fn leaf_offsets(state: &TreeStateHandler, root: usize) -> impl Iterator<Item = Vector> {
    let later = state.leaves_of(root).skip(1).scan(Vector::ZERO, move |offset, leaf| {
        *offset += state.separation(leaf - 1, leaf);
        Some(*offset)
    });
    std::iter::once(Vector::ZERO).chain(later)
}
