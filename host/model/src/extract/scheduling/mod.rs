//! Intervals and the constraints on them.

mod resources;

use tenon_constraints::linear::{self, Sum};
use tenon_constraints::scheduling::{self, Time};
use tenon_plugin::{BoolVar, IntVar, Interval, Read};

pub use resources::State;

use super::{Extractor, Number, Posted};
use crate::{Expr, Extent, IntervalId, Measure, Neighbour, Point, Scheduling, Window};

impl<const LEARN: bool> Extractor<'_, LEARN> {
    pub(super) fn scheduling_variables(&mut self) -> Posted {
        if !self.model.sequences.is_empty() || self.model.intervals.iter().any(|a| a.intensity.is_some()) {
            return self.refuse("sequences and intensities are not supported yet");
        }
        for a in &self.model.intervals {
            let length = (a.length.0.max(a.size.0), a.length.1.min(a.size.1));
            self.mapping.intervals.push(scheduling::new_interval(self.engine, a.optional, [a.start, a.end, length])?);
        }
        Ok(())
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

    pub(super) fn neighbour(&mut self, _: &Neighbour) -> Posted<Number> {
        self.refuse("sequences are not supported yet")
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
        if positive && self.engine.is_true(guard) && self.post_directly(constraint, &numbers)? {
            return Ok(());
        }
        self.refuse("this scheduling constraint is not supported yet")
    }

    /// Posts a constraint that must hold, if it has a propagator of its own. `numbers` are its operands.
    fn post_directly(&mut self, constraint: &Scheduling, numbers: &[IntVar]) -> Posted<bool> {
        match constraint {
            &Scheduling::Precedence { from, to, exact, .. } => {
                let Some(delay) = self.engine.fixed(numbers[0]) else { return Ok(false) };
                let (from, to) = (self.time(from), self.time(to));
                let from = (from.0, from.1 + delay);
                if exact {
                    self.equate_times(from, to);
                } else {
                    scheduling::post_precedence(self.engine, BoolVar::TRUE, from, to);
                }
            }
            Scheduling::Alternative { whole, options } => {
                let options = self.intervals(options);
                scheduling::post_alternative(self.engine, self.mapping.intervals[whole.index()], &options)?;
            }
            Scheduling::Span { whole, parts } => {
                let parts = self.intervals(parts);
                scheduling::post_span(self.engine, self.mapping.intervals[whole.index()], &parts)?;
            }
            Scheduling::NoOverlap(intervals) => self.no_overlap(intervals)?,
            Scheduling::Cumul { parts, window: Window::Always, low: None, high: Some(_) } => {
                let pulse = |(part, &height): (&crate::CumulPart, &IntVar)| match part.extent {
                    Extent::Pulse(interval) if !part.negated && self.engine.min(height) >= 0 => {
                        Some((interval.index(), height))
                    }
                    _ => None,
                };
                let Some(users) = parts.iter().zip(numbers).map(pulse).collect() else { return Ok(false) };
                self.cumulative(users, numbers[parts.len()])?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}
