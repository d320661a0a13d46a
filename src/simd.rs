//! Vector instructions, chosen at run time.

use std::sync::LazyLock;

/// An instruction set that this processor has.
///
/// Code run through it uses neither fused multiply-add nor approximate reciprocals, so every instruction set gives
/// the same bits, and a run may be resumed on another processor.
#[derive(Clone, Copy, Debug)]
pub struct Simd(pulp::Arch);

impl Simd {
    /// What every processor of this architecture has.
    pub const BASELINE: Self = Self(pulp::Arch::Scalar);

    /// The widest set, unless the environment variable `JELLYFYSH_NO_SIMD` is set.
    pub fn best() -> Self {
        static BEST: LazyLock<Simd> = LazyLock::new(|| match std::env::var_os("JELLYFYSH_NO_SIMD") {
            Some(_) => Simd::BASELINE,
            None => Simd(pulp::Arch::new()),
        });
        *BEST
    }

    /// Runs a closure compiled for this set. It, and all that it calls, must be `#[inline(always)]`.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        self.0.dispatch(work)
    }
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
