//! `jellyfysh describe`.

use std::process::ExitCode;

use crate::error::Result;
use crate::factory::reference;

/// List the components, or show one component's keys, defaults and meaning
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jellyfysh describe lennard_jones_potential")]
pub struct Arguments {
    /// A component, such as lennard_jones_potential or LennardJonesPotential [default: list them all]
    component: Option<String>,
    /// Print the whole reference, as Markdown
    #[arg(long, conflicts_with = "component")]
    markdown: bool,
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    super::print(&match arguments.component {
        Some(name) => reference::describe(&name)?,
        None if arguments.markdown => reference::reference_page(),
        None => reference::overview(),
    })?;
    Ok(ExitCode::SUCCESS)
}
