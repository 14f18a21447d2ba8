//! Neighbourhoods of a schedule. The intervals that are not set free keep their presence and a partial
//! order that keeps every resource within its capacity, but not their times, so the whole can shift.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use fastrand::Rng;
use tenon_extract::{Mapping, State};
use tenon_model::{Node, Scheduling};
use tenon_plugin::prelude::*;
use tenon_presolve::structure::required_scheduling;

use super::costly::costly_term;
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
    /// The jobs of costly terms of the objective, and the tasks that are next to theirs in time.
    Costs,
}

/// A name, a grouping, and how many times as long as its share the window of time is that it picks in.
type Kind = (&'static str, Grouping, usize);

const KINDS: [Kind; 7] = [
    ("time window", Grouping::Tasks, 1),
    ("random tasks", Grouping::Tasks, usize::MAX),
    ("resources in a window", Grouping::Resources, 3),
    ("jobs in a window", Grouping::Jobs, 3),
    ("resources", Grouping::Resources, usize::MAX),
    ("jobs", Grouping::Jobs, usize::MAX),
    ("costly tasks", Grouping::Costs, usize::MAX),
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
        let order = self.tasks.chronology(&spans, worker, rng);
        let free = match self.kind.1 {
            Grouping::Costs => self.tasks.costly(worker, base, size, &order, rng),
            _ => self.tasks.select(self.kind, size, &spans, &order, mapping, rng),
        };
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

    /// The tasks by their middles in time. An absent one is put anywhere that it could be.
    fn chronology<const LEARN: bool>(&self, spans: &Spans, worker: &Worker<LEARN>, rng: &mut Rng) -> Vec<usize> {
        let mut times = vec![None; self.linked.len()];
        for (&task, span) in self.task_of.iter().zip(spans) {
            times[task] = times[task].or(span.map(|(start, end)| start.midpoint(end)));
        }
        let last = times.iter().flatten().copied().max().unwrap_or(0);
        for (&task, a) in self.task_of.iter().zip(&worker.mapping.intervals) {
            let (earliest, latest) = (worker.engine.min(a.start), worker.engine.max(a.end).min(last));
            times[task].get_or_insert_with(|| rng.i64(earliest..=latest.max(earliest)));
        }
        let mut order: Vec<_> = (0..times.len()).collect();
        order.sort_by_key(|&task| times[task]);
        order
    }

    /// Late jobs, dear changeovers and absent orders, each with the tasks around it.
    fn costly<const LEARN: bool>(
        &self,
        worker: &Worker<LEARN>,
        base: &Incumbent,
        size: usize,
        order: &[usize],
        rng: &mut Rng,
    ) -> Vec<bool> {
        let (presolved, values, exprs) =
            (worker.problem.presolved(), worker.problem.values_of(base), &worker.model().exprs);
        let (mut free, mut seeds, size) = (vec![false; order.len()], Vec::new(), size.min(order.len()));
        let mut pending: Vec<_> =
            (0..rng.usize(1..=2)).filter_map(|_| costly_term(presolved, worker.stage, values, rng)).collect();
        for _ in 0..8 * size {
            let Some(expr) = pending.pop() else { break };
            match &exprs[expr] {
                Node::Measure(_, a, _) | Node::Present(a) => seeds.push(self.task_of[a.index()]),
                Node::Neighbour(neighbour) => seeds.push(self.task_of[neighbour.interval.index()]),
                node => node.operands(&mut |operand| pending.push(operand)),
            }
        }
        seeds.extend(seeds.is_empty().then(|| rng.usize(..order.len())));
        // A third of the size is for their jobs.
        let (mut frontier, mut core) = (VecDeque::from(seeds), Vec::new());
        while let Some(task) = frontier.pop_front().filter(|_| core.len() < size.div_ceil(3)) {
            if !std::mem::replace(&mut free[task], true) {
                core.push(task);
                frontier.extend(&self.linked[task]);
            }
        }
        let ranks: Vec<_> = (0..order.len()).filter(|&rank| free[order[rank]]).collect();
        let (mut left, reach) = (size - core.len(), rng.usize(1..=3) * size / core.len().max(1) + 1);
        for _ in 0..20 * size {
            // What a late task has to overtake lies before it.
            let Some(&rank) = rng.choice(&ranks).filter(|_| left > 0) else { break };
            let near = rng.usize(rank.saturating_sub(reach)..order.len().min(rank + reach / 2 + 1));
            left -= usize::from(!std::mem::replace(&mut free[order[near]], true));
        }
        free
    }

    /// Which tasks are set free.
    fn select(
        &self,
        (_, grouping, spread): Kind,
        size: usize,
        spans: &Spans,
        order: &[usize],
        mapping: &Mapping,
        rng: &mut Rng,
    ) -> Vec<bool> {
        let count = self.linked.len();
        let size = size.min(count);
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
                let mut frontier = VecDeque::new();
                for &seed in &shuffled {
                    frontier.push_back(seed);
                    while let Some(task) = frontier.pop_front() {
                        if take(task) {
                            frontier.extend(&self.linked[task]);
                        }
                    }
                }
            }
            Grouping::Tasks | Grouping::Costs => {}
        }
        shuffled.into_iter().for_each(|task| _ = take(task));
        free
    }
}
