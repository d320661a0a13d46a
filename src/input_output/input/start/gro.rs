//! GROMACS's GRO format: a title, the number of atoms, a line for each, and the box. Its lengths are in nanometres.

use std::sync::Arc;

use super::frame::{Frame, Line, StartAtom, decimals, number, warn_of_more_frames};
use crate::error::{Diagnostic, Source, Span};
use crate::geometry::Vector;

const ANGSTROMS: f64 = 10.0;
const LAYOUT: &str = "an atom's line has the residue's number and name and the atom's name and number, in five \
    columns each, and then x, y and z";

pub fn read(source: &Arc<Source>) -> Result<Frame, Diagnostic> {
    let mut lines = Line::all(source).filter(Line::is_filled);
    // The title may be empty, or itself a number.
    let top: Vec<Line> = lines.clone().take(2).collect();
    let found = top.iter().enumerate().rev().find_map(|(place, line)| Some((place, line, line.count()?)));
    let Some((place, count_line, count)) = found else {
        let message = "expected the number of atoms in the second line of a GRO file";
        return Err(top.last().map_or_else(|| Diagnostic::new(message), |line| line.fault(message)));
    };
    lines.nth(place);
    let (mut atoms, mut digits, mut label) = (Vec::<StartAtom>::new(), 3, ("", ""));
    let mut last = None;
    while atoms.len() < count {
        let Some(line) = lines.next().filter(|line| !is_box(line)) else {
            let message = format!("this line announces {count} atoms, but {} follow", atoms.len());
            return Err(count_line.fault(message).help("correct the number; or was the file cut off?"));
        };
        let fields = in_columns(line.text).or_else(|| in_words(line.text));
        let Fields { residue, name, coordinates } = fields.ok_or_else(|| {
            let help = if line.text.contains(',') { "write a decimal point, not a comma" } else { LAYOUT };
            line.fault("expected an atom with three coordinates").help(help)
        })?;
        let mut position = Vector::ZERO;
        for (axis, word) in coordinates.into_iter().enumerate() {
            position[axis] = ANGSTROMS * line.number(word, "a coordinate")?;
            digits = digits.max(decimals(word));
        }
        atoms.push(StartAtom {
            name: name.to_owned(),
            element: None,
            residue_name: residue.1.to_owned(),
            residue: atoms.last().map_or(0, |last| last.residue + usize::from(residue != label)),
            position,
            line: line.range(),
        });
        (label, last) = (residue, Some(line));
    }
    // Without the box after it, nothing shows that the last atom's line is whole.
    if let Some(line) = last.filter(|line| lines.clone().next().is_none() && in_columns(line.text).is_none()) {
        return Err(line
            .fault("the file ends with this line, and has no box")
            .help("add the box; or was the file cut off?"));
    }
    let cell = lines.next().map(|line| read_box(&line, count)).transpose()?;
    if lines.take(2).any(|line| line.count().is_some()) {
        warn_of_more_frames(source);
    }
    Ok(Frame { atoms, cell, axes: 3, rounding: 0.5 * ANGSTROMS * 0.1f64.powi(digits) })
}

struct Fields<'a> {
    /// Its number and its name.
    residue: (&'a str, &'a str),
    name: &'a str,
    coordinates: [&'a str; 3],
}

/// A line in fixed columns, where fields may touch. The distance of the decimal points gives the precision.
fn in_columns(line: &str) -> Option<Fields<'_>> {
    let width = line.get(25..)?.find('.')? + 1;
    let field =
        |axis: usize| line.get(20 + axis * width..20 + (axis + 1) * width).filter(|field| field.find('.') == Some(4));
    let label = |start: usize| line.get(start..start + 5).map(str::trim);
    Some(Fields { residue: (label(0)?, label(5)?), name: label(10)?, coordinates: [field(0)?, field(1)?, field(2)?] })
}

/// A line whose columns have slipped, but whose fields are apart.
fn in_words(line: &str) -> Option<Fields<'_>> {
    let words: Vec<&str> = line.split_whitespace().take(12).collect();
    let (labels, numbers) = words.split_at(words.iter().position(|word| word.contains('.'))?);
    let (residue, name) = match *labels {
        [both, name, _] => (both.split_at(both.find(|letter: char| !letter.is_ascii_digit())?), name),
        [count, residue, name, _] => ((count, residue), name),
        _ => return None,
    };
    matches!(numbers.len(), 3 | 6).then(|| Fields { residue, name, coordinates: [numbers[0], numbers[1], numbers[2]] })
}

fn is_box(line: &Line) -> bool {
    let words = || line.text.split_whitespace();
    words().all(|word| number(word).is_some()) && matches!(words().count(), 2 | 3 | 9)
}

fn read_box(line: &Line, count: usize) -> Result<([f64; 3], Span), Diagnostic> {
    if !is_box(line) {
        let help = match in_columns(line.text).or_else(|| in_words(line.text)) {
            Some(_) => "correct the number of atoms in the second line",
            None => "write its three sides, with decimal points and with blanks between them",
        };
        return Err(line.fault(format!("expected the box after {count} atoms")).help(help));
    }
    let mut edges = [[0.0; 3]; 3];
    let order = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1)];
    for (word, (edge, axis)) in line.text.split_whitespace().zip(order) {
        edges[edge][axis] = ANGSTROMS * line.number(word, "a length")?;
    }
    line.cuboid(edges)
}
