//! Units in blocks of 16, laid out for a vector pass.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u32x4, u32x16};

use crate::audit::{Audited, require};
use crate::simd::{LANES, Lanes, best_level};

/// Four words that describe a leaf, such as its compact position.
pub type Record = [u32; 4];

/// The records of one leaf of 16 units, word by word.
pub type Row = [Lanes<u32>; 4];

/// Each unit has one record for each of its leaves, and is named by the first of them.
#[derive(Clone, Debug, Default)]
pub struct Blocks {
    names: Vec<Lanes<u32>>,
    rows: Vec<Row>,
    span: usize,
    /// The blocks in use.
    count: usize,
}

impl Blocks {
    /// The name in a lane that holds no unit. Only the last block has such lanes.
    pub const UNUSED: u32 = u32::MAX;

    /// Some units with `span` leaves each, at their places in the list.
    pub fn new(records: &[Record], span: usize, units: &[u32]) -> Self {
        let (mut blocks, mut padded) = (Self::default(), units.to_vec());
        padded.resize(units.len().next_multiple_of(LANES), 0);
        dispatch!(best_level(), simd => blocks.gather(simd, records, span, &padded));
        (units.len()..padded.len()).for_each(|place| blocks.names[place / LANES].0[place % LANES] = Self::UNUSED);
        blocks
    }

    /// Replaces the contents by some units with `span` leaves each. [`Self::name`] tells their places.
    #[inline(always)]
    pub fn gather<S: Simd>(&mut self, simd: S, records: &[Record], span: usize, units: &[u32]) {
        (self.count, self.span) = (units.len().div_ceil(LANES), span);
        if self.rows.len() < self.count * span || self.names.len() < self.count {
            self.names.resize(2 * self.count, Lanes::default());
            self.rows.resize(2 * self.count * span, Row::default());
        }
        let (whole, rest) = units.as_chunks::<LANES>();
        for (block, units) in whole.iter().enumerate() {
            self.names[block] = Lanes(*units);
            transpose(simd, records, units, &mut self.rows[block * span..][..span]);
        }
        if !rest.is_empty() {
            // The last block is filled up with repeats, which takes no branch that depends on their number.
            let mut few = [rest[0]; LANES];
            let units = units.last_chunk().unwrap_or_else(|| {
                few[LANES - rest.len()..].copy_from_slice(rest);
                &few
            });
            let is_new = u32x16::from_fn(simd, |lane| lane as u32).simd_ge((LANES - rest.len()) as u32);
            let names = is_new.select(u32x16::load_array_ref(simd, units), u32x16::splat(simd, Self::UNUSED));
            names.store_array(&mut self.names[whole.len()].0);
            transpose(simd, records, units, &mut self.rows[whole.len() * span..][..span]);
        }
    }

    /// Replaces the records of the unit at a place.
    #[inline(always)]
    pub fn set(&mut self, place: usize, records: &[Record]) {
        for (row, record) in self.rows[place / LANES * records.len()..].iter_mut().zip(records) {
            row.iter_mut().zip(record).for_each(|(lanes, &word)| lanes.0[place % LANES] = word);
        }
    }

    /// For each block, the names of its units.
    #[inline(always)]
    pub fn names(&self) -> &[Lanes<u32>] {
        &self.names[..self.count]
    }

    /// For each block, a row for each leaf.
    #[inline(always)]
    pub fn rows(&self) -> &[Row] {
        &self.rows[..self.count * self.span]
    }

    /// Requires the contents that [`Self::new`] gives for these records and units.
    pub fn audit(&self, records: &[Record], units: &[u32]) -> Audited {
        let check = |(place, &unit): (usize, &u32)| {
            let rows = self.rows()[place / LANES * self.span..][..self.span].iter();
            let kept = rows.map(|row| row.each_ref().map(|lanes| lanes.0[place % LANES]));
            let is_right = self.name(place) == unit as usize && kept.eq(records[unit as usize..][..self.span].to_vec());
            require(is_right, || format!("the copy of leaf {unit} in the blocks of the vector pass is stale"))
        };
        units.iter().enumerate().map(check).sum()
    }

    #[cfg(test)]
    pub fn place_of(&self, name: usize) -> usize {
        (0..self.count * LANES).find(|&place| self.name(place) == name).expect("the unit is listed")
    }

    #[inline(always)]
    pub fn name(&self, place: usize) -> usize {
        self.names[place / LANES].0[place % LANES] as usize
    }
}

#[inline(always)]
fn transpose<S: Simd>(simd: S, records: &[Record], units: &[u32; LANES], rows: &mut [Row]) {
    match rows {
        [_, _, _] => transpose_leaves::<S, 3>(simd, records, units, rows),
        _ => {
            for (leaf, row) in rows.chunks_mut(1).enumerate() {
                transpose_leaves::<S, 1>(simd, &records[leaf..], units, row);
            }
        }
    }
}

/// Fills the rows of the first `SPAN` leaves.
#[inline(always)]
fn transpose_leaves<S: Simd, const SPAN: usize>(simd: S, records: &[Record], units: &[u32; LANES], rows: &mut [Row]) {
    let [a, b, c, d]: [[u32x16<S>; SPAN]; 4] = [
        quarter(simd, records, units, 0),
        quarter(simd, records, units, 4),
        quarter(simd, records, units, 8),
        quarter(simd, records, units, 12),
    ];
    for (leaf, row) in rows[..SPAN].iter_mut().enumerate() {
        let [a, b, c, d] = [a[leaf], b[leaf], c[leaf], d[leaf]];
        let (even, odd) = ([a.unzip_low(b), c.unzip_low(d)], [a.unzip_high(b), c.unzip_high(d)]);
        even[0].unzip_low(even[1]).store_array(&mut row[0].0);
        odd[0].unzip_low(odd[1]).store_array(&mut row[1].0);
        even[0].unzip_high(even[1]).store_array(&mut row[2].0);
        odd[0].unzip_high(odd[1]).store_array(&mut row[3].0);
    }
}

/// For each leaf, the records of four units in a row.
#[inline(always)]
fn quarter<S: Simd, const SPAN: usize>(
    simd: S,
    records: &[Record],
    units: &[u32; LANES],
    first: usize,
) -> [u32x16<S>; SPAN] {
    let of = |place: usize| &records[units[first + place] as usize..units[first + place] as usize + SPAN];
    let (a, b, c, d, mut leaves) = (of(0), of(1), of(2), of(3), [u32x16::splat(simd, 0); SPAN]);
    for (leaf, words) in leaves.iter_mut().enumerate() {
        let low = u32x4::load_array_ref(simd, &a[leaf]).combine(u32x4::load_array_ref(simd, &b[leaf]));
        *words = low.combine(u32x4::load_array_ref(simd, &c[leaf]).combine(u32x4::load_array_ref(simd, &d[leaf])));
    }
    leaves
}
