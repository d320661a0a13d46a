//! The sections of the long form that a short form stands for.

use std::path::Path;

use super::parts::{NAME_RULE, is_name};
use crate::config::{Document, Entry, Inputs, Section, Value, canonical};
use crate::error::{Diagnostic, Faults, Result, Span};
use crate::factory::components::MEASURE;
use crate::factory::schema::suggest::nearest;
use crate::factory::schema::{Node, check_distinct};
use crate::mixture::Mixture;

const SAMPLES: f64 = 1000.0;
/// The errors of g(r) come from so many blocks.
const BLOCKS: f64 = 20.0;
/// So often in a run the checkpoint is brought up to date.
const CHECKPOINTS: f64 = 50.0;

/// Whether a document describes a mixture, and names no taggers.
pub fn is_short(document: &Document) -> bool {
    (document.section("system").is_some() || document.sections.iter().any(Section::is_named))
        && document.sections.iter().all(|section| section.entry("taggers").is_none())
}

/// Takes out of [Measure] the keys that name something to follow: each name, and its list of atoms.
pub fn take_followed(document: &mut Document) -> Result<Vec<[Value; 2]>> {
    let known: Vec<&str> = MEASURE.keys().map(|key| key.name).collect();
    // Whatever else is no key of the section is refused as a slip.
    let is_followed = |entry: &mut Entry| {
        nearest(&entry.key, &known).is_none()
            && (entry.value.is_list() || entry.value.items().is_ok_and(|items| items.len() > 1))
    };
    let measure = document.sections.iter_mut().filter(|section| canonical(&section.name) == MEASURE.name);
    Faults::all(measure.flat_map(|section| section.entries.extract_if(.., is_followed)).map(|entry| {
        if !is_name(&entry.key) {
            return Err(Diagnostic::new(format!("`{}` cannot be a name", entry.key))
                .at(&entry.span)
                .help(NAME_RULE)
                .into());
        }
        Ok([Value::rewritten(entry.key, entry.span), Value::list(entry.value.items()?, entry.value.span)])
    }))
}

/// Adds keys to a document. Those that it has already stay, so a short form can set any of them.
struct Expansion<'a> {
    document: &'a mut Document,
    /// What the next keys stand for, so that their faults point there.
    span: Span,
    taggers: Vec<String>,
    outputs: Vec<String>,
}

impl Expansion<'_> {
    fn key(&mut self, section: &str, key: &str, value: impl ToString) {
        self.document.supply(section, key, Value::rewritten(value.to_string(), self.span.clone()));
    }

    fn tag(&mut self, tag: &str, tagger: &str, handler: &str) {
        self.taggers.push(format!("{tag} ({tagger})"));
        self.key(tag, "event_handler", handler);
    }

    fn list(&mut self, section: &str, key: &str, items: Vec<Value>) {
        if !items.is_empty() {
            self.document.supply(section, key, Value::list(items, self.span.clone()));
        }
    }

    /// An output with the tag that feeds it. One that has a key `warm_up` also sees the state at the end of that.
    fn sampled(&mut self, name: &str, [warm_up, interval]: [f64; 2], has_warm_up: bool) {
        let (sampling, output) = (format!("{name}_sampling"), format!("{name}_output"));
        self.outputs.push(format!("{output} (mixture_{name}_output_handler)"));
        self.tag(name, "no_in_state_tagger", &format!("{sampling} (fixed_interval_sampling_event_handler)"));
        self.key(&sampling, "sampling_interval", interval);
        self.key(&sampling, "delay", warm_up);
        self.key(&sampling, "output_handler", &output);
        if has_warm_up {
            self.key(&sampling, "first_event_time_zero", true);
            self.key(&output, "warm_up", warm_up);
        }
    }
}

/// Turns a short form, which has lost its [Measure], into a long one.
pub fn expand(
    document: &mut Document,
    measure: &Node,
    followed: Vec<[Value; 2]>,
    mixture: &Mixture,
    inputs: &Inputs,
) -> Result<()> {
    let sweeps: f64 = measure.get("sweeps");
    let warm_up = measure.maybe("warm_up").unwrap_or(sweeps / 10.0);
    let count = |key: &str| measure.maybe::<usize>(key).map(|count| count as f64);
    let samples = count("samples").unwrap_or(SAMPLES.min(sweeps.ceil()));
    let frames = count("frames").unwrap_or(samples);
    let observables: Vec<(&str, Span)> = measure.get("observables");
    check_distinct("observable", observables.clone())?;
    if let Some(time) = inputs.end_time().filter(|&time| time < warm_up + sweeps / samples) {
        log::info!(
            "the run ends after {time} sweeps, before its first sample; `--set Measure.sweeps=N` shortens the warm-up too"
        );
    }

    let mut long = Expansion { document, span: measure.span.clone(), taggers: Vec::new(), outputs: Vec::new() };
    long.key("Run", "setting", "system");
    long.key("SingleProcessMediator", "state_handler", "merged_chain");
    long.key("MergedChain", "warm_up", warm_up);
    long.key("InputOutputHandler", "input_handler", "mixture_input_handler");
    long.tag("forces", "surroundings_tagger", "merged_factor_event_handler");
    if mixture.has_walls() {
        long.tag("walls", "surroundings_tagger", "walls_event_handler");
    }
    long.tag("end_of_chain", "active_global_state_in_state_tagger", "merged_end_of_chain_event_handler");
    long.tag("tuning", "no_in_state_tagger", "tuning_event_handler");
    if mixture.pressure.is_some() {
        long.tag("volume", "no_in_state_tagger", "volume_move_event_handler");
    }
    let mut series = Vec::new();
    for (observable, span) in observables {
        match observable {
            "trajectory" => {
                long.sampled("trajectory", [warm_up, interval(sweeps, frames)], false);
                long.key("TrajectoryOutput", "filename", "trajectory.dcd");
            }
            "rdf" => {
                long.sampled("rdf", [warm_up, interval(sweeps, samples)], true);
                long.key("RdfOutput", "filename", "rdf.dat");
                long.key("RdfOutput", "samples_per_block", (samples / BLOCKS).floor().max(1.0));
            }
            _ => series.push(Value::rewritten(observable.to_owned(), span)),
        }
    }
    if series.len() + followed.len() > 0 {
        long.sampled("series", [warm_up, interval(sweeps, samples)], true);
        let (names, atoms) = followed.into_iter().map(|[name, atoms]| (name, atoms)).unzip();
        long.list("SeriesOutput", "observables", series);
        long.list("SeriesOutput", "followed", names);
        long.list("SeriesOutput", "followed_atoms", atoms);
    }

    long.span = measure.span_of("sweeps").clone();
    let stem = Path::new(inputs.name()).file_stem().map_or("run".into(), |stem| stem.to_string_lossy());
    long.outputs.push("dumping_output_handler".to_owned());
    long.key("DumpingOutputHandler", "filename", format!("{stem}.checkpoint"));
    long.tag("dumping", "no_in_state_tagger", "fixed_interval_dumping_event_handler");
    long.key("FixedIntervalDumpingEventHandler", "dumping_interval", ((warm_up + sweeps) / CHECKPOINTS).max(1.0));
    long.tag("end_of_run", "no_in_state_tagger", "final_time_end_of_run_event_handler");
    long.key("FinalTimeEndOfRunEventHandler", "end_of_run_time", warm_up + sweeps);
    long.tag("start_of_run", "no_in_state_tagger", "merged_start_of_run_event_handler");
    let (taggers, outputs) = (long.taggers.join(", "), long.outputs.join(", "));
    long.key("TagActivator", "taggers", taggers);
    long.key("InputOutputHandler", "output_handlers", outputs);
    Ok(())
}

/// The interval of so many samples, rounded so that the last is not after the end.
fn interval(sweeps: f64, count: f64) -> f64 {
    let interval = sweeps / count;
    if interval * count > sweeps { interval.next_down() } else { interval }
}
