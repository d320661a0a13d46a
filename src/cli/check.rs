//! `jellyfysh check`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::config::Inputs;
use crate::error::Result;
use crate::factory::Blueprint;

/// Validate a configuration, and describe its system and how it is sampled
///
/// It makes every check that `run` makes at its start, and neither runs nor writes anything. The exit status is 0 for
/// a sound configuration and 2 for a faulty one.
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  jellyfysh check config_files/dipoles/cell_veto.toml --set RandomInputHandler.number_of_root_nodes=8")]
pub struct Arguments {
    /// A .toml file, or an .ini file of the Python application
    config: PathBuf,
    /// Override or add one key; may be repeated
    #[arg(long, value_name = "Section.key=VALUE")]
    set: Vec<String>,
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    let mut inputs = Inputs::from_file(&arguments.config)?;
    arguments.set.iter().try_for_each(|assignment| inputs.set(assignment))?;
    let blueprint = Blueprint::new(inputs)?;
    blueprint.check_start()?;
    super::print(blueprint.report())?;
    Ok(ExitCode::SUCCESS)
}
