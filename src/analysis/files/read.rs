//! Reading a sample file, line by line.

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::dialect::{Decimal, Dialect, is_directive, is_empty, is_heading, quoted, split_comment};
use super::header::Header;
use super::lines::{Line, Lines, fault, unreadable};
use crate::analysis::statistics::Series;
use crate::error::{Diagnostic, Result};

const MOST_COLUMNS: usize = 200;
/// So many rows show how a table is written.
const FIRST_ROWS: usize = 100;
/// Independent chains do not begin with the same rows, if so many of these differ from each other.
const TELLING_ROWS: usize = 20;

/// How to read the files.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// The number of samples to leave out at the start of each.
    pub skip: u64,
    pub decimal: Option<Decimal>,
    /// Of a run's file that is over twice as large, only an excerpt of so many bytes is read.
    pub excerpt_bytes: Option<u64>,
}

impl Reading {
    /// The share of a file that is read.
    pub fn share_of(self, path: &Path) -> f64 {
        let size = path.metadata().map_or(0, |found| found.len());
        self.excerpt_bytes.filter(|&bytes| size > 2 * bytes).map_or(1.0, |bytes| bytes as f64 / size as f64)
    }
}

/// The columns of a file, each with at least two samples and a name in the header.
#[derive(Debug)]
pub struct SampleFile {
    pub header: Header,
    pub columns: Vec<Series>,
}

/// Whether a run wrote this file, as text with columns of numbers.
pub fn is_from_a_run(path: &Path) -> Result<bool> {
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(64).read_to_end(&mut start)).map_err(unreadable(path))?;
    let start = String::from_utf8_lossy(&start).to_lowercase();
    Ok(start.starts_with("# run identification hash"))
}

/// Whether a file is a radial distribution function. A pipe, which can be read only once, is taken for samples.
pub fn is_radial(path: &Path) -> Result<bool> {
    Ok(path.is_file() && Beginning::of(path)?.header.accumulated.is_some())
}

/// A file up to its first rows of numbers.
#[derive(Default)]
pub struct Beginning {
    pub header: Header,
    /// The last two lines of text above the rows, which may name the columns and their units.
    headings: Vec<Line<'static>>,
    rows: Vec<Line<'static>>,
}

impl Beginning {
    pub fn of(path: &Path) -> Result<Self> {
        Self::read(&mut Lines::open(path)?, path)
    }

    fn read(lines: &mut Lines, path: &Path) -> Result<Self> {
        let mut beginning = Self::default();
        while beginning.rows.len() < FIRST_ROWS
            && let Some(line) = lines.next()?
        {
            let (values, comment) = split_comment(&line.text);
            if is_empty(values) {
                beginning.header.read_comment(comment);
            } else if !beginning.rows.is_empty() {
                beginning.rows.push(line.into_owned());
            } else if values.contains('\0') {
                let help = "unpack it, or save the sheet as CSV";
                return Err(fault(path, line.number, "this is not text").help(help).into());
            } else if beginning.header.run_id.is_some() || !is_heading(values) {
                // A run writes no headings, so any text in its file is a broken row.
                beginning.rows.push(line.into_owned());
            } else if !is_directive(values) && values.contains(char::is_alphabetic) {
                let last = beginning.headings.pop().filter(|last| last.number + 1 == line.number);
                beginning.headings = last.into_iter().chain([line.into_owned()]).collect();
            }
        }
        Ok(beginning)
    }

    /// A checksum of the first rows, if they are varied enough to tell one chain from another.
    pub fn signature(&self) -> Option<u32> {
        let rows = || self.rows.iter().map(|row| row.text.as_ref());
        let is_varied = self.header.accumulated.is_none() && rows().collect::<HashSet<_>>().len() >= TELLING_ROWS;
        is_varied.then(|| crc32fast::hash(rows().collect::<String>().as_bytes()))
    }
}

pub fn read(path: &Path, reading: Reading) -> Result<SampleFile> {
    let mut rows = Rows::open(path, reading)?;
    let mut columns: Vec<Series> = (0..rows.table.width).map(|_| Series::new()).collect();
    while let Some(row) = rows.next()? {
        columns.iter_mut().zip(row).for_each(|(column, &value)| column.push(value));
    }
    Ok(SampleFile { header: rows.table.finish(&rows.headings)?, columns })
}

/// The samples of a file, one after another.
pub struct Rows<'a> {
    /// The first rows, which have been read to tell the dialect.
    first: std::vec::IntoIter<Line<'static>>,
    lines: Lines<'a>,
    headings: Vec<Line<'static>>,
    table: Table<'a>,
}

impl<'a> Rows<'a> {
    pub fn open(path: &'a Path, reading: Reading) -> Result<Self> {
        let share = reading.share_of(path);
        let mut lines = if share < 1.0 { Lines::open_excerpt(path, share)? } else { Lines::open(path)? };
        let Beginning { header, headings, rows } = Beginning::read(&mut lines, path)?;
        if let Some(last) = headings.last().filter(|last| rows.is_empty() && last.text.contains(char::is_numeric)) {
            let cause = format!("{} is no row of numbers, and nor is any line before it", quoted(&last.text));
            return Err(fault(path, last.number, &cause).help("remove the columns of text").into());
        } else if header.accumulated.is_some() {
            return Err(fault(path, 1, "this is a table that sums up a run, not a series of samples").into());
        }
        let table = Table::new(path, header, &headings, &rows, reading)?;
        Ok(Self { first: rows.into_iter(), lines, headings, table })
    }

    pub fn next(&mut self) -> Result<Option<&[f64]>> {
        loop {
            let line = if let Some(line) = self.first.next() { Some(line) } else { self.lines.next()? };
            let Some(line) = line else { return Ok(None) };
            if self.table.add(&line)? {
                return Ok(Some(&self.table.row));
            }
        }
    }
}

struct Table<'a> {
    path: &'a Path,
    header: Header,
    width: usize,
    dialect: Dialect,
    /// For each cell of a row, whether it has a number. A spreadsheet also saves the columns that were left empty.
    is_filled: Vec<bool>,
    skip: u64,
    samples: u64,
    /// Scratch space: the numbers of one row.
    row: Vec<f64>,
}

impl<'a> Table<'a> {
    fn new(path: &'a Path, header: Header, headings: &[Line], rows: &[Line], reading: Reading) -> Result<Self> {
        let refuse = |cause: &str| fault(path, rows.first().map_or(1, |row| row.number), cause);
        let rows: Vec<&str> = rows.iter().map(|row| split_comment(&row.text).0).collect();
        let heading = headings.last().map(|heading| heading.text.as_ref());
        let dialect = Dialect::of(&rows, heading, reading.decimal).map_err(|cause| refuse(&cause))?;
        let mut is_filled = vec![false; rows.first().map_or(0, |row| dialect.cells(row).count())];
        for row in rows {
            is_filled.iter_mut().zip(dialect.cells(row)).for_each(|(is_filled, cell)| *is_filled |= !cell.is_empty());
        }
        let count = is_filled.iter().filter(|&&is_filled| is_filled).count();
        if count > MOST_COLUMNS {
            return Err(refuse(&format!("more than {MOST_COLUMNS} columns")).into());
        }
        Ok(Self { path, header, width: count, dialect, is_filled, skip: reading.skip, samples: 0, row: Vec::new() })
    }

    /// Returns whether the line was a sample that counts.
    fn add(&mut self, line: &Line) -> std::result::Result<bool, Diagnostic> {
        let (values, comment) = split_comment(&line.text);
        if is_empty(values) {
            self.header.read_comment(comment);
            return Ok(false);
        }
        let (parsed, name, number) = (self.parse(values), self.path.display(), line.number);
        if !line.is_ended {
            // A run ends every line, but an editor may leave the last one open.
            if self.header.run_id.is_some() || parsed.is_err() {
                log::warn!("{name}:{number}: skipped the last line, which has no line end and may be cut off");
                return Ok(false);
            }
            log::warn!("{name}:{number}: the last line has no line end; remove it if the file was cut off");
        }
        parsed.map_err(|cause| fault(self.path, number, &cause))?;
        self.samples += 1;
        Ok(self.samples > self.skip)
    }

    fn parse(&mut self, values: &str) -> std::result::Result<(), String> {
        self.row.clear();
        for (place, cell) in self.dialect.cells(values).enumerate() {
            match self.is_filled.get(place) {
                Some(false) | None if cell.is_empty() => {}
                Some(false) => return Err(format!("{} stands in a column that was empty before", quoted(cell))),
                _ => self.row.push(self.dialect.number(cell)?),
            }
        }
        let (count, expected) = (self.row.len(), self.width);
        if count == expected { Ok(()) } else { Err(format!("{count} columns, where the lines before have {expected}")) }
    }

    fn finish(mut self, headings: &[Line]) -> Result<Header> {
        let (name, skip, count) = (self.path.display(), self.skip, self.width);
        if self.samples.saturating_sub(skip) < 2 {
            let skipped = if skip > 0 { format!(" after the {skip} to skip") } else { String::new() };
            let needed = format!("statistics need at least 2 samples{skipped}");
            return Err(Diagnostic::new(format!("{name}: {needed}, and it has {}", self.samples)).into());
        }
        let mut names = vec![String::new(); count];
        for heading in headings {
            let cells = self.dialect.names(split_comment(&heading.text).0);
            if cells.len() < count || cells.iter().skip(self.is_filled.len()).any(|cell| !cell.is_empty()) {
                continue;
            } else if cells.iter().any(|cell| self.dialect.number(cell).is_ok()) {
                log::warn!("{name}:{}: took {} for a heading, not a sample", heading.number, quoted(&heading.text));
                continue;
            }
            let cells = cells.iter().zip(&self.is_filled).filter(|&(_, &is_filled)| is_filled);
            for (name, (cell, _)) in names.iter_mut().zip(cells) {
                *name = format!("{name} {}", cell.replace(char::is_control, "")).trim().to_owned();
            }
        }
        if self.header.names.len() != count {
            let or_number =
                |(name, number): (String, usize)| if name.is_empty() { format!("column {number}") } else { name };
            self.header.names = names.into_iter().zip(1..).map(or_number).collect();
        }
        Ok(self.header)
    }
}
