//! `jellyfysh analyze`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::analysis::files::{self, Analysis, Decimal, Reading};
use crate::analysis::report::Folder;
use crate::error::Result;

const AFTER_HELP: &str = "\
Each line of a file is a sample, and each column is analysed by itself. Files of the same name are pooled as replicas,
if their headers show the same conditions and different seeds.

Examples:
  jellyfysh analyze output/separation.dat
  jellyfysh analyze output --skip 1000 --output-dir plots     (every sample file, with replica-N/ pooled)";

/// Give the mean, error and autocorrelation time of sample files, and plot them
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Arguments {
    /// Sample files, or folders to search for them
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// Print JSON, with the first column of the first file at the top level
    #[arg(long)]
    json: bool,
    /// Leave out the first N lines of values of each file, as warm-up
    #[arg(long, value_name = "N", default_value_t = 0)]
    skip: u64,
    /// The decimal mark, for a table whose commas could mean two things [default: told from the table]
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// Pool all files as replicas, whatever their names and conditions
    #[arg(long)]
    pool: bool,
    /// Write the plots and report.html into this folder; without it nothing is written
    #[arg(long, value_name = "DIR")]
    output_dir: Option<PathBuf>,
    /// Replace earlier plots, which otherwise move to numbered backups
    #[arg(long, requires = "output_dir")]
    overwrite: bool,
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    let groups = files::find(&arguments.paths, arguments.pool)?;
    let reading = Reading { skip: arguments.skip, decimal: arguments.decimal };
    let analyses = groups.iter().map(|group| Analysis::of(group, reading)).collect::<Result<Vec<_>>>()?;
    super::print(&if arguments.json { files::json(&analyses)? } else { files::text(&analyses) })?;
    if groups.iter().any(|group| group.name != groups[0].name) && !arguments.paths.iter().any(|path| path.is_dir()) {
        log::info!("files of different names were analysed apart; --pool takes them as replicas");
    }
    match &arguments.output_dir {
        Some(path) => Folder::make(path, arguments.overwrite)?.write(&files::documents(&analyses)?)?,
        None if arguments.json => {}
        None => log::info!("for histograms and autocorrelation plots, add --output-dir DIR"),
    }
    Ok(ExitCode::SUCCESS)
}
