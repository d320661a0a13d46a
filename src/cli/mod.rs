//! The command line: one file a subcommand.

mod analyze;
mod check;
mod comparing;
mod completions;
mod convert;
mod cookbook;
mod describe;
mod energy;
mod examples;
mod logging;
mod new;
mod new_mixture;
mod resume;
mod run;
mod signals;
mod standard_output;
mod verify;
mod worker;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use standard_output::print;

use crate::error::Error;

const AFTER_HELP: &str = "\
Examples:
  jellyfysh examples
  jellyfysh run config_files/coulomb_atoms/cell_veto.toml --seed 1
  jellyfysh CONFIG        (short for `jellyfysh run CONFIG`)

Exit status:
  0  done
  1  failed while running, or a comparison found a mismatch
  2  bad input; nothing was written
  3  stopped early by a signal or the wall time, with a checkpoint
  4  a comparison had too little data to decide";

/// Event-chain Monte Carlo for charges, dipoles, water and hard disks.
#[derive(Parser)]
#[command(name = "jellyfysh", version, after_help = AFTER_HELP, arg_required_else_help = true, max_term_width = 110)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    logging: logging::Arguments,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Arguments),
    Resume(resume::Arguments),
    Analyze(analyze::Arguments),
    Cookbook(cookbook::Arguments),
    Verify(verify::Arguments),
    New(new::Arguments),
    Check(check::Arguments),
    Energy(energy::Arguments),
    Convert(convert::Arguments),
    Describe(describe::Arguments),
    Examples(examples::Arguments),
    Completions(completions::Arguments),
    #[command(name = crate::mediator::WORKER_COMMAND, hide = true)]
    Worker,
}

/// Runs the command that the process's arguments name, and returns its exit status.
pub fn main() -> ExitCode {
    let CommandLine { command, logging } = CommandLine::parse_from(with_implied_run(std::env::args_os().collect()));
    let result = logging.start().and_then(|()| crate::simd::check_level()).and_then(|()| match command {
        Command::New(arguments) => new::execute(arguments),
        Command::Check(arguments) => check::execute(arguments),
        Command::Energy(arguments) => energy::execute(arguments),
        Command::Convert(arguments) => convert::execute(arguments),
        Command::Describe(arguments) => describe::execute(arguments),
        Command::Examples(arguments) => examples::execute(arguments),
        Command::Completions(arguments) => completions::execute(arguments, CommandLine::command()),
        Command::Run(arguments) => run::execute(arguments),
        Command::Resume(arguments) => resume::execute(arguments),
        Command::Worker => worker::execute(),
        Command::Analyze(arguments) => analyze::execute(arguments),
        Command::Cookbook(arguments) => cookbook::execute(arguments),
        Command::Verify(arguments) => verify::execute(arguments),
    });
    result.unwrap_or_else(|error| {
        logging.report(&error);
        ExitCode::from(if matches!(error, Error::Input(_)) { 2 } else { 1 })
    })
}

/// Turns `jellyfysh CONFIG` into `jellyfysh run CONFIG`. A mistyped command is left alone, to get its suggestion.
fn with_implied_run(mut words: Vec<OsString>) -> Vec<OsString> {
    let command = CommandLine::command();
    let names_command = |word: &OsString| word == "help" || command.find_subcommand(word).is_some();
    let names_file = |word: &OsString| word.as_encoded_bytes().contains(&b'.') || std::path::Path::new(word).is_file();
    if !words.iter().skip(1).any(names_command) && words.iter().skip(1).any(names_file) {
        words.insert(1, "run".into());
    }
    words
}
