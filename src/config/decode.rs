//! Text from the bytes of a file, however it was saved.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Diagnostic, Result};

/// Reads and decodes a file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<String> {
    let fault = |cause: String| Diagnostic::new(format!("cannot read {}: {cause}", path.display()));
    let too_large = || fault(format!("it is larger than the limit of {} MiB", limit >> 20));
    let file = File::open(path).map_err(|cause| fault(cause.to_string()))?;
    if file.metadata().is_ok_and(|data| data.len() > limit) {
        return Err(too_large().into());
    }
    // A pipe has no length to ask for.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(|cause| fault(cause.to_string()))?;
    if bytes.len() as u64 > limit {
        return Err(too_large().into());
    }
    decode(&bytes).ok_or_else(|| fault("it is not text".into()).help("unpack it, or save it as plain text").into())
}

/// The text, with every line ended by `\n`; nothing for binary data.
///
/// A line that is neither UTF-16 nor UTF-8 counts as Windows-1252. Names and numbers are ASCII, on which all the code
/// pages agree, so a wrong guess can only garble a comment or a file name.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => UTF_16LE.decode(bytes).0,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => UTF_16BE.decode(bytes).0,
        _ => str::from_utf8(bytes).map_or_else(
            |_| bytes.split_inclusive(|&byte| byte == b'\n').map(line).collect::<String>().into(),
            Cow::from,
        ),
    };
    (!text.contains('\0')).then(|| tidy(&text))
}

fn line(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode(bytes).0, Cow::from)
}

/// Unifies the line ends, and drops the marks that editors leave at the two ends of a file.
pub fn tidy(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() }
}
