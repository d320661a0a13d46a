//! A buffered file that only grows, and that can be cut back to a checkpoint.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::disk::{self, failed};
use crate::error::{Diagnostic, Result};

/// The buffer is written once it holds this much. It stays within the second-level cache.
const FULL: usize = 128 << 10;
const BATCH: usize = 64;
/// The first bytes may change later, as a trajectory's frame count does.
const PATCHABLE: u64 = 32;
const TAIL_LENGTH: u64 = 4096;

/// The end of a stream at a checkpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mark {
    length: u64,
    tail_crc32: u32,
}

impl Mark {
    fn at(length: u64, file: &File) -> io::Result<Self> {
        let start = length.saturating_sub(TAIL_LENGTH).max(PATCHABLE).min(length);
        let mut tail = vec![0; (length - start) as usize];
        file.read_exact_at(&mut tail, start)?;
        Ok(Self { length, tail_crc32: crc32fast::hash(&tail) })
    }

    /// Makes sure that a file still holds what it held at the mark.
    pub fn check(&self, path: &Path) -> std::result::Result<(), Diagnostic> {
        let fault =
            match File::options().read(true).write(true).open(path).and_then(|file| Self::at(self.length, &file)) {
                Ok(found) if found == *self => return Ok(()),
                Ok(_) => "has been changed since the checkpoint".into(),
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => "is shorter than at the checkpoint".into(),
                Err(error) => format!("cannot be opened: {error}"),
            };
        Err(Diagnostic::new(format!("the output {} {fault}", path.display())))
    }
}

pub struct Stream {
    path: PathBuf,
    file: File,
    written: u64,
    buffer: Vec<u8>,
    /// Numbers that follow the buffer, with their separators. Turning many into digits at once is much faster.
    numbers: Vec<(f64, u8)>,
}

impl Stream {
    pub fn create(path: &Path) -> Result<Self> {
        let file = File::create_new(path).map_err(failed("create", path))?;
        Ok(Self::new(path, file, 0))
    }

    /// Opens a file, and drops what follows the mark.
    pub fn reopen(path: &Path, mark: &Mark) -> Result<Self> {
        let file = File::options().read(true).write(true).open(path).map_err(failed("open", path))?;
        file.set_len(mark.length).map_err(failed("cut back", path))?;
        Ok(Self::new(path, file, mark.length))
    }

    fn new(path: &Path, file: File, written: u64) -> Self {
        Self {
            path: path.into(),
            file,
            written,
            buffer: Vec::with_capacity(2 * FULL),
            numbers: Vec::with_capacity(BATCH),
        }
    }

    pub fn length(&mut self) -> u64 {
        self.write_numbers();
        self.written + self.buffer.len() as u64
    }

    #[inline(always)]
    pub fn push(&mut self, bytes: &[u8]) {
        self.write_numbers();
        self.buffer.extend_from_slice(bytes);
    }

    /// Adds the shortest digits that read back to this value, and a separator.
    #[inline(always)]
    pub fn push_number(&mut self, value: f64, separator: u8) {
        self.numbers.push((value, separator));
        if self.numbers.len() == BATCH {
            self.write_numbers();
        }
    }

    fn write_numbers(&mut self) {
        // Digits that were just stored byte by byte are slow to copy, so all are made before any is copied.
        for numbers in self.numbers.chunks(16) {
            let (mut buffers, mut texts) = ([(); 16].map(|()| zmij::Buffer::new()), [""; 16]);
            for ((buffer, text), &(value, _)) in buffers.iter_mut().zip(&mut texts).zip(numbers) {
                *text = buffer.format(value);
            }
            for (text, &(_, separator)) in texts.iter().zip(numbers) {
                self.buffer.extend_from_slice(text.as_bytes());
                self.buffer.push(separator);
            }
        }
        self.numbers.clear();
    }

    /// Whether it is time to [`Self::flush`].
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.buffer.len() >= FULL
    }

    pub fn flush(&mut self) -> Result<()> {
        self.write_numbers();
        if let Err(error) = self.file.write_all_at(&self.buffer, self.written) {
            // A full disk must not leave half a number, which would read as a sample.
            self.file.set_len(self.written).ok();
            return Err(failed("write", &self.path)(error));
        }
        self.written = self.length();
        self.buffer.clear();
        Ok(())
    }

    /// Changes bytes at the very start of the file, after everything before has been written.
    pub fn patch(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        debug_assert!(offset + bytes.len() as u64 <= PATCHABLE);
        self.flush()?;
        self.file.write_all_at(bytes, offset).map_err(failed("write", &self.path))
    }

    /// Bytes that have been flushed.
    pub fn read<const LENGTH: usize>(&self, offset: u64) -> Result<[u8; LENGTH]> {
        let mut bytes = [0; LENGTH];
        self.file.read_exact_at(&mut bytes, offset).map(|()| bytes).map_err(failed("read", &self.path))
    }

    pub fn mark(&mut self) -> Result<Mark> {
        self.flush()?;
        Mark::at(self.written, &self.file).map_err(failed("read", &self.path))
    }

    /// Puts what has been flushed on the disk.
    pub fn sync(&self) -> Result<()> {
        disk::sync_folder_of(&self.path);
        disk::sync(&self.file).map_err(failed("write", &self.path))
    }
}
