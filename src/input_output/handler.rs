//! The input-output handler: all output handlers of a run, with their files.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::disk::{self, failed};
use super::stream::{Mark, Stream};
use super::{Files, OutputHandler, OutputKind, OutputName, Recorder, RunLabel, Written};
use crate::error::{Diagnostic, Result};
use crate::state::TreeStateHandler;

/// How far one output handler had come at a checkpoint. This is part of the checkpoint's format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedOutput {
    streams: Vec<Mark>,
    numbered_files: u64,
    memory: Vec<f64>,
}

pub struct InputOutputHandler {
    outputs: Vec<(Box<dyn OutputHandler>, Files)>,
    /// How far the outputs had come before the end-of-run sample, once that is written.
    before_end: Option<Vec<SavedOutput>>,
}

impl InputOutputHandler {
    /// Starts new files. Their folders must exist, and their names be free.
    pub fn create(
        handlers: Vec<Box<dyn OutputHandler>>,
        folder: &Path,
        label: &RunLabel,
        state: &TreeStateHandler,
        time: f64,
    ) -> Result<Self> {
        let mut outputs = Vec::new();
        for mut handler in handlers {
            let names = names_under(folder, handler.as_ref());
            let streams = stream_paths(&names).map(Stream::create).collect::<Result<_>>()?;
            let mut files = Files::new(label, &names, streams, 0);
            handler.begin(&mut files, state, time);
            outputs.push((handler, files));
        }
        Self::flushed(outputs)
    }

    /// Makes sure, without touching a file, that [`Self::reopen`] would cut back only what this run wrote.
    pub fn check(
        handlers: &[Box<dyn OutputHandler>],
        folder: &Path,
        run_id: &str,
        saved: &[SavedOutput],
    ) -> Result<()> {
        let misfit = || Err(Diagnostic::new("the checkpoint's outputs do not fit its configuration").into());
        if handlers.len() != saved.len() {
            return misfit();
        }
        for (handler, saved) in handlers.iter().zip(saved) {
            let names = names_under(folder, handler.as_ref());
            if stream_paths(&names).count() != saved.streams.len() || handler.memory().len() != saved.memory.len() {
                return misfit();
            }
            let help = "--output-dir says where this run's outputs are; with --seed it starts new ones from this state";
            let mut existing = names.iter().flat_map(|name| name.existing(saved.numbered_files));
            if let Some(foreign) = existing.find(|path| !disk::belongs_to(path, run_id)) {
                let message = format!("{} does not belong to the checkpoint's run, {run_id}", foreign.display());
                return Err(Diagnostic::new(message).help(help).into());
            }
            for (path, mark) in stream_paths(&names).zip(&saved.streams) {
                mark.check(path).map_err(|fault| fault.help(help))?;
            }
        }
        Ok(())
    }

    /// Takes the files, which have passed [`Self::check`], back to a checkpoint.
    pub fn reopen(
        handlers: Vec<Box<dyn OutputHandler>>,
        folder: &Path,
        label: &RunLabel,
        saved: &[SavedOutput],
    ) -> Result<Self> {
        let mut outputs = Vec::new();
        for (mut handler, saved) in handlers.into_iter().zip(saved) {
            let names = names_under(folder, handler.as_ref());
            let series = names.iter().filter(|name| matches!(name.kind, OutputKind::Series(_)));
            for path in series.flat_map(|name| name.existing(saved.numbered_files)) {
                std::fs::remove_file(&path).map_err(failed("remove", &path))?;
            }
            let streams = stream_paths(&names).zip(&saved.streams).map(|(path, mark)| Stream::reopen(path, mark));
            let files = Files::new(label, &names, streams.collect::<Result<_>>()?, saved.numbered_files);
            handler.recall(&saved.memory);
            outputs.push((handler, files));
        }
        Self::flushed(outputs)
    }

    fn flushed(outputs: Vec<(Box<dyn OutputHandler>, Files)>) -> Result<Self> {
        let mut handler = Self { outputs, before_end: None };
        handler.flush().map(|()| handler)
    }

    /// Brings every file up to date.
    pub fn flush(&mut self) -> Result<()> {
        self.outputs.iter_mut().try_for_each(|(handler, files)| {
            handler.flush(files)?;
            files.streams.iter_mut().try_for_each(Stream::flush)
        })
    }

    /// Brings every file up to date and onto the disk.
    pub fn sync(&mut self) -> Result<()> {
        self.flush()?;
        self.outputs.iter_mut().try_for_each(|(_, files)| files.sync())
    }

    /// How far the outputs have come. It may go into a checkpoint after the next [`Self::sync`].
    pub fn save(&mut self) -> Result<Vec<SavedOutput>> {
        if let Some(saved) = &self.before_end {
            return Ok(saved.clone());
        }
        let saved = self.outputs.iter_mut().map(|(handler, files)| {
            let streams = files.streams.iter_mut().map(Stream::mark).collect::<Result<_>>()?;
            Ok(SavedOutput { streams, numbered_files: files.count, memory: handler.memory() })
        });
        saved.collect()
    }
}

impl Recorder for InputOutputHandler {
    #[inline]
    fn write(&mut self, output: usize, state: &TreeStateHandler, time: f64) -> Result<Written> {
        let (handler, files) = &mut self.outputs[output];
        handler.write(files, state, time)
    }

    fn write_last(&mut self, output: usize, state: &TreeStateHandler, time: f64) -> Result<Written> {
        self.before_end = Some(self.save()?);
        self.write(output, state, time)
    }
}

fn names_under(folder: &Path, handler: &dyn OutputHandler) -> Vec<OutputName> {
    handler.names().iter().map(|name| name.under(folder)).collect()
}

fn stream_paths(names: &[OutputName]) -> impl Iterator<Item = &Path> {
    names.iter().filter(|name| name.kind == OutputKind::Stream).map(|name| name.path.as_path())
}
