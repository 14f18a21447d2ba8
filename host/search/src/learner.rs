//! A worker of the portfolio. It shares its effort between a complete search with restarts, attempts to
//! raise the bound, neighbourhoods of the best solution, and local search on an outline of a schedule.

use tenon_engine::{Plan, knob};
use tenon_plugin::prelude::*;

use crate::Error;
use crate::board::Incumbent;
use crate::dive::{Dive, Diver, Stride, luby};
use crate::lns::Lns;
use crate::local::Local;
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

/// What a worker can spend a turn on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    Complete,
    Bound,
    Lns,
    Local,
}

const METHODS: [Method; 4] = [Method::Complete, Method::Bound, Method::Lns, Method::Local];

/// The effort of a dive for each conflict that it is allowed. It keeps the trail of a huge model in bounds.
const EFFORT_PER_CONFLICT: u64 = 10_000;

struct Learner<'a, 'b> {
    worker: &'a mut Worker<'b, true>,
    diver: Diver,
    stride: Stride,
    lns: Option<Lns>,
    local: Option<Local>,
    /// Whether local search serves the objective.
    local_applies: bool,
    best: Option<Incumbent>,
    restarts: u64,
    /// How far above the bound the next attempt to raise it aims, once propagation alone has done its part.
    bound_step: Option<i64>,
    /// How many nogoods are kept.
    capacity: usize,
    /// For each method, its effort divided by its share. The lowest has the next turn.
    clocks: [f64; 4],
    /// For each method, the effort of all when it last improved the best solution or the bound.
    gained_at: [u64; 4],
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
        local: None,
        local_applies: false,
        best: None,
        restarts: 0,
        bound_step: None,
        clocks: [0.0; 4],
        gained_at: [0; 4],
    };
    if !learner.worker.shared.options.all && knob("LOCAL", 1) > 0 {
        learner.local = Local::new(learner.worker);
    }
    if let Some(local) = learner.local.as_mut().filter(|_| learner.diver.completion.hints.is_empty()) {
        local.first_schedule(learner.worker)?;
        if learner.worker.cost.is_none() && learner.worker.shared.board.lock().best.is_some() {
            return Ok(Ending::Done);
        }
    }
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
        let shares = METHODS.map(|method| self.share(method));
        let due = (0..METHODS.len())
            .filter(|&index| shares[index] > 0.0)
            .min_by(|&a, &b| self.clocks[a].total_cmp(&self.clocks[b]));
        let index = due.unwrap_or(0);
        let (now, effort, gains) =
            (self.clocks[index], self.effort(), self.worker.shared.board.lock().gains[self.worker.index]);
        let bound = self.bound();
        match (METHODS[index], &self.best, &mut self.local) {
            (Method::Bound, ..) => self.raise_bound()?,
            (Method::Lns, Some(best), _) => {
                self.lns.get_or_insert_with(|| Lns::new(self.worker)).step(self.worker, best)?
            }
            (Method::Local, Some(best), Some(local)) => local.step(self.worker, best)?,
            _ => self.complete_search()?,
        }
        if self.worker.shared.board.lock().gains[self.worker.index] > gains || self.bound() > bound {
            self.gained_at[index] = self.effort();
        }
        // A method that has had to wait is not owed that time.
        self.clocks.iter_mut().for_each(|clock| *clock = clock.max(now));
        self.clocks[index] += (self.effort() - effort + 1) as f64 / shares[index];
        Ok(())
    }

    fn bound(&self) -> Option<i64> {
        self.worker.cost.map(|cost| self.worker.engine.root_min(cost))
    }

    fn effort(&self) -> u64 {
        self.worker.engine.effort
            + self.lns.as_ref().map_or(0, |lns| lns.effort)
            + self.local.as_ref().map_or(0, |local| local.effort)
    }

    /// A method's weight. Even workers lean towards proving and odd ones towards improving, and each method
    /// falls from its highest weight to its lowest as its last gain gets old.
    fn share(&self, method: Method) -> f64 {
        let has_solution = self.worker.cost.is_some() && self.best.as_ref().is_some_and(|best| best.state.is_some());
        let index = self.worker.index;
        let k = |name: &str, default| wknob(index, name, default) as f64;
        let (lowest, highest) = match method {
            Method::Complete => (k("C", [100, 10]), k("C", [100, 10])),
            _ if !has_solution => return 0.0,
            Method::Bound => (k("BL", [2, 0]), k("BH", [15, 0])),
            Method::Lns if self.local_applies => (k("NL", [5, 5]), k("NH", [60, 40])),
            Method::Lns => (k("LL", [10, 40]), k("LH", [100, 100])),
            Method::Local if self.local_applies => (k("SL", [10, 100]), k("SH", [100, 100])),
            Method::Local => return 0.0,
        };
        let freshness = (self.gained_at[method as usize] as f64 / self.effort().max(1) as f64).powi(2);
        lowest + (highest - lowest) * freshness
    }

    /// One dive in the whole model.
    fn complete_search(&mut self) -> Result<(), Exit> {
        let worker = &mut *self.worker;
        let ambition =
            worker.cost.map_or(Atom::TRUE, |cost| self.stride.ambition(&worker.engine, cost, worker.engine.max(cost)));
        let failures = worker.engine.stats.failures;
        self.restarts += 1;
        let conflicts = wknob(worker.index, "RB", [100, 100]) as u64 * luby(self.restarts);
        let dive = self.dive(ambition, conflicts)?;
        self.stride.adapt(dive, self.worker.engine.stats.failures - failures);
        self.diver.completion.hints.clear();
        Ok(())
    }

    fn dive(&mut self, assumption: Atom, conflicts: u64) -> Result<Dive, Exit> {
        // Until there is a solution, only a whole dive is of any use.
        let effort = if self.diver.completion.guide.is_some() { conflicts * EFFORT_PER_CONFLICT } else { u64::MAX };
        let dive = self.diver.dive(self.worker, assumption, conflicts, effort)?;
        if dive == Dive::Solution {
            self.worker.hand_in()?;
            if self.worker.shared.options.all {
                self.rule_out()?;
            } else if self.worker.cost.is_none() {
                return Err(Exit::Satisfied);
            }
        }
        Ok(dive)
    }

    /// Refutes low costs: first all that propagation can, by bisection, and then by short searches.
    fn raise_bound(&mut self) -> Result<(), Exit> {
        let (Some(cost), engine) = (self.worker.cost, &mut self.worker.engine) else { return Ok(()) };
        let Some(step) = self.bound_step else {
            let mut possible = engine.max(cost);
            while engine.min(cost) < possible.min(engine.max(cost)) {
                let middle = engine.min(cost) + (possible.min(engine.max(cost)) - engine.min(cost)) / 2;
                match engine.decide(cost.at_most(middle)) {
                    Ok(()) => possible = middle,
                    Err(_) => engine.recover(|_| {})?,
                }
                engine.backtrack(0);
            }
            self.bound_step = Some(1);
            return Ok(());
        };
        let target = (engine.min(cost) + step - 1).min(engine.min(cost).midpoint(engine.max(cost)));
        let is_refuted = self.dive(cost.at_most(target), 100)? == Dive::Refuted;
        self.bound_step = Some(if is_refuted { (step * 2).min(1 << 60) } else { (step / 2).max(1) });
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
            let is_on = |local: &Local| worker.cost.is_some() && local.applies_to(&best, worker.stage);
            self.local_applies = self.local.as_ref().is_some_and(is_on) && knob("LOCAL", 1) == 1;
            self.best = Some(best);
        }
        self.diver
            .outbox
            .iter_mut()
            .flat_map(|outbox| outbox.drain(..))
            .try_for_each(|nogood| worker.engine.import(&nogood))?;
        worker.engine.propagate()?;
        self.local_applies &= self.local.as_ref().is_some_and(Local::is_trusted);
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
