//! The rules of a machine in terms of which interval comes before which, wherever in time they are.

use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::{Dilemma, Slopes};

/// Of some intervals, the set that ends latest if it is run from its earliest start on, and its total length.
fn latest_block<T>(cx: &impl Read, mut tasks: Vec<(Interval, T)>) -> (Vec<(Interval, T)>, i64) {
    tasks.sort_by_key(|task| -cx.min(task.0.start));
    let (mut length, mut best) = (0, (i64::MIN, 0, 0));
    for (place, (a, _)) in tasks.iter().enumerate() {
        length += cx.min(a.length);
        if cx.min(a.start) + length > best.0 {
            best = (cx.min(a.start) + length, place + 1, length);
        }
    }
    tasks.truncate(best.1);
    (tasks, best.2)
}

fn lasts(cx: &impl Read, a: Interval) -> [Atom; 2] {
    [a.present.atom(), a.length.at_least(cx.min(a.length))]
}

/// `b` starts once a block of the `earlier` intervals is done. Each has the atoms that put it before `b`.
pub fn follow(cx: &impl Read, b: Interval, earlier: Vec<(Interval, [Atom; 2])>, slopes: &mut Slopes) {
    let (block, length) = latest_block(cx, earlier);
    let premises = block.iter().flat_map(|&(a, order)| [order, lasts(cx, a)]).flatten();
    slopes.after_one(b.start, block.iter().map(|(a, _)| a.start + length), premises);
}

/// The present intervals other than the one at `own` whose latest start is at most `time`.
fn begun_by(cx: &impl Read, intervals: &[Interval], own: usize, time: i64) -> impl Iterator<Item = Interval> {
    let others = intervals.iter().enumerate().filter(move |&(index, _)| index != own).map(|(_, &a)| a);
    others.filter(move |&a| cx.is_present(a) && cx.max(a.start) <= time)
}

/// The slopes of detectable precedences. Those that edge finding finds become detectable.
pub fn precedences(cx: &impl Read, intervals: &[Interval], slopes: &mut Slopes) {
    for (index, &b) in intervals.iter().enumerate() {
        if slopes.wants(b.start, intervals.len()) {
            let time = cx.min(b.end) - 1;
            let order = |a: Interval| (a, [a.start.at_most(time), b.end.at_least(time + 1)]);
            follow(cx, b, begun_by(cx, intervals, index, time).map(order).collect(), slopes);
        }
    }
}

/// An interval that cannot follow a block ends before one of it starts.
pub fn not_last(cx: &impl Read, intervals: &[Interval], slopes: &mut Slopes) {
    for (index, &b) in intervals.iter().enumerate() {
        if slopes.wants(-b.end, intervals.len()) {
            let (block, length) =
                latest_block(cx, begun_by(cx, intervals, index, cx.max(b.end)).map(|a| (a, ())).collect());
            let first = cx.max(b.start) - length + 1;
            if block.last().is_some_and(|(a, ())| cx.min(a.start) >= first) {
                let members =
                    block.iter().flat_map(|&(a, ())| lasts(cx, a).into_iter().chain([a.start.at_least(first)]));
                let premises = members.chain([b.start.at_most(cx.max(b.start))]);
                slopes.after_one(-b.end, block.iter().map(|(a, ())| -a.start), premises);
            }
        }
    }
}

/// For each two present intervals that are neighbours at their earliest, the choice of which comes first. `gap`
/// is the least time between them, by their positions.
pub fn neighbours(cx: &impl Read, intervals: &[Interval], gap: impl Fn(usize, usize) -> i64, found: &mut Vec<Dilemma>) {
    let mut order: Vec<_> = (0..intervals.len()).filter(|&index| cx.is_present(intervals[index])).collect();
    order.sort_by_key(|&index| (cx.min(intervals[index].start), cx.min(intervals[index].end)));
    let before = |a: usize, b: usize| {
        [(intervals[a].present, intervals[a].end + gap(a, b)), (intervals[b].present, intervals[b].start)]
    };
    for (a, b) in order.windows(2).map(|pair| (pair[0], pair[1])) {
        if cx.min(intervals[a].end) + gap(a, b) > cx.min(intervals[b].start) {
            let atoms = [a, b].map(|index| (!intervals[index].present).atom()).into();
            found.push(Dilemma { atoms, orders: vec![before(a, b), before(b, a)] });
        }
    }
}
