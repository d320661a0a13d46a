//! All that is kept of one column of samples, and the pooling of replicas.

use std::collections::BTreeMap;

use super::correlation::Correlator;
use super::estimate::{FEWEST_DEGREES_OF_FREEDOM, mean};
use super::{Blocks, Estimate, FEWEST_EFFECTIVE_SAMPLES, Histogram, drifts};

/// Half as many blocks give the error to about 3%.
const BLOCKS: usize = 8192;

/// The limit of Vehtari et al., Bayesian Analysis 16, 667 (2021).
const LARGEST_R_HAT: f64 = 1.01;

/// A time series is kept for so many chains, with at most so many points.
const TRACED_CHAINS: usize = 4;
const TRACE_POINTS: usize = 500;

/// The samples of one chain.
#[derive(Clone, Debug)]
pub struct Series {
    /// Sums count from the first value, so that a large offset costs no digits.
    first: Option<f64>,
    blocks: Blocks,
    correlator: Correlator,
    histogram: Histogram,
}

impl Series {
    pub fn new() -> Self {
        Self { first: None, blocks: Blocks::new(1, BLOCKS), correlator: Correlator::new(), histogram: Histogram::new() }
    }

    pub fn push(&mut self, value: f64) {
        let shifted = value - *self.first.get_or_insert(value);
        self.blocks.add(0, shifted);
        self.blocks.end_sample();
        self.correlator.push(shifted);
        self.histogram.push(value);
    }
}

#[derive(Clone, Debug)]
struct Chain {
    samples: f64,
    estimate: Estimate,
    variance: f64,
    /// Half the difference between the means of its two halves.
    split: f64,
    drifts: bool,
}

/// Independent chains that sample one distribution.
#[derive(Clone, Debug)]
pub struct Pool {
    chains: Vec<Chain>,
    histogram: Histogram,
    /// For each lag, the chains' autocovariances and variances, both summed with the samples as weights.
    covariances: BTreeMap<u64, [f64; 2]>,
    traces: Vec<Vec<[f64; 2]>>,
}

/// The statistics of a [`Pool`].
#[derive(Clone, Debug, serde::Serialize)]
pub struct Summary {
    pub samples: u64,
    pub mean: f64,
    pub standard_error: f64,
    /// 1 + 2 Σ ρ(lag), in samples: so many samples are worth one independent one.
    pub autocorrelation_time: f64,
    pub effective_samples: f64,
    pub standard_deviation: f64,
    pub minimum: f64,
    pub maximum: f64,
    /// Split R-hat, for two or more chains.
    pub r_hat: Option<f64>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub health: Health,
}

/// Whether a mean and its error can be believed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Health {
    /// The start of a chain differs from its second half.
    pub drifts: bool,
    /// The chains' means scatter more than their errors allow.
    pub chains_differ: bool,
    /// How many times as long each chain must be to tell its own error. It is long enough at 1 or less.
    pub shortfall: f64,
}

impl Pool {
    pub fn new() -> Self {
        Self { chains: Vec::new(), histogram: Histogram::new(), covariances: BTreeMap::new(), traces: Vec::new() }
    }

    /// Adds a series of at least two samples.
    pub fn add(&mut self, series: &Series) {
        let Series { first, blocks, correlator, histogram } = series;
        let (samples, variance) = (correlator.count() as f64, correlator.variance());
        let means: Vec<f64> = blocks.rows().map(|row| row[0] / blocks.length() as f64).collect();
        let (early, late) = means.split_at(means.len() / 2);
        self.chains.push(Chain {
            samples,
            estimate: Estimate { mean: first.unwrap_or(0.0) + correlator.mean(), ..Estimate::of(&means) },
            variance,
            split: 0.5 * (mean(late) - mean(early)),
            drifts: drifts(&means),
        });
        if self.traces.len() < TRACED_CHAINS {
            let step = means.len().div_ceil(TRACE_POINTS);
            let middle = |place: usize| (place as f64 + 0.5) * step as f64 * blocks.length() as f64 + 0.5;
            let point = |(place, stretch)| [middle(place), first.unwrap_or(0.0) + mean(stretch)];
            self.traces.push(means.chunks_exact(step).enumerate().map(point).collect());
        }
        self.histogram.merge(histogram);
        for (lag, covariance) in correlator.autocovariance() {
            let sums = self.covariances.entry(lag).or_default();
            *sums = [sums[0] + samples * covariance, sums[1] + samples * variance];
        }
    }

    pub fn histogram(&self) -> &Histogram {
        &self.histogram
    }

    /// For the first few chains, the means of equal stretches, each after the number of its middle sample.
    pub fn traces(&self) -> &[Vec<[f64; 2]>] {
        &self.traces
    }

    /// Lags, each with its autocorrelation.
    pub fn autocorrelation(&self) -> impl Iterator<Item = [f64; 2]> {
        self.covariances.iter().map(|(&lag, [covariance, variance])| [lag as f64, covariance / variance])
    }

    pub fn summary(&self) -> Summary {
        let samples: f64 = self.chains.iter().map(|chain| chain.samples).sum();
        let average = |value: &dyn Fn(&Chain) -> f64| -> f64 {
            self.chains.iter().map(|chain| chain.samples / samples * value(chain)).sum()
        };
        let first = self.chains[0].estimate.mean;
        let mean = first + average(&|chain| chain.estimate.mean - first);
        let between = average(&|chain| (chain.estimate.mean - mean).powi(2));
        let variance = average(&|chain| chain.variance) + between;
        let mut squared_error = average(&|chain| chain.samples / samples * chain.estimate.error.powi(2));
        let mut warnings = Vec::new();

        let others = self.chains.len() as f64 - 1.0;
        let r_hat = (others > 0.0 && variance > 0.0).then(|| {
            let split = average(&|chain| chain.split.powi(2));
            let within = (variance - between - split).max(variance * f64::EPSILON);
            (1.0 + (between + split) * (1.0 + 1.0 / (2.0 * others + 1.0)) / within).sqrt()
        });
        // The replicas' scatter is chi-squared. This is its 99.9% point, after Wilson and Hilferty.
        let spread = 2.0 / (9.0 * others);
        let chains_differ =
            others > 0.0 && between / others > squared_error * (1.0 - spread + 3.1 * spread.sqrt()).powi(3);
        if chains_differ {
            squared_error = between / others;
            warnings.push("the replicas differ by more than their errors, so the error is their scatter".to_owned());
        }
        if let Some(r_hat) = r_hat.filter(|&r_hat| r_hat > LARGEST_R_HAT) {
            warnings.push(format!("R-hat is {r_hat:.3}, above {LARGEST_R_HAT}: the replicas have not converged"));
        }

        let shortfall = |Chain { estimate, variance, .. }: &Chain| {
            (FEWEST_DEGREES_OF_FREEDOM / estimate.freedom)
                .max(FEWEST_EFFECTIVE_SAMPLES * estimate.error.powi(2) / variance)
        };
        let shortfall = if variance == 0.0 { 0.0 } else { self.chains.iter().map(shortfall).fold(0.0, f64::max) };
        let health = Health { drifts: self.chains.iter().any(|chain| chain.drifts), chains_differ, shortfall };
        if variance == 0.0 {
            warnings.push("all samples are equal".to_owned());
        } else if shortfall > 1.0 {
            warnings.push("the run is too short for its correlations, so the error may be far too small".to_owned());
        }
        if health.drifts {
            warnings.push("the run is still drifting: its start differs from its second half (see --skip)".to_owned());
        }
        let autocorrelation_time = if variance > 0.0 { samples * squared_error / variance } else { 1.0 };
        let [minimum, maximum] = self.histogram.range();
        Summary {
            samples: samples as u64,
            mean,
            standard_error: squared_error.sqrt(),
            autocorrelation_time,
            effective_samples: samples / autocorrelation_time,
            standard_deviation: (variance * samples / (samples - 1.0)).sqrt(),
            minimum,
            maximum,
            r_hat,
            warnings,
            health,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::known_series::autoregressive;
    use super::*;

    /// Pools one autoregressive chain around each offset.
    fn summarise(phi: f64, samples: usize, offsets: &[f64]) -> Summary {
        let mut pool = Pool::new();
        for (offset, seed) in offsets.iter().zip(1..) {
            let mut series = Series::new();
            autoregressive(phi, seed).take(samples).for_each(|value| series.push(offset + value));
            pool.add(&series);
        }
        pool.summary()
    }

    #[test]
    fn the_error_of_an_autoregressive_series_is_recovered() {
        for (phi, samples) in [(0.0, 5000), (-0.5, 100_000), (0.9, 100_000), (0.99, 1_000_000), (0.999, 2_000_000)] {
            let summary = summarise(phi, samples, &[1e9]);
            let time = (1.0 + phi) / (1.0 - phi);
            let error = (time / samples as f64).sqrt();
            assert!((summary.standard_error / error - 1.0).abs() < 0.15, "{phi}: {summary:?}");
            assert!((summary.autocorrelation_time / time - 1.0).abs() < 0.3, "{phi}: {summary:?}");
            assert!((summary.mean - 1e9).abs() < 4.0 * error && summary.warnings.is_empty(), "{phi}: {summary:?}");
        }
    }

    #[test]
    fn a_short_run_gets_a_warning() {
        assert!(summarise(0.99, 2000, &[0.0]).warnings[0].contains("too short"));
    }

    #[test]
    fn replicas_pool_and_r_hat_shows_one_that_is_elsewhere() {
        let alike = summarise(0.8, 20_000, &[0.0; 4]);
        assert!((alike.standard_error / (9.0 / 80_000.0_f64).sqrt() - 1.0).abs() < 0.15, "{alike:?}");
        assert!(alike.r_hat.unwrap() < 1.005 && alike.warnings.is_empty(), "{alike:?}");
        // The eight halves have means of variance 3/14, and unit variance within.
        let apart = summarise(0.8, 20_000, &[0.0, 0.0, 0.0, 1.0]);
        assert!((apart.r_hat.unwrap() - (1.0 + 3.0 / 14.0_f64).sqrt()).abs() < 0.02, "{apart:?}");
        assert!((apart.standard_error - 0.25).abs() < 0.03 && apart.warnings.len() == 2, "{apart:?}");
    }
}
