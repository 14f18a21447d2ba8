//! The classic filters of a machine, after Vilím, with reasons.
//!
//! Each reason is a window of time and a set of tasks that must fit in it. It names the window's edges and
//! not the tasks' own bounds, and takes the latest start for the window that still proves the point, so it
//! holds in as many other states as it can. An interval that may be absent is pushed but never pushes.

use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::{Dilemma, Slopes};

use super::tree::Tree;
use super::{are_apart, facing, resort, symbolic};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    /// A task follows all those that cannot start after it ends.
    Precedences,
    /// A task that does not fit among a set follows all of it. This includes overload checking.
    EdgeFinding,
    /// A task that cannot follow a set ends before the last of it starts.
    NotLast,
}

#[derive(Scope)]
pub struct Machine {
    intervals: Vec<Interval>,
    #[state]
    rules: &'static [Rule],
    #[state]
    directions: [Direction; 2],
}

/// The bounds of an interval when a pass began.
#[derive(Clone, Copy, Default)]
struct Task {
    earliest_start: i64,
    earliest_end: i64,
    latest_start: i64,
    latest_end: i64,
    length: i64,
    present: bool,
    absent: bool,
    /// Its rank by earliest start.
    leaf: u32,
}

/// The machine with time running one way. The orders are kept, because they change little between calls.
#[derive(Default)]
struct Direction {
    intervals: Vec<Interval>,
    tasks: Vec<Task>,
    by_earliest_start: Vec<u32>,
    by_earliest_end: Vec<u32>,
    by_latest_start: Vec<u32>,
    by_latest_end: Vec<u32>,
    tree: Tree,
}

/// The tasks from a leaf on, which cannot start before `start` and take `length` in all.
#[derive(Clone, Copy)]
struct Window {
    first_leaf: usize,
    start: i64,
    length: i64,
}

impl Machine {
    pub fn new(intervals: &[Interval], rules: &'static [Rule]) -> Self {
        let order: Vec<_> = (0..intervals.len() as u32).collect();
        let direction = |backwards| Direction {
            intervals: intervals.iter().map(|&a| facing(a, backwards)).collect(),
            tasks: vec![Task::default(); intervals.len()],
            by_earliest_start: order.clone(),
            by_earliest_end: order.clone(),
            by_latest_start: order.clone(),
            by_latest_end: order.clone(),
            tree: Tree::default(),
        };
        Self { intervals: intervals.to_vec(), rules, directions: [false, true].map(direction) }
    }
}

impl Constraint for Machine {
    fn holds(&self, s: &impl Values) -> bool {
        are_apart(&self.intervals, s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_interval(self.intervals.iter().copied());
        cx.set_priority(if self.rules == [Rule::Precedences] { Priority::Slow } else { Priority::Last });
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.spend(self.rules.len() * self.intervals.len() * (1 + self.intervals.len().max(1).ilog2() as usize) / 4);
        for direction in &mut self.directions {
            direction.read(cx);
            for rule in self.rules {
                direction.tree.reset(direction.tasks.len());
                match rule {
                    Rule::Precedences => direction.precedences(cx)?,
                    Rule::EdgeFinding => direction.edge_finding(cx)?,
                    Rule::NotLast => direction.not_last(cx)?,
                }
            }
        }
        Ok(())
    }

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        for Direction { intervals, .. } in &self.directions {
            if self.rules.contains(&Rule::Precedences) {
                symbolic::precedences(cx, intervals, slopes);
            }
            if self.rules.contains(&Rule::NotLast) {
                symbolic::not_last(cx, intervals, slopes);
            }
        }
    }

    fn dilemmas(&self, cx: &impl Read, found: &mut Vec<Dilemma>) {
        // The machines without this rule have order variables.
        if self.rules.contains(&Rule::Precedences) {
            symbolic::neighbours(cx, &self.intervals, |_, _| 0, found);
        }
    }
}

impl Direction {
    fn read(&mut self, cx: &impl Read) {
        for (task, &a) in self.tasks.iter_mut().zip(&self.intervals) {
            *task = Task {
                earliest_start: cx.min(a.start),
                earliest_end: cx.min(a.end),
                latest_start: cx.max(a.start),
                latest_end: cx.max(a.end),
                length: cx.min(a.length),
                present: cx.is_present(a),
                absent: cx.is_absent(a),
                leaf: 0,
            };
        }
        resort(&mut self.by_earliest_start, |index| self.tasks[index].earliest_start);
        (0..).zip(&self.by_earliest_start).for_each(|(leaf, &index)| self.tasks[index as usize].leaf = leaf);
    }

    /// The white tasks from a leaf on, without `except`, latest first.
    fn members(&self, first_leaf: usize, except: usize) -> impl Iterator<Item = (usize, &Task)> {
        let indices = self.by_earliest_start[first_leaf..].iter().rev().map(|&index| index as usize);
        indices
            .map(|index| (index, &self.tasks[index]))
            .filter(move |&(index, task)| index != except && self.tree.is_white(task.leaf as usize))
    }

    /// The shortest window of white tasks that cannot be done before `end`. `except` is left out, or else
    /// counted whatever its colour if `with` is set.
    fn window(&self, end: i64, except: usize, with: bool) -> Window {
        let mut window = Window { first_leaf: 0, start: 0, length: 0 };
        let mut is_whole = !with;
        for (leaf, &index) in self.by_earliest_start.iter().enumerate().rev() {
            let task = &self.tasks[index as usize];
            if if index as usize == except { with } else { self.tree.is_white(leaf) } {
                is_whole |= index as usize == except;
                window = Window { first_leaf: leaf, start: task.earliest_start, length: window.length + task.length };
                if is_whole && window.start + window.length >= end {
                    break;
                }
            }
        }
        window
    }

    /// The task is present, at least as long as it was read to be, and starts at `start` or later.
    #[inline]
    fn push_task(&self, index: usize, start: i64, why: &mut Reason) {
        let a = self.intervals[index];
        why.extend([a.start.at_least(start), a.length.at_least(self.tasks[index].length), a.present.atom()]);
    }

    /// Makes white the present tasks whose latest start is before `time`, going on from position `next`.
    #[inline]
    fn admit(&mut self, next: &mut usize, time: i64) {
        while let Some(task) = self
            .by_latest_start
            .get(*next)
            .map(|&index| self.tasks[index as usize])
            .filter(|task| task.latest_start < time)
        {
            if task.present {
                self.tree.set(task.leaf as usize, task.earliest_start, task.length, false);
            }
            *next += 1;
        }
    }

    fn precedences(&mut self, cx: &mut impl Domains) -> Outcome {
        resort(&mut self.by_earliest_end, |index| self.tasks[index].earliest_end);
        resort(&mut self.by_latest_start, |index| self.tasks[index].latest_start);
        let mut next = 0;
        for place in 0..self.tasks.len() {
            let index = self.by_earliest_end[place] as usize;
            let (task, a) = (self.tasks[index], self.intervals[index]);
            self.admit(&mut next, task.earliest_end);
            if task.absent || self.tree.end() <= task.earliest_start {
                continue;
            }
            let end = self.tree.end_without(task.leaf as usize);
            cx.infer_with(a.start.at_least(end), |_, why| {
                let window = self.window(end, index, false);
                let last = self.push_unable_to_follow(window, index, why);
                why.push(a.end.at_least(last + 1));
            })?;
        }
        Ok(())
    }

    /// The window's tasks start in it, and no later than the time that is returned.
    fn push_unable_to_follow(&self, window: Window, except: usize, why: &mut Reason) -> i64 {
        let last = self.last_start(window, except);
        for (member, _) in self.members(window.first_leaf, except) {
            self.push_task(member, window.start, why);
            why.push(self.intervals[member].start.at_most(last));
        }
        last
    }

    fn last_start(&self, window: Window, except: usize) -> i64 {
        self.members(window.first_leaf, except).map(|(_, task)| task.latest_start).max().unwrap_or(i64::MIN)
    }

    fn not_last(&mut self, cx: &mut impl Domains) -> Outcome {
        resort(&mut self.by_latest_end, |index| self.tasks[index].latest_end);
        resort(&mut self.by_latest_start, |index| self.tasks[index].latest_start);
        let mut next = 0;
        for place in 0..self.tasks.len() {
            let index = self.by_latest_end[place] as usize;
            let (task, a) = (self.tasks[index], self.intervals[index]);
            self.admit(&mut next, task.latest_end);
            if !task.absent
                && self.tree.end() > task.latest_start
                && self.tree.end_without(task.leaf as usize) > task.latest_start
            {
                let window = self.window(task.latest_start + 1, index, false);
                cx.infer_with(a.end.at_most(self.last_start(window, index)), |_, why| {
                    self.push_unable_to_follow(window, index, why);
                    why.push(a.start.at_most(window.start + window.length - 1));
                })?;
            }
        }
        Ok(())
    }

    fn edge_finding(&mut self, cx: &mut impl Domains) -> Outcome {
        resort(&mut self.by_latest_end, |index| self.tasks[index].latest_end);
        for task in self.tasks.iter().filter(|task| !task.absent) {
            self.tree.place(task.leaf as usize, task.earliest_start, task.length, !task.present);
        }
        self.tree.build();
        for place in (0..self.tasks.len()).rev() {
            let last = self.tasks[self.by_latest_end[place] as usize];
            if !last.present {
                continue;
            }
            if self.tree.end() > last.latest_end {
                return cx.infer_with(Atom::FALSE, |_, why| {
                    let window = self.window(last.latest_end + 1, usize::MAX, false);
                    for (member, _) in self.members(window.first_leaf, usize::MAX) {
                        self.push_task(member, window.start, why);
                        why.push(self.intervals[member].end.at_most(window.start + window.length - 1));
                    }
                });
            }
            while self.tree.grey_end() > last.latest_end {
                let leaf = self.tree.culprit();
                self.push_after_whites(cx, self.by_earliest_start[leaf] as usize, last.latest_end)?;
                self.tree.remove(leaf);
            }
            self.tree.set(last.leaf as usize, last.earliest_start, last.length, true);
        }
        Ok(())
    }

    /// The white tasks and this one cannot all be done by `deadline`, which the white ones must meet.
    #[inline]
    fn push_after_whites(&self, cx: &mut impl Domains, index: usize, deadline: i64) -> Outcome {
        let (a, end) = (self.intervals[index], self.tree.end());
        cx.infer_with(a.start.at_least(end), |_, why| {
            let (crowded, passed) = (self.window(deadline + 1, index, true), self.window(end, index, false));
            why.extend([a.start.at_least(crowded.start), a.length.at_least(self.tasks[index].length)]);
            for (member, task) in self.members(crowded.first_leaf.min(passed.first_leaf), index) {
                let windows = [crowded, passed].into_iter().filter(|window| task.leaf as usize >= window.first_leaf);
                self.push_task(member, windows.map(|window| window.start).max().unwrap_or(passed.start), why);
                why.push(self.intervals[member].end.at_most(crowded.start + crowded.length - 1));
            }
        })
    }
}
