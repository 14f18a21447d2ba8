//! Neighbourhoods of a schedule. The intervals that are not set free keep their presence and a partial
//! order that keeps every resource within its capacity, but not their times, so the whole can shift.

use std::rc::Rc;
use std::sync::Arc;

use fastrand::Rng;
use tenon_extract::{Mapping, State};
use tenon_model::Scheduling;
use tenon_plugin::prelude::*;
use tenon_presolve::structure::required_scheduling;

use super::generator::{Generator, Neighbourhood};
use super::kept::{Kept, Spans, busy};
use crate::incumbent::Incumbent;
use crate::worker::Worker;

/// What is set free together.
#[derive(Clone, Copy)]
enum Grouping {
    Tasks,
    Resources,
    /// Tasks that precedences link.
    Jobs,
}

/// A name, a grouping, and how many times as long as its share the window of time is that it picks in.
type Kind = (&'static str, Grouping, usize);

const KINDS: [Kind; 6] = [
    ("time window", Grouping::Tasks, 1),
    ("random tasks", Grouping::Tasks, usize::MAX),
    ("resources in a window", Grouping::Resources, 3),
    ("jobs in a window", Grouping::Jobs, 3),
    ("resources", Grouping::Resources, usize::MAX),
    ("jobs", Grouping::Jobs, usize::MAX),
];

/// A generator for each kind.
pub fn generators<const LEARN: bool>(worker: &Worker<LEARN>) -> Vec<Box<dyn Generator<LEARN>>> {
    let tasks = Rc::new(Tasks::new(worker));
    KINDS.into_iter().map(|kind| Box::new(Schedule { tasks: tasks.clone(), kind }) as _).collect()
}

struct Schedule {
    tasks: Rc<Tasks>,
    kind: Kind,
}

impl<const LEARN: bool> Generator<LEARN> for Schedule {
    fn name(&self) -> &str {
        self.kind.0
    }

    fn units(&self) -> usize {
        self.tasks.linked.len()
    }

    fn generate(
        &mut self,
        worker: &mut Worker<LEARN>,
        base: &Arc<Incumbent>,
        size: usize,
        rng: &mut Rng,
    ) -> Neighbourhood {
        let (state, mapping) = (worker.state_of(base), &worker.mapping);
        let spans: Vec<_> = mapping.intervals.iter().map(|&a| state.span(a)).collect();
        let free = self.tasks.select(self.kind, size, &spans, mapping, rng);
        self.tasks.keep_rest(worker, &state, &spans, &free)
    }
}

/// Intervals are set free in *tasks*: an interval with its alternatives and those synchronised with it.
pub struct Tasks {
    /// The task of each interval.
    pub task_of: Vec<usize>,
    /// For each task, those that it has a precedence with.
    linked: Vec<Vec<usize>>,
}

impl Tasks {
    pub fn new<const LEARN: bool>(worker: &Worker<LEARN>) -> Self {
        let constraints = || required_scheduling(worker.model());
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

    pub fn count(&self) -> usize {
        self.linked.len()
    }

    /// Keeps the order of all tasks that are not `free`.
    pub fn keep_rest<const LEARN: bool>(
        &self,
        worker: &Worker<LEARN>,
        state: &State,
        spans: &Spans,
        free: &[bool],
    ) -> Neighbourhood {
        let ordered: Vec<_> = self.task_of.iter().map(|&task| !free[task]).collect();
        let amount = |x: IntVar, is_capacity| match state.knows(x.side()) {
            true => state.value(x),
            false if is_capacity => worker.engine.max(x),
            false => worker.engine.min(x),
        };
        Neighbourhood::Order(Kept::schedule(&worker.mapping, spans, ordered, amount))
    }

    /// The tasks by their middles in time. An absent one is put anywhere.
    fn chronology(&self, spans: &Spans, rng: &mut Rng) -> Vec<usize> {
        let mut times = vec![None; self.linked.len()];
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
    fn select(
        &self,
        (_, grouping, spread): Kind,
        size: usize,
        spans: &Spans,
        mapping: &Mapping,
        rng: &mut Rng,
    ) -> Vec<bool> {
        let count = self.linked.len();
        let size = size.min(count);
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
        match grouping {
            Grouping::Resources => {
                let mut resources: Vec<_> = mapping.resources.iter().collect();
                rng.shuffle(&mut resources);
                for resource in resources {
                    let mut users = busy(resource, spans, |_| 1);
                    let turn = rng.usize(..=users.len());
                    users.rotate_left(turn);
                    users.iter().for_each(|user| _ = take(self.task_of[user.interval]));
                }
            }
            Grouping::Jobs => {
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
            Grouping::Tasks => {}
        }
        shuffled.into_iter().for_each(|task| _ = take(task));
        free
    }
}
