//! `jellyfysh convert`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::config::Inputs;
use crate::error::Result;
use crate::factory::Blueprint;

/// Print an INI configuration as TOML
///
/// The TOML file gives the same samples for the same seed. Factor sets are written in place, a PDB input is named by
/// its full path, and comments and unused sections are dropped.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jellyfysh convert cell_veto.ini > cell_veto.toml")]
pub struct Arguments {
    /// An .ini file of the Python application
    file: PathBuf,
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    super::print(&Blueprint::new(Inputs::from_file(&arguments.file)?)?.to_toml()?)?;
    Ok(ExitCode::SUCCESS)
}
