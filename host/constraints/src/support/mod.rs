//! What several global constraints need: graphs, reasons that serve many deductions, and a brake.

mod graph;
mod reasons;

pub use graph::Graph;
pub use reasons::{Shared, SharedReasons, push_within};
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

/// Makes a redundant filter skip calls while it finds nothing. With one success in `k` runs it comes to
/// skip about `k / 8` calls after each, so a useless filter costs little and a useful one is not hindered.
#[derive(Default)]
pub struct Backoff {
    enabled: bool,
    misses: u32,
    to_skip: u32,
}

impl Backoff {
    const MISSES_PER_SKIP: u32 = 16;
    const MAX_SKIPS: u32 = 64;

    /// One that never skips unless `enabled`.
    pub fn new(enabled: bool) -> Self {
        Self { enabled, ..Self::default() }
    }

    /// Whether to leave this call out.
    #[inline]
    pub fn skips(&mut self) -> bool {
        let skips = self.to_skip > 0;
        self.to_skip -= u32::from(skips);
        skips
    }

    /// Takes note of a run that failed, or that tells whether it pruned.
    #[inline]
    pub fn note(&mut self, pruned: Result<bool, Fail>) -> Outcome {
        if pruned != Ok(false) {
            self.misses /= 2;
        } else if self.enabled {
            self.misses = (self.misses + 1).min(Self::MISSES_PER_SKIP * Self::MAX_SKIPS);
            self.to_skip = self.misses / Self::MISSES_PER_SKIP;
        }
        pruned.map(drop)
    }
}
