//! A learning search that branches on orders, for schedules with so much room that branching on times may
//! try moment after moment. It adds variables as it goes, so it has an engine of its own and shares no nogoods.

use rustc_hash::FxHashMap;
use tenon_engine::Brancher;
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Dilemma;

use crate::branching::DefaultBranching;
use crate::cdcl::{ObjectiveStep, RunEnd};
use crate::ordering::{Choice, Ordering, Room, resume};
use crate::restarts::luby;
use crate::subsolver::{Context, Subsolver, Weight};
use crate::worker::{Exit, Worker};

pub fn make<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    let room = || Room::new(&cx.worker().engine, &cx.worker().mapping);
    (cx.number() == 0 || cx.is_named).then(|| Box::new(Orders { room: room(), own: None }) as _)
}

struct Orders<'a> {
    room: Room,
    /// Its engine is extracted for its first turn.
    own: Option<(Worker<'a, true>, Search)>,
}

impl<'a> Subsolver<'a> for Orders<'a> {
    fn weight(&self, cx: &Context<'a>) -> Weight {
        let engine = &cx.worker().engine;
        let is_due = engine.stats.failures >= cx.parameters().suspicious_failures && self.room.is_ample(engine);
        if is_due || cx.is_named { Weight::Adaptive { proving: (20, 100), improving: (20, 100) } } else { Weight::None }
    }

    fn step(&mut self, cx: &mut Context<'a>) -> Result<(), Exit> {
        let (worker, search) = match &mut self.own {
            Some(own) => own,
            None => {
                let (mut worker, _) = cx.new_worker()?;
                let search = Search::new(&mut worker);
                self.own.insert((worker, search))
            }
        };
        if search.run(worker)? { worker.hand_in_or_finish() } else { Ok(()) }
    }

    fn effort(&self) -> u64 {
        self.own.as_ref().map_or(0, |(worker, _)| worker.engine.effort)
    }
}

struct Search {
    ordering: Ordering,
    branching: DefaultBranching,
    step: ObjectiveStep,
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
    /// The run that is under way: what it asks of the cost, and the failures before it.
    run: Option<(Atom, u64)>,
}

impl Search {
    fn new(worker: &mut Worker<true>) -> Self {
        let (pending, clause, path, blamed, first) = Default::default();
        let ordering = Ordering::new(&mut worker.engine, &worker.mapping);
        let (branching, next_first) = (DefaultBranching::new(worker), worker.engine.new_rev(0));
        let step = ObjectiveStep::new();
        Self { ordering, branching, step, pending, clause, path, blamed, first, next_first, restarts: 0, run: None }
    }

    /// Returns to the root, catches up with the other searches, and begins a run.
    fn restart(&mut self, worker: &mut Worker<true>) -> Result<(Atom, u64), Fail> {
        worker.synchronise()?;
        let engine = &mut worker.engine;
        self.pending.drain(..).try_for_each(|dilemma| self.ordering.face(engine, dilemma))?;
        self.clause.take().map_or(Ok(()), |clause| engine.add_clause(clause))?;
        engine.propagate()?;
        let mut blamed: Vec<_> = self.blamed.values().copied().collect();
        blamed.sort_unstable();
        engine.effort += blamed.len() as u64;
        self.first = blamed.into_iter().rev().map(|(_, atom)| atom).collect();
        engine.set(self.next_first, 0);
        let target = worker.cost.map_or(Atom::TRUE, |cost| self.step.target(engine, cost, engine.max(cost)));
        Ok((target, engine.stats.failures))
    }

    /// Searches for one turn, and says whether the engine is at a solution. It fails if the root does.
    fn run(&mut self, worker: &mut Worker<true>) -> Result<bool, Fail> {
        let limit = worker.engine.effort + worker.parameters().orders_effort;
        while worker.engine.effort < limit {
            let (target, failures) = match self.run {
                Some(run) => run,
                None => self.restart(worker)?,
            };
            self.run = Some((target, failures));
            worker.engine.effort += 1;
            let conflicts = worker.engine.stats.failures - failures;
            let end = if conflicts >= worker.parameters().orders_restart_unit * luby(self.restarts + 1)
                || worker.engine.must_tidy()
            {
                self.restarts += 1;
                Some(RunEnd::Spent)
            } else {
                self.advance(&mut worker.engine, target)?
            };
            if let Some(end) = end {
                self.step.adapt(end, conflicts);
                self.run = None;
                if end == RunEnd::Solution {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Takes one decision, and says if that ends the run.
    fn advance(&mut self, engine: &mut tenon_engine::Engine<true>, target: Atom) -> Result<Option<RunEnd>, Fail> {
        if engine.is_false(target) {
            return Ok(Some(RunEnd::Refuted));
        }
        let open = |engine: &tenon_engine::Engine<true>, &atom: &Atom| {
            let exists = engine.is_true(engine.presence(IntVar::from_parts(atom.side(), 0)));
            (exists && !engine.is_true(atom) && !engine.is_false(atom)).then_some(atom)
        };
        let (decision, is_time) = if !engine.is_true(target) {
            (Some(target), true)
        } else if let Some(atom) = resume(engine, self.next_first, &self.first, open) {
            (Some(atom), false)
        } else {
            match self.ordering.next(engine) {
                Choice::Decide(atom) => (Some(atom), false),
                Choice::Face(dilemmas) => {
                    (self.pending, self.run) = (dilemmas, None);
                    return Ok(None);
                }
                Choice::Refute(clause) => {
                    (self.clause, self.run) = (Some(clause), None);
                    return Ok(None);
                }
                Choice::Place(atom) => (Some(atom), true),
                Choice::Done => (self.branching.decide(engine).map(|decision| decision.atom), true),
            }
        };
        self.path.truncate(engine.level() as usize);
        self.path.push(decision.filter(|_| !is_time));
        match decision {
            Some(atom) if engine.decide(atom).is_ok() => return Ok(None),
            None if engine.verify().is_ok() => return Ok(Some(RunEnd::Solution)),
            _ => self.branching.failed(engine),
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
