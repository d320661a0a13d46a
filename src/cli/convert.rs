//! `jellyfysh convert`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::config::Inputs;
use crate::error::Result;
use crate::factory::Blueprint;

/// Print the long form of a short one, or an INI configuration as TOML
///
/// The printed file gives the same samples for the same seed. Factor sets are written in place, other input files are
/// named by their full paths, and comments and unused sections are dropped.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jellyfysh convert cell_veto.ini > cell_veto.toml")]
pub struct Arguments {
    /// A .toml file, or an .ini file of the Python application
    file: PathBuf,
    /// Override or add one key; may be repeated
    #[arg(long, value_name = "Section.key=VALUE")]
    set: Vec<String>,
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    let mut inputs = Inputs::from_file(&arguments.file)?;
    arguments.set.iter().try_for_each(|assignment| inputs.set(assignment))?;
    super::print(&Blueprint::new(inputs)?.to_toml()?)?;
    Ok(ExitCode::SUCCESS)
}
