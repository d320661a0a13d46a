//! A histogram that needs no range in advance.

const BINS: usize = 1 << 15;

/// Fine bins whose width is a power of two and whose edges are its multiples, so that widening them is exact.
#[derive(Clone, Debug)]
pub struct Histogram {
    counts: Vec<u64>,
    /// The lower edge of the first bin, in widths.
    origin: f64,
    width: f64,
    least: f64,
    greatest: f64,
}

/// A bin for drawing.
#[derive(Clone, Copy, Debug)]
pub struct Bin {
    pub edges: [f64; 2],
    pub density: f64,
    /// The share of all values that lie below the upper edge.
    pub cumulative: f64,
}

impl Histogram {
    pub fn new() -> Self {
        Self { counts: Vec::new(), origin: 0.0, width: 0.0, least: f64::INFINITY, greatest: f64::NEG_INFINITY }
    }

    /// Counts a finite value.
    #[inline]
    pub fn push(&mut self, value: f64) {
        (self.least, self.greatest) = (self.least.min(value), self.greatest.max(value));
        if !(0.0..BINS as f64).contains(&self.place(value)) {
            self.rebin(self.width);
        }
        let bin = self.place(value) as usize;
        self.counts[bin] += 1;
    }

    pub fn merge(&mut self, other: &Self) {
        (self.least, self.greatest) = (self.least.min(other.least), self.greatest.max(other.greatest));
        self.rebin(self.width.max(other.width));
        self.absorb(other);
    }

    pub fn range(&self) -> [f64; 2] {
        [self.least, self.greatest]
    }

    /// At most about `number` equal bins, over all but the outermost thousandth of the values.
    pub fn bins(&self, number: usize) -> Vec<Bin> {
        let total: u64 = self.counts.iter().sum();
        let mut below = vec![0];
        self.counts.iter().for_each(|count| below.push(below[below.len() - 1] + count));
        let first = below.partition_point(|&count| count <= total / 2000) - 1;
        let end = below.partition_point(|&count| count < total - total / 2000);
        let step = (end - first).div_ceil(number);
        let bin = |start: usize| {
            let through = below[(start + step).min(BINS)];
            Bin {
                edges: [start, start + step].map(|edge| (self.origin + edge as f64) * self.width),
                density: (through - below[start]) as f64 / total as f64 / (step as f64 * self.width),
                cumulative: through as f64 / total as f64,
            }
        };
        (first..end).step_by(step).map(bin).collect()
    }

    /// Not finite before the first value.
    fn place(&self, value: f64) -> f64 {
        (value / self.width).floor() - self.origin
    }

    /// Fits all values into the middle half of the bins, which makes the next call a rare one.
    #[cold]
    fn rebin(&mut self, narrowest: f64) {
        let resolvable = (self.least.abs().max(self.greatest.abs()) * 1e-14).max(1e-300);
        let wanted = (2.0 * (self.greatest - self.least) / BINS as f64).max(resolvable);
        let width = libm::scalbn(1.0, wanted.log2().ceil() as i32).max(narrowest);
        let origin = (0.5 * (self.least + self.greatest) / width).floor() - (BINS / 2) as f64;
        let old = std::mem::replace(self, Self { counts: vec![0; BINS], origin, width, ..*self });
        self.absorb(&old);
    }

    fn absorb(&mut self, finer: &Self) {
        for (bin, &count) in finer.counts.iter().enumerate().filter(|(_, count)| **count > 0) {
            let place = self.place((finer.origin + bin as f64 + 0.5) * finer.width);
            self.counts[place as usize] += count;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::known_series::autoregressive;
    use super::*;

    #[test]
    fn widening_and_merging_keep_every_value_in_its_bin() {
        for (offset, scale) in [(0.0, 1.0), (-1e9, 1e-3), (0.0, 1e-120), (3.0, 1e90)] {
            let noise = autoregressive(0.0, 1).zip(0..4000);
            let values: Vec<f64> = noise.map(|(noise, index)| offset + scale * noise * f64::from(index)).collect();
            let (mut narrow, mut wide) = (Histogram::new(), Histogram::new());
            values[..100].iter().for_each(|&value| narrow.push(value));
            values[100..].iter().for_each(|&value| wide.push(value));
            narrow.merge(&wide);
            let bins = narrow.bins(40);
            assert!((38..=40).contains(&bins.len()));
            for bin in bins {
                let below = values.iter().filter(|&&value| value < bin.edges[1]).count();
                assert_eq!(bin.cumulative, below as f64 / 4000.0);
            }
        }
    }
}
