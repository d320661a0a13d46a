//! The sizes of registers, and how code gets to use them.

use fearless_simd::Level;

/// The `f32` values in the widest register.
pub const LANES: usize = 16;

/// The contents of such a register. They fill one cache line, and a load that straddles two takes twice as long.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Lanes<T>(pub [T; LANES]);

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

/// The instruction set that every processor of this kind has.
#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
pub type Baseline = fearless_simd::x86::Sse2;
#[cfg(target_arch = "aarch64")]
pub type Baseline = fearless_simd::aarch64::Neon;
#[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
pub type Baseline = fearless_simd::Fallback;

/// For short vectors in code that is not compiled once for each instruction set. The call costs nothing.
#[inline(always)]
pub fn baseline() -> Baseline {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let token = Level::baseline().as_sse2();
    #[cfg(target_arch = "aarch64")]
    let token = Level::baseline().as_neon();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
    let token = Some(Baseline::new());
    token.expect("the build's target has this instruction set")
}

/// Asks the processor to fetch the start of an item into its cache. In a large system, a read from memory that was not
/// announced can take a tenth of a leg's time.
#[inline(always)]
pub fn prefetch_item<T>(item: &T) {
    let address = std::ptr::from_ref(item).cast::<i8>();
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
