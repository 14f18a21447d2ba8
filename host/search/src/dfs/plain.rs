//! One pass through the tree, on the engine's goal stack.

use tenon_engine::{Brancher, End, GoalSearch, Plan};
use tenon_model::{Search, Strategy};
use tenon_plugin::prelude::*;

use super::fallback::OrderFallback;
use super::ledger;
use crate::branching::{DefaultBranching, Parts, Phases};
use crate::distributed::Process;
use crate::error::Error;
use crate::incumbent::Incumbent;
use crate::reals;
use crate::worker::{Ending, Worker};

/// Searches by the strategy's phases, or else by the plan's goal and the default branching. With a `process`, it
/// searches the subproblems of that one's ledger.
pub fn search(
    worker: &mut Worker<false>,
    plan: Plan,
    strategy: Option<&Strategy>,
    process: Option<&Process>,
) -> Result<Ending, Error> {
    if let Some(strategy) = strategy {
        let Ok(parts) = Parts::new(worker, strategy) else { return Ok(Ending::Done) };
        let phases = Phases::new(worker, strategy, parts);
        return search_with(worker, plan, process, phases, Phases::found);
    }
    let (all, has_goal) = (worker.shared.options.all, matches!(worker.model().search, Search::Goal(..)));
    if all && has_goal {
        // A goal's branches may overlap, or differ only in variables that are not declared.
        worker.seen = Some(Default::default());
    }
    let mut branching = DefaultBranching::new(worker);
    branching.hints = worker.hints();
    let brancher = OrderFallback::new(worker, branching);
    search_with(worker, plan, process, brancher, |brancher, _| brancher.branching.hints.clear())
}

/// Searches with any brancher. `found` tells it of the best solution after each new one.
fn search_with<B: Brancher<false>>(
    worker: &mut Worker<false>,
    plan: Plan,
    process: Option<&Process>,
    mut brancher: B,
    found: fn(&mut B, Option<&Incumbent>),
) -> Result<Ending, Error> {
    if worker.model().has_reals() {
        return reals::depth_first(worker, plan, brancher, found);
    }
    if let Some(process) = process {
        return ledger::search(worker, plan, process, brancher, found);
    }
    let all = worker.shared.options.all;
    let cut = worker.better_than(worker.shared.incumbent().as_deref());
    if worker.engine.impose(cut).and_then(|()| worker.engine.propagate()).is_err() {
        return Ok(Ending::Proved);
    }
    let mut search = GoalSearch::new(&worker.engine, plan);
    loop {
        search.failure_limit = worker.engine.stats.failures + worker.parameters().dfs_report_interval;
        match search.next(&mut worker.engine, &mut brancher) {
            End::Solution => {
                let best = worker.hand_in()?;
                if !all && worker.cost.is_none() {
                    return Ok(Ending::Done);
                }
                search.cut = worker.better_than(best.as_deref());
                found(&mut brancher, best.as_deref());
            }
            End::Limit => worker.report_stats(),
            End::Exhausted if search.is_complete() => return Ok(Ending::Proved),
            End::Exhausted | End::Halted => return Ok(Ending::Done),
        }
    }
}
