//! Intervals and the constraints on them.

mod claims;
mod cumul;
mod decompose;
mod resources;
mod sequences;
mod states;

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tenon_constraints::linear::{self, Sum};
use tenon_constraints::scheduling::calendar::{self, Calendar};
use tenon_constraints::scheduling::period::{Avoiding, Period, Times};
use tenon_constraints::scheduling::{self, Time};
use tenon_plugin::scheduling::Side;
use tenon_plugin::{BoolVar, Domains, IntVar, Interval, Read};

pub use resources::State;

use super::{Extractor, Number, Posted};
use tenon_model::{Expr, IntSet, IntervalId, Measure, Point, Scheduling};

/// What extraction remembers, so as to make it once.
#[derive(Default)]
pub struct Notes {
    /// The ordinary copy of each optional variable.
    copies: FxHashMap<IntVar, IntVar>,
    /// Whether one view is at most another.
    comparisons: FxHashMap<(IntVar, IntVar), BoolVar>,
    sequences: Vec<sequences::Notes>,
    /// The ranges of each set of forbidden times, by its address in the model.
    times: FxHashMap<usize, Times>,
    avoiding: Avoiding,
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    pub(super) fn scheduling_variables(&mut self) -> Posted {
        let (mut calendars, mut paced) = (FxHashMap::default(), Vec::new());
        for (a, named) in self.model.intervals.iter().zip(self.named_starts()) {
            let length = meet(a.length, a.size);
            let interval = match a.intensity.as_ref().filter(|steps| !steps.is_empty()) {
                None if let Some(start) = named.filter(|_| !a.optional && length.0 == length.1) => {
                    self.engine.set_range(start, a.start.0, a.start.1)?;
                    self.engine.set_range(start, a.end.0 - length.0, a.end.1 - length.0)?;
                    Interval {
                        present: BoolVar::TRUE,
                        start,
                        end: start + length.0,
                        length: length.0.into(),
                        size: length.0.into(),
                    }
                }
                Some(steps) => {
                    let calendar = calendars.entry(steps.as_ptr()).or_insert_with(|| Rc::new(Calendar::new(steps)));
                    let interval = self.calendar_interval(a, Rc::clone(calendar))?;
                    paced.push((interval, Rc::clone(calendar)));
                    interval
                }
                None => scheduling::new_interval(self.engine, a.optional, [a.start, a.end, length])?,
            };
            self.mapping.intervals.push(interval);
        }
        calendar::plan(self.engine, paced);
        self.sequence_variables()
    }

    /// For each interval, the variable that a rule equates with its start, as FlatZinc does for every task. No two
    /// share one.
    fn named_starts(&self) -> Vec<Option<IntVar>> {
        let mut starts = vec![None; self.model.intervals.len()];
        if self.model.settings.presolve && self.model.settings.merge_variables {
            for (&expr, var) in &self.usage.named {
                if let tenon_model::Node::Measure(Measure::Start, id, _) = self.model.exprs[expr] {
                    let x = self.mapping.vars[var.index()];
                    let is_usable = x.side() > 1 && x.side() & 1 == 0 && x.offset().abs() <= tenon_model::INFINITY;
                    starts[id.index()] = starts[id.index()].max(is_usable.then_some(x));
                }
            }
        }
        let mut taken = rustc_hash::FxHashSet::default();
        starts.into_iter().map(|start| start.filter(|x: &IntVar| taken.insert(x.side()))).collect()
    }

    fn calendar_interval(&mut self, a: &tenon_model::Interval, calendar: Rc<Calendar>) -> Posted<Interval> {
        let length = meet(a.length, calendar.lengths((a.start.0, a.end.1), a.size));
        let interval = scheduling::new_interval(self.engine, a.optional, [a.start, a.end, length])?;
        if a.size.0 > a.size.1 {
            self.engine.impose(!interval.present)?;
            return Ok(interval);
        }
        let interval =
            Interval { size: self.engine.new_optional_var(a.size.0, a.size.1, interval.present), ..interval };
        calendar::post(self.engine, interval, calendar);
        Ok(interval)
    }

    fn interval(&self, id: IntervalId) -> Interval {
        self.mapping.intervals[id.index()]
    }

    pub(super) fn intervals(&self, ids: &[IntervalId]) -> Vec<Interval> {
        ids.iter().map(|id| self.mapping.intervals[id.index()]).collect()
    }

    fn time(&self, (point, id): (Point, IntervalId)) -> Time {
        let a = self.mapping.intervals[id.index()];
        (a.present, if point == Point::Start { a.start } else { a.end })
    }

    pub(super) fn measure(
        &mut self,
        expr: Expr,
        measure: Measure,
        interval: IntervalId,
        absent: Expr,
    ) -> Posted<Number> {
        let a = self.mapping.intervals[interval.index()];
        let x = match measure {
            Measure::Start => a.start,
            Measure::End => a.end,
            Measure::Length => a.length,
            Measure::Size => a.size,
        };
        if a.present == BoolVar::TRUE {
            return Ok(x.into());
        }
        let absent = self.number(absent)?;
        let ends = [x, absent.value].map(|x| (self.engine.min(x), self.engine.max(x)));
        let value = self.result_var(expr, ends[0].0.min(ends[1].0).into(), ends[0].1.max(ends[1].1).into())?;
        self.equate_times((a.present, x), (BoolVar::TRUE, value));
        linear::post_equal(self.engine, !a.present, Sum::difference(value, absent.value))?;
        Ok(Number { value, defined: self.any([a.present.atom(), absent.defined.atom()])? })
    }

    /// The two are equal if both exist.
    fn equate_times(&mut self, a: Time, b: Time) {
        scheduling::post_precedence(self.engine, BoolVar::TRUE, a, b);
        scheduling::post_precedence(self.engine, BoolVar::TRUE, b, a);
    }

    /// While `guard` is true, the truth of `constraint` is `positive`.
    pub(super) fn scheduling(&mut self, guard: BoolVar, constraint: &Scheduling, positive: bool) -> Posted {
        let mut operands = Vec::new();
        constraint.operands(&mut |operand| operands.push(operand));
        let (numbers, defined) = self.operands(&operands)?;
        let guard = self.where_defined(guard, defined, positive)?;
        let required = positive && self.engine.is_true(guard);
        if self.engine.is_false(guard) || (required && self.post_directly(constraint, &numbers)?) {
            return Ok(());
        }
        let claim = match constraint {
            &Scheduling::Precedence { from, to, exact, .. } => self.precedence_claim([from, to], numbers[0], exact)?,
            Scheduling::Alternative { whole, options } => self.alternative_claim(*whole, options)?,
            Scheduling::Span { whole, parts } => self.span_claim(*whole, parts)?,
            Scheduling::Synchronize { leader, others } => self.synchronize_claim(*leader, others)?,
            Scheduling::NoOverlap(intervals) => self.no_overlap_claim(intervals)?,
            Scheduling::Ordered { sequence, gaps } => return self.ordered(guard, *sequence, gaps.as_ref(), positive),
            &Scheduling::First(sequence, a) => self.outermost(sequence, a, Side::Head, required)?,
            &Scheduling::Last(sequence, a) => self.outermost(sequence, a, Side::Tail, required)?,
            &Scheduling::Before(sequence, a, b) => self.earlier(sequence, [a, b], false, required)?,
            &Scheduling::Previous(sequence, a, b) => self.earlier(sequence, [a, b], true, required)?,
            Scheduling::Cumul { parts, window, low, high } => {
                let bounds = [low.map(|_| numbers[parts.len()]), high.map(|_| numbers[numbers.len() - 1])];
                return self.cumul(guard, (parts, *window), &numbers, bounds, positive);
            }
            Scheduling::ForbidStart { interval, times } => {
                self.outside_claim(self.time((Point::Start, *interval)), times)?
            }
            Scheduling::ForbidEnd { interval, times } => {
                let (present, end) = self.time((Point::End, *interval));
                self.outside_claim((present, end - 1), times)?
            }
            Scheduling::ForbidExtent { interval, times } => self.breaks_claim(*interval, times)?,
            Scheduling::State { function, uses } => self.state_claim(*function, uses, &numbers, required)?,
        };
        self.claim(guard, claim, positive)
    }

    /// Posts a constraint that must hold on the intervals' own variables, which also bounds those that may be
    /// absent. Returns whether that enforces all of it. `numbers` are its operands.
    fn post_directly(&mut self, constraint: &Scheduling, numbers: &[IntVar]) -> Posted<bool> {
        match constraint {
            &Scheduling::Precedence { from, to, exact, .. } => {
                let ((present, from), to) = (self.time(from), self.time(to));
                let (least, most) = (self.engine.min(numbers[0]), self.engine.max(numbers[0]));
                scheduling::post_precedence(self.engine, BoolVar::TRUE, (present, from + least), to);
                if exact {
                    scheduling::post_precedence(self.engine, BoolVar::TRUE, to, (present, from + most));
                }
                return Ok(least == most);
            }
            Scheduling::Alternative { whole, options } => {
                let (whole, options) = (self.interval(*whole), self.intervals(options));
                scheduling::post_alternative(self.engine, whole, &options)?;
            }
            Scheduling::Span { whole, parts } => {
                let (whole, parts) = (self.interval(*whole), self.intervals(parts));
                scheduling::post_span(self.engine, whole, &parts)?;
            }
            Scheduling::Synchronize { leader, others } => {
                let leader = self.interval(*leader);
                for other in self.intervals(others) {
                    for (x, y) in [(leader.start, other.start), (leader.end, other.end), (leader.length, other.length)]
                    {
                        self.equate_times((leader.present, x), (other.present, y));
                    }
                }
            }
            Scheduling::NoOverlap(intervals) => self.no_overlap(intervals)?,
            Scheduling::ForbidStart { interval, times } => {
                let (present, start) = self.time((Point::Start, *interval));
                self.avoid(Period::moment(present, start), times)?;
            }
            Scheduling::ForbidEnd { interval, times } => {
                let (present, end) = self.time((Point::End, *interval));
                self.avoid(Period::moment(present, end - 1), times)?;
            }
            Scheduling::ForbidExtent { interval, times } => self.avoid(self.interval(*interval).into(), times)?,
            Scheduling::State { function, uses } if self.has_many_pairs(uses.len()) => {
                self.many_states(*function, uses, numbers)?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn avoid(&mut self, period: Period, times: &Arc<IntSet>) -> Posted {
        let breaks = self.schedule.times.entry(Arc::as_ptr(times).addr()).or_insert_with(|| times.ranges().into());
        Ok(self.schedule.avoiding.post(self.engine, period, breaks)?)
    }
}

/// The values that two inclusive ranges share.
fn meet(a: (i64, i64), b: (i64, i64)) -> (i64, i64) {
    (a.0.max(b.0), a.1.min(b.1))
}
