//! Vector instructions, chosen at run time.

use std::sync::LazyLock;

use fearless_simd::Level;

/// The `f32` values in the widest register.
pub const LANES: usize = 16;

/// The contents of such a register. They fill one cache line, and a load that straddles two takes twice as long.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Lanes<T>(pub [T; LANES]);

/// The widest instruction set of this processor, unless the environment variable `JELLYFYSH_NO_SIMD` is set.
///
/// Vector code uses no approximate instructions, so all sets with fused multiply-add give the same bits. The baseline
/// of x86 lacks it, and differs from them by rounding.
pub fn best_level() -> Level {
    static BEST: LazyLock<Level> =
        LazyLock::new(
            || if std::env::var_os("JELLYFYSH_NO_SIMD").is_some() { Level::baseline() } else { Level::new() },
        );
    *BEST
}

/// Runs code that has only short vectors, compiled for AVX2 if there is that. The closure, and all that it calls, must
/// be `#[inline(always)]`.
#[inline(always)]
pub fn run_narrow<T>(level: Level, work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = level.as_avx2() {
        return fearless_simd::Simd::vectorize(avx2, work);
    }
    let _ = level;
    outlined(work)
}

/// Keeps the baseline's copy of some code out of the way of the one that is used.
#[inline(never)]
fn outlined<T>(work: impl FnOnce() -> T) -> T {
    work()
}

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

/// Asks for the start of an item ahead of its use. In a large system, a first read waits as long as a tenth of a leg takes.
#[inline(always)]
pub fn prefetch_item<T>(item: &T) {
    prefetch_address(std::ptr::from_ref(item).cast());
}

/// Asks for all of some items.
#[inline(always)]
pub fn prefetch<T>(items: &[T]) {
    let (start, size) = (items.as_ptr().cast::<i8>(), size_of_val(items));
    (0..size).step_by(64).for_each(|offset| prefetch_address(start.wrapping_add(offset)));
    prefetch_address(start.wrapping_add(size.saturating_sub(1)));
}

#[inline(always)]
fn prefetch_address(address: *const i8) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse2) = Level::baseline().as_sse2() {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        fearless_simd::kernel!(
            #[inline(always)]
            fn ask(sse2: Sse2, address: *const i8) {
                _mm_prefetch::<_MM_HINT_T0>(address);
            }
        );
        ask(sse2, address);
    }
    let _ = address;
}
