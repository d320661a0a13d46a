//! Vector instructions, chosen at run time.

mod arithmetic;
mod lanes;
mod level;
mod lookup;
mod register;

pub use arithmetic::{
    INVERSE_ROOT_ERROR, beyond_integer, choose, inverse_cubes, inverse_root, larger, larger_size, running_sums, smaller,
};
pub use lanes::{
    Aligned, Column, Mask, Naturals, Reals, compressed, gather_records, inverse_or_more, lane_sums, load, only,
    precise_inverse_root, splat, width, width_of,
};
pub use level::{best_level, check_level, level_name};
pub use lookup::{SMALL_TABLE, SmallTable, compresses_quickly, extract_bits, first_lanes, gather};
pub use register::{Baseline, LANES, Lanes, baseline, prefetch_item, run_narrow};
