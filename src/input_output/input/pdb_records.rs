//! The atoms and the cell of a PDB file, in file order and with their lines.

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Diagnostic, Source, Span};
use crate::geometry::Vector;
use crate::input_output::elements::{elements, symbol};

const COORDINATES: [(&str, Range<usize>); 3] = [("x", 30..38), ("y", 38..46), ("z", 46..54)];
/// An atom's alternate locations lie within this many lines of each other.
const LONGEST_LOOK: usize = 1000;

pub struct Atom {
    pub name: String,
    /// From the element column, or else from the name.
    pub element: Option<&'static str>,
    pub position: Vector,
    /// The letter that tells one of several locations of the same atom.
    location: u8,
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
    /// Reads the first model. A lone residue that holds several molecules of a known size is cut into them.
    pub fn read(source: &Arc<Source>, size: Option<usize>) -> Result<Self, Diagnostic> {
        let mut records = Self::default();
        let (mut residue_key, mut ended, mut start) = (String::new(), false, 0);
        for raw in source.text.split_inclusive(['\n', '\r']) {
            let span = Span { source: source.clone(), range: start..start + raw.trim_end().len() };
            start += raw.len();
            let line = in_columns(raw);
            if is_atom(&line) && ended {
                log::warn!("{} holds several models; only the first is read", source.name);
                break;
            } else if is_atom(&line) {
                let (line, position) = complete_atom(line).map_err(|fault| fault.at(&span))?;
                let (name, element) = (line[12..16].trim().to_owned(), symbol(line[76..78].trim()));
                let atom = Atom { name, element, position, location: line.as_bytes()[16], line: span };
                let key = format!("{}{}", &line[17..28], &line[72..76]);
                if key != residue_key || !records.has_elsewhere(&atom) {
                    records.count_atom(records.atoms.len(), &line[17..28], key != residue_key);
                    records.atoms.push(atom);
                }
                residue_key = key;
            } else if is_atom(line.trim_start()) && line.split_whitespace().count() > 5 {
                return Err(Diagnostic::new("an atom's line must start in the first column").at(&span));
            } else if line.starts_with("TER") {
                residue_key.clear();
            } else if matches!(line.split_whitespace().next(), Some("END" | "ENDMDL" | "MODEL")) {
                ended = !records.atoms.is_empty();
            } else if line.trim_start().starts_with("CRYST1") && !ended {
                records.cell = Some(read_cell(line.trim_start(), span)?);
            }
        }
        if let Some(size) = size {
            records.cut_residue(size, &source.name);
        }
        for residue in &records.residues {
            let atoms = &mut records.atoms[residue.atoms.clone()];
            if atoms.iter().any(|atom| atom.element.is_none()) {
                let guesses = elements(&atoms.iter().map(|atom| atom.name.as_str()).collect::<Vec<_>>());
                atoms.iter_mut().zip(guesses).for_each(|(atom, guess)| atom.element = atom.element.or(guess));
            }
        }
        Ok(records)
    }

    /// Whether the last residue has this atom already, at another of its alternate locations.
    fn has_elsewhere(&self, atom: &Atom) -> bool {
        let is_twin = |other: &Atom| other.name == atom.name && ![b' ', atom.location].contains(&other.location);
        let last = self.residues.last().filter(|_| atom.location != b' ');
        last.is_some_and(|last| self.atoms[last.atoms.clone()].iter().rev().take(LONGEST_LOOK).any(is_twin))
    }

    /// Programs that know nothing of molecules put all atoms into one residue. Its names then repeat, but for counters.
    fn cut_residue(&mut self, size: usize, file: &str) {
        let ([Residue { label, .. }], count) = (&self.residues[..], self.atoms.len()) else { return };
        let stem = |index: usize| self.atoms[index].name.trim_matches(|letter: char| letter.is_ascii_digit());
        if count > size && count.is_multiple_of(size) && (size..count).all(|at| stem(at) == stem(at - size)) {
            log::warn!("{file} has only one residue, which is read as {} molecules of size {size}", count / size);
            let piece = |first: usize| Residue { label: label.clone(), atoms: first..first + size };
            self.residues = (0..count).step_by(size).map(piece).collect();
        }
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

/// Undoes the shift of the later columns by a serial or residue number that was too long for its own.
fn realign(line: &mut String) {
    let digits = |line: &str, from: usize| line.bytes().skip(from).take_while(u8::is_ascii_digit).count();
    let is_shifted = |line: &str| line.as_bytes().get(34) != Some(&b'.');
    let serial = digits(line, 6);
    if serial > 5 && is_shifted(line) {
        line.replace_range(11..6 + serial, "");
    }
    let end = 22 + digits(line, 22);
    if (27..29).contains(&end) && line[end..].starts_with("    ") && is_shifted(line) {
        line.replace_range(end..2 * end - 26, "");
    }
}

/// Coordinates of three decimals each, some of which took more than their eight columns, and the column after them.
fn overflowing(line: &str) -> Option<(Vector, usize)> {
    let (mut position, mut start) = (Vector::ZERO, COORDINATES[0].1.start);
    for axis in 0..3 {
        let field = line.get(start..start + line.get(start..)?.find('.')? + 4)?;
        let fits = field.len() == 8 || field.len() > 8 && !field.starts_with(' ');
        position[axis] = field.trim_start().parse().ok().filter(|value: &f64| fits && value.is_finite())?;
        start += field.len();
    }
    Some((position, start)).filter(|_| start > COORDINATES[2].1.end)
}

/// An atom's line with all its columns in place, and its coordinates, which must be whole and where they belong.
fn complete_atom(mut line: String) -> Result<(String, Vector), Diagnostic> {
    realign(&mut line);
    if let Some((position, end)) = overflowing(&line) {
        return Ok((format!("{:54}{:26}", &line[..30], &line[end..]), position));
    }
    let (padded, mut position) = (format!("{line:80}"), Vector::ZERO);
    for (place, (axis, columns)) in COORDINATES.into_iter().enumerate() {
        let field = padded[columns.clone()].trim();
        position[place] = field.parse().unwrap_or(f64::NAN);
        let decimals = field.split_once('.').map(|(_, decimals)| decimals.len());
        let is_cut = line.len() < columns.end && decimals < Some(3);
        if decimals.is_none() || is_cut || !position[place].is_finite() {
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
    Ok((padded, position))
}

fn read_cell(line: &str, span: Span) -> Result<Cell, Diagnostic> {
    let padded = format!("{line:54}");
    let number = |field: &str| field.trim().parse::<f64>().ok().filter(|value| value.is_finite());
    let length = |axis: usize| number(&padded[6 + 9 * axis..15 + 9 * axis]);
    let angle = |axis: usize| match padded[33 + 7 * axis..40 + 7 * axis].trim() {
        "" => Some(90.0),
        field => number(field),
    };
    let in_columns: Option<Vec<f64>> = (0..3).map(length).chain((0..3).map(angle)).collect();
    // Numbers that have left their columns can still be told apart by the blanks between them.
    let between_blanks: Option<Vec<f64>> = line[6..].split_whitespace().take(6).map(number).collect();
    match between_blanks.filter(|numbers| numbers.len() == 6).or(in_columns).as_deref() {
        Some(&[a, b, c, alpha, beta, gamma]) => {
            Ok(Cell { lengths: [a, b, c], angles: [alpha, beta, gamma], line: span })
        }
        _ => Err(Diagnostic::new("expected three lengths in columns 7 to 33 and three angles in columns 34 to 54")
            .at(&span)
            .help("write the numbers with a decimal point, in their fixed columns")),
    }
}
