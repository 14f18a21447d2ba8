//! Search with conflict learning: activity branching guided by the best solution, and restarts.

use std::sync::Arc;

use tenon_engine::{Brancher, Nogood, Plan};
use tenon_plugin::prelude::*;

use crate::Error;
use crate::board::Incumbent;
use crate::branching::Completion;
use crate::worker::{Ending, Worker};

/// How a dive ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Dive {
    /// The engine is at a solution.
    Solution,
    /// The assumptions have no solution.
    Refuted,
    /// Its conflicts are spent.
    Spent,
}

struct Learner<'a, 'b> {
    worker: &'a mut Worker<'b, true>,
    completion: Completion,
    best: Option<Incumbent>,
    /// Nogoods on their way to the other workers.
    outbox: Vec<Nogood>,
    shares: bool,
    /// How many nogoods are kept.
    capacity: usize,
}

pub fn search(worker: &mut Worker<true>, _: Plan) -> Result<Ending, Error> {
    let mut completion = Completion::new(worker);
    completion.hints = worker.hints();
    let shares = worker.shared.board.lock().inboxes.len() > 1;
    let mut learner = Learner { worker, completion, best: None, outbox: Vec::new(), shares, capacity: 4000 };
    // The root fails when nothing, or nothing better, is left.
    learner.run().unwrap_or(Ok(Ending::Proved))
}

impl Learner<'_, '_> {
    fn run(&mut self) -> Result<Result<Ending, Error>, Fail> {
        // How much better than the best the next solution is asked to be. It doubles while solutions come easily.
        let mut stride: i64 = 1;
        for restart in 1.. {
            self.restart()?;
            let engine = &self.worker.engine;
            let ambition = self.worker.cost.filter(|_| stride > 1).map(|cost| {
                let (min, max) = (engine.min(cost), engine.max(cost));
                cost.at_most((max - stride).max(min.midpoint(max)))
            });
            let failures = engine.stats.failures;
            match self.dive(ambition.as_slice(), 100 * luby(restart))? {
                Dive::Solution => {
                    if let Err(error) = self.worker.hand_in() {
                        return Ok(Err(error));
                    }
                    self.completion.hints.clear();
                    if self.worker.shared.options.all {
                        self.rule_out()?;
                    } else if self.worker.cost.is_none() {
                        return Ok(Ok(Ending::Done));
                    }
                    let is_easy = self.worker.engine.stats.failures - failures < 20;
                    stride = if is_easy { (stride * 2).min(1 << 60) } else { stride };
                }
                Dive::Refuted | Dive::Spent => stride = (stride / 4).max(1),
            }
        }
        unreachable!("the restarts do not run out")
    }

    /// Returns to the root and catches up with the other workers.
    fn restart(&mut self) -> Outcome {
        let worker = &mut *self.worker;
        worker.engine.backtrack(0);
        let mut facts = worker.shared.board.lock();
        worker.report_stats(&mut facts);
        worker.report_bound(&mut facts);
        facts.trade(worker.index, &mut self.outbox);
        self.best.clone_from(&facts.best);
        drop(facts);
        if let Some(state) = self.best.as_ref().and_then(|best| best.state.as_ref()) {
            self.completion.guide = Some(Arc::clone(state));
        }
        worker.engine.impose(worker.better_than(self.best.as_ref()))?;
        self.outbox.drain(..).try_for_each(|nogood| worker.engine.import(&nogood))?;
        worker.engine.propagate()?;
        if worker.engine.nogood_count() > 2 * self.capacity {
            worker.engine.forget(self.capacity);
            self.capacity = (self.capacity + 100).min(30_000);
        }
        Ok(())
    }

    /// Forbids the declared variables' current values.
    fn rule_out(&mut self) -> Outcome {
        let (declared, engine) = (self.worker.mapping.declared(self.worker.model()), &mut self.worker.engine);
        let existing = declared.into_iter().filter(|&x| engine.is_true(engine.presence(x)));
        let clause: Vec<_> = existing.map(|x| x.is_not(engine.min(x))).collect();
        engine.backtrack(0);
        engine.add_clause(clause)
    }

    /// Searches from the root, under assumptions, for at most `conflicts` conflicts.
    fn dive(&mut self, assumptions: &[Atom], conflicts: u64) -> Result<Dive, Fail> {
        let engine = &mut self.worker.engine;
        let limit = engine.stats.failures + conflicts;
        loop {
            let decision = match assumptions.iter().find(|&&atom| !engine.is_true(atom)) {
                Some(&atom) if engine.is_false(atom) => return Ok(Dive::Refuted),
                Some(&atom) => Some(atom),
                None => {
                    let active = if self.completion.hints.is_empty() { engine.most_active() } else { None };
                    let guided = |atom| {
                        if self.completion.guide.as_ref().is_none_or(|guide| guide.satisfies(atom)) {
                            atom
                        } else {
                            !atom
                        }
                    };
                    active.map(guided).or_else(|| self.completion.decide(engine).map(|decision| decision.atom))
                }
            };
            match decision.map_or_else(|| (engine.verify(), true), |_| (Ok(()), false)) {
                (Ok(()), true) => return Ok(Dive::Solution),
                (Ok(()), false) if decision.is_some_and(|atom| engine.decide(atom).is_ok()) => continue,
                _ => {}
            }
            self.completion.failed(engine);
            engine.recover(|nogood| {
                if self.shares && (nogood.lbd <= 2 && nogood.atoms.len() <= 16) {
                    self.outbox.push(nogood.clone());
                }
            })?;
            if engine.stats.failures >= limit {
                self.completion.hints.clear();
                return Ok(Dive::Spent);
            }
        }
    }
}

/// The sequence 1, 1, 2, 1, 1, 2, 4, …, from position 1.
fn luby(mut position: u64) -> u64 {
    while !(position + 1).is_power_of_two() {
        position -= (1 << position.ilog2()) - 1;
    }
    position.div_ceil(2)
}
