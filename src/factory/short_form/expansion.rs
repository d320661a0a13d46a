//! The sections of the long form that a short form stands for.

use std::path::Path;

use crate::config::{Document, Section, Value};
use crate::error::{Result, Span};
use crate::factory::schema::{Node, check_distinct, warn};
use crate::mixture::Mixture;

const SAMPLES: f64 = 1000.0;
/// So often in a run the checkpoint is brought up to date.
const CHECKPOINTS: f64 = 50.0;

/// Whether a document describes a mixture, and names no taggers.
pub fn is_short(document: &Document) -> bool {
    (document.section("system").is_some() || document.sections.iter().any(Section::is_named))
        && document.sections.iter().all(|section| section.entry("taggers").is_none())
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

    fn output(&mut self, name: &str, class: &str, filename: &str) {
        self.outputs.push(format!("{name}_output ({class})"));
        self.key(&format!("{name}_output"), "filename", filename);
    }

    /// An output with the tag that feeds it.
    fn sampled(&mut self, name: &str, class: &str, filename: &str, [delay, interval]: [f64; 2]) {
        self.output(name, class, filename);
        let sampling = format!("{name}_sampling");
        self.tag(name, "no_in_state_tagger", &format!("{sampling} (fixed_interval_sampling_event_handler)"));
        self.key(&sampling, "sampling_interval", interval);
        self.key(&sampling, "delay", delay);
        self.key(&sampling, "output_handler", format!("{name}_output"));
    }
}

/// Turns a short form, which has lost its [Measure], into a long one. The end time is that of `--end-time`.
pub fn expand(
    document: &mut Document,
    measure: &Node,
    mixture: &Mixture,
    name: &str,
    end_time: Option<f64>,
) -> Result<()> {
    let sweeps: f64 = measure.get("sweeps");
    let warm_up = measure.maybe("warm_up").unwrap_or(sweeps / 10.0);
    let count = |key: &str| measure.maybe::<usize>(key).map(|count| count as f64);
    let samples = count("samples").unwrap_or(SAMPLES.min(sweeps.ceil()));
    let frames = count("frames").unwrap_or(samples);
    let observables: Vec<(&str, Span)> = measure.get("observables");
    check_distinct("observable", observables.clone())?;
    if let Some(time) = end_time.filter(|&time| time < warm_up + sweeps / samples) {
        let message = format!("the run ends after {time} sweeps, before its first sample: the warm-up takes {warm_up}");
        warn(&measure.fault("warm_up", message).help("`--set Measure.sweeps=N` scales the whole run"));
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
    for (observable, span) in observables {
        long.span = span;
        let (class, filename, count) = match observable {
            "trajectory" => ("mixture_trajectory_output_handler".to_owned(), "trajectory.dcd".to_owned(), frames),
            _ => (format!("mixture_{observable}_output_handler"), format!("{observable}.dat"), samples),
        };
        if crate::factory::components::find(&class).is_some() {
            long.sampled(observable, &class, &filename, [warm_up, interval(sweeps, count)]);
        }
    }

    long.span = measure.span_of("sweeps").clone();
    let stem = Path::new(name).file_stem().map_or("run".into(), |stem| stem.to_string_lossy());
    long.output("checkpoint", "dumping_output_handler", &format!("{stem}.checkpoint"));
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
