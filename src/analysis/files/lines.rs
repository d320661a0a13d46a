//! The lines of a text file of any length, whichever encoding and line ends it was saved with.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::Diagnostic;

const LONGEST_LINE: usize = 1 << 20;
const BUFFER: usize = 1 << 16;
/// The bytes in each stretch of an excerpt.
const STRETCH: u64 = 1024;

pub struct Lines<'a> {
    path: &'a Path,
    reader: BufReader<Box<dyn Read>>,
    bytes: Vec<u8>,
    number: u64,
    /// Whether the last line ended in a carriage return, to which a line feed may still belong.
    after_return: bool,
}

pub struct Line<'a> {
    pub text: Cow<'a, str>,
    pub number: u64,
    /// Only the last line of a file can lack its line end.
    pub is_ended: bool,
}

impl<'a> Lines<'a> {
    pub fn open(path: &'a Path) -> Result<Self, Diagnostic> {
        let mut file = BufReader::new(File::open(path).map_err(unreadable(path))?);
        let encoding = match file.fill_buf().map_err(unreadable(path))? {
            [1..=255, 0, ..] => Some(UTF_16LE),
            [0, 1..=255, ..] => Some(UTF_16BE),
            _ => None,
        };
        let decoder =
            DecodeReaderBytesBuilder::new().encoding(encoding).utf8_passthru(true).strip_bom(true).build(file);
        Ok(Self::new(path, Box::new(decoder)))
    }

    /// Of a run's file, only the header and evenly spaced stretches, which hold about this share of its lines.
    pub fn open_excerpt(path: &'a Path, share: f64) -> Result<Self, Diagnostic> {
        Ok(Self::new(path, Box::new(Cursor::new(excerpt(path, share).map_err(unreadable(path))?))))
    }

    fn new(path: &'a Path, source: Box<dyn Read>) -> Self {
        let reader = BufReader::with_capacity(BUFFER, source);
        Self { path, reader, bytes: Vec::new(), number: 0, after_return: false }
    }

    /// The next line, without its end. One that is not UTF-8 counts as Windows-1252, which can garble only a name.
    pub fn next(&mut self) -> Result<Option<Line<'_>>, Diagnostic> {
        self.bytes.clear();
        self.number += 1;
        let is_ended = loop {
            let buffer = self.reader.fill_buf().map_err(unreadable(self.path))?;
            if buffer.is_empty() {
                break false;
            }
            let start = usize::from(std::mem::take(&mut self.after_return) && buffer[0] == b'\n');
            let end = buffer[start..].iter().position(|byte| matches!(byte, b'\n' | b'\r')).map(|end| start + end);
            self.bytes.extend_from_slice(&buffer[start..end.unwrap_or(buffer.len())]);
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.reader.consume(used);
            if self.bytes.len() >= LONGEST_LINE {
                return Err(fault(self.path, self.number, &format!("the line is longer than {LONGEST_LINE} bytes")));
            } else if end.is_some() {
                break true;
            }
        };
        let text = str::from_utf8(&self.bytes).map_or_else(|_| WINDOWS_1252.decode(&self.bytes).0, Cow::from);
        Ok((is_ended || !text.is_empty()).then_some(Line { text, number: self.number, is_ended }))
    }
}

impl Line<'_> {
    pub fn into_owned(self) -> Line<'static> {
        Line { text: self.text.into_owned().into(), number: self.number, is_ended: self.is_ended }
    }
}

/// A line is taken if it begins within a stretch. That is as likely for a long line as for a short one, so the digits
/// of a value do not weigh it.
fn excerpt(path: &Path, share: f64) -> io::Result<Vec<u8>> {
    let (mut file, mut text) = (BufReader::with_capacity(2 * STRETCH as usize, File::open(path)?), Vec::new());
    while file.fill_buf()?.starts_with(b"#") {
        file.read_until(b'\n', &mut text)?;
    }
    let (size, spacing) = (file.get_ref().metadata()?.len(), (STRETCH as f64 / share) as usize);
    for start in (text.len().max(1) as u64..size.saturating_sub(STRETCH)).step_by(spacing) {
        let mut at = file.seek(SeekFrom::Start(start - 1))? + file.skip_until(b'\n')? as u64;
        while at < start + STRETCH {
            at += file.read_until(b'\n', &mut text)?.max(1) as u64;
        }
    }
    Ok(text)
}

pub fn fault(path: &Path, line: u64, cause: &str) -> Diagnostic {
    Diagnostic::new(format!("{}:{line}: {cause}", path.display()))
}

pub fn unreadable(path: &Path) -> impl Fn(std::io::Error) -> Diagnostic {
    move |error| Diagnostic::new(format!("cannot read {}: {error}", path.display()))
}
