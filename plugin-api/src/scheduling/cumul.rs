//! The parts of a cumul function.

use super::interval::{IntervalDelta, IntervalWatch, Memory};
use crate::{Arg, BoolVar, IntVar, Interval, Post, Read, Scope, Values};

/// When a [`CumulElement`] has its height.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// While its interval lasts.
    Pulse,
    /// From the start of its interval on.
    StepAtStart,
    /// From the end of its interval on.
    StepAtEnd,
}

/// A function of time that is `height` where its shape says, and 0 elsewhere or if its interval is absent.
///
/// A model passes `pulse(a, h)`, `step_at_start(a, h)`, `step_at_end(a, h)`, or `step(time, h)`, which is a step
/// of a fixed interval. A `Vec` of them takes a whole cumul function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CumulElement {
    /// The interval that places it.
    pub interval: Interval,
    /// When it counts.
    pub shape: Shape,
    /// How much. It is negated if the model subtracts the element. This is an ordinary variable, which keeps
    /// a value when the interval is absent, so only narrow it once the element surely counts.
    pub height: IntVar,
}

impl CumulElement {
    /// Whether it is known to be 0 at all times.
    pub fn is_null(self, cx: &impl Read) -> bool {
        cx.is_absent(self.interval)
            || cx.fixed(self.height) == Some(0)
            || (self.shape == Shape::Pulse && cx.max(self.interval.length) == 0)
    }

    /// Whether it is known to be null, or its interval and its height are fixed.
    pub fn is_fixed(self, cx: &impl Read) -> bool {
        self.is_null(cx) || (self.interval.is_fixed(cx) && cx.is_fixed(self.height))
    }

    /// The lowest and the highest value that it can have at `time`, going by the bounds.
    pub fn range_at(self, cx: &impl Read, time: i64) -> (i64, i64) {
        let Interval { start, end, .. } = self.interval;
        let from = if self.shape == Shape::StepAtEnd { end } else { start };
        let lasts = self.shape != Shape::Pulse;
        let may = !self.is_null(cx) && cx.min(from) <= time && (lasts || time < cx.max(end));
        let must = cx.is_present(self.interval) && cx.max(from) <= time && (lasts || time < cx.min(end));
        let (min, max) = (cx.min(self.height), cx.max(self.height));
        match (may, must) {
            (false, _) => (0, 0),
            (true, false) => (min.min(0), max.max(0)),
            (true, true) => (min, max),
        }
    }

    /// Its value at `time`, for [`holds`](crate::Constraint::holds).
    pub fn value_at(self, s: &impl Values, time: i64) -> i64 {
        let counts = s.span(self.interval).is_some_and(|(start, end)| match self.shape {
            Shape::Pulse => start <= time && time < end,
            Shape::StepAtStart => start <= time,
            Shape::StepAtEnd => end <= time,
        });
        if counts { s.value(self.height) } else { 0 }
    }

    /// Runs a demon when its interval changes or a bound of its height moves.
    pub fn on_change(self, cx: &mut impl Post, tag: usize) {
        self.interval.on_change(cx, tag);
        cx.on_range(self.height, tag);
    }
}

impl Scope for CumulElement {
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.interval.all_vars(test) && self.height.all_vars(test)
    }
}

impl Arg for CumulElement {
    fn kind() -> String {
        "cumul element".into()
    }

    fn read(words: &mut &[i64]) -> Self {
        let shape = [Shape::Pulse, Shape::StepAtStart, Shape::StepAtEnd][i64::read(words) as usize];
        Self { shape, interval: Interval::read(words), height: IntVar::read(words) }
    }

    fn write(&self, words: &mut Vec<i64>) {
        words.push(self.shape as i64);
        self.interval.write(words);
        self.height.write(words);
    }
}

/// Remembers the domain of a cumul element, to tell what has changed. It follows the search back.
#[derive(Clone, Copy, Debug)]
pub struct CumulWatch {
    interval: IntervalWatch,
    height: IntVar,
    memory: Memory,
}

/// The domain that a cumul element had before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CumulDelta {
    /// That of its interval.
    pub interval: IntervalDelta,
    /// The inclusive range of its height.
    pub old_height: (i64, i64),
}

impl CumulWatch {
    /// Begins with the current domain. It wakes nothing; see [`CumulElement::on_change`].
    pub fn new(cx: &mut impl Post, CumulElement { interval, height, .. }: CumulElement) -> Self {
        Self { interval: IntervalWatch::new(cx, interval), height, memory: Memory::new(cx, [height]) }
    }

    /// The domain at the previous call in this branch, or else when the watch was made.
    pub fn delta(&self, cx: &mut impl Post) -> CumulDelta {
        let [old_height] = self.memory.swap(cx, [self.height]);
        CumulDelta { interval: self.interval.delta(cx), old_height }
    }
}
