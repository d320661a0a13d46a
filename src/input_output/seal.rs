//! The first line of a checkpoint, which gives the format, the length and the checksum of the JSON after it.

use std::io::{BufRead, Read};
use std::path::Path;

use serde::de::DeserializeOwned;

use crate::error::{Diagnostic, Result};

pub const MAGIC: &str = "jellyfysh checkpoint ";
const FORMAT: u32 = 1;
const LONGEST_FIRST_LINE: u64 = 200;

pub fn sealed(body: &[u8]) -> Vec<u8> {
    let first_line = format!("{MAGIC}{FORMAT} {} {:08x}\n", body.len(), crc32fast::hash(body));
    [first_line.as_bytes(), body].concat()
}

/// Reads the contents of the checkpoint at this path.
pub fn open<T: DeserializeOwned>(mut file: impl BufRead, path: &Path) -> Result<T> {
    let refuse = |fault: &str| Diagnostic::new(format!("{} {fault}", path.display()));
    let unreadable = |error: std::io::Error| refuse(&format!("cannot be read: {error}"));
    let (mut first_line, mut body) = (Vec::new(), Vec::new());
    file.by_ref().take(LONGEST_FIRST_LINE).read_until(b'\n', &mut first_line).map_err(unreadable)?;
    let Some(fields) = first_line.strip_prefix(MAGIC.as_bytes()).map(String::from_utf8_lossy) else {
        let help = "a configuration is started with `run`, and the Python application's dumps cannot be resumed";
        return Err(refuse("is not a jellyfysh checkpoint").help(help).into());
    };
    let mut fields = fields.split_whitespace();
    let (format, length) = (fields.next().and_then(|field| field.parse::<u32>().ok()), fields.next());
    if let Some(newer) = format.filter(|&format| format > FORMAT) {
        let fault = format!("has format {newer}, but this release reads formats up to {FORMAT}");
        return Err(refuse(&fault).help("resume it with a newer jellyfysh").into());
    }
    file.read_to_end(&mut body).map_err(unreadable)?;
    let length = length.and_then(|field| field.parse::<usize>().ok());
    let checksum = format!("{:08x}", crc32fast::hash(&body));
    if let Some(length) = length.filter(|&length| body.len() < length) {
        return Err(refuse(&format!("is truncated: it holds {} of {length} bytes", body.len())).into());
    } else if format != Some(FORMAT) || length != Some(body.len()) || fields.next() != Some(&checksum) {
        return Err(refuse("is damaged: its checksum does not match").into());
    }
    serde_json::from_slice(&body).map_err(|error| refuse(&format!("is damaged: {error}")).into())
}
