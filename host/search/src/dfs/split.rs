//! Enumeration on several threads (Régin, Rezgui and Malapert, "Embarrassingly parallel search", 2013).
//! The tree is cut into many more subproblems than there are workers, and
//! each takes the next when it has finished one, so that none waits long at the end.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use tenon_engine::{End, Engine, GoalSearch, Plan};
use tenon_plugin::prelude::*;

use crate::branching::DefaultBranching;
use crate::error::Error;
use crate::worker::{Ending, Worker};

/// Disjoint branches of the tree that cover it, each as the atoms that lead to it, in depth-first order.
#[derive(Default)]
pub struct Subproblems {
    paths: OnceLock<Vec<Vec<Atom>>>,
    taken: AtomicUsize,
    finished: AtomicUsize,
}

pub fn enumerate(worker: &mut Worker<false>, subproblems: &Subproblems) -> Result<Ending, Error> {
    let Subproblems { paths, taken, finished } = subproblems;
    let mut branching = DefaultBranching::new(worker);
    let paths = paths.get_or_init(|| {
        rehearse(worker, &mut branching);
        divide(worker, &branching, Vec::new(), worker.parameters().subproblems_per_worker * worker.shared.probes.len())
    });
    while let Some(path) = paths.get(taken.fetch_add(1, Ordering::Relaxed)) {
        if enter(&mut worker.engine, path).is_ok() {
            let mut search = completing(&worker.engine);
            loop {
                search.failure_limit = worker.engine.stats.failures + worker.parameters().dfs_report_interval;
                match search.next(&mut worker.engine, &mut branching) {
                    End::Solution => drop(worker.hand_in()?),
                    End::Limit => worker.report_stats(),
                    End::Exhausted | End::Halted => break,
                }
            }
        }
        if worker.engine.halted().is_some() {
            return Ok(Ending::Done);
        }
        if finished.fetch_add(1, Ordering::AcqRel) + 1 == paths.len() {
            return Ok(Ending::Proved);
        }
    }
    Ok(Ending::Idle)
}

fn completing(engine: &Engine<false>) -> GoalSearch {
    let mut plan = Plan::default();
    plan.push(Step::complete(), engine.source);
    GoalSearch::new(engine, plan)
}

/// Searches briefly and keeps only the failures' weights. Cutting on the variables that fail most makes the
/// whole tree smaller.
pub fn rehearse(worker: &mut Worker<false>, branching: &mut DefaultBranching) {
    let (failures, engine) = (worker.parameters().rehearsal_failures, &mut worker.engine);
    if enter(engine, &[]).is_ok() {
        let mut search = completing(engine);
        search.failure_limit = engine.stats.failures + failures;
        (0..failures).find(|_| search.next(engine, branching) != End::Solution);
    }
}

/// Goes to the end of a path, in a level above the root.
pub fn enter(engine: &mut Engine<false>, path: &[Atom]) -> Outcome {
    engine.backtrack(0);
    engine.push_level();
    path.iter().try_for_each(|&atom| engine.impose(atom))?;
    engine.propagate()
}

/// Halves the domain of the hardest variable of every subproblem under `root` until there are enough. One that fails is
/// kept as it is, so that nothing is lost if the failure was a stop.
pub fn divide(
    worker: &mut Worker<false>,
    branching: &DefaultBranching,
    root: Vec<Atom>,
    wanted: usize,
) -> Vec<Vec<Atom>> {
    let (effort, engine) = (worker.parameters().splitting_effort, &mut worker.engine);
    let (mut paths, limit) = (vec![root], engine.effort + effort);
    loop {
        let count = paths.len();
        for path in std::mem::take(&mut paths) {
            let is_open = engine.effort < limit && enter(engine, &path).is_ok();
            match is_open.then(|| branching.hardest(engine)).flatten() {
                Some(x) => {
                    let lower_half = x.at_most(engine.min(x) + (engine.max(x) - engine.min(x)) / 2);
                    paths.extend([lower_half, !lower_half].map(|half| [&path[..], &[half]].concat()));
                }
                None => paths.push(path),
            }
        }
        if paths.len() == count || paths.len() >= wanted {
            engine.backtrack(0);
            return paths;
        }
    }
}
