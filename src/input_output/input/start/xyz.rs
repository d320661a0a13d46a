//! The XYZ format: the number of atoms, a comment, and a line for each atom. In extended XYZ the comment gives the box
//! as `Lattice`, and the columns as `Properties`.

use std::sync::Arc;

use super::frame::{Frame, Line, StartAtom, decimals, number, warn_of_more_frames};
use crate::error::{Diagnostic, Source, Span};
use crate::geometry::Vector;

pub fn read(source: &Arc<Source>) -> Result<Frame, Diagnostic> {
    let mut lines = Line::all(source).skip_while(|line| !line.is_filled());
    let expected = "expected the number of atoms in the first line of an XYZ file";
    let count_line = lines.next().ok_or_else(|| Diagnostic::new(expected))?;
    let count = count_line.count().ok_or_else(|| count_line.fault(expected))?;
    let comment = lines.next().unwrap_or(count_line);
    let mut lines = lines.filter(|line| words(line).next().is_some());
    let columns = match value(comment.text, "properties") {
        Some(properties) => Columns::declared(properties, &comment)?,
        None => Columns::guessed(lines.clone().take(count)),
    };
    let (mut atoms, mut digits, mut row) = (Vec::new(), 2, Vec::new());
    while atoms.len() < count {
        let Some(line) = lines.next().filter(|line| words(line).count() > 1 || line.count().is_none()) else {
            let message = format!("this line announces {count} atoms, but {} follow", atoms.len());
            return Err(count_line.fault(message).help("correct the number, and mind that the next line is a comment"));
        };
        row.clear();
        row.extend(words(&line));
        if row.len() != columns.width {
            let message = format!("expected {} columns with blanks between them, found {}", columns.width, row.len());
            return Err(line
                .fault(message)
                .help("each atom's line has its name, x, y and z, and the same other columns"));
        }
        let mut position = Vector::ZERO;
        for (axis, word) in row[columns.position..][..columns.axes].iter().enumerate() {
            position[axis] = line.number(word, "a coordinate")?;
            digits = digits.max(decimals(word));
        }
        let name = columns.name.map_or("", |column| row[column].trim_matches('"')).to_owned();
        atoms.push(StartAtom { name, position, line: line.range(), ..StartAtom::default() });
    }
    match lines.next() {
        Some(line) if words(&line).filter_map(number).count() >= columns.axes => {
            let message = format!("the first line announces {count} atoms, but more follow");
            return Err(line.fault(message).help("correct the number in the first line"));
        }
        Some(line) if line.count().is_some() => warn_of_more_frames(source),
        _ => {}
    }
    let cell = value(comment.text, "lattice").map(|lattice| read_lattice(lattice, &comment)).transpose()?;
    Ok(Frame { atoms, cell, axes: columns.axes, rounding: 0.5 * 0.1f64.powi(digits) })
}

/// The words of a line, up to a remark.
fn words<'a>(line: &Line<'a>) -> impl Iterator<Item = &'a str> + use<'a> {
    line.text.split_whitespace().take_while(|word| !word.starts_with(['#', '!']))
}

/// Where an atom's line has what.
struct Columns {
    name: Option<usize>,
    position: usize,
    axes: usize,
    width: usize,
}

impl Columns {
    /// From triples of a name, a type and a number of columns.
    fn declared(properties: &str, line: &Line) -> Result<Self, Diagnostic> {
        let fault = || {
            line.fault("cannot find the positions among the Properties")
                .help("write them as in Properties=species:S:1:pos:R:3")
        };
        let mut columns = Self { name: None, position: 0, axes: 0, width: 0 };
        for triple in properties.to_ascii_lowercase().split(':').collect::<Vec<_>>().chunks(3) {
            let &[name, _, size] = triple else { return Err(fault()) };
            let size = usize::from(size.parse::<u16>().map_err(|_| fault())?);
            match (name, size) {
                ("species" | "element", 1) => columns.name = Some(columns.width),
                ("type" | "name", 1) => columns.name = columns.name.or(Some(columns.width)),
                ("pos" | "position" | "positions", 2 | 3) => (columns.position, columns.axes) = (columns.width, size),
                _ => {}
            }
            columns.width += size;
        }
        if columns.axes == 0 { Err(fault()) } else { Ok(columns) }
    }

    /// A name and then the coordinates, unless the first column holds fractions.
    fn guessed<'a>(mut lines: impl Iterator<Item = Line<'a>> + Clone) -> Self {
        let width = lines.clone().next().map_or(4, |line| words(&line).count());
        let is_fraction = |word: &str| word.contains('.') && number(word).is_some();
        if width <= 3 && lines.any(|line| words(&line).next().is_some_and(is_fraction)) {
            return Self { name: None, position: 0, axes: width.max(2), width: width.max(2) };
        }
        let width = if width < 3 { 4 } else { width };
        Self { name: Some(0), position: 1, axes: (width - 1).min(3), width }
    }
}

/// The value of a key in the comment, without its quotes or brackets.
fn value<'a>(comment: &'a str, key: &str) -> Option<&'a str> {
    let lower = comment.to_ascii_lowercase();
    lower.match_indices(key).find_map(|(start, _)| {
        let starts_word = !comment[..start].ends_with(|letter: char| letter.is_alphanumeric() || letter == '_');
        let rest = comment[start + key.len()..].trim_start().strip_prefix('=').filter(|_| starts_word)?.trim_start();
        match rest.strip_prefix(['"', '\'', '“', '„', '{']) {
            Some(quoted) => quoted.split(['"', '\'', '”', '“', '}']).next(),
            None if rest.starts_with("[[") => rest.split("]]").next(),
            None if rest.starts_with('[') => rest.split(']').next(),
            None => rest.split_whitespace().next(),
        }
    })
}

fn read_lattice(lattice: &str, line: &Line) -> Result<([f64; 3], Span), Diagnostic> {
    let is_list = lattice.starts_with('[');
    let words = lattice.split(|letter: char| letter.is_whitespace() || (is_list && "[],".contains(letter)));
    let numbers = words.filter(|word| !word.is_empty()).map(|word| line.number(word, "a number in the Lattice"));
    line.cuboid(match numbers.collect::<Result<Vec<_>, _>>()?[..] {
        [a, b, c, d, e, f, g, h, i] => [[a, b, c], [d, e, f], [g, h, i]],
        [a, b, c, d] => [[a, b, 0.0], [c, d, 0.0], [0.0; 3]],
        [a, b, c] => [[a, 0.0, 0.0], [0.0, b, 0.0], [0.0, 0.0, c]],
        _ => {
            let help = "write the box's three edges, as in Lattice=\"10 0 0 0 10 0 0 0 10\"";
            return Err(line.fault("expected nine numbers in the Lattice").help(help));
        }
    })
}
