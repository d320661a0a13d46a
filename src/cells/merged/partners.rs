//! A list of partners, in columns for vector passes.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16};

use crate::simd::LANES;

/// For each partner three coordinates, and a label: its charge, or the bits of a number.
#[derive(Clone, Debug, Default)]
pub struct Partners {
    numbers: Vec<f32>,
    /// Where the first column starts, so that its loads do not straddle cache lines.
    start: usize,
    stride: usize,
    length: usize,
}

/// Appends to a list that has room.
pub struct Sink<'a> {
    columns: [&'a mut [f32]; 4],
    length: usize,
    home: &'a mut usize,
}

impl Partners {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.length
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    /// Keeps the first `kept` partners, and makes room for so many more.
    #[inline(always)]
    pub fn sink(&mut self, kept: usize, more: usize) -> Sink<'_> {
        if kept + more + LANES > self.stride {
            self.grow(kept + more + LANES);
        }
        let stride = self.stride;
        let (x, rest) = self.numbers[self.start..].split_at_mut(stride);
        let (y, rest) = rest.split_at_mut(stride);
        let (z, rest) = rest.split_at_mut(stride);
        Sink { columns: [x, y, z, &mut rest[..stride]], length: kept, home: &mut self.length }
    }

    #[cold]
    fn grow(&mut self, wanted: usize) {
        // An odd number of cache lines keeps the columns out of each other's cache sets.
        let stride = ((wanted + wanted / 4).div_ceil(LANES) | 1) * LANES;
        let mut numbers = vec![0.0; 4 * stride + LANES];
        let start = numbers.as_ptr().align_offset(4 * LANES) % LANES;
        for column in 0..4 {
            let old = &self.numbers[self.start + column * self.stride..][..self.stride];
            numbers[start + column * stride..][..old.len()].copy_from_slice(old);
        }
        (self.numbers, self.start, self.stride) = (numbers, start, stride);
    }

    #[inline(always)]
    pub fn columns(&self) -> [&[f32]; 4] {
        let column = |column: usize| &self.numbers[self.start + column * self.stride..][..self.length];
        [column(0), column(1), column(2), column(3)]
    }

    /// The partners, 16 at a time, with the filling that [`Sink::close`] gave the last ones.
    #[inline(always)]
    pub fn rows(&self) -> impl Iterator<Item = [&[f32; LANES]; 4]> {
        let length = self.length.next_multiple_of(LANES);
        let column = |column: usize| self.numbers[self.start + column * self.stride..][..length].as_chunks().0.iter();
        column(0).zip(column(1)).zip(column(2)).zip(column(3)).map(|(((x, y), z), label)| [x, y, z, label])
    }
}

impl Sink<'_> {
    #[inline(always)]
    pub fn push_lanes<S: Simd>(&mut self, wanted: mask32x16<S>, values: &[f32x16<S>; 4]) {
        for column in 0..4 {
            values[column].compress(wanted).store_slice(&mut self.columns[column][self.length..self.length + LANES]);
        }
        self.length += wanted.to_bitmask().count_ones() as usize;
    }

    #[inline(always)]
    pub fn push(&mut self, values: [f32; 4]) {
        for column in 0..4 {
            self.columns[column][self.length] = values[column];
        }
        self.length += 1;
    }

    /// Fills the last row with partners of the label 0 at a distance where they do nothing.
    #[inline(always)]
    pub fn close(self, far: f32) {
        for (column, value) in self.columns.into_iter().zip([far, 0.0, 0.0, 0.0]) {
            column[self.length..self.length + LANES].fill(value);
        }
        *self.home = self.length;
    }
}
