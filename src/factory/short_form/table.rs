//! A pair potential as a table of distances and energies.

use std::sync::Arc;

use crate::error::{Diagnostic, Result, Source, Span, shortened};
use crate::mixture::spline;

const LEAST_ROWS: usize = 4;
/// They would pass for comments.
const FAILED_CELLS: [&str; 6] = ["#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"];

/// The cubic spline through its rows.
pub struct Table {
    rows: Vec<(f64, f64)>,
    pieces: Vec<[f64; 4]>,
}

impl Table {
    /// Blanks, commas or semicolons part the two columns. `#` starts a comment, and titles may come first.
    pub fn read(source: &Arc<Source>) -> Result<Self> {
        let (mut rows, mut end) = (Vec::<(f64, f64)>::new(), 0);
        for line in source.text.split_inclusive('\n') {
            end += line.len();
            let refuse = |message: String, help: &str| {
                let span = Span::new(source, end - line.len()..end - line.len() + line.trim_end().len());
                Err(Diagnostic::new(message).at(&span).help(help).into())
            };
            let words = line.split('#').next().unwrap_or_default().split([' ', '\t', '\n', '\u{a0}', ',', ';']);
            let words: Vec<&str> = words.map(|word| word.trim_matches('"')).filter(|word| !word.is_empty()).collect();
            let numbers: Vec<Option<f64>> = words.iter().map(|word| word.replace('−', "-").parse().ok()).collect();
            let is_title = rows.is_empty() && numbers.iter().all(Option::is_none);
            match numbers[..] {
                _ if FAILED_CELLS.iter().any(|cell| line.trim_start_matches([' ', '"']).starts_with(cell)) => {
                    return refuse("this r is a spreadsheet's error".into(), "mend the cell, or remove this line");
                }
                _ if words.is_empty() || is_title => {}
                // A table that starts at 0 is often infinite there.
                [Some(_), Some(f64::INFINITY)] if rows.is_empty() => {}
                [Some(distance), Some(energy)] if !(distance.is_finite() && distance >= 0.0 && energy.is_finite()) => {
                    return refuse("r and the energy must be finite, and r not negative".into(), "remove this line");
                }
                [Some(distance), Some(energy)] => match rows.last() {
                    Some(&(last, _)) if distance <= last => {
                        let message = format!("the table is out of order: r = {distance} comes after {last}");
                        return refuse(message, "sort the lines by rising r, and keep each r once");
                    }
                    _ => rows.push((distance, energy)),
                },
                _ => {
                    let message = format!("expected r and the energy, found `{}`", shortened(line.trim(), 60));
                    return refuse(
                        message,
                        "keep just those two columns, write decimal points, and start comments with #",
                    );
                }
            }
        }
        if rows.len() < LEAST_ROWS {
            let message = format!("{} has {} rows, but a table needs {LEAST_ROWS} or more", source.name, rows.len());
            return Err(Diagnostic::new(message).help("each line holds r and its energy").into());
        }
        Ok(Self { pieces: spline(&rows), rows })
    }

    pub fn first(&self) -> f64 {
        self.rows[0].0
    }

    pub fn last(&self) -> f64 {
        self.rows[self.rows.len() - 1].0
    }

    /// The energy at a distance from the first to the last.
    pub fn at(&self, distance: f64) -> f64 {
        let place = self.rows.partition_point(|row| row.0 <= distance).clamp(1, self.pieces.len()) - 1;
        let ([a, b, c, d], x) = (self.pieces[place], distance - self.rows[place].0);
        a + x * (b + x * (c + x * d))
    }
}
