//! Large neighbourhood search as a model configures it: relax the best solution, and search what is left with the
//! strategy's own phases, moves and learning.
//!
//! It proves only what the tree does: it ends when the root fails, or when a neighbourhood that keeps nothing is
//! refuted. That one is also tried whenever the search has long been stuck, and its failure limit doubles each
//! time, so with a complete move the search always ends.

use std::sync::Arc;

use fastrand::Rng;
use tenon_model::Lns;
use tenon_plugin::prelude::*;

use super::Exit;
use super::moves::{Explorer, Region};
use super::neighbourhoods::{Fragment, Relaxer};
use super::tree::{Stop, Tree};
use crate::board::State;
use crate::part::Kept;
use crate::worker::Worker;

/// How many times the failure limit of the whole problem is spent in vain before it is tried again.
const PATIENCE: u64 = 20;

/// The state and the cost of the best solution, unless it came from outside.
fn best<const LEARN: bool>(worker: &Worker<LEARN>) -> Option<(Arc<State>, i64)> {
    let facts = worker.shared.board.lock();
    facts.best.as_ref().and_then(|best| Some((best.state.clone()?, best.costs[worker.stage])))
}

pub fn search<const LEARN: bool>(worker: &mut Worker<LEARN>, explorer: &mut Explorer, lns: &Lns) -> Result<Stop, Exit> {
    let given = &worker.mapping.strategy.relaxed;
    let mut vars = if given.is_empty() { worker.mapping.declared(worker.model()) } else { given.clone() };
    vars.retain(|&x| !worker.engine.is_fixed(x));
    let mut relaxers: Vec<_> = lns.neighbourhoods.iter().map(|&kind| Relaxer::new(worker, kind, &vars)).collect();
    if best(worker).is_none() {
        match explorer.explore(worker, Region { stops_at_solution: true, ..Region::whole() })? {
            Stop::Solution => {}
            stop => return Ok(stop),
        }
    }
    explorer.tree.admits_equals = lns.walk;
    let (mut rng, failures, mut turn) = (worker.rng(), lns.failures.max(1), 0);
    // The failure limit of the whole problem, and the failures since it was tried or the solution improved.
    let (mut whole_failures, mut stale) = (failures, 0);
    while let Some((solution, cost)) = best(worker) {
        explorer.tree.return_to_root(worker)?;
        let place = if lns.adaptive { draw(&relaxers, &mut rng) } else { turn % relaxers.len() };
        let mut attempt = Attempt { failures, walk: lns.walk.then_some(&solution), rng: rng.fork() };
        let is_due = stale / PATIENCE >= whole_failures;
        let fragment = if is_due {
            Fragment::Facts(Vec::new())
        } else {
            relaxers[place].relax(worker, &explorer.tree.parts, &mut vars, &solution, &mut rng)
        };
        let before = worker.engine.stats.failures;
        let stop = match fragment {
            Fragment::Complete => {
                explorer.tree.admits_equals = false;
                return explorer.explore(worker, Region::whole());
            }
            Fragment::Facts(facts) if facts.is_empty() => {
                attempt.failures = whole_failures;
                whole_failures = whole_failures.saturating_mul(2);
                match attempt.search(worker, explorer, &[], &vars)? {
                    Stop::Refuted => return Ok(Stop::Refuted),
                    Stop::Skimmed if !is_due => return Ok(Stop::Skimmed),
                    stop => stop,
                }
            }
            Fragment::Facts(facts) => attempt.search(worker, explorer, &facts, &vars)?,
            Fragment::Order(kept) => {
                attempt.search_apart(worker, explorer, &kept, cost - i64::from(!lns.walk), &vars)?
            }
        };
        let has_improved = best(worker).is_some_and(|(_, now)| now < cost);
        stale = if has_improved || is_due { 0 } else { stale + 1 + worker.engine.stats.failures - before };
        if !is_due {
            relaxers[place].adapt(&mut worker.engine, &explorer.tree.parts, stop, has_improved);
            turn += 1;
        }
    }
    Ok(Stop::Skimmed)
}

/// A position, with a chance in proportion to its weight.
fn draw(relaxers: &[Relaxer], rng: &mut Rng) -> usize {
    let mut ticket = rng.u64(..relaxers.iter().map(|relaxer| relaxer.weight).sum::<u64>());
    let passed =
        relaxers.iter().take_while(|relaxer| ticket.checked_sub(relaxer.weight).map(|rest| ticket = rest).is_some());
    passed.count()
}

/// The search of one neighbourhood.
struct Attempt<'a> {
    failures: u64,
    /// The solution to walk away from, if nothing better is found.
    walk: Option<&'a Arc<State>>,
    rng: Rng,
}

impl Attempt<'_> {
    fn search<const LEARN: bool>(
        &mut self,
        worker: &mut Worker<LEARN>,
        explorer: &mut Explorer,
        facts: &[Atom],
        vars: &[IntVar],
    ) -> Result<Stop, Exit> {
        let mut givens = [facts, &[Atom::TRUE]].concat();
        let (limit, mut has_improved) = (Some(worker.engine.stats.failures.saturating_add(self.failures)), false);
        let stop = loop {
            // While equal solutions are admitted, only this step asks for a better one.
            givens[facts.len()] = worker.better_than(worker.shared.board.lock().best.as_ref());
            match explorer.explore(worker, Region { givens: &givens, limit, stops_at_solution: self.walk.is_some() })? {
                Stop::Solution => has_improved = true,
                stop => break stop,
            }
        };
        let Some(solution) = self.walk.filter(|_| !has_improved) else { return Ok(stop) };
        let kept: rustc_hash::FxHashSet<_> = facts.iter().collect();
        let free = vars.iter().map(|&x| x.is(solution.value(x))).filter(|atom| !kept.contains(atom));
        if let Some(atom) = self.rng.choice(free.collect::<Vec<_>>()) {
            givens[facts.len()] = !atom;
            let limit = Some(worker.engine.stats.failures.saturating_add(self.failures.div_ceil(4)));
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
        ceiling: i64,
        vars: &[IntVar],
    ) -> Result<Stop, Exit> {
        let search = |part: &mut Worker<true>| {
            let mut tree = Tree::new(part, explorer.strategy, explorer.tree.learn, explorer.tree.parts.clone());
            (tree.is_part, tree.admits_equals) = (true, self.walk.is_some());
            match self.search(part, &mut Explorer::new(tree, explorer.strategy), &[], vars) {
                Err(Exit::Error(error)) => Err(error),
                outcome => Ok(outcome.unwrap_or(Stop::Refuted)),
            }
        };
        let stop = kept.search(whole, Some(ceiling), &mut 0, search).map_err(Exit::Error)?;
        // A limit on failures must also end a run of neighbourhoods that extraction refutes.
        whole.engine.stats.failures += u64::from(stop.is_none());
        Ok(stop.unwrap_or(Stop::Refuted))
    }
}
