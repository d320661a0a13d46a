//! A PDB file as the start of a mixture.

use std::sync::Arc;

use super::frame::{Frame, StartAtom, triclinic};
use crate::error::{Diagnostic, Source};
use crate::input_output::input::pdb_records::Records;

pub fn read(source: &Arc<Source>) -> Result<Frame, Diagnostic> {
    let Records { atoms, residues, cell, .. } = Records::read(source, None)?;
    // A cube of side 1 is the format's way to say that there is no cell.
    let cell = cell.filter(|cell| cell.lengths != [1.0; 3]);
    if let Some(cell) = &cell
        && cell.angles.iter().any(|&angle| angle != 0.0 && angle != 90.0)
    {
        return Err(triclinic(&cell.line));
    }
    let places = residues.iter().enumerate().flat_map(|(place, residue)| residue.atoms.clone().map(move |_| place));
    let atoms = atoms.into_iter().zip(places).map(|(atom, residue)| {
        let line = &source.text[atom.line.range.clone()];
        // An element that was guessed from the name would make calcium of a protein's CA.
        let column = line.get(76..line.len().min(78)).unwrap_or_default().trim();
        let name = line.get(12..16).map(str::trim).filter(|name| name.eq_ignore_ascii_case(&atom.name));
        StartAtom {
            name: name.map_or(atom.name, str::to_owned),
            element: atom.element.filter(|element| element.eq_ignore_ascii_case(column)),
            residue_name: residues[residue].label.chars().take_while(|&letter| letter != ' ').take(4).collect(),
            residue,
            position: atom.position,
            line: atom.line.range,
        }
    });
    Ok(Frame { atoms: atoms.collect(), cell: cell.map(|cell| (cell.lengths, cell.line)), axes: 3, rounding: 0.0005 })
}
