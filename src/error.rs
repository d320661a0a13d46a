//! Errors, and the places in input files that they point to.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

pub type Result<T> = std::result::Result<T, Error>;

/// Why a command stopped.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The input is bad, and nothing was written.
    Input(Vec<Diagnostic>),
    /// Something failed while running.
    Run(String),
}

/// The decoded text of an input file, under the name that messages call it by.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
}

/// A range of bytes in a [`Source`].
#[derive(Clone, Debug)]
pub struct Span {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

/// One fault in the input: its cause, its place and its mend.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    message: String,
    span: Option<Span>,
    help: Option<String>,
}

impl Diagnostic {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), span: None, help: None }
    }

    pub(crate) fn at(self, span: &Span) -> Self {
        Self { span: Some(span.clone()), ..self }
    }

    /// For a fault in a text that the user has not seen.
    pub(crate) fn without_place(self) -> Self {
        Self { span: None, ..self }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

impl Span {
    pub(crate) fn new(source: &Arc<Source>, range: Range<usize>) -> Self {
        Self { source: Arc::clone(source), range }
    }

    /// All of a text that is no file, such as a command-line option.
    pub(crate) fn whole(name: &str, text: &str) -> Self {
        Self { source: Arc::new(Source { name: name.into(), text: text.into() }), range: 0..text.len() }
    }

    /// The line on which the span starts, counted from 1.
    pub(crate) fn line(&self) -> usize {
        self.source.text.bytes().take(self.range.start).filter(|&byte| byte == b'\n').count() + 1
    }

    /// Shows the span's first line, cut to a window around it, over a row of carets.
    fn excerpt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        const WINDOW: usize = 70;
        let text = &self.source.text;
        let (before, after) = text.split_at(text.floor_char_boundary(self.range.start));
        let before = before.rsplit('\n').next().unwrap_or_default();
        let after = after.lines().next().unwrap_or_default();
        let before = match before.char_indices().nth_back(WINDOW) {
            Some((cut, _)) => format!("…{}", &before[cut..]),
            None => before.to_owned(),
        };
        let marked = after.char_indices().take(WINDOW).take_while(|&(at, _)| at < self.range.len()).count();
        let number = self.line().to_string();
        let line = harmless(&format!("{before}{}", shortened(after, WINDOW)));
        write!(out, "\n  {number} | {}", line.trim_end())?;
        let (margin, indent) = (" ".repeat(number.len()), " ".repeat(before.chars().count()));
        write!(out, "\n  {margin} | {indent}{}", "^".repeat(marked.max(1)))
    }
}

/// At most so many characters of a text.
pub(crate) fn shortened(text: &str, length: usize) -> String {
    text.char_indices().nth(length).map_or_else(|| text.to_owned(), |(cut, _)| format!("{}…", &text[..cut]))
}

/// A text without the characters that steer a terminal or reorder what it shows. Each becomes one other character,
/// so that carets stay in their column.
pub(crate) fn harmless(text: &str) -> String {
    let replace = |letter: char| match letter {
        '\t' | '\n' => ' ',
        '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}' => '\u{fffd}',
        _ if letter.is_control() => '\u{fffd}',
        _ => letter,
    };
    text.chars().map(replace).collect()
}

/// Collects faults that do not depend on each other, so that one attempt reports them all.
#[derive(Debug, Default)]
pub(crate) struct Faults(Vec<Diagnostic>);

impl Faults {
    /// More than anyone reads. A file that is no configuration at all has a fault on every line.
    const MOST: usize = 30;

    pub(crate) fn push(&mut self, fault: Diagnostic) {
        let place = |one: &Diagnostic| one.span.as_ref().map(|span| span.range.clone());
        let known = self.0.iter().any(|other| other.message == fault.message && place(other) == place(&fault));
        if !known && !self.is_full() {
            self.0.push(fault);
        }
    }

    /// Whether further faults are dropped, so that looking for them is wasted.
    pub(crate) fn is_full(&self) -> bool {
        self.0.len() >= Self::MOST
    }

    /// The value of a result, or nothing once its faults are noted.
    pub(crate) fn keep<T>(&mut self, result: std::result::Result<T, impl Into<Error>>) -> Option<T> {
        match result.map_err(Into::into) {
            Ok(value) => return Some(value),
            Err(Error::Input(faults)) => faults.into_iter().for_each(|fault| self.push(fault)),
            Err(Error::Run(message)) => self.push(Diagnostic::new(message)),
        }
        None
    }

    /// All the values, or all the faults.
    pub(crate) fn all<T>(results: impl IntoIterator<Item = Result<T>>) -> Result<Vec<T>> {
        let mut faults = Self::default();
        let values = results.into_iter().filter_map(|result| faults.keep(result)).collect();
        faults.finish().map(|()| values)
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        self.0.sort_by_key(|fault| fault.span.as_ref().map(|span| (span.source.name.clone(), span.range.start)));
        if self.0.is_empty() { Ok(()) } else { Err(Error::Input(self.0)) }
    }
}

impl Error {
    /// Gives a place to the faults that have none.
    pub(crate) fn or_at(mut self, span: &Span) -> Self {
        if let Self::Input(faults) = &mut self {
            faults.iter_mut().filter(|fault| fault.span.is_none()).for_each(|fault| fault.span = Some(span.clone()));
        }
        self
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Input(vec![diagnostic])
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Messages quote the input, which may be one endless word.
        let plain = |text: &str| harmless(&shortened(text, 600));
        if let Some(span) = &self.span {
            write!(out, "{}:{}: ", harmless(&span.source.name), span.line())?;
        }
        write!(out, "{}", plain(&self.message))?;
        self.span.iter().try_for_each(|span| span.excerpt(out))?;
        self.help.iter().try_for_each(|help| write!(out, "\n  help: {}", plain(help)))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(diagnostics) => diagnostics.iter().try_for_each(|one| writeln!(out, "error: {one}")),
            Self::Run(message) => {
                writeln!(out, "error: {}", message.lines().map(harmless).collect::<Vec<_>>().join("\n"))
            }
        }
    }
}

impl std::error::Error for Error {}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str, range: Range<usize>) -> String {
        Diagnostic::new("wrong").at(&Span { range, ..Span::whole("a.ini", text) }).to_string()
    }

    #[test]
    fn carets_stand_under_the_span() {
        assert_eq!(shown("[Run]\n\tβ = two\n", 12..15), "a.ini:2: wrong\n  2 |  β = two\n    |      ^^^");
    }

    #[test]
    fn escape_sequences_do_not_reach_the_terminal() {
        assert_eq!(shown("\u{1b}[2Jx", 4..5), "a.ini:1: wrong\n  1 | \u{fffd}[2Jx\n    |     ^");
    }

    #[test]
    fn long_lines_are_cut_and_stray_ranges_do_no_harm() {
        assert!(shown(&"é".repeat(9000), 9001..20_000).chars().count() < 400);
        assert!(shown("", 5..9).ends_with('^'));
    }
}
