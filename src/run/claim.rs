//! Taking output names for one run: locks against other runs, and backups of earlier ones.

use std::fs::{self, File, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::error::{Diagnostic, Result};
use crate::input_output::OutputName;
use crate::input_output::disk;

/// The right to write a file. The lock is on a hidden file beside it, since the file itself may be replaced. The system
/// releases it when the process dies, so what a killed run leaves behind hinders nobody.
pub struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    /// Makes the file's folder if it is missing.
    pub fn take(output: &Path) -> Result<Self> {
        let path = disk::companion(output, "lock");
        let unwritable = |error| Diagnostic::new(format!("cannot write {}: {error}", output.display()));
        fs::create_dir_all(disk::folder_of(output)).map_err(unwritable)?;
        loop {
            let file = File::options().create(true).append(true).open(&path).map_err(unwritable)?;
            match file.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => {
                    let message = format!("another run is writing {}", output.display());
                    return Err(Diagnostic::new(message).help("give each run its own --output-dir").into());
                }
                Err(TryLockError::Error(error)) => {
                    log::warn!("cannot lock {} against other runs: {error}", output.display());
                }
            }
            // A run that ended just now may have removed the file between our opening and our locking it.
            let inode = file.metadata().map_err(unwritable)?.ino();
            if path.metadata().is_ok_and(|now| now.ino() == inode) {
                return Ok(Self { path, _file: file });
            }
        }
    }

    pub fn take_all<'a>(names: impl IntoIterator<Item = &'a OutputName>) -> Result<Vec<Self>> {
        names.into_iter().map(|name| Self::take(&name.path)).collect()
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        fs::remove_file(&self.path).ok();
    }
}

/// Refuses a name that a folder, a device or a pipe has: it could be neither backed up nor cut back.
pub fn check_is_plain(name: &OutputName) -> Result<()> {
    match name.existing(0).iter().find(|path| path.metadata().is_ok_and(|found| !found.is_file())) {
        Some(path) => Err(Diagnostic::new(format!("the output {} exists and is not a plain file", path.display()))
            .help("choose another filename; dummy_output_handler drops its samples")
            .into()),
        None => Ok(()),
    }
}
