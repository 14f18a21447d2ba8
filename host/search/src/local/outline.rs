//! The core of a scheduling model: tasks with modes, precedences and resources. Everything else is left out,
//! so a schedule of the outline is only a proposal, which the engine must complete against the whole model.

use tenon_model::{Model, Node, Point, Scheduling, Solution};
use tenon_plugin::prelude::*;
use tenon_presolve::structure::required_scheduling;

use crate::worker::Worker;

/// No task.
pub const NONE: u32 = u32::MAX;

/// One way to do a task.
#[derive(Clone)]
pub struct Mode {
    /// The interval that is present in this mode.
    pub interval: usize,
    pub length: i64,
    /// Each resource that it takes, and how much.
    pub uses: Vec<(usize, i32)>,
}

/// An interval that must take place, with its alternatives as modes.
#[derive(Clone)]
pub struct Task {
    pub interval: usize,
    pub release: i64,
    pub modes: Vec<Mode>,
    /// The tasks that end before it starts, and those that start after it ends, each with the delay.
    pub arcs: [Vec<(u32, i64)>; 2],
}

pub struct Outline {
    /// Each comes after its predecessors.
    pub tasks: Vec<Task>,
    pub capacities: Vec<i32>,
}

/// A start and a mode for each task.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Schedule {
    pub makespan: i64,
    pub starts: Vec<i64>,
    pub modes: Vec<u32>,
}

impl Outline {
    /// `None` if the model has no resources, its precedences have a cycle, or its numbers are too large.
    pub fn new(worker: &Worker<true>) -> Option<Self> {
        let (engine, mapping, model) = (&worker.engine, &worker.mapping, worker.model());
        let mut uses = vec![Vec::new(); mapping.intervals.len()];
        let mut capacities = Vec::new();
        for resource in &mapping.resources {
            let capacity = i32::try_from(engine.max(resource.capacity)).ok()?;
            for &(a, height) in resource.users.iter().filter(|user| engine.min(user.1) > 0) {
                let height = engine.min(height).min(capacity.into()) as i32;
                match uses[a].last_mut() {
                    Some((last, total)) if *last == capacities.len() => {
                        *total = capacity.min(height.saturating_add(*total))
                    }
                    _ => uses[a].push((capacities.len(), height)),
                }
            }
            capacities.push(capacity);
        }
        let mode =
            |a: usize| Mode { interval: a, length: engine.min(mapping.intervals[a].length), uses: uses[a].clone() };
        let mut modes: Vec<_> = (0..mapping.intervals.len()).map(|a| vec![mode(a)]).collect();
        let mut is_task: Vec<_> = mapping.intervals.iter().map(|&a| engine.is_present(a)).collect();
        // The intervals that extraction made for itself cannot move.
        is_task[model.intervals.len()..].fill(false);
        for constraint in required_scheduling(model) {
            match constraint {
                Scheduling::Alternative { whole, options } => {
                    let shared = &uses[whole.index()];
                    let possible = options
                        .iter()
                        .map(|option| option.index())
                        .filter(|&a| !engine.is_absent(mapping.intervals[a]));
                    let with_shared = |mut mode: Mode| {
                        mode.uses.retain(|own| shared.iter().all(|other| other.0 != own.0));
                        mode.uses.extend(shared);
                        mode
                    };
                    modes[whole.index()] = possible.map(mode).map(with_shared).collect();
                    options.iter().for_each(|option| is_task[option.index()] = false);
                }
                Scheduling::Span { whole, .. } => is_task[whole.index()] = false,
                _ => {}
            }
        }
        let task = |(a, modes): (usize, Vec<Mode>)| {
            let release = engine.min(mapping.intervals[a].start);
            (is_task[a] && !modes.is_empty()).then(|| Task { interval: a, release, modes, arcs: Default::default() })
        };
        let mut tasks: Vec<_> = modes.into_iter().enumerate().filter_map(task).collect();
        link(&mut tasks, model);
        let outline = Self { tasks: in_topological_order(tasks)?, capacities };
        let extent = |task: &Task| {
            let numbers = task.modes.iter().map(|mode| mode.length).chain(task.arcs[0].iter().map(|arc| arc.1));
            numbers.chain([task.release.abs()]).map(i128::from).sum::<i128>()
        };
        let is_small = outline.tasks.iter().map(extent).sum::<i128>() < 1 << 52;
        (is_small && !outline.capacities.is_empty() && !outline.tasks.is_empty()).then_some(outline)
    }

    #[inline]
    pub fn mode(&self, task: usize, modes: &[u32]) -> &Mode {
        &self.tasks[task].modes[modes[task] as usize]
    }

    /// Whether each mode takes at most one resource, and all of it.
    pub fn is_shop(&self) -> bool {
        let is_exclusive = |mode: &Mode| {
            mode.uses.len() <= 1 && mode.uses.iter().all(|&(resource, height)| height > self.capacities[resource] / 2)
        };
        self.tasks.iter().flat_map(|task| &task.modes).all(is_exclusive)
    }

    /// The tasks' part of a solution.
    pub fn read(&self, solution: &Solution) -> Option<Schedule> {
        let mut schedule = Schedule { makespan: i64::MIN, ..Schedule::default() };
        for task in &self.tasks {
            let mode = task.modes.iter().position(|mode| solution.intervals[mode.interval].is_some())?;
            let placement = solution.intervals[task.interval]?;
            schedule.starts.push(placement.start);
            schedule.modes.push(mode as u32);
            schedule.makespan = schedule.makespan.max(placement.end);
        }
        Some(schedule)
    }
}

/// Adds an arc for each precedence that keeps one task from starting before another. One that lets them
/// overlap is tightened, because arcs run from an end to a start.
fn link(tasks: &mut [Task], model: &Model) {
    for constraint in required_scheduling(model) {
        let &Scheduling::Precedence { from, to, delay, .. } = constraint else { continue };
        let find = |id: tenon_model::IntervalId| tasks.binary_search_by_key(&id.index(), |task| task.interval).ok();
        let (Some(a), Some(b), &Node::Const(delay)) = (find(from.1), find(to.1), &model.exprs[delay]) else { continue };
        let length = |task: usize, counts: bool| if counts { tasks[task].modes[0].length } else { 0 };
        let lag = delay.saturating_sub(length(a, from.0 == Point::Start)).saturating_sub(length(b, to.0 == Point::End));
        if a != b && (lag >= 0 || lag.saturating_add(length(a, true)) > 0) {
            tasks[b].arcs[0].push((a as u32, lag.max(0)));
            tasks[a].arcs[1].push((b as u32, lag.max(0)));
        }
    }
}

fn in_topological_order(tasks: Vec<Task>) -> Option<Vec<Task>> {
    let mut waiting: Vec<_> = tasks.iter().map(|task| task.arcs[0].len()).collect();
    let mut order: Vec<_> = (0..tasks.len()).filter(|&task| waiting[task] == 0).collect();
    let mut ranks = vec![0; tasks.len()];
    for rank in 0..tasks.len() {
        let task = *order.get(rank)?;
        ranks[task] = rank as u32;
        for &(next, _) in &tasks[task].arcs[1] {
            waiting[next as usize] -= 1;
            order.extend((waiting[next as usize] == 0).then_some(next as usize));
        }
    }
    let mut ranked: Vec<_> = ranks.iter().zip(tasks).collect();
    ranked.sort_unstable_by_key(|entry| entry.0);
    ranked.iter_mut().flat_map(|entry| &mut entry.1.arcs).flatten().for_each(|arc| arc.0 = ranks[arc.0 as usize]);
    Some(ranked.into_iter().map(|entry| entry.1).collect())
}
