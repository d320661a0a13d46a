//! Looking up and choosing 16 things at a time.

use fearless_simd::prelude::*;
use fearless_simd::{Level, mask32x16, u32x16};

use super::{LANES, Lanes};

/// The lanes below a count.
#[inline(always)]
pub fn first_lanes<S: Simd>(simd: S, count: usize) -> mask32x16<S> {
    u32x16::from_fn(simd, |lane| lane as u32).simd_lt(count as u32)
}

/// The entries at 16 indices. The processor's instruction for this is no faster.
#[inline(always)]
pub fn gather<S: Simd>(table: &[u32], indices: u32x16<S>) -> u32x16<S> {
    // The indices come from memory sooner than from the lanes of a register.
    let stored = Lanes(indices.to_array());
    let Lanes(stored) = std::hint::black_box(&stored);
    u32x16::from_fn(
        indices.simd,
        #[inline(always)]
        |lane| table[stored[lane] as usize],
    )
}

pub const SMALL_TABLE: usize = 4 * LANES;

/// A table that fits into four registers. Only the low bits of an index count.
#[derive(Debug)]
#[repr(align(64))]
pub struct SmallTable(pub [u32; SMALL_TABLE]);

impl SmallTable {
    #[inline(always)]
    pub fn get(&self, index: u32) -> u32 {
        self.0[index as usize % SMALL_TABLE]
    }

    #[inline(always)]
    pub fn get_lanes<S: Simd>(&self, indices: u32x16<S>) -> u32x16<S> {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx512) = indices.simd.level().as_avx512() {
            use std::arch::x86_64::{__m512i, _mm512_permutex2var_epi32};
            fearless_simd::kernel!(
                #[inline(always)]
                fn permute(avx512: Avx512, low: __m512i, indices: __m512i, high: __m512i) -> __m512i {
                    _mm512_permutex2var_epi32(low, indices, high)
                }
            );
            let [a, b, c, d] = [0, 1, 2, 3].map(|row| u32x16::load_array_ref(avx512, &self.0.as_chunks().0[row]));
            let low: u32x16<S> = permute(avx512, a.into(), indices.into(), b.into()).simd_into(indices.simd);
            let high: u32x16<S> = permute(avx512, c.into(), indices.into(), d.into()).simd_into(indices.simd);
            return (indices & 32).simd_eq(0).select(low, high);
        }
        gather(&self.0, indices & (SMALL_TABLE as u32 - 1))
    }
}

/// The bits of a word at the places that a mask has, moved together.
#[inline(always)]
pub fn extract_bits<S: Simd>(simd: S, word: u64, mask: u64) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = simd.level().as_avx512() {
        fearless_simd::kernel!(
            #[inline(always)]
            fn extract(avx512: Avx512, word: u64, mask: u64) -> u64 {
                std::arch::x86_64::_pext_u64(word, mask)
            }
        );
        return extract(avx512, word, mask);
    }
    let (_, mut left, mut extracted) = (simd, word & mask, 0);
    while left != 0 {
        extracted |= 1 << (mask & !left & (left - 1)).count_ones();
        left &= left - 1;
    }
    extracted
}

/// Whether [`extract_bits`] and the compression of lanes are single instructions.
pub fn compresses_quickly(level: Level) -> bool {
    #[cfg(target_arch = "x86_64")]
    if level.as_avx512().is_some() {
        return true;
    }
    let _ = level;
    false
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn every_instruction_set_finds_what_a_loop_finds() {
        let mut random = rand_xoshiro::SplitMix64::seed_from_u64(1);
        let table = SmallTable([0; _].map(|_| random.next_u32()));
        for level in [Level::new(), Level::baseline()].repeat(100) {
            let (indices, word, mask) = ([0; LANES].map(|_| random.next_u32()), random.next_u64(), random.next_u64());
            let (entries, bits) = fearless_simd::dispatch!(level, simd => {
                (table.get_lanes(u32x16::load_array(simd, indices)).to_array(), extract_bits(simd, word, mask))
            });
            assert_eq!(entries, indices.map(|index| table.0[index as usize % 64]));
            let places = (0..64).filter(|place| mask >> place & 1 == 1);
            assert_eq!(bits, places.enumerate().map(|(rank, place)| (word >> place & 1) << rank).sum::<u64>());
        }
    }
}
