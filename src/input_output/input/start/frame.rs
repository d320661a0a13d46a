//! What the formats of start files have in common.

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Diagnostic, Source, Span, shortened};
use crate::geometry::Vector;

/// One atom, as a start file gives it.
#[derive(Clone, Debug, Default)]
pub struct StartAtom {
    pub name: String,
    /// The chemical symbol, if the file has a column for it.
    pub element: Option<&'static str>,
    /// Empty in a format without residues.
    pub residue_name: String,
    /// Counted from 0 through the file.
    pub residue: usize,
    /// In ångströms, if the format has a unit.
    pub position: Vector,
    /// The bytes of its line.
    pub line: Range<usize>,
}

/// The first configuration of a file.
#[derive(Clone, Debug)]
pub struct Frame {
    pub atoms: Vec<StartAtom>,
    /// The sides of the box, of which some may be 0, and their line.
    pub cell: Option<([f64; 3], Span)>,
    /// How many coordinates an atom has: 2 or 3.
    pub axes: usize,
    /// Half of the coordinates' last digit.
    pub rounding: f64,
}

/// One line of a file, without the blanks at its end.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    source: &'a Arc<Source>,
    start: usize,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    pub fn all(source: &'a Arc<Source>) -> impl Iterator<Item = Self> + Clone {
        source.text.split_inclusive('\n').scan(0, move |end, raw| {
            *end += raw.len();
            Some(Self { source, start: *end - raw.len(), text: raw.trim_end() })
        })
    }

    pub fn is_filled(&self) -> bool {
        !self.text.is_empty()
    }

    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    pub fn span(&self) -> Span {
        Span::new(self.source, self.range())
    }

    pub fn fault(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(&self.span())
    }

    /// The number of atoms, if that is what the line starts with.
    pub fn count(&self) -> Option<usize> {
        let mut words = self.text.split_whitespace();
        words.next()?.parse().ok().filter(|_| !words.any(|word| word.contains('.') && number(word).is_some()))
    }

    /// A word of this line as a number.
    pub fn number(&self, word: &str, what: &str) -> Result<f64, Diagnostic> {
        number(word).ok_or_else(|| {
            let fault = self.fault(format!("expected {what}, found \"{}\"", shortened(word.trim(), 30)));
            if word.contains(',') { fault.help("write a decimal point, and blanks between the numbers") } else { fault }
        })
    }

    /// The sides of the box with these three edges, which must lie along the axes.
    pub fn cuboid(&self, edges: [[f64; 3]; 3]) -> Result<([f64; 3], Span), Diagnostic> {
        let sides = [0, 1, 2].map(|axis| edges[axis][axis]);
        let is_skew =
            |edge: usize| (0..3).any(|axis| axis != edge && edges[edge][axis].abs() > 1e-7 * sides[edge].abs());
        if (0..3).any(is_skew) {
            return Err(triclinic(&self.span()));
        }
        Ok((sides, self.span()))
    }
}

pub fn triclinic(line: &Span) -> Diagnostic {
    Diagnostic::new("the box is triclinic, but it must be a cuboid with its edges along the axes").at(line).help(
        "build the system in a cubic or rectangular box; if the atoms do not fill this one, remove it from the file \
         and give `box` in [System]",
    )
}

/// A finite number, also with Fortran's exponent or a typeset minus sign.
pub fn number(word: &str) -> Option<f64> {
    let word = word.trim();
    let value = word.parse().or_else(|_| word.replace(['D', 'd'], "e").replace('\u{2212}', "-").parse());
    value.ok().filter(|value: &f64| value.is_finite())
}

/// How many digits follow a number's decimal point.
pub fn decimals(word: &str) -> i32 {
    word.split_once('.').map_or(0, |(_, rest)| rest.bytes().take(20).take_while(u8::is_ascii_digit).count() as i32)
}

pub fn warn_of_more_frames(source: &Source) {
    log::warn!("{} holds several frames; only the first is read", source.name);
}
