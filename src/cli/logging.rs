//! The logging options, which every command takes.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use log::{Level, LevelFilter};

use crate::error::{Diagnostic, Error, Result};

#[derive(clap::Args)]
#[command(next_help_heading = "Logging")]
#[group(id = "logging")]
pub struct Arguments {
    /// Log more: -v adds details, -vv everything
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
    /// Log only warnings and errors, and show no progress
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    quiet: bool,
    /// Append the log to this file, in place of standard error
    #[arg(short, long, global = true, value_name = "FILE")]
    logfile: Option<PathBuf>,
}

impl Arguments {
    pub fn start(&self) -> Result<()> {
        let level = match (self.quiet, self.verbose) {
            (true, _) => LevelFilter::Warn,
            (_, 0) => LevelFilter::Info,
            (_, 1) => LevelFilter::Debug,
            _ => LevelFilter::Trace,
        };
        let mut logger = env_logger::Builder::new();
        if let Some(path) = &self.logfile {
            let file = File::options().create(true).append(true).open(path);
            let file = file.map_err(|error| Diagnostic::new(format!("cannot log to {}: {error}", path.display())))?;
            logger.target(env_logger::Target::Pipe(Box::new(file)));
        }
        let with_time = self.logfile.is_some();
        logger.filter_module("jellyfysh", level).format(move |out, record| {
            if with_time {
                write!(out, "{} ", out.timestamp_seconds())?;
            }
            let label = if record.level() == Level::Warn { "warning: " } else { "" };
            writeln!(out, "{label}{}", record.args())
        });
        // A program that calls `main` with a logger of its own keeps that one.
        logger.try_init().ok();
        Ok(())
    }

    /// Shows the error that ends a command on standard error, and in the log file if there is one.
    pub fn report(&self, error: &Error) {
        let text = error.to_string();
        if self.logfile.is_some() {
            log::error!("{}", text.trim_end());
        }
        writeln!(std::io::stderr(), "{}", text.trim_end()).ok();
    }
}
