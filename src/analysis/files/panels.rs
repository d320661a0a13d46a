//! The plots of one column.

use crate::analysis::report::{Curve, Ink, Look, Panel};
use crate::analysis::statistics::{Pool, Summary};

/// The horizontal axis of a time series: sample n lies at start + n step.
#[derive(Clone, Copy)]
pub struct Clock {
    pub label: &'static str,
    pub start: f64,
    pub step: f64,
}

/// A panel with one curve.
pub fn panel(x_label: &str, y_label: &str, points: Vec<[f64; 2]>, band: Vec<f64>) -> Panel {
    Panel {
        x_label: x_label.to_owned(),
        y_label: y_label.to_owned(),
        curves: vec![Curve { ink: Ink::Plain, points, band }],
        height: 330,
        ..Panel::default()
    }
}

/// The time series, the histogram, the autocorrelation function and the cumulative histogram of a column that varies.
pub fn panels(label: &str, clock: Clock, pool: &Pool, summary: &Summary) -> Vec<Panel> {
    if summary.standard_deviation == 0.0 {
        return Vec::new();
    }
    let plain = |x_label: &str, y_label: &str, points| panel(x_label, y_label, points, Vec::new());
    let trace = |(chain, points): (usize, &Vec<[f64; 2]>)| Curve {
        ink: if pool.traces().len() > 1 { Ink::Marked(chain) } else { Ink::Plain },
        points: points.iter().map(|&[sample, value]| [clock.start + sample * clock.step, value]).collect(),
        band: Vec::new(),
    };
    let curves = pool.traces().iter().enumerate().map(trace).collect();
    // Rice's rule.
    let bins = pool.histogram().bins((2.0 * (summary.samples as f64).cbrt()).min(120.0) as usize);
    let steps = bins.iter().flat_map(|bin| bin.edges.map(|edge| [edge, bin.density]));
    let cumulative = pool.histogram().bins(200).into_iter().map(|bin| [bin.edges[1], bin.cumulative]);
    let longest = (30.0 * summary.autocorrelation_time).max(100.0);
    let lags = pool.autocorrelation().filter(|[lag, value]| *lag <= longest && value.is_finite());
    let lags = lags.map(|[lag, value]| [lag.log10(), value]);
    vec![
        Panel { curves, look: Look::Tight, ..plain(clock.label, label, Vec::new()) },
        plain(label, "probability density", steps.collect()),
        Panel { logarithmic: true, ..plain("lag (samples)", "autocorrelation", lags.collect()) },
        plain(label, "cumulative probability", cumulative.collect()),
    ]
}
