//! One display of progress for all chains of a process.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

/// The bar's length.
const STEPS: f64 = 1e15;
/// Where there is no bar, as in a batch job, a log line takes its place this often.
const LINE_INTERVAL: Duration = Duration::from_secs(600);

pub struct Progress {
    bar: ProgressBar,
    steps_per_time: f64,
    last_line: Mutex<Instant>,
}

impl Progress {
    /// Of the simulated time of all chains together, `done` lies behind.
    pub fn new(done: f64, total: f64, with_bar: bool) -> Self {
        let target = if with_bar { ProgressDrawTarget::stderr_with_hz(5) } else { ProgressDrawTarget::hidden() };
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} so far, {eta} left");
        let steps_per_time = STEPS / total;
        let bar = ProgressBar::with_draw_target(Some(STEPS as u64), target)
            .with_style(style.expect("the template is valid"))
            .with_position((done * steps_per_time) as u64)
            .with_finish(ProgressFinish::AndClear);
        bar.reset_eta();
        Self { bar, steps_per_time, last_line: Mutex::new(Instant::now()) }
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
            log::info!("{percent:.1}% done, about {} left", HumanDuration(self.bar.eta()));
        }
    }
}
