//! Precedences, alternatives, machines and capacities.

use tenon_harness::{Sample, sweep};
use tenon_model::{CumulPart, Expr, Extent, Interval, IntervalId, Measure, Node, Point, Scheduling, Window};

use crate::core::compare;

fn add(s: &mut Sample, constraint: Scheduling) -> Expr {
    s.add(Node::Scheduling(Box::new(constraint)))
}

/// Audits models in which the constraints always hold, which is when their own propagators are used.
fn required(cases: u64, build: impl Fn(&mut Sample) -> Vec<Scheduling>) {
    sweep(cases, |s| {
        s.model.settings.order_variables = s.rng.bool();
        for constraint in build(s) {
            let condition = add(s, constraint);
            s.require(condition);
        }
        let (a, x) = (IntervalId(0), s.operand(0, 2));
        let measure = [Measure::Start, Measure::End, Measure::Length][s.rng.usize(..3)];
        let absent = s.constant(1);
        let measure = s.add(Node::Measure(measure, a, absent));
        compare(s, measure, x)
    });
}

fn intervals(s: &mut Sample, counts: (usize, usize), horizon: i64) -> Vec<IntervalId> {
    let mut intervals: Vec<_> = (0..s.rng.usize(counts.0..=counts.1)).map(|_| s.interval(horizon)).collect();
    if s.rng.u32(..12) == 0 {
        intervals.push(intervals[0]);
    }
    intervals
}

fn precedence(s: &mut Sample, among: &[IntervalId]) -> Scheduling {
    let [from, to] =
        [(); 2].map(|()| ([Point::Start, Point::End][s.rng.usize(..2)], among[s.rng.usize(..among.len())]));
    let delay = s.rng.i64(-2..=2);
    Scheduling::Precedence { from, to, delay: s.constant(delay), exact: s.rng.u32(..5) == 0 }
}

fn capacity(s: &mut Sample, among: &[IntervalId]) -> Scheduling {
    let amount = |s: &mut Sample, low, high| match (s.rng.u32(..6), s.rng.i64(low..=high)) {
        (0, _) if s.has_room(4) => s.new_var(low, high),
        (_, value) => s.constant(value),
    };
    let parts = among
        .iter()
        .map(|&a| CumulPart { extent: Extent::Pulse(a), height: amount(s, 0, 3), negated: false })
        .collect();
    Scheduling::Cumul { parts, window: Window::Always, low: None, high: Some(amount(s, 2, 4)) }
}

#[test]
fn precedences() {
    required(150, |s| {
        let all = intervals(s, (2, 3), 5);
        (0..s.rng.usize(1..=3)).map(|_| precedence(s, &all)).collect()
    });
}

#[test]
fn alternatives_and_spans() {
    required(150, |s| {
        let (whole, parts) = (s.interval(4), intervals(s, (1, 3), 4));
        s.model.intervals[0].length = (0, 4);
        s.model.intervals[0].size = (0, 4);
        for part in &parts {
            s.model.intervals[part.index()].optional |= s.rng.u32(..4) > 0;
        }
        vec![if s.rng.bool() {
            Scheduling::Alternative { whole, options: parts }
        } else {
            Scheduling::Span { whole, parts }
        }]
    });
}

#[test]
fn machines() {
    required(100, |s| {
        let all = intervals(s, (2, 4), 7);
        vec![precedence(s, &all), Scheduling::NoOverlap(all)]
    });
}

/// Tasks with little room, on which the filters over several tasks have work to do.
fn crowded(s: &mut Sample, count: usize, horizon: i64) -> Vec<IntervalId> {
    let task = |_| {
        let (id, length) = (s.interval(0), s.rng.i64(1..=4));
        let earliest = s.rng.i64(-2..horizon - length - 4);
        let lengths = (length, length + i64::from(s.rng.u32(..10) == 0));
        let (start, optional) = ((earliest, earliest + s.rng.i64(2..=6)), s.rng.u32(..6) == 0);
        s.model.intervals[id.index()] =
            Interval { start, end: (-2, horizon), length: lengths, size: lengths, optional, intensity: None };
        id
    };
    (0..count).map(task).collect()
}

#[test]
fn crowded_machines() {
    required(240, |s| vec![Scheduling::NoOverlap(crowded(s, 5, 15))]);
}

#[test]
fn crowded_capacities() {
    required(60, |s| {
        let all = crowded(s, 4, 9);
        vec![capacity(s, &all)]
    });
}

#[test]
fn capacities() {
    required(100, |s| {
        let all = intervals(s, (2, 5), 5);
        (0..s.rng.usize(1..=2)).map(|_| capacity(s, &all)).collect()
    });
}
