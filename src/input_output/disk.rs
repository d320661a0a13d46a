//! Operations on whole files that stay safe when the process is killed.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Component, Path, PathBuf};

use crate::error::{Error, Result};

/// Every file of a run names the run within so many bytes.
const HEAD_LENGTH: u64 = 512;

/// Turns the failure of an operation on a file into an error that names both.
pub fn failed<'a>(verb: &'a str, path: &'a Path) -> impl FnOnce(io::Error) -> Error + 'a {
    move |error| Error::Run(format!("cannot {verb} {}: {error}", path.display()))
}

/// The folder that holds a file.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The hidden file `.NAME.ending` beside a file.
pub fn companion(path: &Path, ending: &str) -> PathBuf {
    path.with_file_name(format!(".{}.{ending}", path.file_name().unwrap_or_default().display()))
}

/// The absolute path without links, `.` or `..`. It need not exist.
pub fn resolved(path: &Path) -> PathBuf {
    let mut resolved = PathBuf::new();
    for component in std::env::current_dir().unwrap_or_default().join(path).components() {
        if component == Component::ParentDir {
            resolved.pop();
        } else {
            resolved.push(component);
            resolved = resolved.canonicalize().unwrap_or(resolved);
        }
    }
    resolved
}

/// Whether a file's first lines hold this run's identification.
pub fn belongs_to(path: &Path, run_id: &str) -> bool {
    let mut head = Vec::new();
    let read = File::open(path).and_then(|file| file.take(HEAD_LENGTH).read_to_end(&mut head));
    read.is_ok() && String::from_utf8_lossy(&head).contains(run_id)
}

/// Whether a new file must outlast a power cut, or only the process.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Durability {
    Cached,
    Synced,
}

/// Gives a file new contents in one step: a reader finds the old ones or the new ones, whatever happens.
pub fn replace(path: &Path, contents: &[u8], durability: Durability) -> Result<()> {
    let temporary = companion(path, "new");
    let result = File::create(&temporary).and_then(|mut file| {
        file.write_all(contents)?;
        if durability == Durability::Synced {
            file.sync_all()?;
        }
        fs::rename(&temporary, path)
    });
    if result.is_err() {
        fs::remove_file(&temporary).ok();
    } else if durability == Durability::Synced {
        sync_folder_of(path);
    }
    result.map_err(failed("write", path))
}

/// Makes a file's name durable, on the file systems that can sync a folder.
pub fn sync_folder_of(path: &Path) {
    File::open(folder_of(path)).and_then(|folder| folder.sync_all()).ok();
}
