//! The slots of all cells, most of which are empty.

use crate::simd::prefetch_item;

/// The occupants of 64 slots, in their order. Mostly only its first cache line is read, and it takes an odd number of
/// lines so that these spread over the whole cache.
#[derive(Clone, Debug)]
#[repr(align(64))]
struct Bucket([u32; 80]);

#[derive(Clone, Debug)]
pub struct Slots {
    /// One bit for each slot.
    filled: Vec<u64>,
    buckets: Vec<Bucket>,
}

impl Slots {
    pub fn empty(number: usize) -> Self {
        Self { filled: vec![0; number.div_ceil(64)], buckets: vec![Bucket([0; 80]); number.div_ceil(64)] }
    }

    #[inline(always)]
    pub fn is_filled(&self, slot: usize) -> bool {
        self.filled[slot / 64] >> (slot % 64) & 1 == 1
    }

    /// A slot's place in its bucket.
    #[inline(always)]
    fn rank(&self, slot: usize) -> usize {
        (self.filled[slot / 64] & ((1 << (slot % 64)) - 1)).count_ones() as usize
    }

    /// The occupant of a slot that is filled.
    #[inline(always)]
    pub fn occupant(&self, slot: usize) -> u32 {
        self.buckets[slot / 64].0[self.rank(slot)]
    }

    #[inline(always)]
    pub fn get(&self, slot: usize) -> Option<u32> {
        self.is_filled(slot).then(|| self.occupant(slot))
    }

    /// Announces a look at a slot's occupant.
    #[inline(always)]
    pub fn prefetch(&self, slot: usize) {
        prefetch_item(&self.buckets[slot / 64]);
    }

    pub fn set(&mut self, slot: usize, unit: Option<u32>) {
        let (rank, was_filled) = (self.rank(slot), self.is_filled(slot));
        let (filled, Bucket(units)) = (&mut self.filled[slot / 64], &mut self.buckets[slot / 64]);
        let count = filled.count_ones() as usize;
        match (was_filled, unit) {
            (false, Some(_)) => units.copy_within(rank..count, rank + 1),
            (true, None) => units.copy_within(rank + 1..count, rank),
            _ => {}
        }
        *filled ^= u64::from(was_filled != unit.is_some()) << (slot % 64);
        unit.into_iter().for_each(|unit| units[rank] = unit);
    }
}
