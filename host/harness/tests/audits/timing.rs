//! Calendars, delays and groups of intervals, in every use that a model can make of them.

use std::sync::Arc;

use tenon_harness::{Sample, sweep};
use tenon_model::{Expr, IntSet, IntervalId, Measure, Node, Point, Scheduling};

use crate::core::compare;

pub fn add(s: &mut Sample, constraint: Scheduling) -> Expr {
    s.add(Node::Scheduling(Box::new(constraint)))
}

pub fn intervals(s: &mut Sample, counts: (usize, usize), horizon: i64) -> Vec<IntervalId> {
    (0..s.rng.usize(counts.0..=counts.1)).map(|_| s.interval(horizon)).collect()
}

pub fn pick<T: Copy>(s: &mut Sample, among: &[T]) -> T {
    among[s.rng.usize(..among.len())]
}

/// Mostly a constant.
pub fn amount(s: &mut Sample, low: i64, high: i64) -> Expr {
    let value = s.rng.i64(low..=high);
    if s.rng.u32(..4) == 0 { s.operand(low, high) } else { s.constant(value) }
}

#[test]
fn intensities() {
    sweep(240, |s| {
        let a = s.interval(9);
        let times: Vec<_> = (-1..9).filter(|_| s.rng.u32(..3) == 0).collect();
        let steps: Vec<_> = times.into_iter().map(|time| (time, pick(s, &[0, 0, 30, 50, 75, 100]))).collect();
        let interval = &mut s.model.intervals[0];
        interval.intensity = Some(steps.into());
        interval.length = (s.rng.i64(0..=3), s.rng.i64(2..=10));
        let measure = pick(s, &[Measure::Size, Measure::Length, Measure::End]);
        let (absent, x) = (s.constant(1), s.operand(0, 4));
        let measure = s.add(Node::Measure(measure, a, absent));
        compare(s, measure, x)
    });
}

#[test]
fn forbidden_times() {
    sweep(360, |s| {
        let interval = s.interval(9);
        if s.rng.bool() {
            s.model.intervals[0].length.1 += 3;
            s.model.intervals[0].size.1 += 3;
        }
        let times = Arc::new((-2..10).filter(|_| s.rng.u32(..4) == 0).collect::<IntSet>());
        let constraint = match s.rng.u32(..4) {
            0 => Scheduling::ForbidStart { interval, times },
            1 => Scheduling::ForbidEnd { interval, times },
            _ => Scheduling::ForbidExtent { interval, times },
        };
        add(s, constraint)
    });
}

#[test]
fn variable_delays() {
    sweep(120, |s| {
        let all = intervals(s, (1, 2), 4);
        let [from, to] = [(); 2].map(|()| (pick(s, &[Point::Start, Point::End]), pick(s, &all)));
        // A wide delay is posted as a sum.
        let delay = if s.rng.u32(..6) == 0 { s.declare(IntSet::range(-17, 17)) } else { s.operand(-2, 3) };
        let exact = s.rng.u32(..3) == 0;
        add(s, Scheduling::Precedence { from, to, delay, exact })
    });
}

#[test]
fn groups_in_any_use() {
    sweep(240, |s| {
        let whole = s.interval(3);
        s.model.intervals[0].length = (0, 3);
        s.model.intervals[0].size = (0, 3);
        let mut parts = intervals(s, (0, 2), 3);
        if s.rng.u32(..10) == 0 {
            parts.push(parts.first().copied().unwrap_or(whole));
        }
        let constraint = match s.rng.u32(..4) {
            0 => Scheduling::Alternative { whole, options: parts },
            1 => Scheduling::Span { whole, parts },
            2 => Scheduling::Synchronize { leader: whole, others: parts },
            _ => Scheduling::NoOverlap([parts, vec![whole]].concat()),
        };
        add(s, constraint)
    });
}
