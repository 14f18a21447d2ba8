//! A last resort against bounds that are pushed round a cycle.
//!
//! The engine ends a cycle that the slopes of its propagators show. A propagator whose slopes may miss one counts
//! the rounds in which it moves a time while nothing becomes fixed, and stops moving times when they are too many.

use tenon_plugin::prelude::*;

#[derive(Clone, Copy, Default)]
pub struct Patience {
    rounds: Rev<usize>,
    open: Rev<usize>,
}

/// How far some variables are from being fixed.
#[derive(Clone, Copy)]
pub struct Slack {
    open: usize,
    width: i64,
}

impl Slack {
    pub fn of(cx: &impl Read, xs: impl Iterator<Item = IntVar>) -> Self {
        xs.fold(Self { open: 0, width: 0 }, |sum, x| Self {
            open: sum.open + usize::from(!cx.is_fixed(x)),
            width: sum.width.wrapping_add(cx.max(x) - cx.min(x)),
        })
    }
}

impl Patience {
    pub fn new(cx: &mut impl Post) -> Self {
        Self { rounds: cx.new_rev(0), open: cx.new_rev(0) }
    }

    /// The rounds of this branch since a variable was last fixed.
    pub fn rounds(self, cx: &impl Post, now: Slack) -> usize {
        if cx.get(self.open) == now.open { cx.get(self.rounds) } else { 0 }
    }

    /// Counts a run of the propagator, if it changed anything.
    pub fn note(self, cx: &mut impl Post, before: Slack, after: Slack) {
        if before.width != after.width {
            cx.set(self.rounds, self.rounds(cx, after) + 1);
            cx.set(self.open, after.open);
        }
    }
}
