//! The goals that models call `instantiate`, `generate` and `set_times`, for use as subgoals.

use std::rc::Rc;

use crate::{Domains, Goal, IntVar, Interval, Next, Rev, RevArray, Step};

/// Fixes `x`, lowest value first.
pub fn instantiate(x: IntVar) -> Step {
    generate([x])
}

/// Fixes `xs` in the order given, each to its lowest value first.
pub fn generate(xs: impl IntoIterator<Item = IntVar>) -> Step {
    Generate { xs: xs.into_iter().collect(), first_open: None }.into()
}

struct Generate {
    xs: Rc<[IntVar]>,
    /// Made by the first run, which then hands over to a copy that has it.
    first_open: Option<Rev<usize>>,
}

impl Goal for Generate {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        let Some(first_open) = self.first_open else {
            return Ok(Self { xs: self.xs.clone(), first_open: Some(cx.new_rev(0)) }.into());
        };
        let Some(index) = (cx.get(first_open)..self.xs.len()).find(|&index| !cx.is_fixed(self.xs[index])) else {
            return Ok(Step::done());
        };
        cx.set(first_open, index);
        let x = self.xs[index];
        Ok(Step::branch(x.is(cx.min(x))).and(Step::again()))
    }
}

/// Schedules `intervals` chronologically: the one that can start first starts then and is present, or
/// else waits until propagation moves its earliest start. Those still waiting at the end are absent.
///
/// No interval is delayed without cause, so this skips solutions and proves nothing. It finds
/// an optimum when the objective and the constraints never reward a delay.
pub fn set_times(intervals: impl IntoIterator<Item = Interval>) -> Step {
    SetTimes { intervals: intervals.into_iter().collect(), postponed_at: None }.into()
}

struct SetTimes {
    intervals: Rc<[Interval]>,
    /// The earliest start at which each interval was last passed over.
    postponed_at: Option<RevArray<i64>>,
}

impl Goal for SetTimes {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        let Some(postponed_at) = self.postponed_at else {
            let postponed_at = Some(cx.new_rev_array(self.intervals.len(), i64::MIN));
            return Ok(Self { intervals: self.intervals.clone(), postponed_at }.into());
        };
        let open = || {
            let is_open = |a: &Interval| if cx.is_present(*a) { !cx.is_fixed(a.start) } else { !cx.is_absent(*a) };
            self.intervals.iter().enumerate().filter(move |(_, a)| is_open(a))
        };
        let waits = |&(index, a): &(usize, &Interval)| cx.get(postponed_at.at(index)) == cx.min(a.start);
        let next = open().filter(|entry| !waits(entry)).min_by_key(|(_, a)| (cx.min(a.start), cx.max(a.end)));
        // An interval that has waited past its latest start would have fitted where it was passed over.
        let now = next.map_or(i64::MAX, |(_, a)| cx.min(a.start));
        if let Some((_, stuck)) = open().filter(waits).find(|(_, a)| cx.max(a.start) < now) {
            return Ok(Step::from(!stuck.present).and(Step::again()));
        }
        let Some((index, a)) = next else { return Ok(Step::done()) };
        let place = Step::from(a.present).and(a.start.at_most(now));
        Ok(place.or(Postpone { mark: postponed_at.at(index), at: now }).and(Step::again()))
    }
}

struct Postpone {
    mark: Rev<i64>,
    at: i64,
}

impl Goal for Postpone {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        cx.set(self.mark, self.at);
        Ok(Step::done())
    }
}
