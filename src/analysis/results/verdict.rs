//! Whether a run's results can be believed, and what to do if not.

use super::record::Record;
use crate::analysis::files::Quantity;

/// A short run underestimates its own correlations, so the advice is this much longer than what seems enough.
const MARGIN: f64 = 1.5;
const MOST_NAMED: usize = 3;

#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Verdict {
    /// Unknown, if nothing drifts but the run is too short to show it.
    pub equilibrated: Option<bool>,
    pub enough_samples: bool,
    /// How many times as long the run should be, if it holds too few samples.
    pub run_longer_by: Option<f64>,
    pub warnings: Vec<String>,
}

/// The first of 1, 1.5, 2, 3, 5, 7, 10, 15, … that is at least so large.
fn round_up(value: f64) -> f64 {
    let decade = 10.0_f64.powi(value.log10().floor() as i32);
    [1.0, 1.5, 2.0, 3.0, 5.0, 7.0].into_iter().find(|step| step * decade >= value).unwrap_or(10.0) * decade
}

/// The first few of some names, in a sentence.
pub fn some_of(names: &[&str]) -> String {
    let more = names.len().saturating_sub(MOST_NAMED);
    let more = if more > 0 { format!(" and {more} more") } else { String::new() };
    names[..names.len().min(MOST_NAMED)].join("; ") + &more
}

/// The command that makes a run so many times as long.
pub fn how_to_extend(record: &Record, factor: f64) -> String {
    let end = record.end_time * factor;
    let end: f64 = format!("{end:.3e}").parse().unwrap_or(end);
    match &record.checkpoint {
        Some(checkpoint) => format!("Run {factor} times as long: jellyfysh resume {checkpoint} --end-time {end}"),
        None => format!("Run {factor} times as long: start it again with --end-time {end}"),
    }
}

impl Verdict {
    /// `shortfall` is what the number of samples alone demands, and `skip` how to leave out the first half of them.
    pub(super) fn of(quantities: &[Quantity], shortfall: f64, skip: &str, record: &Record) -> Self {
        let labels = |is_meant: fn(&Quantity) -> bool| -> Vec<&str> {
            quantities.iter().filter(|one| is_meant(one)).map(|one| one.label.as_str()).collect()
        };
        let (drifting, differing) = (labels(|one| one.health.drifts), labels(|one| one.health.chains_differ));
        let worst = quantities.iter().max_by(|one, other| one.health.shortfall.total_cmp(&other.health.shortfall));
        let worst = worst.filter(|worst| worst.health.shortfall >= shortfall);
        let shortfall = worst.map_or(shortfall, |worst| worst.health.shortfall);
        let is_short = shortfall > 1.0;
        // Chains that are too short find errors that are too small, and so are bound to differ.
        let differ = !differing.is_empty() && !is_short;
        let run_longer_by = (is_short || differ).then(|| round_up((MARGIN * shortfall).clamp(2.0, 1e6)));
        let mut warnings = Vec::new();
        if !drifting.is_empty() {
            let again = match record.is_mixture {
                true => format!("Run again with a longer warm-up: --set Measure.warm_up={}. Or leave", record.end_time),
                false => "Leave".to_owned(),
            };
            warnings.push(format!(
                "Not equilibrated: the start of the run differs from its second half in {}.\n{again} out the first \
                 half: {skip}",
                some_of(&drifting)
            ));
        }
        if let Some(factor) = run_longer_by {
            let cause = match worst {
                _ if differ => format!("Not equilibrated: the replicas disagree in {}", some_of(&differing)),
                Some(worst) => format!(
                    "Too few independent samples, so the errors may be far too small. The worst is: {}",
                    worst.label
                ),
                None => "Too few independent samples, so the errors may be far too small".to_owned(),
            };
            warnings.push(format!("{cause}.\n{}", how_to_extend(record, factor)));
        }
        let is_judged = !is_short && quantities.iter().any(|one| one.independent_samples.is_some());
        let equilibrated = if differ || !drifting.is_empty() { Some(false) } else { is_judged.then_some(true) };
        Self { equilibrated, enough_samples: !is_short, run_longer_by, warnings }
    }

    /// A few words, for a table.
    pub fn brief(&self) -> &'static str {
        match self.equilibrated {
            Some(false) => "not equilibrated",
            _ if !self.enough_samples => "too short",
            _ => "",
        }
    }

    /// What to say if there is no warning.
    pub fn reassurance(&self) -> Option<&'static str> {
        self.warnings.is_empty().then_some(match self.equilibrated {
            Some(_) => "Nothing drifts, and there are enough independent samples to trust the errors.",
            None => "No series of samples varies, so nothing tells whether the run has equilibrated.",
        })
    }
}
