//! Writing documents.

use std::path::{Path, PathBuf};

use super::Document;
use crate::error::{Diagnostic, Error, Result};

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

    /// Earlier files become numbered backups, unless they may be overwritten or hold the same text.
    pub fn write(&self, documents: &[Document]) -> Result<()> {
        for Document { name, text } in documents {
            let path = self.path.join(name);
            let failed = |error: std::io::Error| Error::Run(format!("cannot write {}: {error}", path.display()));
            if !self.overwrite && path.exists() && std::fs::read(&path).map_err(failed)? != text.as_bytes() {
                let backup = (1..).map(|n| self.path.join(format!("{name}.bak{n}"))).find(|backup| !backup.exists());
                std::fs::rename(&path, backup.unwrap_or_default()).map_err(failed)?;
            }
            std::fs::write(&path, text).map_err(failed)?;
        }
        log::info!("wrote {}, and its figures beside it", self.path.join(super::PAGE).display());
        Ok(())
    }
}
