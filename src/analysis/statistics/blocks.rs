//! Sums over consecutive samples.

/// A series of rows, kept as sums over blocks of equal length. When the blocks get too many, neighbours merge.
#[derive(Clone, Debug)]
pub struct Blocks {
    capacity: usize,
    length: u64,
    /// The finished blocks, row after row.
    sums: Vec<f64>,
    open: Vec<f64>,
    filled: u64,
}

impl Blocks {
    /// Keeps fewer than `capacity` blocks, which is an even number, of rows with `width` values.
    pub fn new(width: usize, capacity: usize) -> Self {
        Self { capacity, length: 1, sums: Vec::new(), open: vec![0.0; width], filled: 0 }
    }

    /// Adds to one value of the current sample.
    #[inline]
    pub fn add(&mut self, column: usize, value: f64) {
        self.open[column] += value;
    }

    #[inline]
    pub fn end_sample(&mut self) {
        self.filled += 1;
        if self.filled == self.length {
            self.close_block();
        }
    }

    fn close_block(&mut self) {
        let width = self.open.len();
        self.sums.extend(&self.open);
        self.open.fill(0.0);
        self.filled = 0;
        if self.sums.len() == self.capacity * width {
            let pairs = self.sums.chunks(2 * width);
            self.sums = pairs.flat_map(|pair| (0..width).map(|column| pair[column] + pair[width + column])).collect();
            self.length *= 2;
        }
    }

    /// The number of samples in a block.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// The finished blocks.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.sums.chunks(self.open.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_merge_in_order_and_by_column() {
        let mut blocks = Blocks::new(2, 4);
        for sample in 0..13 {
            blocks.add(0, f64::from(sample));
            blocks.add(1, 1.0);
            blocks.end_sample();
        }
        assert_eq!(blocks.length(), 4);
        assert_eq!(blocks.rows().collect::<Vec<_>>(), [[6.0, 4.0], [22.0, 4.0], [38.0, 4.0]]);
    }
}
