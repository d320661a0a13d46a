//! The names of the files that an output handler will write.

use std::path::{Path, PathBuf};

use super::disk;
use crate::error::Diagnostic;

/// How a file is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputKind {
    /// It only grows.
    Stream,
    /// It is replaced as a whole.
    Table,
    /// One file a sample: the stem with a counter, which starts here.
    Series(u64),
    Checkpoint,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OutputName {
    pub path: PathBuf,
    pub kind: OutputKind,
}

impl OutputName {
    pub fn new(filename: &str, kind: OutputKind) -> Result<Self, Diagnostic> {
        let last = filename.rsplit('/').next().unwrap_or_default();
        if matches!(last.trim(), "" | "." | "..") || filename.contains(char::is_control) {
            return Err(Diagnostic::new(format!("{filename:?} is not the name of a file")));
        }
        Ok(Self { path: filename.into(), kind })
    }

    /// The same name with something added to its stem.
    pub fn with_suffix(&self, suffix: &str) -> Self {
        let mut name = self.path.file_stem().unwrap_or_default().to_owned();
        name.push(suffix);
        if let Some(extension) = self.path.extension() {
            name.push(".");
            name.push(extension);
        }
        Self { path: self.path.with_file_name(name), kind: self.kind }
    }

    pub fn under(&self, folder: &Path) -> Self {
        Self { path: folder.join(&self.path), kind: self.kind }
    }

    /// The file of a series that has so many before it; of any other kind, the only file.
    pub fn file(&self, index: u64) -> PathBuf {
        match self.kind {
            OutputKind::Series(first) => self.with_suffix(&(first + index).to_string()).path,
            _ => self.path.clone(),
        }
    }

    /// The inverse of [`Self::file`].
    pub fn index_of(&self, path: &Path) -> Option<u64> {
        let index = match self.kind {
            OutputKind::Series(first) => {
                let counter = path.file_stem()?.to_str()?.strip_prefix(self.path.file_stem()?.to_str()?)?;
                counter.parse::<u64>().ok()?.checked_sub(first)?
            }
            _ => 0,
        };
        (self.file(index) == path).then_some(index)
    }

    /// The files of this name that exist, from an index on.
    pub fn existing(&self, from: u64) -> Vec<PathBuf> {
        let mut paths = vec![self.file(from)];
        if let OutputKind::Series(_) = self.kind {
            let entries = std::fs::read_dir(disk::folder_of(&self.path)).into_iter().flatten().flatten();
            paths = entries.map(|entry| self.path.with_file_name(entry.file_name())).collect();
        }
        paths.retain(|path| self.index_of(path) >= Some(from) && path.symlink_metadata().is_ok());
        paths.sort();
        paths
    }

    /// Refuses names that would write one file twice, or over an input.
    pub fn check_distinct(names: &[Self], inputs: &[PathBuf]) -> Result<(), Diagnostic> {
        let resolved: Vec<Self> =
            names.iter().map(|name| Self { path: disk::resolved(&name.path), kind: name.kind }).collect();
        for (place, name) in resolved.iter().enumerate() {
            if let Some(input) = inputs.iter().find(|input| name.index_of(&disk::resolved(input)).is_some()) {
                return Err(Diagnostic::new(format!("an output would replace the input file {}", input.display()))
                    .help("give the output another filename, or use --output-dir"));
            }
            let shown = names[place].file(0);
            for (_, other) in resolved.iter().enumerate().filter(|&(other, _)| other != place) {
                if other.index_of(&name.file(0)).is_some() {
                    return Err(Diagnostic::new(format!("two outputs would write the file {}", shown.display()))
                        .help("give each a filename of its own"));
                } else if disk::folder_of(&other.path).starts_with(name.file(0)) {
                    return Err(Diagnostic::new(format!(
                        "{} is one output's file and another's folder",
                        shown.display()
                    )));
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_collide_however_they_are_spelled() {
        let stream = |name| OutputName::new(name, OutputKind::Stream).unwrap();
        let series = |name| OutputName::new(name, OutputKind::Series(5)).unwrap();
        for (first, second, distinct) in [
            (stream("a.dat"), stream("./b/../a.dat"), false),
            (stream("a"), stream("a/b.dat"), false),
            (series("a.pdb"), stream("a17.pdb"), false),
            (series("a1.pdb"), series("a.pdb"), false),
            (series("a.pdb"), stream("a4.pdb"), true),
            (series("a.pdb"), stream("a07.pdb"), true),
            (series("a.pdb"), stream("a.pdb"), true),
        ] {
            let input = [second.file(0)];
            assert_eq!(OutputName::check_distinct(&[first.clone(), second], &[]).is_ok(), distinct, "{input:?}");
            if first.path == Path::new("a.pdb") {
                assert_eq!(OutputName::check_distinct(&[first], &input).is_ok(), distinct, "{input:?}");
            }
        }
    }
}
