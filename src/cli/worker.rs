//! The hidden command that the multi-process mediator starts.

use std::fs::File;
use std::os::fd::AsFd;
use std::process::ExitCode;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::factory::Blueprint;
use crate::mediator::serve;
use crate::random::Random;

pub fn execute() -> Result<ExitCode> {
    let cannot_start = |error: &dyn std::error::Error| Error::Run(format!("a worker cannot start: {error}"));
    // The mediator has logged the configuration's warnings, and it decides what a signal means.
    log::set_max_level(log::LevelFilter::Off);
    super::signals::catch(&Arc::default())?;
    // The standard streams would buffer the messages once more.
    let unbuffered =
        |stream: &dyn AsFd| stream.as_fd().try_clone_to_owned().map(File::from).map_err(|error| cannot_start(&error));
    serve(unbuffered(&std::io::stdin())?, unbuffered(&std::io::stdout())?, |configuration| {
        let inputs = serde_json::from_slice(configuration).map_err(|error| cannot_start(&error))?;
        Blueprint::new(inputs)?.engine(Random::new(0))
    })?;
    Ok(ExitCode::SUCCESS)
}
