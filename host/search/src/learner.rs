//! A worker of the portfolio. It takes turns between a complete search with restarts, which also raises the
//! bound, and neighbourhoods of the best solution.

use tenon_engine::{Plan, knob};
use tenon_plugin::prelude::*;

use crate::Error;
use crate::board::Incumbent;
use crate::dive::{Dive, Diver, Stride, luby};
use crate::lns::Lns;
use crate::worker::{Ending, Worker};

/// Why the loop of a learner ends.
enum Exit {
    /// The root failed: nothing, or nothing better, is left.
    Exhausted,
    Satisfied,
    Error(Error),
}

impl From<Fail> for Exit {
    fn from(_: Fail) -> Self {
        Self::Exhausted
    }
}

impl From<Error> for Exit {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

struct Learner<'a, 'b> {
    worker: &'a mut Worker<'b, true>,
    diver: Diver,
    stride: Stride,
    lns: Option<Lns>,
    best: Option<Incumbent>,
    restarts: u64,
    /// How many nogoods are kept.
    capacity: usize,
    /// The effort of both searches together when the best solution last changed.
    improved_at: u64,
    /// The effort that the neighbourhoods are owed.
    credit: f64,
}

fn wknob(index: usize, name: &str, default: [i64; 2]) -> i64 {
    knob(&format!("{name}{}", index % 2), knob(name, default[index % 2]))
}

pub fn search(worker: &mut Worker<true>, _: Plan) -> Result<Ending, Error> {
    let mut diver = Diver::new(worker);
    diver.completion.hints = worker.hints();
    diver.outbox = (worker.shared.board.lock().inboxes.len() > 1).then(Vec::new);
    worker.engine.set_activity_decay(wknob(worker.index, "DECAY", [950, 950]) as f32 / 1000.0);
    diver.follows_guide = wknob(worker.index, "GUIDE", [1, 1]) == 1;
    let mut learner = Learner {
        capacity: wknob(worker.index, "CAP", [4000, 4000]) as usize,
        worker,
        diver,
        stride: Stride::new(),
        lns: None,
        best: None,
        restarts: 0,
        improved_at: 0,
        credit: 0.0,
    };
    loop {
        match learner.turn() {
            Ok(()) => {}
            Err(Exit::Exhausted) => return Ok(Ending::Proved),
            Err(Exit::Satisfied) => return Ok(Ending::Done),
            Err(Exit::Error(error)) => return Err(error),
        }
    }
}

impl Learner<'_, '_> {
    fn turn(&mut self) -> Result<(), Exit> {
        self.restart()?;
        let share = self.lns_share();
        if let Some(best) = self.best.as_ref().filter(|best| self.credit > 0.0 && best.state.is_some()) {
            let lns = self.lns.get_or_insert_with(|| Lns::new(self.worker));
            let before = lns.effort;
            lns.step(self.worker, best)?;
            self.credit -= (lns.effort - before) as f64 * (1.0 - share);
            return Ok(());
        }
        let before = self.worker.engine.effort;
        self.complete_search()?;
        if self.best.is_some() {
            self.credit += (self.worker.engine.effort - before) as f64 * share;
        }
        Ok(())
    }

    fn effort(&self) -> u64 {
        self.worker.engine.effort + self.lns.as_ref().map_or(0, |lns| lns.effort)
    }

    /// The part of the effort that goes to neighbourhoods. It falls as the best solution gets old.
    fn lns_share(&self) -> f64 {
        if self.worker.cost.is_none() {
            return 0.0;
        }
        let index = self.worker.index;
        let (high, low) = (wknob(index, "LH", [20, 80]) as f64 / 100.0, wknob(index, "LL", [0, 20]) as f64 / 100.0);
        let freshness = (self.improved_at as f64 / self.effort().max(1) as f64).powi(2);
        low + (high - low) * freshness
    }

    /// One dive in the whole model.
    fn complete_search(&mut self) -> Result<(), Exit> {
        let worker = &mut *self.worker;
        let ambition =
            worker.cost.map_or(Atom::TRUE, |cost| self.stride.ambition(&worker.engine, cost, worker.engine.max(cost)));
        let failures = worker.engine.stats.failures;
        self.restarts += 1;
        let base = wknob(worker.index, "RB", [100, 100]) as u64;
        let length = match wknob(worker.index, "RK", [0, 0]) {
            0 => base * luby(self.restarts),
            1 => base,
            _ => base + self.restarts * base / 20,
        };
        let dive = self.diver.dive(worker, ambition, length)?;
        self.stride.adapt(dive, worker.engine.stats.failures - failures);
        self.diver.completion.hints.clear();
        if dive == Dive::Solution {
            worker.hand_in()?;
            if worker.shared.options.all {
                self.rule_out()?;
            } else if worker.cost.is_none() {
                return Err(Exit::Satisfied);
            }
        }
        Ok(())
    }

    /// Returns to the root and catches up with the other workers.
    fn restart(&mut self) -> Outcome {
        let effort = self.effort();
        let worker = &mut *self.worker;
        worker.engine.backtrack(0);
        let mut facts = worker.shared.board.lock();
        worker.report_stats(&mut facts);
        worker.report_bound(&mut facts);
        if let Some(outbox) = &mut self.diver.outbox {
            facts.trade(worker.index, outbox);
        }
        let rank = |best: &Option<Incumbent>| best.as_ref().map(|best| (best.costs.clone(), best.state.is_some()));
        let news = facts.best.clone().filter(|_| rank(&facts.best) != rank(&self.best));
        drop(facts);
        if let Some(best) = news {
            if knob("V", 0) == 1 {
                eprintln!(
                    "w{} best {:?} effort {} lb {:?} fails {}",
                    worker.index,
                    best.costs,
                    effort,
                    worker.cost.map(|c| worker.engine.min(c)),
                    worker.engine.stats.failures
                );
            }
            self.diver.follow(worker, &best);
            worker.engine.impose(worker.better_than(Some(&best)))?;
            (self.best, self.improved_at) = (Some(best), effort);
        }
        self.diver
            .outbox
            .iter_mut()
            .flat_map(|outbox| outbox.drain(..))
            .try_for_each(|nogood| worker.engine.import(&nogood))?;
        worker.engine.propagate()?;
        if worker.engine.nogood_count() > 2 * self.capacity {
            worker.engine.forget(self.capacity);
            self.capacity = (self.capacity + knob("CAPINC", 100) as usize).min(30_000);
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
}
