//! The slots of all cells, most of which are empty.

use fearless_simd::prelude::*;
use fearless_simd::{mask32x16, u32x16};

use crate::simd::{LANES, extract_bits, gather};

/// The occupants of 64 slots, in their order. Mostly only its first cache line is read, and it takes an odd number of
/// lines so that these spread over the whole cache.
#[derive(Clone, Debug)]
#[repr(align(64))]
struct Bucket([u32; 80]);

#[derive(Clone, Debug)]
pub struct Slots {
    /// One bit for each slot, in two words for each bucket.
    filled: Vec<[u32; 2]>,
    buckets: Vec<Bucket>,
}

impl Slots {
    pub fn empty(number: usize) -> Self {
        Self { filled: vec![[0; 2]; number.div_ceil(64)], buckets: vec![Bucket([0; 80]); number.div_ceil(64)] }
    }

    #[inline(always)]
    fn bits(&self, bucket: usize) -> u64 {
        join(self.filled[bucket])
    }

    #[inline(always)]
    pub fn is_filled(&self, slot: usize) -> bool {
        self.bits(slot / 64) >> (slot % 64) & 1 == 1
    }

    #[inline(always)]
    pub fn are_filled<S: Simd>(&self, slots: u32x16<S>) -> mask32x16<S> {
        (gather(self.filled.as_flattened(), slots >> 5) >> (slots & 31) & 1).simd_eq(1)
    }

    /// A slot's place in its bucket.
    #[inline(always)]
    fn rank(&self, slot: usize) -> usize {
        (self.bits(slot / 64) & ((1 << (slot % 64)) - 1)).count_ones() as usize
    }

    /// The occupant of a slot that is filled. Another gives 0, or a unit that was once filed.
    #[inline(always)]
    pub fn occupant(&self, slot: usize) -> u32 {
        self.buckets[slot / 64].0[self.rank(slot)]
    }

    #[inline(always)]
    pub fn get(&self, slot: usize) -> Option<u32> {
        self.is_filled(slot).then(|| self.occupant(slot))
    }

    /// The slots that are filled, in order, each with its occupant.
    pub fn occupants(&self) -> impl Iterator<Item = (usize, u32)> {
        let used = (0..self.buckets.len()).filter(|&bucket| self.bits(bucket) != 0);
        used.flat_map(|bucket| 64 * bucket..64 * (bucket + 1)).filter_map(|slot| Some((slot, self.get(slot)?)))
    }

    /// Starts a list of occupants.
    #[inline(always)]
    pub fn picker<'a>(&'a self, units: &'a mut [u32; Picker::MOST + LANES]) -> Picker<'a> {
        Picker { filled: &self.filled, buckets: &self.buckets[..self.filled.len()], units, count: 0 }
    }

    pub fn set(&mut self, slot: usize, unit: Option<u32>) {
        let (rank, was_filled) = (self.rank(slot), self.is_filled(slot));
        let (count, Bucket(units)) = (self.bits(slot / 64).count_ones() as usize, &mut self.buckets[slot / 64]);
        match (was_filled, unit) {
            (false, Some(_)) => units.copy_within(rank..count, rank + 1),
            (true, None) => units.copy_within(rank + 1..count, rank),
            _ => {}
        }
        self.filled.as_flattened_mut()[slot / 32] ^= u32::from(was_filled != unit.is_some()) << (slot % 32);
        unit.into_iter().for_each(|unit| units[rank] = unit);
    }
}

#[inline(always)]
fn join([low, high]: [u32; 2]) -> u64 {
    u64::from(low) | u64::from(high) << 32
}

/// Lists the occupants of some slots, bucket by bucket.
pub struct Picker<'a> {
    filled: &'a [[u32; 2]],
    buckets: &'a [Bucket],
    units: &'a mut [u32; Picker::MOST + LANES],
    pub count: usize,
}

impl Picker<'_> {
    /// It must be given fewer slots than this in all.
    pub const MOST: usize = 1024;

    /// `slots` has a bit for each slot of the bucket that is wanted.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, bucket: usize, slots: u64) {
        let mut ranks = extract_bits(simd, slots, join(self.filled[bucket]));
        for line in self.buckets[bucket].0.as_chunks().0 {
            let wanted = u32x16::load_array_ref(simd, line).compress(mask32x16::from_bitmask(simd, ranks & 0xffff));
            wanted.store_slice(&mut self.units[self.count % Self::MOST..][..LANES]);
            (self.count, ranks) = (self.count + (ranks as u16).count_ones() as usize, ranks >> LANES);
            if ranks == 0 {
                break;
            }
        }
    }
}
