//! Sequence variables: their order, their times and their neighbours.

use tenon_harness::{Sample, sweep};
use tenon_model::{
    Declared, Expr, Interval, IntervalId, Neighbour, Node, Origin, Rows, Scheduling, Sequence, SequenceId, Shape,
};

use crate::core::compare;
use crate::timing::{add, intervals, pick};

const LINE: SequenceId = SequenceId(0);

/// Declares a sequence and returns its members, but for `padding` more that cannot be present. Enough of those
/// make it a long one, which has no variable for each pair.
fn sequence(s: &mut Sample, counts: (usize, usize), horizon: i64, padding: usize) -> Vec<IntervalId> {
    let members = intervals(s, counts, horizon);
    let mut all = members.clone();
    for _ in 0..padding {
        all.insert(s.rng.usize(..=all.len()), IntervalId(s.model.intervals.len() as u32));
        let never =
            Interval { start: (1, 0), end: (0, 0), length: (0, 0), size: (0, 0), optional: true, intensity: None };
        s.model.intervals.push(never);
    }
    let types = all.iter().map(|_| s.rng.i64(0..3)).collect();
    s.model.sequences.push(Sequence { intervals: all, types });
    s.model.declared.push(Declared { origin: Origin::named("line"), shape: Shape::Sequence(LINE) });
    members
}

/// Members that all have one place in time, so that brute force can afford more of them.
fn untimed(s: &mut Sample, padding: usize) -> Vec<IntervalId> {
    let members = sequence(s, (1, 4), 1, padding);
    for a in &members {
        let interval = &mut s.model.intervals[a.index()];
        *interval = Interval { start: (0, 0), end: (0, 0), length: (0, 0), size: (0, 0), ..interval.clone() };
    }
    members
}

fn ordered(s: &mut Sample) -> Expr {
    let gaps = s.rng.bool().then(|| Rows::new(3, 3, (0..9).map(|_| pick(s, &[0, 0, 1, 3])).collect::<Vec<_>>()));
    add(s, Scheduling::Ordered { sequence: LINE, gaps })
}

fn relation(s: &mut Sample, members: &[IntervalId]) -> Expr {
    let (a, b) = (pick(s, members), pick(s, members));
    let constraint = match s.rng.u32(..6) {
        0 => Scheduling::First(LINE, a),
        1 => Scheduling::Last(LINE, a),
        2 | 3 => Scheduling::Before(LINE, a, b),
        _ => Scheduling::Previous(LINE, a, b),
    };
    add(s, constraint)
}

fn neighbour(s: &mut Sample, members: &[IntervalId]) -> Expr {
    let (interval, next) = (pick(s, members), s.rng.bool());
    let neighbour = Neighbour { sequence: LINE, interval, next, at_edge: s.rng.i64(0..=3), absent: s.rng.i64(-1..=1) };
    let (kind, x) = (s.add(Node::Neighbour(Box::new(neighbour))), s.operand(0, 2));
    compare(s, kind, x)
}

#[test]
fn orders_without_times() {
    sweep(300, |s| {
        let members = untimed(s, 0);
        if s.rng.bool() {
            let other = relation(s, &members);
            s.require(other);
        }
        relation(s, &members)
    });
}

#[test]
fn transition_times() {
    sweep(90, |s| {
        let members = sequence(s, (1, 3), 5, 0);
        if s.rng.bool() {
            let other = relation(s, &members);
            s.require(other);
        }
        ordered(s)
    });
}

#[test]
fn neighbours() {
    sweep(180, |s| {
        let members = if s.rng.u32(..4) == 0 {
            let members = sequence(s, (2, 3), 4, 0);
            let apart = ordered(s);
            s.require(apart);
            members
        } else {
            untimed(s, 0)
        };
        neighbour(s, &members)
    });
}

#[test]
fn long_sequences() {
    sweep(48, |s| {
        let members = sequence(s, (2, 3), 4, 64);
        if s.rng.bool() {
            let other = relation(s, &members);
            s.require(other);
        }
        ordered(s)
    });
}

#[test]
fn neighbours_in_long_sequences() {
    sweep(24, |s| {
        let members = untimed(s, 64);
        neighbour(s, &members)
    });
}
