//! A learning search that branches on orders, for schedules with so much room that branching on times may
//! try moment after moment. It adds variables as it goes, so it has an engine of its own and shares no nogoods.

use rustc_hash::FxHashMap;
use tenon_engine::{Brancher, Plan};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Dilemma;

use super::Exit;
use crate::branching::Completion;
use crate::dive::{Dive, Stride, luby};
use crate::ordering::{Choice, Ordering, resume};
use crate::worker::Worker;

/// The conflicts between two restarts are this times the Luby sequence.
const RESTART_UNIT: u64 = 20;

/// The effort of one turn.
const EFFORT: u64 = 20_000;

pub struct Orders<'a> {
    pub worker: Worker<'a, true>,
    search: Search,
}

struct Search {
    ordering: Ordering,
    completion: Completion,
    stride: Stride,
    /// The dilemmas and the clause to add at the next restart.
    pending: Vec<Dilemma>,
    clause: Option<Vec<Atom>>,
    /// The decision of each level, if it was no time.
    path: Vec<Option<Atom>>,
    /// The failures at which each decision, or its opposite, was last to blame for one. The engine's own activity
    /// would put the times first.
    blamed: FxHashMap<Atom, (u64, Atom)>,
    /// Those decisions as of the last restart, latest first, and the first that may be open.
    first: Vec<Atom>,
    next_first: Rev<usize>,
    restarts: u64,
    /// The dive that is under way: what it asks of the cost, and the failures before it.
    dive: Option<(Atom, u64)>,
}

impl<'a> Orders<'a> {
    pub fn new(mut worker: Worker<'a, true>, _: Plan) -> Self {
        Self { search: Search::new(&mut worker), worker }
    }

    pub fn step(&mut self) -> Result<(), Exit> {
        let Self { worker, search } = self;
        match search.run(worker) {
            Ok(false) => Ok(()),
            Ok(true) => worker.hand_in().map_err(Exit::from).and(worker.cost.map(drop).ok_or(Exit::Satisfied)),
            Err(_) => Exit::of(worker),
        }
    }
}

impl Search {
    fn new(worker: &mut Worker<true>) -> Self {
        let (pending, clause, path, blamed, first) = Default::default();
        let ordering = Ordering::new(&mut worker.engine, &worker.mapping);
        let (completion, next_first) = (Completion::new(worker), worker.engine.new_rev(0));
        let stride = Stride::new();
        Self { ordering, completion, stride, pending, clause, path, blamed, first, next_first, restarts: 0, dive: None }
    }

    /// Returns to the root, catches up with the other searches, and begins a dive.
    fn restart(&mut self, worker: &mut Worker<true>) -> Result<(Atom, u64), Fail> {
        worker.engine.backtrack(0);
        let mut facts = worker.shared.board.lock();
        worker.report_bound(&mut facts);
        worker.report_stats(&mut facts);
        let (better, bound) = (worker.better_than(facts.best.as_ref()), facts.bounds.get(worker.stage).copied());
        drop(facts);
        let engine = &mut worker.engine;
        engine.impose(better)?;
        worker.cost.zip(bound).map_or(Ok(()), |(cost, bound)| engine.set_min(cost, bound))?;
        self.pending.drain(..).try_for_each(|dilemma| self.ordering.face(engine, dilemma))?;
        self.clause.take().map_or(Ok(()), |clause| engine.add_clause(clause))?;
        engine.propagate()?;
        engine.tidy();
        let mut blamed: Vec<_> = self.blamed.values().copied().collect();
        blamed.sort_unstable();
        engine.effort += blamed.len() as u64;
        self.first = blamed.into_iter().rev().map(|(_, atom)| atom).collect();
        engine.set(self.next_first, 0);
        let ambition = worker.cost.map_or(Atom::TRUE, |cost| self.stride.ambition(engine, cost, engine.max(cost)));
        Ok((ambition, engine.stats.failures))
    }

    /// Searches for one turn, and says whether the engine is at a solution. It fails if the root does.
    fn run(&mut self, worker: &mut Worker<true>) -> Result<bool, Fail> {
        let limit = worker.engine.effort + EFFORT;
        while worker.engine.effort < limit {
            let (ambition, failures) = match self.dive {
                Some(dive) => dive,
                None => self.restart(worker)?,
            };
            self.dive = Some((ambition, failures));
            worker.engine.effort += 1;
            let conflicts = worker.engine.stats.failures - failures;
            let end = if conflicts >= RESTART_UNIT * luby(self.restarts + 1) || worker.engine.must_tidy() {
                self.restarts += 1;
                Some(Dive::Spent)
            } else {
                self.advance(&mut worker.engine, ambition)?
            };
            if let Some(end) = end {
                self.stride.adapt(end, conflicts);
                self.dive = None;
                if end == Dive::Solution {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Takes one decision, and says if that ends the dive.
    fn advance(&mut self, engine: &mut tenon_engine::Engine<true>, ambition: Atom) -> Result<Option<Dive>, Fail> {
        if engine.is_false(ambition) {
            return Ok(Some(Dive::Refuted));
        }
        let open = |engine: &tenon_engine::Engine<true>, &atom: &Atom| {
            let exists = engine.is_true(engine.presence(IntVar::from_parts(atom.side(), 0)));
            (exists && !engine.is_true(atom) && !engine.is_false(atom)).then_some(atom)
        };
        let (decision, is_time) = if !engine.is_true(ambition) {
            (Some(ambition), true)
        } else if let Some(atom) = resume(engine, self.next_first, &self.first, open) {
            (Some(atom), false)
        } else {
            match self.ordering.next(engine) {
                Choice::Decide(atom) => (Some(atom), false),
                Choice::Face(dilemmas) => {
                    (self.pending, self.dive) = (dilemmas, None);
                    return Ok(None);
                }
                Choice::Refute(clause) => {
                    (self.clause, self.dive) = (Some(clause), None);
                    return Ok(None);
                }
                Choice::Place(atom) => (Some(atom), true),
                Choice::Done => (self.completion.decide(engine).map(|decision| decision.atom), true),
            }
        };
        self.path.truncate(engine.level() as usize);
        self.path.push(decision.filter(|_| !is_time));
        match decision {
            Some(atom) if engine.decide(atom).is_ok() => return Ok(None),
            None if engine.verify().is_ok() => return Ok(Some(Dive::Solution)),
            _ => self.completion.failed(engine),
        }
        // A plugin's fault is met again, and reported, in the analysis that follows.
        for level in engine.blame_levels(None).unwrap_or_default() {
            if let Some(atom) = self.path[level as usize - 1] {
                self.blamed.insert(atom.min(!atom), (engine.stats.failures, atom));
            }
        }
        engine.recover(|_| {}).map(|()| None)
    }
}
