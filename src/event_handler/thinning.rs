//! Thinning under a bound that is constant over windows of the path, and the paper's guess of such a bound.

use super::plain::instants;
use super::search::{PATIENCE, Search};
use crate::audit::Audited;
use crate::simd::{larger, smaller};

/// Over each `max_displacement`, the energy's slope is taken to stay below the larger of its values at the two ends
/// plus `offset`, both per unit length.
#[derive(Clone, Copy, Debug)]
pub struct PiecewiseConstant {
    pub offset: f64,
    pub max_displacement: f64,
}

impl PiecewiseConstant {
    /// The windows of one factor, for [`thin`]. `rate` gives at least its rate at a time.
    #[inline(always)]
    pub(super) fn windows(
        &self,
        beta: f64,
        speed: f64,
        rate: impl Fn(f64) -> f64,
    ) -> impl FnMut(f64, f64) -> (f64, f64) {
        let (window, offset) = (self.max_displacement / speed, beta * self.offset * speed);
        let mut at_start = rate(0.0);
        #[inline(always)]
        move |start, _| {
            let at_end = rate(start + window);
            (window, larger(std::mem::replace(&mut at_start, at_end), at_end) + offset)
        }
    }
}

/// Thins candidates of a bound that is constant over windows. `window` takes a window's start and the time left, and
/// gives its length and bound. `confirm` takes a time, a threshold and the bound, and tells whether it proposed an
/// event.
#[inline(always)]
pub(super) fn thin(
    search: &mut Search,
    mut window: impl FnMut(f64, f64) -> (f64, f64),
    mut confirm: impl FnMut(&mut Search, f64, f64, f64) -> bool,
) {
    let (mut time, horizon) = (0.0, search.horizon());
    let (mut length, mut bound) = window(0.0, horizon);
    let mut end = length;
    for _ in 0..PATIENCE {
        let draw = search.random.exponential();
        if draw < bound * (smaller(end, horizon) - time) {
            time += draw / bound;
            let threshold = bound * search.random.uniform();
            if confirm(search, time, threshold, bound) {
                return;
            }
        } else if end < horizon {
            time = end;
            (length, bound) = window(time, horizon - time);
            end = if length < horizon - time { time + length } else { horizon };
        } else {
            return;
        }
    }
    search.pause(time);
}

/// Goes through the windows of [`thin`] on a leg of this duration. `check` takes some times in each, with its bound.
pub(super) fn audit_windows(
    duration: f64,
    mut window: impl FnMut(f64, f64) -> (f64, f64),
    check: impl Fn(f64, f64) -> Audited,
) -> Audited {
    let (mut start, mut count) = (0.0, 0);
    for _ in 0..PATIENCE {
        let (length, bound) = window(start, duration - start);
        let end = if length < duration - start { start + length } else { duration };
        count += instants([start, end]).map(|time| check(time, bound)).into_iter().sum::<Audited>()?;
        if end >= duration {
            break;
        }
        start = end;
    }
    Ok(count)
}
