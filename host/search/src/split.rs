//! Enumeration on several threads. The tree is cut into many more subproblems than there are workers, and
//! each takes the next when it has finished one, so that none waits long at the end.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use tenon_engine::{End, Engine, GoalSearch, Plan};
use tenon_plugin::prelude::*;

use crate::Error;
use crate::branching::Completion;
use crate::plain::REPORT_EVERY;
use crate::worker::{Ending, Worker};

/// How many subproblems there are for each worker.
pub const PER_WORKER: usize = 64;

/// The most failures, and the most solutions, of the search that precedes the cutting.
const REHEARSAL: u64 = 1000;

/// The effort after which the subproblems are taken as they are.
const MAX_EFFORT: u64 = 1_000_000;

/// Disjoint parts of the tree that cover it, each as the atoms that lead to it, in depth-first order.
#[derive(Default)]
pub struct Subproblems {
    paths: OnceLock<Vec<Vec<Atom>>>,
    taken: AtomicUsize,
    finished: AtomicUsize,
}

pub fn search(worker: &mut Worker<false>, _: Plan) -> Result<Ending, Error> {
    let Subproblems { paths, taken, finished } = &worker.shared.subproblems;
    let mut completion = Completion::new(worker);
    let paths = paths.get_or_init(|| {
        rehearse(&mut worker.engine, &mut completion);
        divide(&mut worker.engine, &completion, Vec::new(), PER_WORKER * worker.shared.probes.len())
    });
    while let Some(path) = paths.get(taken.fetch_add(1, Ordering::Relaxed)) {
        if enter(&mut worker.engine, path).is_ok() {
            let mut search = completing(&worker.engine);
            loop {
                search.failure_limit = worker.engine.stats.failures + REPORT_EVERY;
                match search.next(&mut worker.engine, &mut completion) {
                    End::Solution => drop(worker.hand_in()?),
                    End::Limit => worker.report_stats(&mut worker.shared.board.lock()),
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
pub fn rehearse(engine: &mut Engine<false>, completion: &mut Completion) {
    if enter(engine, &[]).is_ok() {
        let mut search = completing(engine);
        search.failure_limit = engine.stats.failures + REHEARSAL;
        (0..REHEARSAL).find(|_| search.next(engine, completion) != End::Solution);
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
pub fn divide(engine: &mut Engine<false>, completion: &Completion, root: Vec<Atom>, wanted: usize) -> Vec<Vec<Atom>> {
    let (mut paths, limit) = (vec![root], engine.effort + MAX_EFFORT);
    loop {
        let count = paths.len();
        for path in std::mem::take(&mut paths) {
            let is_open = engine.effort < limit && enter(engine, &path).is_ok();
            match is_open.then(|| completion.hardest(engine)).flatten() {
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
