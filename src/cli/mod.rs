//! The command line: one file a subcommand.

use std::process::ExitCode;

/// Runs the command that the process's arguments name, and returns its exit status.
pub fn main() -> ExitCode {
    ExitCode::from(2)
}
