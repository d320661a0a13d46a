//! `jellyfysh analyze`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::analysis::files::{self, Decimal, Reading, Study};
use crate::analysis::report::Folder;
use crate::error::{Diagnostic, Result};

const AFTER_HELP: &str = "\
Each line of a file is a sample, and each column is analysed by itself. Files of the same name are pooled as replicas,
if their headers show the same conditions and different seeds.

Examples:
  jellyfysh analyze output/separation.dat
  jellyfysh analyze output --skip 1000 --output-dir plots     (every sample file, with replica-N/ pooled)
  jellyfysh analyze energy.dat --columns coulomb,pair
  jellyfysh analyze geometry.dat --columns phi,psi --map --output-dir plots     (a Ramachandran plot)";

/// Give the means and errors of sample files and what follows from them, and plot them
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Arguments {
    /// Sample files, or folders to search for them
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// Print JSON, with the first column of the first file at the top level
    #[arg(long)]
    json: bool,
    /// Take only these columns, by their names or their numbers from 1
    #[arg(long, alias = "column", value_name = "NAME,…", value_delimiter = ',')]
    columns: Vec<String>,
    /// Plot the joint histogram of the two --columns
    #[arg(long, requires_all = ["columns", "output_dir"])]
    map: bool,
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
    let reading = Reading { skip: arguments.skip, decimal: arguments.decimal, excerpt_bytes: None };
    let mut study = Study::default();
    groups.iter().try_for_each(|group| study.add(group, reading))?;
    if study.series.is_empty() && study.radials.is_empty() {
        return Err(Diagnostic::new(format!("{} holds no sample yet", groups[0].title())).into());
    } else if arguments.columns.is_empty() {
        study.derive(reading)?;
    } else {
        study.pick(&arguments.columns)?;
    }
    let mapped = study.series.iter().filter(|_| arguments.map);
    let maps = mapped.map(|analysis| files::map(analysis, reading)).collect::<Result<Vec<_>>>()?;
    if arguments.map && maps.iter().all(Option::is_none) {
        return Err(Diagnostic::new("--map needs two columns of one file").help("name them: --columns phi,psi").into());
    }
    super::print(&if arguments.json { files::json(&study) } else { files::text(&study) })?;
    if groups.iter().any(|group| group.name != groups[0].name) && !arguments.paths.iter().any(|path| path.is_dir()) {
        log::info!("files of different names were analysed apart; --pool takes them as replicas");
    }
    match &arguments.output_dir {
        Some(path) => Folder::make(path, arguments.overwrite)?.write(&files::documents(&study, &maps)?)?,
        None if arguments.json => {}
        None => log::info!("for plots, add --output-dir DIR"),
    }
    Ok(ExitCode::SUCCESS)
}
