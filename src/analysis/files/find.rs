//! Which files to analyse, and which of them have the same name.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::lines::unreadable;
use super::read::{is_from_a_run, is_radial};
use super::replicas::{Group, sort_out};
use crate::error::{Diagnostic, Result};

/// Groups the named files and the sample files under the named folders. Files can be replicas of one another if
/// they have the same name, counted from the named folder and without any folder `replica-N`, or if `pool` says so.
pub fn find(paths: &[PathBuf], pool: bool) -> Result<Vec<Group>> {
    let mut groups: Vec<(String, Vec<PathBuf>)> = Vec::new();
    let mut seen = HashSet::new();
    for path in paths {
        let (mut files, mut base) = (Vec::new(), path.as_path());
        if path.is_dir() {
            search(path, &mut files)?;
        } else {
            files.push(path.clone());
            base = path.parent().unwrap_or(path);
        }
        if files.is_empty() {
            let fault = Diagnostic::new(format!("{} holds no sample files", path.display()));
            return Err(fault
                .help("in a folder, only files that begin as a run writes them count; name others")
                .into());
        }
        // Counting a file twice would shrink the error for nothing.
        files.retain(|file| seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone())));
        for file in files {
            let name = if pool && !is_radial(&file)? {
                "pooled".to_owned()
            } else {
                without_replica(file.strip_prefix(base).unwrap_or(&file))
            };
            match groups.iter_mut().find(|(other, _)| *other == name) {
                Some((_, files)) => files.push(file),
                None => groups.push((name, vec![file])),
            }
        }
    }
    let sorted = groups.into_iter().map(|(name, files)| sort_out(&name, files, pool));
    Ok(sorted.collect::<Result<Vec<_>>>()?.concat())
}

fn search(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let mut entries: Vec<_> = folder.read_dir().and_then(Iterator::collect).map_err(unreadable(folder))?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries {
        let path = entry.path();
        let is_backup = path.extension().is_some_and(|ending| is_numbered(&ending.to_string_lossy(), "bak"));
        // A link to a folder is not followed, since it may lead in a circle.
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            search(&path, files)?;
        } else if path.is_file() && !is_backup && is_from_a_run(&path)? {
            files.push(path);
        }
    }
    Ok(())
}

fn is_numbered(name: &str, prefix: &str) -> bool {
    name.strip_prefix(prefix).is_some_and(|number| number.parse::<u64>().is_ok())
}

fn without_replica(path: &Path) -> String {
    let parts = path.iter().filter(|part| !is_numbered(&part.to_string_lossy(), "replica-"));
    parts.collect::<PathBuf>().display().to_string()
}
