//! The autocorrelation function at lags that grow geometrically.

const LAGS: usize = 8;

/// A multiple-tau correlator: level k sees the means of 2ᵏ samples, and correlates them over a few lags.
#[derive(Clone, Debug)]
pub struct Correlator {
    levels: Vec<Level>,
}

#[derive(Clone, Debug, Default)]
struct Level {
    count: u64,
    mean: f64,
    squared_deviations: f64,
    /// The latest value first.
    recent: [f64; LAGS],
    /// Unlike products, differences need no mean, which is not known until the end.
    squared_differences: [f64; LAGS],
}

impl Level {
    fn push(&mut self, value: f64) {
        let known = self.count.min(LAGS as u64) as usize;
        for (sum, earlier) in self.squared_differences.iter_mut().zip(&self.recent[..known]) {
            *sum += (value - earlier) * (value - earlier);
        }
        self.recent.copy_within(..LAGS - 1, 1);
        self.recent[0] = value;
        self.count += 1;
        let deviation = value - self.mean;
        self.mean += deviation / self.count as f64;
        self.squared_deviations += deviation * (value - self.mean);
    }

    fn variance(&self) -> f64 {
        self.squared_deviations / self.count as f64
    }
}

impl Correlator {
    pub fn new() -> Self {
        Self { levels: vec![Level::default()] }
    }

    pub fn push(&mut self, mut value: f64) {
        for level in &mut self.levels {
            level.push(value);
            if level.count % 2 == 1 {
                return;
            }
            value = 0.5 * (value + level.recent[1]);
        }
        let mut level = Level::default();
        level.push(value);
        self.levels.push(level);
    }

    pub fn count(&self) -> u64 {
        self.levels[0].count
    }

    pub fn mean(&self) -> f64 {
        self.levels[0].mean
    }

    pub fn variance(&self) -> f64 {
        self.levels[0].variance()
    }

    /// Lags of up to a quarter of the series, each with its autocovariance.
    pub fn autocovariance(&self) -> impl Iterator<Item = (u64, f64)> {
        self.levels.iter().enumerate().flat_map(|(depth, level)| {
            let first = if depth == 0 { 1 } else { LAGS as u64 / 2 + 1 };
            (first..=(level.count / 4).min(LAGS as u64)).map(move |lag| {
                let difference = level.squared_differences[lag as usize - 1] / (level.count - lag) as f64;
                (lag << depth, level.variance() - 0.5 * difference)
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::known_series::autoregressive;
    use super::*;

    #[test]
    fn an_autoregressive_series_decays_exponentially_whatever_its_offset() {
        let (phi, count) = (0.95_f64, 400_000);
        let mut correlator = Correlator::new();
        autoregressive(phi, 1).take(count).for_each(|value| correlator.push(1e8 + value));
        // Bartlett's formula, at its largest.
        let error = (2.0 * (1.0 + phi * phi) / (1.0 - phi * phi) / count as f64).sqrt();
        let found: Vec<_> = correlator.autocovariance().take_while(|&(lag, _)| lag < 200).collect();
        assert_eq!(found.len(), 26);
        for (lag, value) in found {
            assert!((value - phi.powi(lag as i32)).abs() < 4.0 * error, "{lag}: {value}");
        }
    }
}
