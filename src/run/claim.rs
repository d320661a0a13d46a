//! Taking output names for one run: locks against other runs, and backups of earlier ones.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Once;

use crate::error::{Diagnostic, Result};
use crate::input_output::{OutputKind, OutputName, disk};

const LOCKED_TABLES: usize = 8;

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
            let taken = || {
                let message = format!("another run is writing {}", output.display());
                Err(Diagnostic::new(message).help("give each run its own --output-dir").into())
            };
            match file.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => return taken(),
                Err(TryLockError::Error(_)) if names_a_living_process(&path) => return taken(),
                Err(TryLockError::Error(error)) => {
                    static WARNING: Once = Once::new();
                    let risk = "A run on another machine that writes the same files goes unnoticed";
                    WARNING.call_once(|| log::warn!("cannot lock {}: {error}. {risk}", output.display()));
                    let identity = identity(&std::process::id().to_string()).unwrap_or_default();
                    file.set_len(0).and_then(|()| (&file).write_all(identity.as_bytes())).map_err(unwritable)?;
                }
            }
            // A run that ended just now may have removed the file between our opening and our locking it.
            let inode = file.metadata().map_err(unwritable)?.ino();
            if path.metadata().is_ok_and(|now| now.ino() == inode) {
                return Ok(Self { path, _file: file });
            }
        }
    }

    /// Whether a run holds the lock on a file, or was killed with it. Trying the lock would get in that run's way.
    pub fn seems_taken(output: &Path) -> bool {
        disk::companion(output, "lock").exists()
    }

    /// Each lock is an open file, and a process may have only about a thousand. So of many tables side by side, such as
    /// one for each pair of types, the first few stand for all.
    pub fn take_all(names: &[OutputName]) -> Result<Vec<Self>> {
        let are_side_by_side = |one: &OutputName, other: &OutputName| {
            one.kind == OutputKind::Table && other.kind == one.kind && one.path.parent() == other.path.parent()
        };
        let locked = names.chunk_by(are_side_by_side).flat_map(|row| row.iter().take(LOCKED_TABLES));
        locked.map(|name| Self::take(&name.path)).collect()
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        fs::remove_file(&self.path).ok();
    }
}

/// What stands in for a lock where the file system has none: a living process's number, with its start and the
/// machine's boot, since numbers are used again.
fn identity(process: &str) -> Option<String> {
    let status = fs::read_to_string(format!("/proc/{}/stat", process.parse::<u32>().ok()?)).ok()?;
    let mut fields = status.rsplit(") ").next()?.split(' ');
    let (state, start) = (fields.next()?, fields.nth(18)?);
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    (state != "Z").then(|| format!("{process} {start} {boot}"))
}

fn names_a_living_process(lock: &Path) -> bool {
    let text = fs::read_to_string(lock).unwrap_or_default();
    text.split(' ').next().and_then(identity).is_some_and(|identity| identity == text)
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
