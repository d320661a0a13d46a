//! Writing documents.

use std::path::{Path, PathBuf};

use super::Document;
use crate::error::{Diagnostic, Result};
use crate::input_output::disk::{self, Durability};

/// A folder for results.
#[derive(Clone, Debug)]
pub struct Folder {
    path: PathBuf,
    overwrite: bool,
}

impl Folder {
    /// Makes the folder, so that a bad name shows before any work is done.
    pub fn make(path: &Path, overwrite: bool) -> Result<Self> {
        std::fs::create_dir_all(path)
            .map_err(|error| Diagnostic::new(format!("cannot make the folder {}: {error}", path.display())))?;
        Ok(Self { path: path.to_owned(), overwrite })
    }

    /// Earlier files become numbered backups, unless they may be overwritten.
    pub fn write(&self, documents: &[Document]) -> Result<()> {
        let paths = documents.iter().map(|document| self.path.join(&document.name));
        disk::make_room(&paths.clone().filter(|path| path.is_file()).collect::<Vec<_>>(), self.overwrite)?;
        for (path, document) in paths.zip(documents) {
            disk::replace(&path, document.text.as_bytes(), Durability::Cached)?;
        }
        log::info!("wrote {}, and its figures beside it", self.path.join(super::PAGE).display());
        Ok(())
    }
}
