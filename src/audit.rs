//! What the comparisons of `--audit` answer.

/// A bound, an estimate or a cache that disagrees with the plain computation. It says which, and gives the numbers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Breach(pub String);

/// The number of comparisons made, or the first one that failed.
pub type Audited = Result<u64, Breach>;

/// One comparison. Write its condition so that a NaN makes it false.
#[inline]
pub fn require(holds: bool, breach: impl FnOnce() -> String) -> Audited {
    if holds { Ok(1) } else { Err(Breach(breach())) }
}
