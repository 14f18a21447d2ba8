//! Depth-first search of the ledger's subproblems.
//!
//! A worker notes what is left of its subproblem as it goes, and hands that back to be split when others lack
//! work. The choices of a goal cannot be noted, so a subproblem that takes a goal too long is cut up and begun
//! again.

use std::time::{Duration, Instant};

use tenon_engine::{Brancher, End, GoalSearch, Plan};
use tenon_model::Search;
use tenon_plugin::prelude::*;

use super::split;
use super::trail::Trail;
use crate::branching::DefaultBranching;
use crate::distributed::{Left, Loan, Process, Subproblem};
use crate::error::Error;
use crate::incumbent::Incumbent;
use crate::worker::{Ending, Worker};

/// The failures between two looks at the clock.
const STRIDE: u64 = 32;

/// The time between two looks at the other workers' findings, and so the least for which a subproblem is kept.
const LOOK_EVERY: Duration = Duration::from_millis(5);

/// The time between two notes of what is left.
const NOTE_EVERY: Duration = Duration::from_millis(100);

/// Searches subproblems until the stage is over. `found` tells the brancher of each new best solution.
pub fn search<B: Brancher<false>>(
    worker: &mut Worker<false>,
    plan: Plan,
    process: &Process,
    brancher: B,
    found: fn(&mut B, Option<&Incumbent>),
) -> Result<Ending, Error> {
    let mut walk = Walk {
        has_goal: matches!(worker.model().search, Search::Goal(..)),
        trail: Trail::new(brancher, worker.mapping.common_vars),
        cutter: DefaultBranching::new(worker),
        cut: Atom::TRUE,
        worker,
        plan,
        process,
        found,
    };
    process.enrol();
    while let Some(loan) = process.borrow(true) {
        let (id, start) = (loan.id, Instant::now());
        let Some(left) = walk.search(loan)? else { break };
        walk.worker.report_stats();
        process.settle(id, left, start.elapsed());
    }
    // Only the ledger can tell that nothing is left.
    Ok(Ending::Done)
}

struct Walk<'a, 'b, B> {
    worker: &'a mut Worker<'b, false>,
    plan: Plan,
    process: &'a Process,
    has_goal: bool,
    trail: Trail<B>,
    found: fn(&mut B, Option<&Incumbent>),
    /// Chooses the variables to cut on.
    cutter: DefaultBranching,
    /// The fact that a solution beats the best.
    cut: Atom,
}

/// A loan, and when things were last done for it.
struct Clock {
    id: u64,
    start: Instant,
    looked: Instant,
    noted: Instant,
}

/// Why the search under one node ended.
enum Pause {
    Exhausted,
    Skimmed,
    /// What is left goes back, because others lack work or the engine has halted.
    Yielded,
    /// It takes a goal too long.
    TooLarge,
    Satisfied,
}

impl<B: Brancher<false>> Walk<'_, '_, B> {
    /// What is left of a loan. `None` if it has the one solution that was wanted.
    fn search(&mut self, Loan { id, subproblem }: Loan) -> Result<Option<Left>, Error> {
        let shared = self.worker.shared;
        (self.trail.left, self.trail.has_moved) = (subproblem, false);
        let enumerates = shared.options.all && matches!(self.worker.model().search, Search::Auto);
        if enumerates
            && self.trail.left.is_whole()
            && shared.all_workers > 1
            && let Some(pieces) = self.divide()
        {
            return Ok(Some(pieces));
        }
        self.cut = self.worker.better_than(shared.incumbent().as_deref());
        let start = Instant::now();
        let (mut clock, mut may_divide) = (Clock { id, start, looked: start, noted: start }, self.has_goal);
        loop {
            let length = self.trail.left.0.len();
            match self.search_node(&mut clock, may_divide)? {
                Pause::Satisfied => return Ok(None),
                Pause::Skimmed => return Ok(Some(Left::Skimmed)),
                Pause::Yielded => return Ok(Some(Left::Returned(vec![self.trail.left.shortened()]))),
                Pause::TooLarge => match self.divide() {
                    None => may_divide = false,
                    pieces => return Ok(pieces),
                },
                Pause::Exhausted => {
                    self.trail.left.0.truncate(length);
                    if !self.trail.left.advance() {
                        return Ok(Some(Left::Returned(Vec::new())));
                    }
                    self.trail.has_moved = true;
                }
            }
        }
    }

    /// Searches under the node at the end of what is left.
    fn search_node(&mut self, clock: &mut Clock, may_divide: bool) -> Result<Pause, Error> {
        let engine = &mut self.worker.engine;
        let atoms: Vec<_> = self.trail.left.atoms().into_iter().chain([self.cut]).collect();
        if split::enter(engine, &atoms).is_err() {
            return Ok(if engine.halted().is_some() { Pause::Yielded } else { Pause::Exhausted });
        }
        self.trail.begin(engine, self.has_goal);
        let (mut search, nodes) = (GoalSearch::new(engine, self.plan.clone()), engine.stats.nodes);
        loop {
            search.cut = self.cut;
            search.failure_limit = self.worker.engine.stats.failures + STRIDE;
            match search.next(&mut self.worker.engine, &mut self.trail) {
                End::Solution => {
                    let best = self.worker.hand_in()?;
                    if !self.worker.shared.options.all && self.worker.cost.is_none() {
                        return Ok(Pause::Satisfied);
                    }
                    self.cut = self.worker.better_than(best.as_deref());
                    (self.found)(&mut self.trail.brancher, best.as_deref());
                }
                End::Limit => {}
                End::Halted => return Ok(Pause::Yielded),
                End::Exhausted => return Ok(if search.is_complete() { Pause::Exhausted } else { Pause::Skimmed }),
            }
            let now = Instant::now();
            let is_long = match self.trail.left.is_whole() {
                true => self.worker.engine.stats.nodes - nodes >= self.worker.parameters().goal_rehearsal_nodes,
                false => now - clock.start >= self.worker.parameters().goal_subproblem_time,
            };
            if may_divide && is_long && search.is_complete() {
                return Ok(Pause::TooLarge);
            }
            if now - clock.looked >= LOOK_EVERY && self.look_up(clock, now) {
                return Ok(Pause::Yielded);
            }
        }
    }

    /// Catches up with the other workers. Says whether they need some of this subproblem.
    fn look_up(&mut self, clock: &mut Clock, now: Instant) -> bool {
        let best = self.worker.shared.incumbent();
        clock.looked = now;
        self.worker.report_stats();
        let cut = self.worker.better_than(best.as_deref());
        if std::mem::replace(&mut self.cut, cut) != cut {
            (self.found)(&mut self.trail.brancher, best.as_deref());
        }
        if self.trail.has_moved && now - clock.noted >= NOTE_EVERY {
            clock.noted = now;
            self.process.settle(clock.id, Left::Kept(self.trail.left.shortened()), now - clock.start);
        }
        self.process.is_scarce() && self.trail.has_moved && self.trail.left.can_be_split()
    }

    /// Cuts up a subproblem that is a single node, as threads do. `None` if it cannot be cut.
    fn divide(&mut self) -> Option<Left> {
        let mut wanted = self.worker.parameters().subproblems_per_worker;
        if self.trail.left.is_whole() {
            split::rehearse(self.worker, &mut self.cutter);
            wanted *= self.worker.shared.all_workers;
        }
        let paths = split::divide(self.worker, &self.cutter, self.trail.left.atoms(), wanted);
        (paths.len() > 1).then(|| Left::Returned(paths.into_iter().map(Subproblem::at).collect()))
    }
}
