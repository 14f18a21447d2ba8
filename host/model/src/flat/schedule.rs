//! Intervals, sequences, state functions and the constraints on them.

use std::sync::Arc;

use super::{Expr, IntSet, IntervalId, Rows, SequenceId, StateId};

/// An interval variable. When it is present, `end = start + length`, and `size = length` unless it
/// has an intensity. Each pair is an inclusive range; if one is empty the interval cannot be present.
#[derive(Clone, Debug)]
pub struct Interval {
    /// The range of the start.
    pub start: (i64, i64),
    /// The range of the end.
    pub end: (i64, i64),
    /// The range of the length, which is not negative.
    pub length: (i64, i64),
    /// The range of the size, which is not negative.
    pub size: (i64, i64),
    /// Whether it may be absent.
    pub optional: bool,
    /// `(time, percent)` steps with rising times and percentages in `0..=100`; 100 before the first.
    /// The size is the sum of the percentages over `start..<end`, divided by 100 and rounded down.
    pub intensity: Option<Arc<[(i64, i64)]>>,
}

/// A sequence variable: an order of those of its intervals that are present.
#[derive(Clone, Debug)]
pub struct Sequence {
    /// The members, all distinct.
    pub intervals: Vec<IntervalId>,
    /// The type of each member, not negative.
    pub types: Vec<i64>,
}

/// A function of time that is, at each moment, in one state or in none. States are not negative.
#[derive(Clone, Debug)]
pub struct StateFunction {
    /// The least time between the end of a stretch in one state and the start of any later stretch in
    /// another. Square and not negative. It also bounds the states that can occur.
    pub transitions: Option<Rows>,
}

/// A number that describes a present interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Measure {
    Start,
    End,
    Length,
    Size,
}

/// One end of an interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Point {
    Start,
    End,
}

/// The type of the interval that directly follows or precedes `interval` in `sequence`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Neighbour {
    /// The sequence, which has `interval` as a member.
    pub sequence: SequenceId,
    /// The interval whose neighbour is meant.
    pub interval: IntervalId,
    /// The follower, or else the predecessor.
    pub next: bool,
    /// The value when there is no such neighbour.
    pub at_edge: i64,
    /// The value when `interval` is absent.
    pub absent: i64,
}

/// When one part of a cumul function has its height. It is 0 at other times, and if its interval is absent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Extent {
    /// On `start..<end` of the interval.
    Pulse(IntervalId),
    /// From one end of the interval on.
    StepAt(Point, IntervalId),
    /// From a fixed time on.
    Step(i64),
}

/// One part of a cumul function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CumulPart {
    /// When it counts.
    pub extent: Extent,
    /// How much. A height given as a range is a variable that is not declared.
    pub height: Expr,
    /// Whether it is subtracted.
    pub negated: bool,
}

/// A stretch of time that a constraint speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Window {
    /// All times.
    Always,
    /// `from..<to`.
    Fixed(i64, i64),
    /// `start..<end` of the interval; no time if it is absent.
    During(IntervalId),
}

/// What a constraint asks of a state function throughout a window. An empty window asks nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StateUse {
    /// It stays in one state, which is the value of the expression.
    Equal(Expr),
    /// Whenever it is in a state, that state is within the inclusive range.
    Within(i64, i64),
    /// It is in no state.
    NoState,
}

/// A constraint on intervals. Each is false if one of its operands is undefined.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "each variant's comment names its fields")]
pub enum Scheduling {
    /// `from + delay <= to`, or `==` if `exact`. Holds if either interval is absent.
    Precedence { from: (Point, IntervalId), to: (Point, IntervalId), delay: Expr, exact: bool },
    /// As many `options` are present as `whole` is (one or none), and that one starts and ends with it.
    Alternative { whole: IntervalId, options: Vec<IntervalId> },
    /// `whole` is present exactly if one of `parts` is, and reaches from their first start to their last end.
    Span { whole: IntervalId, parts: Vec<IntervalId> },
    /// If `leader` is present, each of `others` that is present starts and ends with it.
    Synchronize { leader: IntervalId, others: Vec<IntervalId> },
    /// Of any two present entries, one ends no later than the other starts.
    NoOverlap(Vec<IntervalId>),
    /// Each interval ends, plus `gaps[its type][the later type]`, no later than every later one starts.
    /// `gaps` is not negative and covers the types.
    Ordered { sequence: SequenceId, gaps: Option<Rows> },
    /// The member is absent or comes first.
    First(SequenceId, IntervalId),
    /// The member is absent or comes last.
    Last(SequenceId, IntervalId),
    /// One of the two members is absent, or the first comes somewhere before the second.
    Before(SequenceId, IntervalId, IntervalId),
    /// One of the two members is absent, or the first comes directly before the second.
    Previous(SequenceId, IntervalId, IntervalId),
    /// The sum of `parts` is never negative, and throughout `window` it is within `low` and `high`.
    Cumul { parts: Vec<CumulPart>, window: Window, low: Option<Expr>, high: Option<Expr> },
    /// The interval is absent, or its start is not in `times`.
    ForbidStart { interval: IntervalId, times: Arc<IntSet> },
    /// The interval is absent, or its last moment (`end - 1`) is not in `times`.
    ForbidEnd { interval: IntervalId, times: Arc<IntSet> },
    /// The interval is absent, or none of `start..<end` is in `times`.
    ForbidExtent { interval: IntervalId, times: Arc<IntSet> },
    /// Some course of the state function meets all of `uses`. A model has one such constraint for each
    /// state function, as a rule of its own. No window is [`Window::Always`].
    State { function: StateId, uses: Vec<(Window, StateUse)> },
}

impl Scheduling {
    /// Calls `visit` on each operand that is a number.
    pub fn operands(&self, visit: &mut impl FnMut(Expr)) {
        match self {
            Self::Precedence { delay, .. } => visit(*delay),
            Self::Cumul { parts, low, high, .. } => {
                parts.iter().map(|part| part.height).chain(*low).chain(*high).for_each(visit);
            }
            Self::State { uses, .. } => {
                for (_, usage) in uses {
                    if let StateUse::Equal(state) = usage {
                        visit(*state);
                    }
                }
            }
            _ => {}
        }
    }
}
