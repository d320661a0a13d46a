//! `jellyfysh run`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::error::{Error, Result};

/// Run a configuration
#[derive(clap::Args)]
pub struct Arguments {
    /// A .toml file, or an .ini file of the Python application
    config: PathBuf,
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    Err(Error::Run(format!("cannot run {}: the mediator is not wired up yet", arguments.config.display())))
}
