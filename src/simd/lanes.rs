//! Sums and table lookups for 16 real numbers at a time.

use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x16, u32x16};

use super::{LANES, Lanes, inverse_root};

/// 1 / √x to within rounding, for normal numbers.
#[inline(always)]
pub fn precise_inverse_root<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let guess = inverse_root(x);
    (x * guess).mul_add(guess * -0.5, 0.5).mul_add(guess, guess)
}

/// The sum of each vector's lanes. Summing them together takes half the instructions of summing one by one.
#[inline(always)]
pub fn lane_sums<S: Simd, const N: usize>(mut vectors: [f32x16<S>; N]) -> [f32; N] {
    const { assert!(N <= LANES) };
    let mut count = N;
    for _ in 0..4 {
        for place in 0..count.div_ceil(2) {
            let (one, other) = (vectors[2 * place], vectors[(2 * place + 1).min(count - 1)]);
            vectors[place] = one.unzip_low(other) + one.unzip_high(other);
        }
        count = count.div_ceil(2);
    }
    let (all, mut sums) = (vectors[0].to_array(), [0.0; N]);
    sums.copy_from_slice(&all[..N]);
    sums
}

/// A table of numbers that is read 16 entries at a time.
#[derive(Clone, Debug, Default)]
pub struct Column {
    rows: Vec<Lanes<f32>>,
    length: usize,
}

impl Column {
    pub fn new(entries: impl Iterator<Item = f32>) -> Self {
        let mut entries: Vec<f32> = entries.collect();
        let length = entries.len();
        entries.resize(length.next_multiple_of(LANES).max(2 * LANES), 0.0);
        Self { rows: entries.as_chunks().0.iter().copied().map(Lanes).collect(), length }
    }

    /// The indices must be below the length.
    #[inline(always)]
    pub fn get<S: Simd>(&self, indices: u32x16<S>) -> f32x16<S> {
        let simd = indices.simd;
        if self.length == 1 {
            return f32x16::splat(simd, self.rows[0].0[0]);
        }
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::x86_64::{
                __m256, __m256i, __m512, __m512i, _mm256_permutevar8x32_ps, _mm512_permutex2var_ps,
            };
            fearless_simd::kernel!(
                #[inline(always)]
                fn wide(avx512: Avx512, low: __m512, indices: __m512i, high: __m512) -> __m512 {
                    _mm512_permutex2var_ps(low, indices, high)
                }
            );
            fearless_simd::kernel!(
                #[inline(always)]
                fn narrow(avx2: Avx2, table: __m256, indices: __m256i) -> __m256 {
                    _mm256_permutevar8x32_ps(table, indices)
                }
            );
            let first = f32x16::load_array_ref(simd, &self.rows[0].0);
            if let Some(avx512) = simd.level().as_avx512() {
                if self.length <= 2 * LANES {
                    let second = f32x16::load_array_ref(simd, &self.rows[1].0);
                    return wide(avx512, first.into(), indices.into(), second.into()).simd_into(simd);
                }
            } else if let Some(avx2) = simd.level().as_avx2()
                && self.length <= LANES / 2
            {
                let (table, (low, high)) = (first.split().0, indices.split());
                let low: fearless_simd::f32x8<S> = narrow(avx2, table.into(), low.into()).simd_into(simd);
                return low.combine(narrow(avx2, table.into(), high.into()));
            }
        }
        let (indices, mut entries) = (indices.to_array(), [0.0; LANES]);
        for lane in 0..LANES {
            entries[lane] = self.rows[indices[lane] as usize / LANES].0[indices[lane] as usize % LANES];
        }
        f32x16::load_array(simd, entries)
    }
}

/// The four numbers of 16 records, each as a vector.
#[inline(always)]
pub fn gather_records<S: Simd>(table: &[[f32; 4]], indices: u32x16<S>) -> [f32x16<S>; 4] {
    let (simd, indices) = (indices.simd, indices.to_array());
    let mut rows = [f32x16::splat(simd, 0.0); 4];
    for (row, [a, b, c, d]) in rows.iter_mut().zip(indices.as_chunks::<4>().0) {
        let low = f32x4::load_array(simd, table[*a as usize]).combine(f32x4::load_array(simd, table[*b as usize]));
        let high = f32x4::load_array(simd, table[*c as usize]).combine(f32x4::load_array(simd, table[*d as usize]));
        *row = low.combine(high);
    }
    let [a, b, c, d] = rows;
    let (even, odd) = ([a.unzip_low(b), c.unzip_low(d)], [a.unzip_high(b), c.unzip_high(d)]);
    [even[0].unzip_low(even[1]), odd[0].unzip_low(odd[1]), even[0].unzip_high(even[1]), odd[0].unzip_high(odd[1])]
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn every_instruction_set_sums_and_looks_up_what_a_loop_does() {
        let mut levels = vec![Level::new(), Level::baseline()];
        #[cfg(target_arch = "x86_64")]
        levels.extend(Level::new().as_avx2().map(Level::Avx2));
        for (level, length) in levels.into_iter().flat_map(|level| [1, 5, 20, 70].map(|length| (level, length))) {
            let indices: [u32; LANES] = std::array::from_fn(|lane| lane as u32 * 13 % length);
            let records: Vec<[f32; 4]> = (0..length).map(|row| [0, 1, 2, 3].map(|at| (4 * row + at) as f32)).collect();
            let column = Column::new(records.iter().map(|record| record[2]));
            let (entries, sums) = dispatch!(level, simd => {
                let indices = u32x16::load_array(simd, indices);
                let [a, b, c, d] = gather_records(&records, indices);
                (column.get(indices).to_array(), lane_sums([a, b, c, d, a + d]))
            });
            assert_eq!(entries, indices.map(|index| records[index as usize][2]));
            let [a, b, c, d] = [0, 1, 2, 3].map(|at| indices.iter().map(|&row| records[row as usize][at]).sum::<f32>());
            assert_eq!(sums, [a, b, c, d, a + d]);
        }
    }
}
