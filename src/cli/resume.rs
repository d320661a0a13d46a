//! `jellyfysh resume`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::run::{Common, exit_status};
use crate::error::Result;
use crate::run::Options;

const EXAMPLES: &str = "\
Examples:
  jellyfysh resume water.checkpoint
  jellyfysh resume dump.dat --end-time 2e6
  jellyfysh resume dump.dat --seed 2 --output-dir branches --replicas 8 --end-time 2e6

Each output is cut back to the checkpoint, so the samples are those of the unbroken run.";

/// Go on with a run from its checkpoint
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The .checkpoint file of a stopped run or of replicas, or the file of a dumping output handler
    checkpoint: PathBuf,
    /// Branch a new run off the checkpoint's state, and leave the old run as it is
    #[arg(long, value_name = "N", requires = "output_dir")]
    seed: Option<u64>,
    /// With --seed, the branch's folder; without, where the run's outputs are [default: found from the checkpoint]
    #[arg(long, value_name = "DIR")]
    output_dir: Option<PathBuf>,
    /// With --seed, branch N independent chains
    #[arg(long, value_name = "N", requires = "seed")]
    replicas: Option<usize>,
    /// Give an output another name; repeatable. No other key can change
    #[arg(long, value_name = "Section.filename=NAME")]
    set: Vec<String>,
    #[command(flatten)]
    common: Common,
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    let Arguments { checkpoint, seed, output_dir, replicas, set, common } = arguments;
    let options = Options { seed, output_dir, replicas, overrides: set, ..common.into_options()? };
    crate::run::resume(checkpoint, &options).map(exit_status)
}
