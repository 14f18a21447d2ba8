//! Neighbourhoods of a schedule. The intervals that are not set free keep their presence and a partial
//! order that keeps every resource within its capacity, but not their times, so the whole can shift.

use fastrand::Rng;
use tenon_extract::Mapping;
use tenon_model::Scheduling;
use tenon_plugin::prelude::*;

use super::Neighbourhoods;
use crate::board::State;
use crate::local::required;
use crate::part::{Kept, Spans, busy};
use crate::worker::Worker;

/// Intervals are set free in *tasks*: an interval with its alternatives and those synchronised with it.
pub struct Schedule {
    task_of: Vec<usize>,
    /// For each task, those that it has a precedence with.
    linked: Vec<Vec<usize>>,
}

impl Schedule {
    pub fn new<const LEARN: bool>(worker: &Worker<LEARN>) -> Self {
        let constraints = || required(worker.model());
        let mut leaders: Vec<_> = (0..worker.mapping.intervals.len()).collect();
        let root = |leaders: &[usize], a: usize| {
            std::iter::successors(Some(a), |&a| Some(leaders[a]).filter(|&next| next != a)).last().unwrap_or(a)
        };
        for constraint in constraints() {
            if let Scheduling::Alternative { whole: leader, options: others }
            | Scheduling::Synchronize { leader, others } = constraint
            {
                for other in others {
                    let follower = root(&leaders, other.index());
                    leaders[follower] = root(&leaders, leader.index());
                }
            }
        }
        let roots: Vec<_> = (0..leaders.len()).filter(|&a| leaders[a] == a).collect();
        let task_of: Vec<_> =
            (0..leaders.len()).map(|a| roots.partition_point(|&other| other < root(&leaders, a))).collect();
        let mut linked = vec![Vec::new(); roots.len()];
        for constraint in constraints() {
            if let Scheduling::Precedence { from, to, .. } = constraint {
                let (a, b) = (task_of[from.1.index()], task_of[to.1.index()]);
                linked[a].push(b);
                linked[b].push(a);
            }
        }
        Self { task_of, linked }
    }

    /// The tasks by their middles in time. An absent one is put anywhere.
    fn chronology(&self, spans: &Spans, rng: &mut Rng) -> Vec<usize> {
        let mut times = vec![None; self.units()];
        for (&task, span) in self.task_of.iter().zip(spans) {
            times[task] = times[task].or(span.map(|(start, end)| start.midpoint(end)));
        }
        let known: Vec<_> = times.iter().flatten().copied().collect();
        let mut order: Vec<_> =
            times.iter().map(|time| time.or_else(|| rng.choice(&known).copied())).zip(0..).collect();
        order.sort_unstable();
        order.into_iter().map(|(_, task)| task).collect()
    }

    /// Which tasks are set free.
    fn select(&self, kind: usize, size: usize, spans: &Spans, mapping: &Mapping, rng: &mut Rng) -> Vec<bool> {
        let count = self.units();
        let size = size.min(count);
        // Each kind picks within a window of time, which is `spread` times as long as its share.
        let spread = [1, count, 3, 3, count, count][kind];
        let order = self.chronology(spans, rng);
        let length = size.saturating_mul(spread).min(count);
        let first = rng.usize(..count + length / 2).saturating_sub(length * 3 / 4).min(count - length);
        let window = &order[first..first + length];
        let mut in_window = vec![false; count];
        window.iter().for_each(|&task| in_window[task] = true);
        let (mut free, mut left) = (vec![false; count], size);
        let mut take = |task: usize| {
            let is_new = left > 0 && in_window[task] && !std::mem::replace(&mut free[task], true);
            left -= usize::from(is_new);
            is_new
        };
        let mut shuffled = window.to_vec();
        rng.shuffle(&mut shuffled);
        match kind {
            // Whole resources.
            2 | 4 => {
                let mut resources: Vec<_> = mapping.resources.iter().collect();
                rng.shuffle(&mut resources);
                for resource in resources {
                    let mut users = busy(resource, spans, |_| 1);
                    let turn = rng.usize(..=users.len());
                    users.rotate_left(turn);
                    users.iter().for_each(|user| _ = take(self.task_of[user.interval]));
                }
            }
            // Whole jobs.
            3 | 5 => {
                let mut frontier = std::collections::VecDeque::new();
                for &seed in &shuffled {
                    frontier.push_back(seed);
                    while let Some(task) = frontier.pop_front() {
                        if take(task) {
                            frontier.extend(&self.linked[task]);
                        }
                    }
                }
            }
            _ => {}
        }
        shuffled.into_iter().for_each(|task| _ = take(task));
        free
    }
}

impl Neighbourhoods for Schedule {
    fn kinds(&self) -> usize {
        6
    }

    fn units(&self) -> usize {
        self.linked.len()
    }

    fn relax(&self, kind: usize, size: usize, solution: &State, mapping: &Mapping, rng: &mut Rng) -> Kept {
        let spans: Vec<_> = mapping.intervals.iter().map(|&a| solution.span(a)).collect();
        let free = self.select(kind, size, &spans, mapping, rng);
        let ordered: Vec<_> = self.task_of.iter().map(|&task| !free[task]).collect();
        let amounts = |x, _| solution.value(x);
        Kept::schedule(mapping, &spans, ordered, amounts)
    }
}
