//! A list of partners, in columns for vector passes.

use std::ops::Range;

use fearless_simd::prelude::*;

use crate::simd::{Aligned, LANES, Mask, Reals, compressed, load, width};

/// For each partner three coordinates, and a label: its charge, or the bits of a number.
#[derive(Clone, Debug, Default)]
pub struct Partners {
    numbers: Aligned,
    stride: usize,
    length: usize,
}

/// Appends to a list that has room.
pub struct Sink<'a> {
    columns: [&'a mut [f32]; 4],
    length: usize,
    /// Where the last vector starts. No push gets there, but a minimum costs less than a check of the bounds.
    last: usize,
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
        let (x, rest) = self.numbers.get_mut().split_at_mut(stride);
        let (y, rest) = rest.split_at_mut(stride);
        let (z, rest) = rest.split_at_mut(stride);
        assert!(stride >= LANES);
        Sink { columns: [x, y, z, &mut rest[..stride]], length: kept, last: stride - LANES, home: &mut self.length }
    }

    #[cold]
    fn grow(&mut self, wanted: usize) {
        // An odd number of cache lines keeps the columns out of each other's cache sets.
        let stride = ((wanted + wanted / 4).div_ceil(LANES) | 1) * LANES;
        let mut numbers = vec![0.0; 4 * stride];
        for column in 0..4 {
            let old = &self.numbers.get()[column * self.stride..][..self.stride];
            numbers[column * stride..][..old.len()].copy_from_slice(old);
        }
        (self.numbers, self.stride) = (Aligned::new(&numbers), stride);
    }

    #[inline(always)]
    pub fn columns(&self) -> [&[f32]; 4] {
        let column = |column: usize| &self.numbers.get()[column * self.stride..][..self.length];
        [column(0), column(1), column(2), column(3)]
    }

    /// Visits some partners a vector at a time, with the filling that [`Sink::close`] gave the last ones.
    #[inline(always)]
    pub fn for_rows<S: Simd>(&self, simd: S, places: Range<usize>, mut visit: impl FnMut([Reals<S>; 4])) {
        let length = places.len().div_ceil(width::<S>()) * width::<S>();
        let column = |column: usize| {
            self.numbers.get()[column * self.stride + places.start..][..length].chunks_exact(width::<S>())
        };
        for (((x, y), z), labels) in column(0).zip(column(1)).zip(column(2)).zip(column(3)) {
            visit([load(simd, x, 0), load(simd, y, 0), load(simd, z, 0), load(simd, labels, 0)]);
        }
    }
}

impl Sink<'_> {
    #[inline(always)]
    pub fn push_lanes<S: Simd>(&mut self, wanted: Mask<S>, values: &[Reals<S>; 4]) {
        let (values, first) = (compressed::<S>(wanted, *values), self.length.min(self.last));
        for (column, values) in self.columns.iter_mut().zip(&values) {
            values.store_slice(&mut column[first..first + width::<S>()]);
        }
        self.length += wanted.to_bitmask().count_ones() as usize;
    }

    #[inline(always)]
    pub fn push(&mut self, values: [f32; 4]) {
        for (column, value) in self.columns.iter_mut().zip(values) {
            column[self.length] = value;
        }
        self.length += 1;
    }

    /// Fills the last row with partners of the label 0 at a distance where they do nothing.
    #[inline(always)]
    pub fn close(self, far: f32) {
        for (column, value) in self.columns.into_iter().zip([far, 0.0, 0.0, 0.0]) {
            column[self.length..self.length + LANES].copy_from_slice(&[value; LANES]);
        }
        *self.home = self.length;
    }
}
