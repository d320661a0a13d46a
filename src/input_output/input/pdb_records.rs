//! The atoms and the cell of a PDB file, in file order and with their lines.
//!
//! `pdbtbx` reads the atoms, but only from complete lines, and it merges residues whose numbers repeat. So it is handed
//! padded and renumbered lines, and the residues are told apart here.

use std::io::BufReader;
use std::ops::Range;
use std::sync::Arc;

use pdbtbx::{Format, ReadOptions, StrictnessLevel};

use crate::error::{Diagnostic, Source, Span};
use crate::geometry::Vector;

const COORDINATES: [(&str, Range<usize>); 3] = [("x", 30..38), ("y", 38..46), ("z", 46..54)];
/// Fewer than the residue numbers that a line can hold.
const ATOMS_PER_BATCH: usize = 4096;

pub struct Atom {
    pub name: String,
    /// From the element column, or else from the name.
    pub element: Option<&'static str>,
    pub position: Vector,
    pub line: Span,
}

pub struct Residue {
    /// Its name, chain and number, as the file spells them.
    pub label: String,
    pub atoms: Range<usize>,
}

pub struct Cell {
    pub lengths: [f64; 3],
    pub angles: [f64; 3],
    pub line: Span,
}

#[derive(Default)]
pub struct Records {
    pub atoms: Vec<Atom>,
    pub residues: Vec<Residue>,
    pub cell: Option<Cell>,
}

impl Records {
    /// Reads the first model.
    pub fn read(source: &Arc<Source>) -> Result<Self, Diagnostic> {
        let mut records = Self::default();
        let mut atoms: Vec<(String, Span)> = Vec::new();
        let (mut residue_key, mut ended, mut start) = (String::new(), false, 0);
        for raw in source.text.split_inclusive(['\n', '\r']) {
            let span = Span { source: source.clone(), range: start..start + raw.trim_end().len() };
            start += raw.len();
            let line = in_columns(raw);
            if is_atom(&line) && ended {
                log::warn!("{} holds several models; only the first is read", source.name);
                break;
            } else if is_atom(&line) {
                let line = complete_atom(line).map_err(|fault| fault.at(&span))?;
                let key = format!("{}{}", &line[17..28], &line[72..76]);
                records.count_atom(atoms.len(), &line[17..28], key != residue_key);
                residue_key = key;
                atoms.push((line, span));
            } else if is_atom(line.trim_start()) && line.split_whitespace().count() > 5 {
                return Err(Diagnostic::new("an atom's line must start in the first column").at(&span));
            } else if line.starts_with("TER") {
                residue_key.clear();
            } else if matches!(line.split_whitespace().next(), Some("END" | "ENDMDL" | "MODEL")) {
                ended = !atoms.is_empty();
            } else if line.trim_start().starts_with("CRYST1") && !ended {
                records.cell = Some(read_cell(line.trim_start(), span)?);
            }
        }
        for batch in atoms.chunks(ATOMS_PER_BATCH) {
            records.read_atoms(batch)?;
        }
        Ok(records)
    }

    fn count_atom(&mut self, index: usize, label: &str, is_new: bool) {
        // Some programs write stars once the residue numbers run out.
        let size = self.residues.first().filter(|_| label.contains("****")).map(|first| first.atoms.len());
        match self.residues.last_mut() {
            Some(last) if !is_new && size != Some(last.atoms.len()) => last.atoms.end += 1,
            _ => {
                let label = label.split_whitespace().collect::<Vec<_>>().join(" ");
                self.residues.push(Residue { label, atoms: index..index + 1 });
            }
        }
    }

    fn read_atoms(&mut self, batch: &[(String, Span)]) -> Result<(), Diagnostic> {
        let mut text = String::new();
        for (number, (line, _)) in (1..).zip(batch) {
            let name = if line[12..16].trim().is_empty() { "?" } else { &line[12..16] };
            let (coordinates, element) = (&line[30..54], &line[76..78]);
            text += &format!("ATOM  {number:5} {name:4} UNK A{number:4}    {coordinates}  1.00  0.00{element:>12}  \n");
        }
        let mut options = ReadOptions::new();
        options.set_format(Format::Pdb).set_level(StrictnessLevel::Loose).set_only_atomic_coords(true);
        let (structure, _) = options.read_raw(BufReader::new(text.as_bytes())).map_err(|errors| {
            let cause = errors.first().map_or("", |error| error.short_description());
            Diagnostic::new(format!("cannot read the atoms from this line on: {cause}")).at(&batch[0].1)
        })?;
        self.atoms.extend(structure.atoms().zip(batch).map(|(atom, (_, line))| Atom {
            name: atom.name().to_owned(),
            element: atom.element().map(|element| element.symbol()),
            position: Vector::from_slice(&[atom.x(), atom.y(), atom.z()]),
            line: line.clone(),
        }));
        Ok(())
    }
}

fn is_atom(line: &str) -> bool {
    line.starts_with("ATOM") || line.starts_with("HETATM")
}

/// The line in upper case, with one ASCII character for each column.
fn in_columns(raw: &str) -> String {
    let mut line = String::with_capacity(80);
    for character in raw.trim_end().chars() {
        match character {
            '\t' => line.extend(std::iter::repeat_n(' ', 8 - line.len() % 8)),
            _ if character.is_whitespace() => line.push(' '),
            _ if character.is_ascii_graphic() => line.push(character.to_ascii_uppercase()),
            _ => line.push('?'),
        }
    }
    line
}

/// Pads an atom's line, after making sure that its coordinates are whole and where they belong.
fn complete_atom(line: String) -> Result<String, Diagnostic> {
    let padded = format!("{line:80}");
    for (axis, columns) in COORDINATES {
        let field = padded[columns.clone()].trim();
        let decimals = field.split_once('.').map(|(_, decimals)| decimals.len());
        let is_cut = line.len() < columns.end && decimals < Some(3);
        if decimals.is_none() || is_cut || !field.parse::<f64>().is_ok_and(f64::is_finite) {
            let (first, last) = (columns.start + 1, columns.end);
            let help = match () {
                () if field.contains(',') => "write a decimal point, not a comma",
                () if line.len() < last => "the line ends too early; was the file cut off?",
                () => "a PDB file has fixed columns, which blanks must keep aligned",
            };
            let message = format!("expected the {axis} coordinate in columns {first} to {last}, found \"{field}\"");
            return Err(Diagnostic::new(message).help(help));
        }
    }
    Ok(padded)
}

fn read_cell(line: &str, span: Span) -> Result<Cell, Diagnostic> {
    let padded = format!("{line:54}");
    let number = |field: &str| field.trim().parse::<f64>().ok().filter(|value| value.is_finite());
    let length = |axis: usize| number(&padded[6 + 9 * axis..15 + 9 * axis]);
    let angle = |axis: usize| match padded[33 + 7 * axis..40 + 7 * axis].trim() {
        "" => Some(90.0),
        field => number(field),
    };
    match ([0, 1, 2].map(length), [0, 1, 2].map(angle)) {
        ([Some(a), Some(b), Some(c)], [Some(alpha), Some(beta), Some(gamma)]) => {
            Ok(Cell { lengths: [a, b, c], angles: [alpha, beta, gamma], line: span })
        }
        _ => Err(Diagnostic::new("expected three lengths in columns 7 to 33 and three angles in columns 34 to 54")
            .at(&span)
            .help("write the numbers with a decimal point, in their fixed columns")),
    }
}
