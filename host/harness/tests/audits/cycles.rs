//! Scheduling constraints among intervals that are tied to each other both ways, so that bounds go round cycles.

use tenon_harness::{Sample, sweep};
use tenon_model::{CumulPart, Expr, Extent, IntervalId, Node, Point, Scheduling, Window};

use crate::timing::{add, amount, intervals, pick};

/// Requires a ring of precedences, whose delays leave it little room or none.
fn tie(s: &mut Sample, all: &[IntervalId]) {
    for (place, &a) in all.iter().enumerate() {
        let [from, to] = [a, all[(place + 1) % all.len()]].map(|a| (pick(s, &[Point::Start, Point::End]), a));
        let delay = amount(s, -3, 1);
        let arc = add(s, Scheduling::Precedence { from, to, delay, exact: false });
        s.require(arc);
    }
}

fn cumul(s: &mut Sample, all: &[IntervalId], steps: bool) -> Scheduling {
    let mut parts = Vec::new();
    for &a in all {
        let extents = [Extent::StepAt(Point::Start, a), Extent::StepAt(Point::End, a), Extent::Pulse(a)];
        for &extent in &extents[if steps { 0..2 } else { 2..3 }] {
            let (height, negated) =
                (amount(s, 1, 2), steps && s.rng.u32(..8) < if extent == extents[0] { 6 } else { 1 });
            parts.push(CumulPart { extent, height, negated });
        }
    }
    if steps {
        parts.push(CumulPart { extent: Extent::Step(-1), height: amount(s, 1, 3), negated: false });
        // With this many parts the profile has no order variables to help it.
        parts.extend(vec![CumulPart { extent: Extent::Step(0), height: s.constant(0), negated: false }; 64]);
    }
    let high = Some(s.constant(if steps { 9 } else { 2 }));
    Scheduling::Cumul { parts, window: Window::Always, low: None, high }
}

fn ring(s: &mut Sample) -> Expr {
    let all = intervals(s, (2, 3), 5);
    s.model.settings.order_variables = s.rng.u32(..3) == 0;
    let kind = s.rng.u32(..6);
    if kind < 3 {
        s.model.intervals[0].length.1 += 2;
        s.model.intervals[0].size.1 += 2;
    }
    tie(s, &all);
    let constraint = match kind {
        0 => Scheduling::Span { whole: all[0], parts: all[1..].into() },
        1 => Scheduling::Alternative { whole: all[0], options: all[1..].into() },
        2 => {
            let steps = [(s.rng.i64(-1..=2), 50), (s.rng.i64(3..=5), pick(s, &[0, 50, 100]))];
            s.model.intervals[0].intensity = Some(steps.into());
            s.model.intervals[0].size = (1, s.rng.i64(1..=2));
            let truth = s.boolean();
            return s.add(Node::Not(truth));
        }
        3 => Scheduling::NoOverlap(all),
        kind => cumul(s, &all, kind == 4),
    };
    add(s, constraint)
}

#[test]
fn rings_of_precedences() {
    sweep(60, ring);
}
