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

/// Requires that something holds each of the wanted partners once, in any order, and no other.
pub fn same_partners(holder: &str, mut held: Vec<u32>, mut wanted: Vec<u32>) -> Audited {
    held.sort_unstable();
    wanted.sort_unstable();
    require(held == wanted, || {
        let count = |list: &[u32], unit: u32| list.iter().filter(|&&other| other == unit).count();
        let unit = wanted.iter().chain(&held).copied().find(|&unit| count(&held, unit) != count(&wanted, unit));
        match unit.unwrap_or_default() {
            unit if count(&held, unit) < count(&wanted, unit) => format!("{holder} has missed partner {unit}"),
            unit => format!("{holder} has leaf {unit} once too often"),
        }
    })
}
