//! The search of a model with real numbers.
//!
//! An ordinary search fixes the integers. At each of its leaves, [`boxes`] splits the ranges of the real variables,
//! and [`local`] looks for a point in them. Propagation only ever removes what is no solution, and a point only counts
//! once the checker accepts it. A box that is too small to split and gives neither is undecided, and ends any claim
//! that it could make false.

mod boxes;
mod found;
mod local;
mod rounding;
mod splitting;

use tenon_engine::{Brancher, Decision, End, Engine, GoalSearch, Plan};
use tenon_plugin::prelude::*;

use crate::cdcl::{Cdcl, RunEnd};
use crate::error::Error;
use crate::incumbent::Incumbent;
use crate::restarts::luby;
use crate::worker::{Ending, Exit, Worker};
use boxes::{Boxes, Leaf, Visit};

/// A brancher that tries every completion, because real numbers may accept only some of them.
struct Thorough<B>(B);

impl<B: Brancher<false>> Brancher<false> for Thorough<B> {
    fn decide(&mut self, engine: &mut Engine<false>) -> Option<Decision> {
        self.0.decide(engine).map(|decision| Decision { once: false, ..decision })
    }

    fn failed(&mut self, engine: &Engine<false>) {
        self.0.failed(engine);
    }
}

/// Depth-first search, which finishes each leaf before it goes on. `found` tells the brancher of each new incumbent.
pub fn depth_first<B: Brancher<false>>(
    worker: &mut Worker<false>,
    plan: Plan,
    brancher: B,
    found: fn(&mut B, Option<&Incumbent>),
) -> Result<Ending, Error> {
    let (mut boxes, mut brancher) = (Boxes::new(worker), Thorough(brancher));
    let mut search = GoalSearch::new(&worker.engine, plan);
    loop {
        search.failure_limit = worker.engine.stats.failures + worker.parameters().dfs_report_interval;
        match search.next(&mut worker.engine, &mut brancher) {
            End::Solution => {
                let mut leaf = Leaf::new(Vec::new());
                loop {
                    match boxes.visit(worker, &mut leaf, worker.parameters().boxes_per_turn) {
                        Ok(Visit::Unfinished) if worker.engine.level() == 0 && search.is_complete() => {
                            boxes.report_bound(worker, leaf.bound());
                        }
                        Ok(Visit::Unfinished) => {}
                        Ok(_) => break,
                        Err(exit) => return exit.ending(),
                    }
                }
                search.cut = boxes.cut();
                boxes.best.iter().for_each(|best| found(&mut brancher.0, Some(best)));
            }
            End::Limit => worker.report_stats(),
            End::Exhausted if search.is_complete() => return Ok(boxes.ending(worker)),
            End::Exhausted | End::Halted => return Ok(Ending::Done),
        }
    }
}

/// A learning engine proposes values for the integers, and `worker` searches the boxes for them.
pub fn with_learning(worker: &mut Worker<false>, _: Plan) -> Result<Ending, Error> {
    let (mut boxes, mut waiting) = (Boxes::new(worker), Vec::new());
    let is_mixed = (1..worker.engine.var_count()).any(|number| worker.engine.is_open(worker.engine.var(number)));
    let mut proposer = Worker::<true>::new(worker.shared, worker.index, worker.stage);
    // It rules out the leaves that are still waiting.
    proposer.is_restricted = true;
    let outcome = match is_mixed.then(|| proposer.load(None)).transpose()? {
        Some(Some(_)) => propose(&mut proposer, worker, &mut boxes, &mut waiting),
        Some(None) => Exit::Exhausted,
        None => {
            waiting.push(Leaf::new(Vec::new()));
            Exit::Exhausted
        }
    };
    match outcome {
        Exit::Exhausted if proposer.engine.halted().is_some() => return Ok(Ending::Done),
        Exit::Exhausted => {}
        exit => return exit.ending(),
    }
    // Every leaf that is left is waiting, so theirs is the bound. Among equals they take turns.
    while let Some(at) = (0..waiting.len()).min_by_key(|&at| waiting[at].bound()) {
        boxes.report_bound(worker, waiting[at].bound());
        let mut leaf = waiting.remove(at);
        match boxes.visit(worker, &mut leaf, worker.parameters().boxes_per_turn) {
            Ok(Visit::Unfinished) => waiting.push(leaf),
            Ok(_) => {}
            Err(exit) => return exit.ending(),
        }
    }
    Ok(boxes.ending(worker))
}

/// Goes through the values of the integers that the real part depends on.
fn propose(
    proposer: &mut Worker<true>,
    worker: &mut Worker<false>,
    boxes: &mut Boxes,
    waiting: &mut Vec<Leaf>,
) -> Exit {
    let engine = &proposer.engine;
    let integers: Vec<_> =
        (1..engine.var_count()).map(|number| engine.var(number)).filter(|&x| engine.is_open(x)).collect();
    let linked = boxes.linked_integers().unwrap_or_else(|| integers.clone());
    let mut cdcl = Cdcl::new(proposer);
    cdcl.branching.hints = proposer.hints();
    // While each proposal improves on the last, the next is asked for more, so that a wide integer is not climbed by ones.
    let (mut restarts, mut target) = (1, Atom::TRUE);
    let mut round = || {
        proposer.synchronise()?;
        proposer.engine.impose(boxes.cut())?;
        proposer.engine.propagate()?;
        let least = proposer.mapping.costs.get(worker.stage).map_or(0, |&cost| proposer.engine.min(cost));
        boxes.report_bound(worker, waiting.iter().map(Leaf::bound).fold(least, i64::min));

        if target == Atom::TRUE && cdcl.branching.hints.is_empty() {
            cdcl.branching.hints = rounding::descend(proposer, worker.parameters().restart_unit * luby(restarts))?;
        }
        let dive = cdcl.run(
            proposer,
            &[std::mem::replace(&mut target, Atom::TRUE)],
            worker.parameters().restart_unit * luby(restarts),
            u64::MAX,
        )?;
        cdcl.branching.hints.clear();
        if dive != RunEnd::Solution {
            restarts += 1;
            return Ok(());
        }
        let engine = &proposer.engine;
        let values = |xs: &[IntVar]| -> Vec<_> {
            xs.iter().filter(|&&x| engine.is_true(engine.presence(x))).map(|&x| x.is(engine.min(x))).collect()
        };
        let mut leaf = Leaf::new(values(&integers));
        let earlier = boxes.best_cost();
        let visit = boxes.visit(worker, &mut leaf, worker.parameters().boxes_per_turn)?;
        target = earlier.filter(|_| boxes.best_cost() < earlier).map_or(Atom::TRUE, |earlier| boxes.leap(earlier));
        // Other values of the other integers would meet the same real part, and only matter if they cost less.
        let cheaper = proposer.cost.filter(|_| visit != Visit::Refuted).map(|cost| cost.at_most(engine.min(cost) - 1));
        let clause: Vec<_> = values(&linked).into_iter().map(|atom| !atom).chain(cheaper).collect();
        waiting.extend((visit == Visit::Unfinished).then_some(leaf));
        proposer.engine.backtrack(0);
        boxes.best.iter().for_each(|best| cdcl.follow(proposer, best));
        if let Some((own, other)) = proposer.mapping.reals.as_ref().zip(worker.mapping.reals.as_ref()) {
            own.hints.replace(other.hints.borrow().clone());
        }
        Ok(proposer.engine.add_clause(clause)?)
    };
    loop {
        if let Err(exit) = round() {
            return exit;
        }
    }
}
