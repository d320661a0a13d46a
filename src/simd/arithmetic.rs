//! Arithmetic without branches, and with the special instructions of each set.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8};

/// The larger of two numbers, or the first if either is NaN: one instruction, where `f64::max` takes several.
#[inline(always)]
pub fn larger<T: PartialOrd>(a: T, b: T) -> T {
    if b > a { b } else { a }
}

/// The smaller of two numbers, or the first if either is NaN.
#[inline(always)]
pub fn smaller<T: PartialOrd>(a: T, b: T) -> T {
    if b < a { b } else { a }
}

/// A choice between two numbers that does not become a branch.
#[inline(always)]
pub fn choose(condition: bool, yes: f64, no: f64) -> f64 {
    f64::from_bits(std::hint::select_unpredictable(condition, yes.to_bits(), no.to_bits()))
}

#[inline(always)]
pub fn running_sums<S: Simd>(mut values: f64x8<S>) -> f64x8<S> {
    values += values.shift_elements_right::<1>(0.0);
    values += values.shift_elements_right::<2>(0.0);
    values + values.shift_elements_right::<4>(0.0)
}

/// The relative error of [`inverse_root`].
pub const INVERSE_ROOT_ERROR: f64 = 1.0 / 16384.0;

/// Nearly 1 / √x, for normal numbers.
#[inline(always)]
pub fn inverse_root<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{__m256, __m512, _mm256_rsqrt_ps, _mm512_rsqrt14_ps};
        fearless_simd::kernel!(
            #[inline(always)]
            fn fine(avx512: Avx512, x: __m512) -> __m512 {
                _mm512_rsqrt14_ps(x)
            }
        );
        fearless_simd::kernel!(
            #[inline(always)]
            fn coarse(avx2: Avx2, x: __m256) -> __m256 {
                _mm256_rsqrt_ps(x)
            }
        );
        if let Some(avx512) = x.simd.level().as_avx512() {
            return fine(avx512, x.into()).simd_into(x.simd);
        } else if let Some(avx2) = x.simd.level().as_avx2() {
            let (low, high) = x.split();
            let low: fearless_simd::f32x8<S> = coarse(avx2, low.into()).simd_into(x.simd);
            let guess = low.combine(coarse(avx2, high.into()));
            return (x * guess).mul_add(guess * -0.5, 1.5) * guess;
        }
    }
    f32x16::splat(x.simd, 1.0) / x.sqrt()
}

/// x^(−3/2) for two vectors of normal numbers, to within rounding.
#[inline(always)]
pub fn inverse_cubes<S: Simd>(squares: [f64x8<S>; 2]) -> [f64x8<S>; 2] {
    let simd = squares[0].simd;
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = simd.level().as_avx512() {
        use std::arch::x86_64::{__m512d, _mm512_rsqrt14_pd};
        fearless_simd::kernel!(
            #[inline(always)]
            fn guess(avx512: Avx512, x: __m512d) -> __m512d {
                _mm512_rsqrt14_pd(x)
            }
        );
        let mut cubes = squares;
        for x in &mut cubes {
            // The series of (1 − e)^(−3/2) corrects the guess. Its next term is below 10⁻¹⁵.
            let root: f64x8<S> = guess(avx512, (*x).into()).simd_into(simd);
            let (e, cube) = ((-*x).mul_add(root * root, 1.0), root * root * root);
            *x = (cube * e).mul_add(e.mul_add(2.1875, 1.875).mul_add(e, 1.5), cube);
        }
        return cubes;
    }
    // One division serves both.
    let [one, other] = [squares[0] * squares[0].sqrt(), squares[1] * squares[1].sqrt()];
    let inverse = f64x8::splat(simd, 1.0) / (one * other);
    [inverse * other, inverse * one]
}

/// What is left of a number after taking the nearest integer away.
#[inline(always)]
pub fn beyond_integer<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = x.simd.level().as_avx512() {
        use std::arch::x86_64::{__m512, _mm512_reduce_ps};
        fearless_simd::kernel!(
            #[inline(always)]
            fn reduce(avx512: Avx512, x: __m512) -> __m512 {
                _mm512_reduce_ps::<0b1000>(x)
            }
        );
        return reduce(avx512, x.into()).simd_into(x.simd);
    }
    x - x.round_ties_even()
}

/// The larger of the sizes of two numbers, neither of which is NaN.
#[inline(always)]
pub fn larger_size<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = a.simd.level().as_avx512() {
        use std::arch::x86_64::{__m512, _mm512_range_ps};
        fearless_simd::kernel!(
            #[inline(always)]
            fn range(avx512: Avx512, a: __m512, b: __m512) -> __m512 {
                _mm512_range_ps::<0b1011>(a, b)
            }
        );
        return range(avx512, a.into(), b.into()).simd_into(a.simd);
    }
    a.abs().max(b.abs())
}

#[cfg(test)]
mod tests {
    use fearless_simd::Level;

    use super::*;
    use crate::simd::{LANES, best_level};

    #[test]
    fn the_inverse_root_is_within_its_error() {
        let mut levels = vec![best_level(), Level::baseline()];
        #[cfg(target_arch = "x86_64")]
        levels.extend(best_level().as_avx2().map(Level::Avx2));
        for level in levels {
            // The pattern repeats from 4 on.
            for first in (1f32.to_bits()..4f32.to_bits()).step_by(1009) {
                let values: [f32; LANES] = std::array::from_fn(|lane| f32::from_bits(first + 63 * lane as u32));
                let roots =
                    fearless_simd::dispatch!(level, simd => inverse_root(f32x16::load_array(simd, values)).to_array());
                let error = |lane: usize| (f64::from(roots[lane]) * f64::from(values[lane]).sqrt() - 1.0).abs();
                assert!((0..LANES).all(|lane| error(lane) <= INVERSE_ROOT_ERROR), "{level:?} {values:?}");
            }
        }
    }
}
