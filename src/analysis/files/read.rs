//! Reading a sample file, line by line.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use crate::analysis::statistics::Series;
use crate::error::{Diagnostic, Result};

const LONGEST_LINE: usize = 1 << 20;
const MOST_COLUMNS: usize = 200;
/// Sums of squares of larger values could overflow.
const LARGEST_VALUE: f64 = 1e100;

/// The key in the header of a table, such as a radial distribution function, whose lines are no series in time.
const TABLE: &str = "accumulated samples";

/// The columns of a file, each with at least two samples.
#[derive(Debug, Default)]
pub struct SampleFile {
    pub names: Vec<String>,
    pub sampling_interval: Option<f64>,
    pub columns: Vec<Series>,
    samples: u64,
}

/// Whether a run wrote this file, as a series of samples.
pub fn holds_samples(path: &Path) -> Result<bool> {
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start)).map_err(unreadable(path))?;
    let start = String::from_utf8_lossy(&start).to_lowercase();
    Ok(start.starts_with("# run identification hash") && !start.contains(TABLE))
}

pub fn read(path: &Path, skip: u64) -> Result<SampleFile> {
    let name = path.display();
    let mut reader = BufReader::with_capacity(1 << 16, File::open(path).map_err(unreadable(path))?);
    let mut file = SampleFile::default();
    let mut line = Vec::new();
    for number in 1_u64.. {
        line.clear();
        (&mut reader).take(LONGEST_LINE as u64).read_until(b'\n', &mut line).map_err(unreadable(path))?;
        let fault = |cause: String| Diagnostic::new(format!("{name}:{number}: {cause}"));
        if line.last() != Some(&b'\n') {
            if line.len() == LONGEST_LINE {
                return Err(fault(format!("the line is longer than {LONGEST_LINE} bytes")).into());
            }
            if line.trim_ascii().first().is_some_and(|&first| first != b'#') {
                log::warn!("{name}:{number}: skipped the last line, which has no line end and may be cut off");
            }
            break;
        }
        file.read_line(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line), skip).map_err(fault)?;
    }
    if file.samples.saturating_sub(skip) < 2 {
        let skipped = if skip > 0 { format!(" after the {skip} to skip") } else { String::new() };
        let needed = format!("statistics need at least 2 samples{skipped}");
        return Err(Diagnostic::new(format!("{name}: {needed}, and it has {}", file.samples)).into());
    }
    if file.names.len() != file.columns.len() {
        file.names = (1..=file.columns.len()).map(|column| format!("column {column}")).collect();
    }
    Ok(file)
}

impl SampleFile {
    fn read_line(&mut self, line: &[u8], skip: u64) -> std::result::Result<(), String> {
        let (values, comment) = line.split_at(line.iter().position(|&byte| byte == b'#').unwrap_or(line.len()));
        let values = str::from_utf8(values).map_err(|_| "this is not text in ASCII or UTF-8")?;
        let mut count = 0;
        for word in values.split_ascii_whitespace() {
            let value = number(word)?;
            if self.samples == 0 {
                if count == MOST_COLUMNS {
                    return Err(format!("more than {MOST_COLUMNS} columns"));
                }
                self.columns.push(Series::new());
            }
            if let Some(column) = self.columns.get_mut(count).filter(|_| self.samples >= skip) {
                column.push(value);
            }
            count += 1;
        }
        if count == 0 {
            self.read_comment(&String::from_utf8_lossy(comment))?;
        } else if count == self.columns.len() {
            self.samples += 1;
        } else {
            return Err(format!("{count} columns, where the lines before have {}", self.columns.len()));
        }
        Ok(())
    }

    fn read_comment(&mut self, comment: &str) -> std::result::Result<(), String> {
        let Some((key, value)) = comment.trim_start_matches('#').split_once(':') else { return Ok(()) };
        match key.trim().to_lowercase().as_str() {
            "columns" => self.names = value.split_whitespace().map(str::to_owned).collect(),
            "sampling interval" => self.sampling_interval = value.trim().parse().ok(),
            TABLE => return Err("this is a table that sums up a run, not a series of samples".to_owned()),
            _ => {}
        }
        Ok(())
    }
}

fn number(word: &str) -> std::result::Result<f64, String> {
    let cause = match word.parse::<f64>() {
        Ok(value) if value.abs() <= LARGEST_VALUE => return Ok(value),
        Ok(_) => "is not a finite number below 1e100 in size",
        Err(_) if word.contains(',') => "is not a number: decimals take a point, and blanks or tabs separate columns",
        Err(_) => "is not a number",
    };
    Err(format!("{:?} {cause}", word.chars().take(40).collect::<String>()))
}

pub fn unreadable(path: &Path) -> impl Fn(std::io::Error) -> Diagnostic {
    move |error| Diagnostic::new(format!("cannot read {}: {error}", path.display()))
}
