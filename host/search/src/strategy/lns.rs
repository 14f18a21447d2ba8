//! Large neighbourhood search as a model configures it: relax the best solution, and search what is left with the
//! strategy's own phases, moves and learning.
//!
//! It proves only what the tree does: it ends when the root fails, or when a neighbourhood that keeps nothing is
//! refuted. That one is also tried whenever the search has long been stuck, and its failure limit doubles each
//! time, so with a complete move the search always ends.

use std::sync::Arc;

use fastrand::Rng;
use tenon_extract::State;
use tenon_plugin::prelude::*;

use super::moves::{Explorer, Region};
use super::tree::{Stop, Tree};
use crate::lns::{Attempt, Kept, Lns, Neighbourhood, Selection, configured};
use crate::worker::{Exit, Worker};

pub fn search<const LEARN: bool>(
    worker: &mut Worker<LEARN>,
    explorer: &mut Explorer,
    lns: &tenon_model::Lns,
) -> Result<Stop, Exit> {
    let given = &worker.mapping.strategy.relaxed;
    let mut vars = if given.is_empty() { worker.mapping.declared(worker.model()) } else { given.clone() };
    vars.retain(|&x| !worker.engine.is_fixed(x));
    let generators = lns.neighbourhoods.iter().map(|&named| configured(worker, named, &vars, &explorer.tree.parts));
    let selection = if lns.adaptive { Selection::ByGain } else { Selection::InTurn };
    let mut driver = Lns::new(generators.collect(), selection, worker.rng());
    if worker.shared.incumbent().is_none() {
        match explorer.explore(worker, Region { stops_at_solution: true, ..Region::whole() })? {
            Stop::Solution => {}
            stop => return Ok(stop),
        }
    }
    let failures = lns.failures.max(1);
    let mut search =
        Search { vars, walk: None, failures, whole_failures: failures, stale: 0, end: None, rng: worker.rng().fork() };
    while let Some(best) = worker.shared.incumbent().filter(|_| search.end.is_none()) {
        search.walk = Some(worker.state_of(&best)).filter(|_| lns.walk);
        explorer.tree.return_to_root(worker)?;
        let cost = best.costs[worker.stage];
        if search.stale / worker.parameters().lns_stagnation >= search.whole_failures {
            search.attempt(worker, explorer, Neighbourhood::Facts(Vec::new()), cost)?;
            // The neighbourhoods may reach what the strategy's moves leave out.
            (search.stale, search.end) = (0, search.end.filter(|&end| end == Stop::Refuted));
        } else {
            driver.step(worker, &best, |worker, neighbourhood, _| {
                search.attempt(worker, explorer, neighbourhood, cost)
            })?;
        }
    }
    Ok(search.end.unwrap_or(Stop::Skimmed))
}

/// The search of neighbourhoods.
struct Search {
    vars: Vec<IntVar>,
    /// The solution to walk away from, if nothing better is found.
    walk: Option<Arc<State>>,
    /// The failure limit of a neighbourhood, and that of the whole problem.
    failures: u64,
    whole_failures: u64,
    /// The failures since the whole problem was tried or the solution improved.
    stale: u64,
    /// How the whole search has ended, if it has.
    end: Option<Stop>,
    rng: Rng,
}

impl Search {
    /// Searches one neighbourhood of a solution that has this cost.
    fn attempt<const LEARN: bool>(
        &mut self,
        worker: &mut Worker<LEARN>,
        explorer: &mut Explorer,
        neighbourhood: Neighbourhood,
        cost: i64,
    ) -> Result<Attempt, Exit> {
        let (failures, before, mut effort) = (worker.engine.stats.failures, worker.engine.effort, 0);
        let stop = match neighbourhood {
            Neighbourhood::Whole => {
                worker.admits_equals = false;
                *self.end.insert(explorer.explore(worker, Region::whole())?)
            }
            Neighbourhood::Facts(facts) if facts.is_empty() => {
                let stop = self.search(worker, explorer, &[], self.whole_failures)?;
                self.whole_failures = self.whole_failures.saturating_mul(2);
                self.end = matches!(stop, Stop::Refuted | Stop::Skimmed).then_some(stop);
                stop
            }
            Neighbourhood::Facts(facts) => self.search(worker, explorer, &facts, self.failures)?,
            Neighbourhood::Fragment(_) => unreachable!("a strategy's phases need the whole model"),
            Neighbourhood::Order(kept) => self.search_apart(worker, explorer, &kept, cost, &mut effort)?,
        };
        let has_improved = worker.shared.incumbent().is_some_and(|best| best.costs[worker.stage] < cost);
        self.stale = if has_improved { 0 } else { self.stale + 1 + worker.engine.stats.failures - failures };
        Ok(Attempt {
            was_easy: (!has_improved).then_some(stop != Stop::Spent),
            has_improved,
            effort: effort + worker.engine.effort - before,
        })
    }

    fn search<const LEARN: bool>(
        &mut self,
        worker: &mut Worker<LEARN>,
        explorer: &mut Explorer,
        facts: &[Atom],
        failures: u64,
    ) -> Result<Stop, Exit> {
        let mut givens = [facts, &[Atom::TRUE]].concat();
        let (limit, mut has_improved) = (Some(worker.engine.stats.failures.saturating_add(failures)), false);
        let stop = loop {
            // While equal solutions are admitted, only this step asks for a better one.
            givens[facts.len()] = worker.better_than(worker.shared.incumbent().as_deref());
            match explorer.explore(worker, Region { givens: &givens, limit, stops_at_solution: self.walk.is_some() })? {
                Stop::Solution => has_improved = true,
                stop => break stop,
            }
        };
        let Some(solution) = self.walk.as_ref().filter(|_| !has_improved) else { return Ok(stop) };
        let kept: rustc_hash::FxHashSet<_> = facts.iter().collect();
        let free = self.vars.iter().map(|&x| x.is(solution.value(x))).filter(|atom| !kept.contains(atom));
        if let Some(atom) = self.rng.choice(free.collect::<Vec<_>>()) {
            givens[facts.len()] = !atom;
            let limit = Some(worker.engine.stats.failures.saturating_add(failures.div_ceil(4)));
            explorer.explore(worker, Region { givens: &givens, limit, stops_at_solution: true })?;
        }
        Ok(stop)
    }

    /// Searches in an engine of its own, whose root failing refutes only the neighbourhood.
    fn search_apart<const LEARN: bool>(
        &mut self,
        whole: &mut Worker<LEARN>,
        explorer: &Explorer,
        kept: &Kept,
        cost: i64,
        effort: &mut u64,
    ) -> Result<Stop, Exit> {
        let walks = self.walk.is_some();
        let search = |own: &mut Worker<true>| {
            let tree = Tree::new(own, explorer.strategy, explorer.tree.learn, explorer.tree.parts.clone());
            own.admits_equals = walks;
            match self.search(own, &mut Explorer::new(tree, explorer.strategy), &[], self.failures) {
                Err(Exit::Error(error)) => Err(error),
                outcome => Ok(outcome.unwrap_or(Stop::Refuted)),
            }
        };
        let stop = kept.search(whole, Some(cost - i64::from(!walks)), effort, search)?;
        // A limit on failures must also end a run of neighbourhoods that extraction refutes.
        whole.engine.stats.failures += u64::from(stop.is_none());
        Ok(stop.unwrap_or(Stop::Refuted))
    }
}
