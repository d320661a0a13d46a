//! Roots, sums and table lookups in vectors that fill one register of the instruction set in use.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::{LANES, Lanes};

/// 4, 8 or 16 real numbers, as many natural numbers, and as many truth values.
pub type Reals<S> = <S as Simd>::f32s;
pub type Naturals<S> = <S as Simd>::u32s;
pub type Mask<S> = <S as Simd>::mask32s;

/// The numbers in a vector. It divides [`LANES`].
#[inline(always)]
pub const fn width<S: Simd>() -> usize {
    Reals::<S>::LEN
}

/// The same for an instruction set that is known only at run time.
pub fn width_of(level: Level) -> usize {
    fn of<S: Simd>(_: S) -> usize {
        width::<S>()
    }
    dispatch!(level, simd => of(simd))
}

#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f32) -> Reals<S> {
    Reals::<S>::splat(simd, value)
}

/// The vector from a place on.
#[inline(always)]
pub fn load<S: Simd>(simd: S, numbers: &[f32], first: usize) -> Reals<S> {
    Reals::<S>::from_slice(simd, &numbers[first..first + width::<S>()])
}

/// The values that are wanted, and 0 in place of the others.
#[inline(always)]
pub fn only<S: Simd>(wanted: Mask<S>, values: Reals<S>) -> Reals<S> {
    (values.bitcast::<S::i32s>() & wanted.to_vector()).bitcast()
}

/// Evaluates an x86 intrinsic on vectors, if the instruction set is the one that is named.
#[cfg(target_arch = "x86_64")]
macro_rules! special {
    ($simd:expr, $token:ident, $vector:ident, $function:ident($($argument:expr),*)) => {
        if let (Some(token), true) = ($simd.level().$token(), width::<S>() == fearless_simd::$vector::<S>::LEN) {
            let result = $function(token, $(fearless_simd::$vector::from_slice($simd, $argument.as_slice()).into()),*);
            let result: fearless_simd::$vector<S> = result.simd_into($simd);
            return Reals::<S>::from_slice($simd, result.as_slice());
        }
    };
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{
        __m256, __m512, _mm256_castps_si256, _mm256_permutevar8x32_ps, _mm256_rsqrt_ps, _mm512_castps_si512,
        _mm512_permutex2var_ps, _mm512_rsqrt14_ps,
    };

    fearless_simd::kernel!(
        #[inline(always)]
        pub fn root_of_16(avx512: Avx512, x: __m512) -> __m512 {
            _mm512_rsqrt14_ps(x)
        }
    );
    fearless_simd::kernel!(
        #[inline(always)]
        pub fn root_of_8(avx2: Avx2, x: __m256) -> __m256 {
            _mm256_rsqrt_ps(x)
        }
    );
    fearless_simd::kernel!(
        #[inline(always)]
        pub fn pick_from_32(avx512: Avx512, low: __m512, high: __m512, indices: __m512) -> __m512 {
            _mm512_permutex2var_ps(low, _mm512_castps_si512(indices), high)
        }
    );
    fearless_simd::kernel!(
        #[inline(always)]
        pub fn pick_from_8(avx2: Avx2, table: __m256, indices: __m256) -> __m256 {
            _mm256_permutevar8x32_ps(table, _mm256_castps_si256(indices))
        }
    );
}

#[cfg(target_arch = "x86_64")]
#[repr(align(32))]
struct Places([[f32; 8]; 256]);

/// For each 8 truth values, the places of the true ones, as the bits of real numbers.
#[cfg(target_arch = "x86_64")]
static PLACES: Places = {
    let (mut all, mut bits) = ([[0.0; 8]; 256], 0usize);
    while bits < 256 {
        let (mut rest, mut place) = (bits, 0);
        while rest != 0 {
            all[bits][place] = f32::from_bits(rest.trailing_zeros());
            (rest, place) = (rest & (rest - 1), place + 1);
        }
        bits += 1;
    }
    Places(all)
};

/// Moves the wanted lanes of some vectors to the front. The other lanes hold anything.
#[inline(always)]
pub fn compressed<S: Simd>(wanted: Mask<S>, [a, b, c, d]: [Reals<S>; 4]) -> [Reals<S>; 4] {
    #[cfg(target_arch = "x86_64")]
    if let (Some(_), 8) = (a.token().level().as_avx2(), width::<S>()) {
        // The crate's own would look the places up for each vector, and clear the other lanes.
        let places = load(a.token(), &PLACES.0[wanted.to_bitmask() as usize % 256], 0);
        return [picked::<S>(a, places), picked::<S>(b, places), picked::<S>(c, places), picked::<S>(d, places)];
    }
    [a.compress(wanted), b.compress(wanted), c.compress(wanted), d.compress(wanted)]
}

/// The lanes at some places, which are the bits of real numbers.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn picked<S: Simd>(table: Reals<S>, mut places: Reals<S>) -> Reals<S> {
    use x86::pick_from_8;
    special!(table.token(), as_avx2, f32x8, pick_from_8(table, places));
    places.as_mut_slice().iter_mut().for_each(|place| *place = table[place.to_bits() as usize]);
    places
}

/// 1 / √x to 12 bits at least.
#[inline(always)]
fn rough_inverse_root<S: Simd>(simd: S, x: Reals<S>) -> Reals<S> {
    #[cfg(target_arch = "x86_64")]
    {
        use x86::{root_of_8, root_of_16};
        special!(simd, as_avx512, f32x16, root_of_16(x));
        special!(simd, as_avx2, f32x8, root_of_8(x));
    }
    splat(simd, 1.0) / x.sqrt()
}

/// 1 / √x to within rounding, for normal numbers.
#[inline(always)]
pub fn precise_inverse_root<S: Simd>(x: Reals<S>) -> Reals<S> {
    let guess = rough_inverse_root(x.token(), x);
    (x * guess).mul_add(guess, -1.0).mul_add(guess * -0.5, guess)
}

/// A little more than 1 / x, for positive normal numbers.
#[inline(always)]
pub fn inverse_or_more<S: Simd>(x: Reals<S>) -> Reals<S> {
    // The estimate of x86 is off by 1.5 × 2⁻¹² at most.
    if cfg!(target_arch = "x86_64") { (x * 0.9996).approximate_recip() } else { splat(x.token(), 1.000_001) / x }
}

/// The sum of each vector's lanes. Summing them together takes half the instructions of summing one by one.
#[inline(always)]
pub fn lane_sums<S: Simd, const N: usize>(vectors: [Reals<S>; N]) -> [f32; N] {
    let mut sums = [0.0; N];
    for first in (0..N).step_by(4) {
        let at = |offset: usize| vectors[(first + offset).min(N - 1)];
        let [a, b, c, d] = [at(0), at(1), at(2), at(3)];
        let blocks = |vector: Reals<S>| {
            let mut sum = fearless_simd::f32x4::from_slice(vector.token(), &vector.as_slice()[..4]);
            for block in 1..width::<S>() / 4 {
                sum += fearless_simd::f32x4::from_slice(vector.token(), &vector.as_slice()[4 * block..4 * block + 4]);
            }
            sum
        };
        let [a, b, c, d] = [blocks(a), blocks(b), blocks(c), blocks(d)];
        let (front, back) = (a.unzip_low(b) + a.unzip_high(b), c.unzip_low(d) + c.unzip_high(d));
        let four = (front.unzip_low(back) + front.unzip_high(back)).to_array();
        let count = (N - first).min(4);
        sums[first..first + count].copy_from_slice(&four[..count]);
    }
    sums
}

/// Numbers that start at a cache line, so that no vector of them straddles two.
#[derive(Debug, Default)]
pub struct Aligned {
    numbers: Vec<f32>,
    start: usize,
}

impl Aligned {
    pub fn new(values: &[f32]) -> Self {
        let mut numbers: Vec<f32> = Vec::with_capacity(values.len() + LANES);
        let start = numbers.as_ptr().align_offset(4 * LANES) % LANES;
        numbers.resize(start, 0.0);
        numbers.extend_from_slice(values);
        Self { numbers, start }
    }

    #[inline(always)]
    pub fn get(&self) -> &[f32] {
        &self.numbers[self.start..]
    }

    #[inline(always)]
    pub fn get_mut(&mut self) -> &mut [f32] {
        &mut self.numbers[self.start..]
    }
}

impl Clone for Aligned {
    fn clone(&self) -> Self {
        Self::new(self.get())
    }
}

/// A table of numbers that is read a vector at a time.
#[derive(Clone, Debug, Default)]
pub struct Column {
    front: [Lanes<f32>; 2],
    all: Vec<f32>,
}

impl Column {
    pub fn new(entries: impl Iterator<Item = f32>) -> Self {
        let all: Vec<f32> = entries.collect();
        let row = |row: usize| Lanes(std::array::from_fn(|lane| all.get(row * LANES + lane).copied().unwrap_or(0.0)));
        Self { front: [row(0), row(1)], all }
    }

    /// The entry, if all are the same.
    pub fn common(&self) -> Option<f32> {
        self.all.first().copied().filter(|first| self.all.iter().all(|entry| entry == first))
    }

    /// The indices, which are the bits of real numbers, must be below the length.
    #[inline(always)]
    pub fn get<S: Simd>(&self, indices: Reals<S>) -> Reals<S> {
        let simd = indices.token();
        #[cfg(target_arch = "x86_64")]
        {
            use x86::{pick_from_8, pick_from_32};
            let (first, second) = (load(simd, &self.front[0].0, 0), load(simd, &self.front[1].0, 0));
            if self.all.len() <= 32 {
                special!(simd, as_avx512, f32x16, pick_from_32(first, second, indices));
            }
            if self.all.len() <= 8 {
                special!(simd, as_avx2, f32x8, pick_from_8(first, indices));
            }
        }
        let mut entries = indices;
        for entry in entries.as_mut_slice() {
            *entry = self.all[entry.to_bits() as usize];
        }
        entries
    }
}

/// The four numbers of some records, each as a vector.
#[inline(always)]
pub fn gather_records<S: Simd>(table: &[[f32; 4]], indices: Naturals<S>) -> [Reals<S>; 4] {
    let mut records = [[0.0; 4]; LANES];
    for (record, &index) in records.iter_mut().zip(indices.as_slice()) {
        *record = table[index as usize];
    }
    let (simd, numbers) = (indices.token(), records.as_flattened());
    let row = |row: usize| load(simd, numbers, row * width::<S>());
    let [a, b, c, d] = [row(0), row(1), row(2), row(3)];
    let (even, odd) = ([a.unzip_low(b), c.unzip_low(d)], [a.unzip_high(b), c.unzip_high(d)]);
    [even[0].unzip_low(even[1]), odd[0].unzip_low(odd[1]), even[0].unzip_high(even[1]), odd[0].unzip_high(odd[1])]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn levels() -> Vec<Level> {
        let mut levels = vec![Level::new(), Level::baseline()];
        #[cfg(target_arch = "x86_64")]
        levels.extend(Level::new().as_avx2().map(Level::Avx2));
        levels
    }

    fn check_lookups<S: Simd>(simd: S, length: u32) {
        let indices = Naturals::<S>::from_fn(simd, |lane| lane as u32 * 13 % length);
        let records: Vec<[f32; 4]> = (0..length).map(|row| [0, 1, 2, 3].map(|at| (4 * row + at) as f32)).collect();
        let wanted = |at: usize| indices.as_slice().iter().map(|&row| records[row as usize][at]).collect::<Vec<_>>();
        let column = Column::new(records.iter().map(|record| record[2]));
        assert_eq!(column.get::<S>(indices.bitcast()).as_slice(), wanted(2));
        let [a, b, c, d] = gather_records::<S>(&records, indices);
        let sums = lane_sums::<S, 5>([a, b, c, d, a + d]);
        let [a, b, c, d] = [0, 1, 2, 3].map(|at| wanted(at).iter().sum::<f32>());
        assert_eq!(sums, [a, b, c, d, a + d]);
    }

    #[test]
    fn every_instruction_set_sums_and_looks_up_what_a_loop_does() {
        for (level, length) in levels().into_iter().flat_map(|level| [1, 5, 20, 70].map(|length| (level, length))) {
            dispatch!(level, simd => check_lookups(simd, length));
        }
    }

    fn check_inverses<S: Simd>(simd: S) {
        // The patterns repeat from 4 on.
        for x in (1f32.to_bits()..4f32.to_bits()).step_by(1009).map(f32::from_bits) {
            let root = f64::from(precise_inverse_root::<S>(splat(simd, x))[0]);
            assert!((root * f64::from(x).sqrt() - 1.0).abs() < 4e-7, "{x}");
            assert!((1.0..1.001).contains(&(inverse_or_more::<S>(splat(simd, x))[0] * x)), "{x}");
        }
    }

    #[test]
    fn inverses_are_within_their_errors() {
        levels().into_iter().for_each(|level| dispatch!(level, simd => check_inverses(simd)));
    }
}
