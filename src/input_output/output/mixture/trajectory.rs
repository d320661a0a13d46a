//! A mixture's molecules for a trajectory: whole, and with their names.

use std::collections::HashMap;
use std::fmt::{self, Write};
use std::sync::Arc;

use crate::geometry::Vector;
use crate::input_output::output::topology::{Depiction, LAST_SERIAL};
use crate::mixture::{Mixture, Species};
use crate::state::TreeStateHandler;

#[derive(Clone)]
pub struct MixtureTopology(Arc<Mixture>);

impl MixtureTopology {
    pub fn new(mixture: &Arc<Mixture>) -> Self {
        Self(Arc::clone(mixture))
    }

    /// For each atom, the columns of its name and its residue's name, and those of its element.
    fn labels(&self, species: &Species) -> Vec<[String; 2]> {
        let names: Vec<(usize, String)> = species.atoms.iter().map(|atom| (atom.residue, cut(&atom.name, 4))).collect();
        let (mut twins, mut numbered) = (HashMap::new(), HashMap::new());
        names.iter().for_each(|name| *twins.entry(name.clone()).or_insert(0) += 1);
        let mut labels = Vec::new();
        for (atom, key) in species.atoms.iter().zip(&names) {
            // Readers tell the atoms of a residue apart by name, so H, H become H1, H2.
            let mut name = key.1.clone();
            while twins[key] > 1 && twins.contains_key(&(atom.residue, name.clone())) {
                let number = numbered.entry(key).and_modify(|number| *number += 1).or_insert(1_usize).to_string();
                name = key.1[..key.1.len().min(4_usize.saturating_sub(number.len()))].to_owned() + &number;
            }
            twins.entry((atom.residue, name.clone())).or_insert(1);
            let element = &self.0.types[atom.kind].element;
            let element = if element.is_empty() { String::new() } else { cut(element, 2).to_ascii_uppercase() };
            let name = if name.len() >= 4 || element.len() == 2 { name } else { format!(" {name}") };
            labels.push([format!("{name:4.4} {:4}", format!("{:>3}", cut(&atom.residue_name, 4))), element]);
        }
        labels
    }
}

/// The first characters of a name that a PDB file can hold, and at least one.
fn cut(name: &str, length: usize) -> String {
    let kept: String = name.chars().filter(char::is_ascii_graphic).take(length).collect();
    if kept.is_empty() { "X".to_owned() } else { kept }
}

/// A number in so many columns, with three decimals or as many as fit.
fn fitted(value: f64, columns: usize) -> String {
    let mut forms = (0..=3).rev().map(|decimals| format!("{value:columns$.decimals$}"));
    forms.find(|text| text.len() <= columns).unwrap_or_else(|| format!("{value:columns$.1e}"))
}

impl Depiction for MixtureTopology {
    /// Each centre of mass is in the box.
    fn positions(&self, state: &TreeStateHandler) -> impl Iterator<Item = Vector> {
        self.0.molecules().flat_map(|molecule| {
            let own = &state.positions()[molecule.atoms];
            let centre = molecule.species.centre(own);
            let wrapped = state.space().wrap(centre);
            own.iter().map(move |&position| wrapped + (position - centre))
        })
    }

    fn write_records(&self, out: &mut String, state: &TreeStateHandler) -> fmt::Result {
        let [a, b, c, _] = Vector::from_slice(state.space().lengths()).0.map(|side| fitted(side, 9));
        writeln!(out, "CRYST1{a}{b}{c}  90.00  90.00  90.00 P 1           1")?;
        let (mut positions, mut residues) = (self.positions(state).zip(1..), 0);
        for (species, chain) in self.0.species.iter().zip(('A'..='Z').cycle()) {
            let labels = self.labels(species);
            let length = species.atoms.iter().map(|atom| atom.residue + 1).max().unwrap_or(1);
            let record = if length > 1 { "ATOM  " } else { "HETATM" };
            for _ in 0..species.number {
                for ((atom, [names, element]), (position, serial)) in
                    species.atoms.iter().zip(&labels).zip(&mut positions)
                {
                    let (serial, number) = (serial % (LAST_SERIAL + 1), (residues + atom.residue + 1) % 10_000);
                    let [x, y, z] = [0, 1, 2].map(|axis| fitted(position[axis], 8));
                    writeln!(
                        out,
                        "{record}{serial:5} {names}{chain}{number:4}    {x}{y}{z}  1.00  0.00{element:>12}  "
                    )?;
                }
                residues += length;
                if length > 1 {
                    writeln!(out, "TER")?;
                }
            }
        }
        // Once serial numbers repeat, a bond would be ambiguous.
        for molecule in self.0.molecules().take_while(|_| state.positions().len() <= LAST_SERIAL) {
            for bond in &molecule.species.bonds {
                let [one, other] = bond.atoms.map(|atom| molecule.atoms.start + atom + 1);
                writeln!(out, "CONECT{one:5}{other:5}\nCONECT{other:5}{one:5}")?;
            }
        }
        Ok(())
    }
}
