//! `jellyfysh cookbook`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::comparing;
use crate::analysis::cookbook::{contents, studies};
use crate::error::Result;

const AFTER_HELP: &str = "\
It samples each system with each method of the paper, and with reversible Metropolis as the reference.

Exit status: 0 all agree; 1 one disagrees, or a run failed; 2 bad input; 4 undecided, for lack of data.

Examples:
  jellyfysh cookbook
  jellyfysh cookbook coulomb_atoms dipoles/cell_veto --precision 0.0005 --seed 1";

/// Reproduce the paper's histograms, and say whether they match
#[derive(clap::Args)]
#[command(after_help = format!("Systems and their methods:\n{}\n{AFTER_HELP}", contents()))]
pub struct Arguments {
    /// A system (coulomb_atoms, dipoles, water, single_molecule) or a method (dipoles/cell_veto) [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// The standard error that every quoted probability must reach [default: 0.002 to 0.005, by system]
    #[arg(long, value_name = "ERROR", value_parser = comparing::precision)]
    precision: Option<f64>,
    /// The folder for the figures, the curves and report.html
    #[arg(long, value_name = "DIR", default_value = "output/cookbook")]
    output_dir: PathBuf,
    #[command(flatten)]
    comparing: comparing::Arguments,
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    let studies = studies(&arguments.names, arguments.precision)?;
    arguments.comparing.compare("The JeLLyFysh cookbook", &studies, Some(&arguments.output_dir))
}
