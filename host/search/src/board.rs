//! What the workers of a solve share: solutions, bounds, nogoods and the verdict.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tenon_engine::{Counts, Nogood, Stats};
use tenon_model::Solution;

use crate::Error;
use crate::spread::Role;

/// The most nogoods that wait for one worker. A worker that is that far behind would not profit from more.
const INBOX_CAPACITY: usize = 20_000;

/// A solution's costs, which are its objectives' values turned so that less is better.
pub type Costs = Vec<i64>;

/// The best solution so far.
#[derive(Clone)]
pub struct Incumbent {
    pub solution: Arc<Solution>,
    pub costs: Costs,
    /// The engine's state at it, unless the solution came from outside.
    pub state: Option<Arc<State>>,
    /// Whether an expression over `inf` is near the limit that it is kept within.
    pub nears_limit: bool,
}

/// The lower bound of each side of an engine at a solution, for the variables that all engines number alike.
pub struct State(pub Box<[i64]>);

impl tenon_plugin::raw::Read for State {
    #[inline]
    fn low(&self, side: u32) -> i64 {
        self.0[side as usize]
    }

    fn holes(&self, _: u32) -> tenon_plugin::raw::Holes<'_> {
        tenon_plugin::raw::Holes::None
    }

    fn skip_sparse(&self, _: u32, value: i64) -> i64 {
        value
    }

    fn next_sparse_hole(&self, _: u32, _: i64) -> i64 {
        i64::MAX
    }
}

#[derive(Default)]
pub struct Facts {
    pub best: Option<Incumbent>,
    /// Every solution, if all are wanted.
    pub all: Vec<Arc<Solution>>,
    /// The number of solutions, if all are wanted.
    pub enumerated: u64,
    /// The number of times that the best solution has improved.
    pub found: u64,
    /// For each worker, how often it has improved the best solution.
    pub gains: Vec<u64>,
    /// A lower bound on each cost that has been worked on.
    pub bounds: Vec<i64>,
    /// The number of stages whose search is complete and has ended.
    pub proved: usize,
    /// The name of the limit that ended the solve.
    pub limit: Option<&'static str>,
    /// Whether a search ran out with a box of real numbers that it could neither solve nor refute.
    pub is_undecided: bool,
    pub error: Option<Error>,
    pub stats: Stats,
    pub profile: BTreeMap<String, Counts>,
    /// For each worker, the nogoods that others have learnt.
    pub inboxes: Vec<Vec<Nogood>>,
    pub role: Role,
}

#[derive(Default)]
pub struct Board(Mutex<Facts>, Condvar);

impl Board {
    /// The facts stay usable after a worker's panic, so that the best solution can still be reported.
    pub fn lock(&self) -> MutexGuard<'_, Facts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lets go of the facts until [`Board::wake`], for at most `time`.
    pub fn wait<'a>(&self, facts: MutexGuard<'a, Facts>, time: Duration) -> MutexGuard<'a, Facts> {
        self.1.wait_timeout(facts, time).unwrap_or_else(PoisonError::into_inner).0
    }

    pub fn wake(&self) {
        self.1.notify_all();
    }
}

impl Facts {
    /// Keeps a checked solution unless a better one is known. Of two equals the one with a state wins.
    pub fn offer(&mut self, candidate: Incumbent) {
        let is_better = |best: &Incumbent| candidate.costs < best.costs;
        self.found += u64::from(self.best.as_ref().is_none_or(is_better));
        if self.best.as_ref().is_none_or(|best| candidate.costs <= best.costs) {
            self.best = Some(candidate);
        }
    }

    pub fn raise_bound(&mut self, stage: usize, bound: i64) {
        self.bounds.resize(self.bounds.len().max(stage + 1), i64::MIN);
        self.bounds[stage] = self.bounds[stage].max(bound);
    }

    /// Hands a worker's new nogoods to the others, and gives it theirs in the same list.
    pub fn trade(&mut self, worker: usize, nogoods: &mut Vec<Nogood>) {
        self.broadcast(worker, nogoods);
        nogoods.clear();
        std::mem::swap(nogoods, &mut self.inboxes[worker]);
    }

    /// Hands nogoods to all but one worker.
    pub fn broadcast(&mut self, worker: usize, nogoods: &[Nogood]) {
        for (other, inbox) in self.inboxes.iter_mut().enumerate() {
            if other != worker && inbox.len() < INBOX_CAPACITY {
                inbox.extend_from_slice(nogoods);
            }
        }
    }
}
