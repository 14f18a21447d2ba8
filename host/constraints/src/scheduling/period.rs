//! A stretch of time between two variables, and keeping it out of a fixed one.

use std::sync::Arc;

use tenon_engine::{Advice, Booking, Engine, Planner, Trial};
use tenon_plugin::LIMIT;
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Bounds;

/// A time after all others. Its negation is before all others.
pub const FOREVER: i64 = LIMIT + 1;

/// The times `from..<to`, or none unless `present` is true.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period {
    /// Whether it exists. The other fields are constants, or optional under this.
    pub present: BoolVar,
    /// Its first moment.
    pub from: IntVar,
    /// The moment after its last.
    pub to: IntVar,
    /// Positive exactly if it has a moment.
    pub length: IntVar,
}

impl Period {
    /// All times.
    pub const ALWAYS: Self = Self::fixed(-FOREVER, FOREVER);

    /// `from..<to`
    pub const fn fixed(from: i64, to: i64) -> Self {
        let (from, to, length) = (IntVar::constant(from), IntVar::constant(to), IntVar::constant((from < to) as i64));
        Self { present: BoolVar::TRUE, from, to, length }
    }

    /// The one moment `time`.
    pub fn moment(present: BoolVar, time: IntVar) -> Self {
        Self { present, from: time, to: time + 1, length: 1.into() }
    }

    /// All times from `from` on.
    pub fn since(present: BoolVar, from: IntVar) -> Self {
        Self { present, from, to: FOREVER.into(), length: 1.into() }
    }

    /// The times that it covers whatever happens. The range may be empty.
    pub(crate) fn core(self, cx: &impl Read) -> (i64, i64) {
        if cx.is_true(self.present) { (cx.max(self.from), cx.min(self.to)) } else { (0, 0) }
    }

    /// Why it covers `from..<to`.
    pub(super) fn covers(self, (from, to): (i64, i64)) -> [Atom; 3] {
        [self.present.atom(), self.from.at_most(from), self.to.at_least(to)]
    }

    pub(super) fn contains(self, s: &impl Values, time: i64) -> bool {
        s.truth(self.present) && s.value(self.from) <= time && time < s.value(self.to)
    }

    /// Moves its start past `stretch` if it cannot end before; `backwards`, the same for its end. `why` says
    /// why it cannot meet a part of the stretch, which is as short as the deduction allows.
    pub(super) fn keep_out<D: Domains>(
        self,
        cx: &mut D,
        stretch: (i64, i64),
        backwards: bool,
        why: impl FnOnce(&D, (i64, i64), &mut Reason),
    ) -> Outcome {
        let facing = |(from, to): (i64, i64)| if backwards { (-to, -from) } else { (from, to) };
        let (start, end) = if backwards { (-self.to, -self.from) } else { (self.from, self.to) };
        let (from, to) = facing(stretch);
        // A constant cannot express absence. The other end is a variable, and its turn comes.
        let is_stuck = start.shares_variable(0.into()) && self.present != BoolVar::TRUE;
        if cx.min(end) <= from || cx.min(start) >= to || is_stuck || cx.is_false(self.present) {
            Ok(())
        } else if cx.min(self.length) > 0 {
            let first = to.min(cx.min(end)) - 1;
            cx.infer_with(start.at_least(to), |cx, reason| {
                reason.extend([end.at_least(first + 1), self.length.at_least(1)]);
                why(cx, facing((first, to)), reason);
            })
        } else if cx.max(start) < to {
            cx.infer_with(self.length.at_most(0), |cx, reason| {
                reason.extend([start.at_most(to - 1), end.at_least(from + 1)]);
                why(cx, stretch, reason);
            })
        } else {
            Ok(())
        }
    }
}

impl From<Interval> for Period {
    fn from(Interval { present, start, end, length, .. }: Interval) -> Self {
        Self { present, from: start, to: end, length }
    }
}

impl Scope for Period {
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.present.all_vars(test) && [self.from, self.to, self.length].iter().all(|&x| test(x, self.present))
    }
}

/// The most breaks within reach of a period that become holes in its start. More would be copied for each task.
const MAX_HOLES: usize = 64;

/// Inclusive ranges of time that are sorted and apart. All periods that avoid them share them.
pub type Times = Arc<[(i64, i64)]>;

/// Keeps periods out of breaks, and then gives one planner to all that have no holes to show for it.
#[derive(Default)]
pub struct Avoiding(Vec<Breaks>);

impl Avoiding {
    /// No moment of `period` is in one of `breaks`. Only at the root.
    pub fn post<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>, period: Period, breaks: &Times) -> Outcome {
        let near = &breaks[breaks.partition_point(|&(_, last)| last < engine.min(period.from))..];
        let near = &near[..near.partition_point(|&(first, _)| first < engine.max(period.to))];
        let (length, has_holes) = (engine.min(period.length), near.len() <= MAX_HOLES && !engine.is_large(1));
        if length > 0 && has_holes {
            near.iter().try_for_each(|&(first, last)| engine.remove_range(period.from, first - length + 1, last))?;
        }
        if !has_holes || !engine.is_fixed(period.length) {
            engine.post(Breaks { period, breaks: breaks.clone() });
            self.0.push(Breaks { period, breaks: breaks.clone() });
        }
        Ok(())
    }

    /// Call it after the last period.
    pub fn plan<const LEARN: bool>(self, engine: &mut Engine<LEARN>) {
        if engine.is_large(self.0.len()) {
            let starts: Vec<_> = self.0.iter().map(|breaks| [breaks.period.from]).collect();
            engine.planned(BoolVar::TRUE, self, starts, |_| ());
        }
    }
}

impl Planner for Avoiding {
    fn clear(&mut self, _: &Bounds) {}

    fn book(&mut self, _: &Bounds, _: usize) -> Booking {
        Booking::Open
    }

    fn advise(&mut self, cx: &Bounds, item: usize, _: usize, Trial { value, falls, .. }: Trial) -> Advice {
        let Breaks { period, breaks } = &self.0[item];
        let length = cx.min(period.length);
        match breaks.get(breaks.partition_point(|&(_, last)| last < value)) {
            Some(&(first, last)) if length > 0 && first < value.saturating_add(length) => {
                Advice::Skip(if falls { first - length } else { last + 1 })
            }
            _ => Advice::Fits,
        }
    }
}

#[derive(Scope)]
struct Breaks {
    period: Period,
    #[state]
    breaks: Times,
}

impl Constraint for Breaks {
    fn holds(&self, s: &impl Values) -> bool {
        let (from, to) = (s.value(self.period.from), s.value(self.period.to));
        !s.truth(self.period.present) || self.breaks.iter().all(|&(first, last)| from.max(first) >= to.min(last + 1))
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range(self.period.vars());
        cx.set_priority(Priority::Fast);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        // Only the last break that it must end after matters to its start, and the reverse to its end.
        let before_end = self.breaks.partition_point(|&(first, _)| first < cx.min(self.period.to)).checked_sub(1);
        let after_start = self.breaks.partition_point(|&(_, last)| last < cx.max(self.period.from));
        for (index, backwards) in [(before_end, false), (Some(after_start), true)] {
            if let Some(&(first, last)) = index.and_then(|index| self.breaks.get(index)) {
                self.period.keep_out(cx, (first, last + 1), backwards, |_, _, _| {})?;
            }
        }
        Ok(())
    }
}
