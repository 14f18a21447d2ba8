//! Depth-first search without learning: goals, enumeration, and branch and bound.

use tenon_engine::{Brancher, End, GoalSearch, Plan};
use tenon_model::Search;
use tenon_plugin::prelude::*;

use crate::Error;
use crate::board::Incumbent;
use crate::branching::Completion;
use crate::ordering::Wary;
use crate::worker::{Ending, Worker};

/// How many failures pass between two reports of the statistics.
pub const REPORT_EVERY: u64 = 4096;

pub fn search(worker: &mut Worker<false>, plan: Plan) -> Result<Ending, Error> {
    let (all, has_goal) = (worker.shared.options.all, matches!(worker.model().search, Search::Goal(..)));
    if all && has_goal {
        // A goal's branches may overlap, or differ only in variables that are not declared.
        worker.seen = Some(Default::default());
    }
    let mut completion = Completion::new(worker);
    completion.hints = worker.hints();
    let brancher = Wary::new(worker, completion);
    search_with(worker, plan, brancher, |brancher, _| brancher.completion.hints.clear())
}

/// Searches with any brancher. `found` tells it of the best solution after each new one.
pub fn search_with<B: Brancher<false>>(
    worker: &mut Worker<false>,
    plan: Plan,
    mut brancher: B,
    found: fn(&mut B, Option<&Incumbent>),
) -> Result<Ending, Error> {
    if worker.model().has_reals() {
        return crate::reals::depth_first(worker, plan, brancher, found);
    }
    if worker.shared.splits() {
        return crate::spread::search(worker, plan, brancher, found);
    }
    let all = worker.shared.options.all;
    let cut = worker.better_than(worker.shared.board.lock().best.as_ref());
    if worker.engine.impose(cut).and_then(|()| worker.engine.propagate()).is_err() {
        return Ok(Ending::Proved);
    }
    let mut search = GoalSearch::new(&worker.engine, plan);
    loop {
        search.failure_limit = worker.engine.stats.failures + REPORT_EVERY;
        match search.next(&mut worker.engine, &mut brancher) {
            End::Solution => {
                let best = worker.hand_in()?;
                if !all && worker.cost.is_none() {
                    return Ok(Ending::Done);
                }
                search.cut = worker.better_than(best.as_ref());
                found(&mut brancher, best.as_ref());
            }
            End::Limit => worker.report_stats(&mut worker.shared.board.lock()),
            End::Exhausted if search.is_complete() => return Ok(Ending::Proved),
            End::Exhausted | End::Halted => return Ok(Ending::Done),
        }
    }
}
