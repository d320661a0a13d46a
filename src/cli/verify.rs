//! `jellyfysh verify`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::comparing;
use crate::analysis::comparison::{Method, Study};
use crate::config::Inputs;
use crate::error::Result;
use crate::factory::Blueprint;

const AFTER_HELP: &str = "\
It compares the cumulative histograms of the file's observables, of separations and of energies, and at constant \
pressure of the volume. It ignores the file's end time and sampling intervals, and writes none of its outputs.

Exit status: 0 they agree; 1 they disagree, a bound fails grossly, or the run failed; 2 bad input; 4 undecided, for lack of data.

Examples:
  jellyfysh verify config_files/systems/argon.toml --set Molecule.Ar.number=4 --set System.mass_density=0.03
  jellyfysh verify config_files/dipoles/cell_veto.toml --set RandomInputHandler.number_of_root_nodes=4";

/// Sample a small system with both ECMC and reversible Metropolis, and say whether they agree
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Arguments {
    /// A .toml file, or an .ini file of the Python application
    config: PathBuf,
    /// Override or add one key; may be repeated
    #[arg(long, value_name = "Section.key=VALUE")]
    set: Vec<String>,
    /// The standard error that every tested probability must reach
    /// [default: 0.0005 for each point mass, from 0.001 up to 0.01]
    #[arg(long, value_name = "ERROR", value_parser = comparing::precision)]
    precision: Option<f64>,
    /// Write the figures, the curves and report.html into this folder; without it nothing is written
    #[arg(long, value_name = "DIR")]
    output_dir: Option<PathBuf>,
    #[command(flatten)]
    comparing: comparing::Arguments,
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    let Arguments { config, set, precision, output_dir, comparing } = arguments;
    let mut inputs = Inputs::from_file(&config)?;
    set.iter().try_for_each(|assignment| inputs.set(assignment))?;
    let blueprint = std::sync::Arc::new(Blueprint::new(inputs)?);
    // The smaller the system, the more a few seconds can show.
    let leaves = blueprint.system().topology.number_of_leaves();
    let precision = precision.unwrap_or((0.0005 * leaves as f64).clamp(0.001, 0.01));
    let name = config.file_name().unwrap_or_default().display().to_string();
    let study = Study {
        title: name.clone(),
        stem: "verify",
        reference: Method::metropolis(blueprint.clone(), precision),
        methods: vec![Method { name: "ECMC".to_owned(), blueprint, stream: 1, precision }],
        thorough: true,
        quotes: &[],
    };
    let title = std::iter::once(format!("Verification of {name}")).chain(set).collect::<Vec<_>>().join(", ");
    comparing.compare(&title, &[study], output_dir.as_deref())
}
