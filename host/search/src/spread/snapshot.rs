//! All that the lead knows at one moment, for a later solve to go on from.

use serde::{Deserialize, Serialize};
use tenon_model::{Model, Solution};

use super::exchange::{Found, Lesson, SharedSolution};
use super::ledger::Ledger;
use super::{Sharing, Subproblem};
use crate::board::Incumbent;
use crate::{Error, Solve};

/// The solutions, bounds and proofs of a solve, and its subproblems that are not finished.
#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    /// Every solution, if all are wanted.
    all: Vec<SharedSolution>,
    /// Otherwise, the best.
    best: Option<Found>,
    bounds: Vec<i64>,
    proved: usize,
    /// Of the first stage that is not proved.
    unfinished: Vec<Subproblem>,
    has_skipped: bool,
    nogoods: Vec<Lesson>,
}

impl Solve {
    /// For the lead: its state now. `None` after a fault, because nothing that took part in one is a proof.
    pub fn snapshot(&self) -> Option<Snapshot> {
        let facts = &mut *self.0.board.lock();
        facts.collect_nogoods(0, Vec::new());
        // A search that begins again could find real solutions that are next to these, and pass for others.
        let keeps_all = facts.proved > 0 || !self.0.problem.model().has_reals();
        let mut snapshot = facts.error.is_none().then(|| Snapshot {
            all: facts.all.iter().filter(|_| keeps_all).cloned().map(SharedSolution).collect(),
            best: facts.best_beyond(None).filter(|_| !self.0.options.all),
            bounds: facts.bounds.iter().copied().take(facts.proved + 1).collect(),
            proved: facts.proved,
            unfinished: vec![Subproblem::default()],
            has_skipped: false,
            nogoods: Vec::new(),
        })?;
        let lead = facts.lead();
        if lead.ledger.stage == snapshot.proved {
            snapshot.unfinished = lead.ledger.unfinished();
            snapshot.has_skipped = lead.ledger.has_skipped;
            snapshot.nogoods.clone_from(&lead.lessons.best);
        }
        Some(snapshot)
    }

    /// For the lead, before it runs: takes up a snapshot of the same problem, with the same layout. Its
    /// solutions are checked again, and the inner error says what is wrong with one.
    ///
    /// A learning search cuts on variables of the engine's own making, which the layout does not pin down. So
    /// unless `is_same_build`, only its solution and bounds are taken.
    pub fn restore(&self, mut snapshot: Snapshot, is_same_build: bool) -> Result<Result<(), String>, Error> {
        let shared = &*self.0;
        let bare = |solution: SharedSolution| Incumbent {
            solution: solution.0,
            costs: Vec::new(),
            state: None,
            nears_limit: false,
        };
        for mut found in snapshot.all.into_iter().map(bare).chain(snapshot.best.map(Incumbent::from)) {
            if !fits(shared.problem.model(), &found.solution) {
                return Ok(Err("it has a solution with other variables than the model's".into()));
            }
            match shared.problem.check(&found.solution)? {
                Ok(values) => found.costs = shared.turned(values),
                Err(violations) => return Ok(Err(format!("it has a solution in which {}", violations[0]))),
            }
            shared.admit(&mut shared.board.lock(), found);
        }
        if !is_same_build && shared.sharing() == Some(Sharing::Portfolio) {
            (snapshot.unfinished, snapshot.nogoods) = (vec![Subproblem::default()], Vec::new());
        }
        let facts = &mut *shared.board.lock();
        (facts.bounds, facts.proved) = (snapshot.bounds, snapshot.proved);
        let lead = facts.lead();
        lead.ledger = Ledger::new(snapshot.proved, snapshot.unfinished);
        lead.ledger.has_skipped = snapshot.has_skipped;
        lead.lessons.extend(0, snapshot.nogoods);
        Ok(Ok(()))
    }
}

fn fits(model: &Model, solution: &Solution) -> bool {
    (solution.values.len(), solution.intervals.len(), solution.sequences.len())
        == (model.vars.len(), model.intervals.len(), model.sequences.len())
}
