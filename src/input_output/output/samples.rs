//! Text files with the values of an observable.

use super::{Channel, Observable, OutputHandler, header};
use crate::error::{Diagnostic, Result};
use crate::input_output::stream::Stream;
use crate::input_output::{Files, OutputKind, OutputName, Written};
use crate::state::TreeStateHandler;

#[derive(Clone)]
pub struct SampleOutputHandler<O> {
    name: OutputName,
    observable: O,
    /// For each channel, its stream and the byte that follows a value.
    routes: Vec<(usize, u8)>,
    sampling_interval: Option<f64>,
}

impl<O: Observable> SampleOutputHandler<O> {
    pub fn new(filename: &str, observable: O) -> std::result::Result<Self, Diagnostic> {
        let mut routes = Vec::new();
        for (stream, columns) in by_file(&observable.channels()).enumerate() {
            routes.extend((1..columns.len()).map(|_| (stream, b'\t')));
            routes.push((stream, b'\n'));
        }
        Ok(Self { name: OutputName::new(filename, OutputKind::Stream)?, observable, routes, sampling_interval: None })
    }
}

/// Flushes a stream, unless that has failed before.
#[cold]
fn flush(stream: &mut Stream, result: &mut Result<Written>) {
    if result.is_ok() {
        *result = stream.flush().map(|()| Written::Done);
    }
}

fn by_file(channels: &[Channel]) -> impl Iterator<Item = &[Channel]> {
    channels.chunk_by(|first, second| first.suffix == second.suffix)
}

impl<O: Observable> OutputHandler for SampleOutputHandler<O> {
    fn names(&self) -> Vec<OutputName> {
        by_file(&self.observable.channels()).map(|columns| self.name.with_suffix(&columns[0].suffix)).collect()
    }

    fn begin(&mut self, files: &mut Files, _: &TreeStateHandler, _: f64) {
        for (stream, columns) in files.streams.iter_mut().zip(by_file(&self.observable.channels())) {
            let names: Vec<&str> = columns.iter().map(|channel| channel.name.as_str()).collect();
            stream.push(header(&files.label, &names, self.sampling_interval).as_bytes());
        }
    }

    fn write(&mut self, files: &mut Files, state: &TreeStateHandler, _: f64) -> Result<Written> {
        let (mut result, streams) = (Ok(Written::Done), &mut files.streams[..]);
        self.observable.measure(state, &mut |channel, value| {
            let (stream, separator) = self.routes[channel];
            streams[stream].push_number(value, separator);
            if streams[stream].is_full() && separator == b'\n' {
                flush(&mut streams[stream], &mut result);
            }
        });
        result
    }

    fn observable(&self) -> Option<&dyn Observable> {
        Some(&self.observable)
    }

    fn set_sampling_interval(&mut self, interval: f64) {
        self.sampling_interval = Some(interval);
    }
}
