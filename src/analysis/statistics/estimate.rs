//! The mean of a correlated series, its error, and whether two means differ.

/// With fewer effective samples than this, an error estimate is itself unreliable.
pub const FEWEST_EFFECTIVE_SAMPLES: f64 = 100.0;

/// An error with fewer degrees of freedom than this says that correlations last for much of the series.
pub const FEWEST_DEGREES_OF_FREEDOM: f64 = 10.0;

/// A stationary series passes this many standard deviations in the test for drift once in about 10,000 times.
const DRIFT_THRESHOLD: f64 = 4.0;

/// A mean with its standard error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub mean: f64,
    pub error: f64,
    /// The degrees of freedom of the error: about how many independent stretches it was estimated from.
    pub freedom: f64,
}

impl Estimate {
    /// The mean of a stationary series that is not empty.
    ///
    /// Geyer's estimator stops where the autocovariance first drowns in noise, and so can miss a weak, slow tail, or
    /// the correlations of interleaved series. Longer blocks show those, and take over if they scatter significantly
    /// more than the error so far allows.
    pub fn of(series: &[f64]) -> Self {
        let mut best = Self::geyer(series);
        let mut blocks = series.to_vec();
        while blocks.len() >= 64 {
            blocks = blocks.chunks_exact(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect();
            let count = blocks.len() as f64;
            let scatter = covariance(&centred(&blocks), 0) / (count - 1.0);
            if scatter > best.error.powi(2) * (1.0 + 3.0 * (2.0 / count).sqrt()) {
                let coarse = Self::geyer(&blocks);
                best = Self { mean: best.mean, error: coarse.error.max(scatter.sqrt()), freedom: coarse.freedom };
            }
        }
        best
    }

    /// The initial monotone sequence estimator of Geyer, Statistical Science 7, 473 (1992): autocovariances are
    /// summed in pairs for as long as the pairs are positive.
    fn geyer(series: &[f64]) -> Self {
        let count = series.len() as f64;
        let deviations = centred(series);
        let variance = covariance(&deviations, 0);
        let (mut sum, mut ceiling, mut lags) = (-variance, f64::INFINITY, 0);
        while lags + 1 < series.len() {
            ceiling = ceiling.min(covariance(&deviations, lags) + covariance(&deviations, lags + 1));
            if ceiling <= 0.0 {
                break;
            }
            sum += 2.0 * ceiling;
            lags += 2;
        }
        // An alternating series can leave nothing of the sum. Its error is then below that of independent values.
        let sum = if sum > 0.0 { sum } else { variance };
        let freedom = count / (2.0 * lags as f64 - 1.0).max(1.0);
        // Subtracting the series' own mean lowers every autocovariance by the squared error.
        Self { mean: mean(series), error: (sum / count * (1.0 + 1.0 / freedom)).sqrt(), freedom }
    }

    /// Whether the series was long enough to tell its own error.
    pub fn is_reliable(&self) -> bool {
        self.freedom >= FEWEST_DEGREES_OF_FREEDOM
    }

    /// How far this mean lies above an independent one, in standard deviations of a Gaussian that are as improbable.
    ///
    /// It is Welch's test, with the approximation to Student's distribution of Wallace, Ann. Math. Stat. 30, 1121.
    pub fn deviation_from(&self, other: &Self) -> f64 {
        let difference = self.mean - other.mean;
        let error = self.error.hypot(other.error);
        if error == 0.0 {
            return if difference == 0.0 { 0.0 } else { f64::INFINITY.copysign(difference) };
        }
        let freedom = 1.0 / [self, other].iter().map(|one| (one.error / error).powi(4) / one.freedom).sum::<f64>();
        let size = (freedom * ((difference / error).powi(2) / freedom).ln_1p()).sqrt();
        (size * (8.0 * freedom + 1.0) / (8.0 * freedom + 3.0)).copysign(difference)
    }
}

/// The number of standard deviations that a Gaussian exceeds, to either side, with this probability.
pub fn threshold(probability: f64) -> f64 {
    let (mut low, mut high) = (0.0, 40.0);
    for _ in 0..50 {
        let middle = 0.5 * (low + high);
        *(if libm::erfc(middle / std::f64::consts::SQRT_2) > probability { &mut low } else { &mut high }) = middle;
    }
    high
}

/// Whether the first tenth of a series differs from its second half by more than chance explains (Geweke's test).
pub fn drifts(series: &[f64]) -> bool {
    if series.len() < 50 {
        return false;
    }
    let (start, end) = (&series[..series.len() / 10], &series[series.len() / 2..]);
    // A trend would pass for a long correlation and so excuse itself. The errors come from the scatter around it.
    let times = centred(&(0..end.len()).map(|time| time as f64).collect::<Vec<_>>());
    let slope = dot(&times, &centred(end)) / dot(&times, &times);
    let late = Estimate::of(&end.iter().zip(&times).map(|(value, time)| value - slope * time).collect::<Vec<_>>());
    let error = late.error * (1.0 + end.len() as f64 / start.len() as f64).sqrt();
    let exact = Estimate { mean: mean(start), error: 0.0, ..late };
    Estimate { error, ..late }.deviation_from(&exact).abs() > DRIFT_THRESHOLD
}

pub fn mean(series: &[f64]) -> f64 {
    // Counting from the first value makes the mean of a constant series exact.
    series[0] + series.iter().map(|value| value - series[0]).sum::<f64>() / series.len() as f64
}

fn centred(series: &[f64]) -> Vec<f64> {
    let mean = mean(series);
    series.iter().map(|value| value - mean).collect()
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| first * second).sum()
}

fn covariance(deviations: &[f64], lag: usize) -> f64 {
    dot(deviations, &deviations[lag..]) / deviations.len() as f64
}

#[cfg(test)]
mod tests {
    use super::super::known_series::autoregressive;
    use super::*;

    #[test]
    fn deviations_of_equal_means_are_standard_gaussian() {
        const TRIALS: u64 = 1000;
        let estimate = |phi, seed| Estimate::of(&autoregressive(phi, seed).take(1000).collect::<Vec<_>>());
        let squares = (0..TRIALS).map(|trial| estimate(0.8, trial).deviation_from(&estimate(0.3, TRIALS + trial)));
        let variance = squares.map(|deviation| deviation * deviation).sum::<f64>() / TRIALS as f64;
        assert!((variance - 1.0).abs() < 4.0 * (2.0 / TRIALS as f64).sqrt(), "{variance}");
    }

    #[test]
    fn interleaved_series_keep_their_correlation() {
        let mut parts: Vec<_> = (0..8).map(|seed| autoregressive(0.8, seed)).collect();
        let series: Vec<f64> = (0..16_000).filter_map(|line| parts[line % 8].next()).collect();
        let estimate = Estimate::of(&series);
        let ratio = estimate.error / (9.0 / 16_000.0_f64).sqrt();
        assert!((ratio - 1.0).abs() < 0.25, "{ratio}");
    }

    #[test]
    fn student_and_gaussian_tails_match_their_tables() {
        assert!((threshold(0.05) - 1.95996).abs() < 1e-5);
        // Student's t with 10 degrees of freedom exceeds 4.587 with probability 0.001.
        let noisy = Estimate { mean: 4.587, error: 1.0, freedom: 10.0 };
        let deviation = noisy.deviation_from(&Estimate { mean: 0.0, error: 0.0, freedom: 1.0 });
        assert!((deviation - threshold(0.001)).abs() < 0.02, "{deviation}");
    }

    #[test]
    fn trends_and_transients_drift_and_stationary_series_do_not() {
        let series = |seed, extra: fn(f64) -> f64| -> Vec<f64> {
            autoregressive(0.5, seed).zip(0..2000).map(|(noise, time)| noise + extra(f64::from(time))).collect()
        };
        assert!(drifts(&series(1, |time| time / 1000.0)));
        assert!(drifts(&series(2, |time| 10.0 * (-time / 30.0).exp())));
        assert!((0..100).all(|seed| !drifts(&series(seed, |_| 0.0))));
        assert!(!drifts(&[0.1; 100]));
    }
}
