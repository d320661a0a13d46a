//! `jellyfysh run`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use crate::config::Inputs;
use crate::error::Result;
use crate::run::{Options, Summary};

const EXAMPLES: &str = "\
Examples:
  jellyfysh run config_files/water/single_molecule.toml --seed 1
  jellyfysh run charges.toml --set RandomInputHandler.number_of_root_nodes=8 --end-time 1e6 --output-dir eight
  jellyfysh run water.toml --scan System.temperature=280,300,320 --output-dir scan
  mpirun -np 2 jellyfysh run water.toml --seed 1 --replicas 4 --max-wall-time 11h30m

Ctrl-C, SIGTERM, a queue's warning signals and the wall time stop the run with exit status 3, and leave
<config stem>.checkpoint in the output folder for `jellyfysh resume`.";

/// Open MPI kills all ranks a second after it has asked them to stop, or as soon as one of them has exited.
const OPEN_MPI_GRACE: Duration = Duration::from_secs(1);

/// Run a configuration
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A .toml file, or an .ini file of the Python application
    config: PathBuf,
    /// The same seed gives the same samples [default: the configuration's, or else a drawn one]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Override or add one key; repeatable
    #[arg(long, value_name = "Section.key=VALUE")]
    set: Vec<String>,
    /// Put relative output names under this folder, which is made if it is missing [default: the working directory]
    #[arg(long, value_name = "DIR")]
    output_dir: Option<PathBuf>,
    /// Run N independent chains on all cores, in replica-0/, replica-1/, … under the output folder
    #[arg(long, value_name = "N")]
    replicas: Option<usize>,
    /// Run at each value of one key, in folders key=VALUE/, and end with one table and one plot
    #[arg(long, value_name = "Section.key=VALUE,VALUE,…")]
    scan: Option<String>,
    #[command(flatten)]
    common: Common,
}

/// The options that `run` and `resume` take alike.
#[derive(clap::Args)]
pub struct Common {
    /// Run until this simulated time
    #[arg(long, value_name = "T", value_parser = simulated_time, allow_negative_numbers = true)]
    end_time: Option<f64>,
    /// Stop with a checkpoint in time for this limit, such as 11h30m, 90s or 1-12:00:00
    #[arg(long, value_name = "TIME", value_parser = wall_time)]
    max_wall_time: Option<Duration>,
    /// Write the seed, the timings and the events by tag to this file, as JSON
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,
    /// Replace earlier outputs, in place of moving them to NAME.bak1, NAME.bak2, …
    #[arg(long)]
    overwrite: bool,
    /// Neither show the results at the end, nor write results.json and report.html
    #[arg(long)]
    no_report: bool,
    /// Stop at the first bound violation
    #[arg(long)]
    strict: bool,
    /// Slow: hold every leg's bounds, estimates and caches against plain sums, and stop at the first breach
    #[arg(long)]
    audit: bool,
    /// Do not share the work with the other ranks of mpirun, srun or a job array
    #[arg(long)]
    alone: bool,
}

impl Common {
    /// From here on, signals stop the run and not the process.
    pub fn into_options(self) -> Result<Options> {
        let Self { end_time, max_wall_time, summary, overwrite, no_report, strict, audit, alone } = self;
        let (follow_launcher, progress_bar) = (!alone, log::max_level() == log::LevelFilter::Info);
        let options = Options {
            end_time,
            max_wall_time,
            summary,
            overwrite,
            report: !no_report,
            strict,
            audit,
            follow_launcher,
            progress_bar,
            ..Options::default()
        };
        super::signals::catch(&options.stop)?;
        Ok(options)
    }
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    let Arguments { config, seed, set, output_dir, replicas, scan, common } = arguments;
    let inputs = Inputs::from_file(config)?;
    let options = Options { seed, overrides: set, output_dir, replicas, scan, ..common.into_options()? };
    crate::run::run(inputs, &options).map(exit_status)
}

pub fn exit_status(summary: Summary) -> ExitCode {
    if !summary.finished && std::env::var("OMPI_COMM_WORLD_SIZE").is_ok_and(|ranks| ranks != "1") {
        std::thread::sleep(OPEN_MPI_GRACE);
    }
    ExitCode::from(if summary.finished { 0 } else { 3 })
}

fn simulated_time(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|time| (0.0..f64::INFINITY).contains(time)).ok_or("expected a finite number, 0 or more")
}

/// A time with units, or Slurm's `[days-]hours:minutes:seconds`. A bare number could be seconds or minutes.
pub fn wall_time(text: &str) -> std::result::Result<Duration, &'static str> {
    let (days, clock) = text.split_once('-').unwrap_or(("0", text));
    let with_units = match clock.split(':').collect::<Vec<_>>()[..] {
        [hours, minutes, seconds] => format!("{days}d {hours}h {minutes}m {seconds}s"),
        _ => text.to_owned(),
    };
    humantime::parse_duration(&with_units).map_err(|_| "expected a time such as 11h30m, 90s or 1-12:00:00")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wall_times_need_units_or_slurm_s_full_form() {
        for (text, seconds) in [("11h30m", 41_400), ("90s", 90), ("01:00:05", 3605), ("1-12:00:00", 129_600)] {
            assert_eq!(wall_time(text), Ok(Duration::from_secs(seconds)));
        }
        assert!(["30", "10:00", "-5s", ""].iter().all(|text| wall_time(text).is_err()));
    }
}
