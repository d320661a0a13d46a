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
    replace_from(&companion(path, "new"), path, contents, durability)
}

/// Like [`replace`], for a file that other processes may be replacing at the same time.
pub fn replace_among_rivals(path: &Path, contents: &[u8]) -> Result<()> {
    replace_from(&companion(path, &uuid::Uuid::new_v4().to_string()), path, contents, Durability::Synced)
}

/// Keeps a file's earlier contents as a backup. Processes that do so at the same time make one backup between them.
pub fn back_up_among_rivals(path: &Path, earlier: &[u8]) -> Result<()> {
    let fits = |name: &PathBuf| name.symlink_metadata().is_err() || fs::read(name).is_ok_and(|found| found == earlier);
    let name = (1..usize::MAX).map(|number| backup(path, number)).find(fits).expect("some number is free");
    log::info!("moved the earlier {} to {}", path.display(), name.display());
    replace_among_rivals(&name, earlier)
}

fn backup(path: &Path, number: usize) -> PathBuf {
    path.with_added_extension(format!("bak{number}"))
}

fn replace_from(temporary: &Path, path: &Path, contents: &[u8], durability: Durability) -> Result<()> {
    let result = File::create(temporary).and_then(|mut file| {
        file.write_all(contents)?;
        if durability == Durability::Synced {
            sync(&file)?;
        }
        fs::rename(temporary, path)
    });
    if result.is_err() {
        fs::remove_file(temporary).ok();
    } else if durability == Durability::Synced {
        sync_folder_of(path);
    }
    result.map_err(failed("write", path))
}

/// Frees the names of earlier files, in this order. Their backups share one number, so that they stay a set.
pub fn make_room(earlier: &[PathBuf], overwrite: bool) -> Result<()> {
    let mut number = 1;
    while earlier.iter().any(|path| backup(path, number).symlink_metadata().is_ok()) {
        number += 1;
    }
    for path in earlier {
        if overwrite {
            fs::remove_file(path).map_err(failed("replace", path))?;
        } else {
            fs::rename(path, backup(path, number)).map_err(failed("back up", path))?;
        }
    }
    if let Some((last, others)) = earlier.split_last().filter(|_| !overwrite) {
        let others = if others.is_empty() { String::new() } else { format!(", and {} more likewise", others.len()) };
        log::info!("moved the earlier {} to {}{others}", last.display(), backup(last, number).display());
    }
    Ok(())
}

/// Puts a file's contents on the disk, unless its file system offers no way to ask for that.
pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_data() {
        Err(error) if matches!(error.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput) => Ok(()),
        result => result,
    }
}

/// Puts a file's contents and its name on the disk.
pub fn sync_path(path: &Path) -> Result<()> {
    File::open(path).and_then(|file| sync(&file)).map_err(failed("write", path))?;
    sync_folder_of(path);
    Ok(())
}

/// Makes a file's name durable, on the file systems that can sync a folder.
pub fn sync_folder_of(path: &Path) {
    File::open(folder_of(path)).and_then(|folder| folder.sync_all()).ok();
}
