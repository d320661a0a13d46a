//! `jellyfysh examples`.

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use crate::config::examples::ALL;
use crate::error::{Diagnostic, Error, Result};

/// Write the built-in example configurations into a folder
///
/// A file that you have edited is never replaced.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jellyfysh examples\n  jellyfysh run config_files/coulomb_atoms/cell_veto.toml")]
pub struct Arguments {
    /// The folder to write into
    #[arg(default_value = "config_files")]
    dir: PathBuf,
}

pub fn execute(Arguments { dir }: Arguments) -> Result<ExitCode> {
    if let Some(file) = dir.ancestors().find(|path| path.is_file()) {
        return Err(Diagnostic::new(format!("{} is a file, not a folder", file.display())).into());
    }
    for (name, text) in ALL {
        let path = dir.join(name);
        if path.symlink_metadata().is_err() {
            let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(&path, text));
            written.map_err(|error| Error::Run(format!("cannot write {}: {error}", path.display())))?;
        } else if !fs::read(&path).is_ok_and(|bytes| bytes == text.as_bytes()) {
            log::warn!("kept {}, which differs from the built-in file", path.display());
            continue;
        }
        super::print(&format!("{}\n", path.display()))?;
    }
    Ok(ExitCode::SUCCESS)
}
