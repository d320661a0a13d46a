//! One display of progress for all chains of a process.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressState, ProgressStyle};

/// The bar's length.
const STEPS: f64 = 1e15;
/// Where there is no bar, as in a batch job, a log line takes its place this often.
const LINE_INTERVAL: Duration = Duration::from_secs(600);

pub struct Progress {
    bar: ProgressBar,
    steps_per_time: f64,
    first_step: u64,
    last_line: Mutex<Instant>,
}

impl Progress {
    /// Of the simulated time of all chains together, `done` lies behind.
    pub fn new(done: f64, total: f64, with_bar: bool) -> Self {
        let target = if with_bar { ProgressDrawTarget::stderr_with_hz(5) } else { ProgressDrawTarget::hidden() };
        let steps_per_time = STEPS / total;
        let first_step = (done * steps_per_time) as u64;
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} so far, {left} left")
            .expect("the template is valid")
            .with_key("left", move |state: &ProgressState, out: &mut dyn std::fmt::Write| {
                out.write_str(&time_left(first_step, state.pos(), state.elapsed())).ok();
            });
        let bar = ProgressBar::with_draw_target(Some(STEPS as u64), target)
            .with_style(style)
            .with_position(first_step)
            .with_finish(ProgressFinish::AndClear);
        Self { bar, steps_per_time, first_step, last_line: Mutex::new(Instant::now()) }
    }

    /// Notes that one chain has gone from one time to another.
    pub fn advance(&self, from: f64, to: f64) {
        let [from, to] = [from, to].map(|time| (time * self.steps_per_time) as u64);
        self.bar.inc(to.saturating_sub(from));
        if let Ok(mut last_line) = self.last_line.try_lock()
            && last_line.elapsed() > LINE_INTERVAL
            && self.bar.is_hidden()
        {
            *last_line = Instant::now();
            let percent = 100.0 * self.bar.position() as f64 / STEPS;
            log::info!(
                "{percent:.1}% done, about {} left",
                time_left(self.first_step, self.bar.position(), self.bar.elapsed())
            );
        }
    }
}

/// A chain's speed is steady, so its mean since this process started predicts better than its latest value.
fn time_left(first_step: u64, step: u64, elapsed: Duration) -> String {
    let seconds = elapsed.as_secs_f64() * (STEPS - step as f64).max(0.0) / step.saturating_sub(first_step) as f64;
    // Beyond a thousand years there is no estimate worth showing.
    if seconds < 3e10 { HumanDuration(Duration::from_secs_f64(seconds)).to_string() } else { "an unknown time".into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_counts_only_the_progress_since_the_resume() {
        let (half, hour) = (STEPS as u64 / 2, Duration::from_secs(3600));
        assert_eq!(time_left(half, half + half / 5, hour), "4 hours");
        assert_eq!(time_left(half, half, hour), "an unknown time");
    }
}
