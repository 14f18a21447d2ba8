//! An interval starts once all those that are ordered before it can be done.
//!
//! The order variables alone push an interval by one predecessor at a time. This adds up the lengths of
//! several, which subsumes detectable precedences, and its reasons name the order variables, which makes
//! better nogoods than the bounds that implied them.

use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Slopes;

use super::{are_apart, facing, resort, symbolic};

#[derive(Scope)]
pub struct Predecessors {
    intervals: Vec<Interval>,
    /// At `b * n + a`, whether `a` is before `b`.
    before: Vec<BoolVar>,
    #[state]
    by_start: [Vec<u32>; 2],
    /// The earliest start and least length of each interval.
    #[state]
    tasks: Vec<(i64, i64)>,
}

impl Predecessors {
    pub fn new(intervals: &[Interval], before: impl Fn(usize, usize) -> BoolVar) -> Self {
        let count = intervals.len();
        let before = (0..count * count)
            .map(|cell| (cell % count, cell / count))
            .map(|(a, b)| if a == b { BoolVar::FALSE } else { before(a, b) });
        let order: Vec<_> = (0..count as u32).collect();
        Self {
            intervals: intervals.to_vec(),
            before: before.collect(),
            by_start: [order.clone(), order],
            tasks: vec![(0, 0); count],
        }
    }

    #[inline]
    fn precedes(&self, a: usize, b: usize, backwards: bool) -> BoolVar {
        let count = self.intervals.len();
        self.before[if backwards { a * count + b } else { b * count + a }]
    }

    #[inline]
    fn sweep(&mut self, cx: &mut impl Domains, backwards: bool) -> Outcome {
        for (task, &a) in self.tasks.iter_mut().zip(&self.intervals) {
            *task = (cx.min(facing(a, backwards).start), cx.min(a.length));
        }
        resort(&mut self.by_start[usize::from(backwards)], |index| self.tasks[index].0);
        let order = &self.by_start[usize::from(backwards)];
        for (place, &index) in order.iter().enumerate().skip(2) {
            // The order variables have already put each predecessor's start before this one's.
            let end = order[..place].iter().fold(i64::MIN, |end, &other| {
                let (start, length) = self.tasks[other as usize];
                if cx.is_true(self.precedes(other as usize, index as usize, backwards)) {
                    end.max(start) + length
                } else {
                    end
                }
            });
            if end > self.tasks[index as usize].0 {
                cx.infer_lazily(
                    facing(self.intervals[index as usize], backwards).start.at_least(end),
                    index * 2 + u32::from(backwards),
                )?;
            }
        }
        Ok(())
    }
}

impl Constraint for Predecessors {
    fn holds(&self, s: &impl Values) -> bool {
        are_apart(&self.intervals, s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range(self.intervals.iter().flat_map(|a| [a.start, a.end, a.length]));
        cx.when_min(self.before.iter().map(|before| before.as_int()));
        cx.set_priority(Priority::Slow);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        self.sweep(cx, false)?;
        self.sweep(cx, true)
    }

    fn explain(&self, past: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        let (index, backwards) = (token as usize / 2, token % 2 == 1);
        let start = |index: usize| facing(self.intervals[index], backwards).start;
        let target = atom.as_min_of(start(index)).unwrap_or(i64::MAX);
        // The predecessors are taken latest first, until they reach the target from the start of the last.
        let (mut taken, mut length) = ([(0, 0); super::MAX_ORDERED], 0);
        let predecessors =
            (0..self.intervals.len()).filter(|&other| past.is_true(self.precedes(other, index, backwards)));
        let count =
            taken.iter_mut().zip(predecessors).map(|(slot, other)| *slot = (past.min(start(other)), other)).count();
        taken[..count].sort_unstable_by_key(|entry| std::cmp::Reverse(entry.0));
        let enough = taken[..count].iter().position(|&(start, other)| {
            length += past.min(self.intervals[other].length);
            start + length >= target
        });
        for &(_, other) in &taken[..enough.map_or(count, |last| last + 1)] {
            why.extend([self.precedes(other, index, backwards).atom(), start(other).at_least(target - length)]);
            why.push_min(past, self.intervals[other].length);
        }
    }

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        let count = self.intervals.len();
        for (index, backwards) in (0..count).flat_map(|index| [(index, false), (index, true)]) {
            let b = facing(self.intervals[index], backwards);
            if slopes.wants(b.start, count) {
                let orders =
                    self.intervals.iter().enumerate().map(|(other, &a)| (a, self.precedes(other, index, backwards)));
                let earlier = orders.filter(|&(a, order)| cx.is_true(order) && cx.is_present(a));
                let earlier = earlier.map(|(a, order)| (facing(a, backwards), [order.atom(), Atom::TRUE]));
                symbolic::follow(cx, b, earlier.collect(), slopes);
            }
        }
    }
}
