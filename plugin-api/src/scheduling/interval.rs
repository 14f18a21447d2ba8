//! The modifiers, events and deltas of an interval.

use crate::{Domains, IntVar, Interval, Outcome, Post, Read, RevArray};

impl Interval {
    /// Whether it is present, if that is decided.
    #[inline]
    pub fn presence(self, cx: &impl Read) -> Option<bool> {
        cx.fixed(self.present.as_int()).map(|value| value == 1)
    }

    /// Whether it is absent, or present with all its numbers fixed.
    pub fn is_fixed(self, cx: &impl Read) -> bool {
        cx.is_absent(self) || self.parts().iter().all(|&x| cx.is_fixed(x))
    }

    /// Whether `other` is known to be present if this one is, so that `other` may push its times. It is if
    /// `other` is present or this one absent, or if the model's implications between two conditions lead from the
    /// one to the other, as from an option to its `alternative`. Arcs that were added during search are not followed.
    ///
    /// The model's implications need no reason. If `other` is present, a reason must say so.
    pub fn presence_implies(self, cx: &impl Post, other: Self) -> bool {
        cx.is_absent(self) || cx.is_present(other) || cx.raw_implies(self.present, other.present)
    }

    /// Makes it take place.
    #[inline]
    pub fn set_present(self, cx: &mut impl Domains) -> Outcome {
        cx.impose(self.present)
    }

    /// Makes it absent.
    #[inline]
    pub fn set_absent(self, cx: &mut impl Domains) -> Outcome {
        cx.impose(!self.present)
    }

    /// Runs a demon when its presence is decided or one of its bounds moves: once for each variable that
    /// changed. For one kind of change, watch that field with [`Post::on_range`] or the like.
    pub fn on_change(self, cx: &mut impl Post, tag: usize) {
        let parts = self.parts();
        for (index, &x) in parts.iter().enumerate() {
            if !parts[..index].iter().any(|other| other.shares_variable(x)) {
                cx.on_range(x, tag);
            }
        }
    }

    /// Runs a demon when its presence is decided.
    pub fn on_presence(self, cx: &mut impl Post, tag: usize) {
        cx.on_value(self.present.as_int(), tag);
    }

    fn parts(self) -> [IntVar; 5] {
        [self.present.as_int(), self.start, self.end, self.length, self.size]
    }
}

/// The bounds that some variables had when they were last asked for.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Memory(RevArray<i64>);

impl Memory {
    pub(super) fn new<const N: usize>(cx: &mut impl Post, xs: [IntVar; N]) -> Self {
        let memory = Self(cx.new_rev_array(2 * N, 0));
        memory.swap(cx, xs);
        memory
    }

    /// Stores the current bounds and returns those that they replace.
    pub(super) fn swap<const N: usize>(self, cx: &mut impl Post, xs: [IntVar; N]) -> [(i64, i64); N] {
        std::array::from_fn(|index| {
            let (min, max) = (self.0.at(2 * index), self.0.at(2 * index + 1));
            let old = (cx.get(min), cx.get(max));
            cx.set(min, cx.min(xs[index]));
            cx.set(max, cx.max(xs[index]));
            old
        })
    }
}

/// Remembers the domain of an interval, to tell what has changed. It follows the search back.
#[derive(Clone, Copy, Debug)]
pub struct IntervalWatch {
    interval: Interval,
    memory: Memory,
}

/// The domain that an interval had before. Each pair is an inclusive range, which means nothing if it was absent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IntervalDelta {
    /// Whether it was present, if that was decided.
    pub old_presence: Option<bool>,
    /// The range of its start.
    pub old_start: (i64, i64),
    /// The range of its end.
    pub old_end: (i64, i64),
    /// The range of its length.
    pub old_length: (i64, i64),
    /// The range of its size.
    pub old_size: (i64, i64),
    /// Whether any of these is different now.
    pub changed: bool,
}

impl IntervalWatch {
    /// Begins with the current domain. It wakes nothing; see [`Interval::on_change`].
    pub fn new(cx: &mut impl Post, interval: Interval) -> Self {
        Self { interval, memory: Memory::new(cx, interval.parts()) }
    }

    /// The domain at the previous call in this branch, or else when the watch was made.
    pub fn delta(&self, cx: &mut impl Post) -> IntervalDelta {
        let parts = self.interval.parts();
        let old = self.memory.swap(cx, parts);
        let [presence, old_start, old_end, old_length, old_size] = old;
        IntervalDelta {
            old_presence: (presence.0 == presence.1).then_some(presence.0 == 1),
            old_start,
            old_end,
            old_length,
            old_size,
            changed: presence.1 == 1 && old != parts.map(|x| (cx.min(x), cx.max(x))),
        }
    }
}
