//! What several global constraints need: words of values, reasons that serve many deductions, and a brake.

mod bits;
mod obstacles;
mod reasons;
mod sparing;

pub use bits::{ones, window};
pub use obstacles::Obstacles;
pub use reasons::{Shared, SharedReasons, push_within};
pub use sparing::{Redundant, Sparing};
use tenon_plugin::prelude::*;

/// The widest range that a filter or a reason goes through value by value.
pub const MAX_WIDTH: u64 = 1024;

/// Whether `x` can be gone through value by value.
pub fn is_narrow(cx: &impl Read, x: IntVar) -> bool {
    cx.max(x).abs_diff(cx.min(x)) < MAX_WIDTH
}

/// The view for the lower bound, or for the upper bound if `mirrored`.
#[inline]
pub fn facing(x: IntVar, mirrored: bool) -> IntVar {
    if mirrored { -x } else { x }
}

/// Keeps `xs` within `0..len`, for a constraint that says so.
pub fn keep_positions(cx: &mut impl Domains, xs: &[IntVar], len: usize) -> Outcome {
    xs.iter().flat_map(|x| [x.at_least(0), x.at_most(len as i64 - 1)]).try_for_each(|atom| cx.infer(atom, []))
}

/// The value of `x`, if it is in `0..len`.
pub fn position(s: &impl Values, x: IntVar, len: usize) -> Option<usize> {
    usize::try_from(s.value(x)).ok().filter(|&position| position < len)
}
