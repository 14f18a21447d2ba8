//! The learning search in the whole model, which is what proves things.

use tenon_plugin::prelude::*;

use super::Exit;
use super::turns::Turns;
use crate::board::Incumbent;
use crate::dive::{Dive, Diver, Stride};
use crate::strategy::Phases;
use crate::worker::Worker;

/// The conflicts between two restarts are this times the Luby sequence.
const RESTART_UNIT: u64 = 100;

/// The effort of a dive for each conflict that it is allowed. It keeps the trail of a huge model in bounds.
const EFFORT_PER_CONFLICT: u64 = 10_000;

/// The conflicts before the first fresh start. Each further one waits this much longer than the last.
const PATIENCE: u64 = 2000;

pub struct Complete {
    diver: Diver,
    stride: Stride,
    /// The best solution as of the last restart.
    pub best: Option<Incumbent>,
    turns: Turns,
    /// How far above the bound the next attempt to raise it aims, once propagation alone has done its part.
    bound_step: i64,
    /// The lowest cost that propagation has been seen not to refute.
    unrefuted: i64,
    /// The number of fresh starts.
    fresh_starts: u64,
    rng: fastrand::Rng,
}

impl Complete {
    pub fn new(worker: &mut Worker<true>) -> Self {
        let mut diver = Diver::new(worker);
        diver.completion.hints = worker.hints();
        diver.advice = Phases::advised(worker);
        diver.outbox = (worker.shared.board.lock().inboxes.len() > 1).then(Vec::new);
        // Workers of one kind would repeat each other, so further pairs forget faster and ignore the guide in turn.
        let pair = worker.number() / 2;
        diver.follows_guide = pair.is_multiple_of(2);
        // With no objective the problem never changes, so old conflicts stay of use for longer.
        let usual = if worker.cost.is_some() { 0.95 } else { 0.975 };
        worker.engine.set_activity_decay([usual, usual, 0.9, 0.98][pair % 4]);
        if worker.index > 0 || worker.shared.options.seed > 0 {
            diver.completion.shuffle(&mut worker.rng());
        }
        let turns = Turns::new(diver.advice.is_some());
        let (stride, rng) = (Stride::new(), worker.rng().fork());
        Self { diver, stride, best: None, turns, bound_step: 1, unrefuted: i64::MAX, fresh_starts: 0, rng }
    }

    pub fn has_hints(&self) -> bool {
        !self.diver.completion.hints.is_empty()
    }

    /// Returns to the root and catches up with the other workers. Says whether the best solution is new.
    pub fn restart(&mut self, worker: &mut Worker<true>) -> Result<bool, Fail> {
        worker.engine.backtrack(0);
        let mut facts = worker.shared.board.lock();
        worker.report_bound(&mut facts);
        worker.report_stats(&mut facts);
        if let Some(outbox) = &mut self.diver.outbox {
            facts.trade(worker.index, outbox);
        }
        let rank = |best: &Incumbent| (best.costs.clone(), best.state.is_some());
        let is_news = facts.best.as_ref().map(rank) != self.best.as_ref().map(rank);
        if is_news {
            self.best.clone_from(&facts.best);
        }
        let bound = facts.bounds.get(worker.stage).copied();
        drop(facts);
        if let Some(best) = self.best.as_ref().filter(|_| is_news) {
            self.diver.follow(worker, best);
        }
        // A solution from outside is first found again, so that the engine has its state to go on from.
        if !self.has_hints() || self.best.as_ref().is_some_and(|best| best.state.is_some()) {
            worker.engine.impose(worker.better_than(self.best.as_ref()))?;
            worker.cost.zip(bound).map_or(Ok(()), |(cost, bound)| worker.engine.set_min(cost, bound))?;
        }
        let mut nogoods = self.diver.outbox.iter_mut().flat_map(|outbox| outbox.drain(..));
        nogoods.try_for_each(|nogood| worker.engine.import(&nogood))?;
        drop(nogoods);
        worker.engine.propagate()?;
        worker.engine.tidy();
        Ok(is_news)
    }

    /// Searches until the next restart.
    pub fn search(&mut self, worker: &mut Worker<true>) -> Result<(), Exit> {
        self.start_afresh_if_due(worker);
        let ambition =
            worker.cost.map_or(Atom::TRUE, |cost| self.stride.ambition(&worker.engine, cost, worker.engine.max(cost)));
        let failures = worker.engine.stats.failures;
        (self.diver.follows_advice, self.diver.levels) = (self.turns.is_advised, 0);
        let conflicts = RESTART_UNIT * self.turns.begin();
        let dive = self.dive(worker, ambition, conflicts)?;
        self.turns.end(worker.engine.stats.failures - failures, self.diver.levels);
        self.diver.follows_advice = false;
        self.stride.adapt(dive, worker.engine.stats.failures - failures);
        self.diver.completion.hints.clear();
        Ok(())
    }

    /// A restart returns to the same conflicts, though a solution or a short proof may lie elsewhere. So while there
    /// is no solution, all that steers the search is sometimes forgotten.
    fn start_afresh_if_due(&mut self, worker: &mut Worker<true>) {
        let due = PATIENCE * (self.fresh_starts + 1) * (self.fresh_starts + 2) / 2;
        if self.best.is_none() && !self.turns.is_advised && worker.engine.stats.failures >= due {
            self.fresh_starts += 1;
            worker.engine.clear_activity();
            self.diver.completion.start_afresh(&mut worker.engine, &mut self.rng);
        }
    }

    /// Refutes low costs: first all that propagation can, by bisection, and then by short searches.
    pub fn raise_bound(&mut self, worker: &mut Worker<true>) -> Result<(), Exit> {
        let (Some(cost), engine) = (worker.cost, &mut worker.engine) else { return Ok(()) };
        let possible = self.unrefuted.min(engine.max(cost));
        if engine.min(cost) < possible {
            let middle = engine.min(cost) + (possible - engine.min(cost)) / 2;
            match engine.decide(cost.at_most(middle)) {
                Ok(()) => self.unrefuted = middle,
                Err(_) => engine.recover(|_| {})?,
            }
            return Ok(());
        }
        let step = self.bound_step;
        let target = engine.min(cost) + (step - 1).min((engine.max(cost) - engine.min(cost)) / 2);
        let is_refuted = self.dive(worker, cost.at_most(target), RESTART_UNIT)? == Dive::Refuted;
        self.bound_step = if is_refuted { (step * 2).min(1 << 60) } else { (step / 2).max(1) };
        Ok(())
    }

    fn dive(&mut self, worker: &mut Worker<true>, assumption: Atom, conflicts: u64) -> Result<Dive, Exit> {
        // Until there is a solution, only a whole dive is of any use.
        let effort = if self.diver.completion.guide.is_some() { conflicts * EFFORT_PER_CONFLICT } else { u64::MAX };
        let dive = self.diver.dive(worker, &[assumption], conflicts, effort)?;
        if dive == Dive::Solution {
            worker.hand_in()?;
            if worker.shared.options.all {
                rule_out(worker)?;
            } else if worker.cost.is_none() {
                return Err(Exit::Satisfied);
            }
        }
        Ok(dive)
    }
}

/// Forbids the declared variables' current values.
fn rule_out(worker: &mut Worker<true>) -> Outcome {
    let (declared, engine) = (worker.mapping.declared(worker.model()), &mut worker.engine);
    let existing = declared.into_iter().filter(|&x| engine.is_true(engine.presence(x)));
    let clause: Vec<_> = existing.map(|x| x.is_not(engine.min(x))).collect();
    engine.backtrack(0);
    engine.add_clause(clause)
}
