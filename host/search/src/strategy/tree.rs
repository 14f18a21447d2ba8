//! The search loop: take a step and propagate; at a dead end, learn a conflict and move back.
//!
//! A branch that a move leaves out is a dead end whose conflict is marked as a guess. The mark passes to
//! every conflict that rests on it, so a region is only ever called refuted if it is, whatever the move does.

use tenon_engine::{Brancher, Engine};
use tenon_model::{Learn, Move, PartId, Strategy};
use tenon_plugin::abi::Question;
use tenon_plugin::prelude::*;
use tenon_plugin::search::{Branch, Event, Progress};

use super::memory::Memory;
use super::path::{Conflict, Path, Role};
use crate::branching::{Parts, Phases};
use crate::worker::{Exit, Worker, learning};

/// How the search of a region stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// A new solution has been handed in.
    Solution,
    /// The region has no further solution, or no better one.
    Refuted,
    /// It has none in the branches that were taken.
    Skimmed,
    /// The failure limit was reached.
    Spent,
}

/// A move, and the number of its pass.
#[derive(Clone, Copy)]
pub struct Pass(pub Move, pub u32);

enum DeadEnd {
    /// Propagation failed.
    Failed,
    /// The last step is ruled out by these true atoms.
    Contradicted([Atom; 2]),
    /// These true atoms are a conflict that the learner kept.
    Recalled(Vec<Atom>),
    /// The move left the last step out.
    Skipped,
    /// The path has led to a solution.
    Closed,
}

pub struct Tree {
    pub path: Path,
    pub parts: Parts,
    pub learn: Learn,
    phases: Phases,
    monitors: Vec<PartId>,
    memory: Memory,
    dead_ends: u64,
    solutions: u64,
}

impl Tree {
    pub fn new<const LEARN: bool>(worker: &mut Worker<LEARN>, strategy: &Strategy, learn: Learn, parts: Parts) -> Self {
        Self {
            path: Path::default(),
            phases: Phases::new(worker, strategy, parts.clone()),
            parts,
            learn,
            monitors: strategy.monitors.clone(),
            memory: Memory::default(),
            dead_ends: 0,
            solutions: 0,
        }
    }

    /// Does one step of the loop, with the monitors called before and after.
    #[inline]
    pub fn observe<'a, const LEARN: bool, T>(
        &mut self,
        worker: &mut Worker<'a, LEARN>,
        event: Event,
        step: impl FnOnce(&mut Self, &mut Worker<'a, LEARN>) -> T,
    ) -> T {
        self.tell(&mut worker.engine, event, Question::Before);
        let result = step(self, worker);
        self.tell(&mut worker.engine, event, Question::After);
        result
    }

    #[inline]
    fn tell<const LEARN: bool>(
        &self,
        engine: &mut Engine<LEARN>,
        event: Event,
        when: fn(Event, Progress) -> Question<'static>,
    ) {
        for &monitor in &self.monitors {
            let (nodes, failures) = (engine.stats.nodes, engine.stats.failures);
            let progress = Progress { depth: self.path.depth(), nodes, failures, solutions: self.solutions };
            engine.ask(&self.parts[monitor], when(event, progress));
        }
    }

    /// Begins a search of the region where `givens` hold. With `records`, what the last search has refuted becomes
    /// clauses. Returns their number.
    pub fn begin<const LEARN: bool>(
        &mut self,
        worker: &mut Worker<LEARN>,
        givens: &[Atom],
        records: bool,
    ) -> Result<usize, Fail> {
        let mut count = 0;
        let mut restart = |tree: &mut Self, worker: &mut Worker<LEARN>| {
            worker.engine.backtrack(0);
            for clause in tree.path.clauses().take_while(|_| records) {
                worker.engine.add_clause(clause)?;
                count += 1;
            }
            tree.path.reset(givens);
            tree.return_to_root(worker)
        };
        let is_first = self.dead_ends + self.solutions == 0 && !worker.is_restricted;
        if is_first { restart(self, worker) } else { self.observe(worker, Event::Restart, restart) }?;
        Ok(count)
    }

    /// Goes back to the root, for all that can only be done there. The path stays, and is taken again.
    pub fn return_to_root<const LEARN: bool>(&mut self, worker: &mut Worker<LEARN>) -> Outcome {
        learning(&mut worker.engine).into_iter().for_each(Engine::favour_reasons);
        self.path.rewind(0);
        // A start from outside stays the hint until an engine has the state of a solution.
        if let Some(best) = worker.synchronise()?.filter(|best| worker.cost.is_some() && best.state.get().is_some()) {
            self.phases.found(Some(&best));
        }
        Ok(())
    }

    /// Searches on, until the engine's count of failures reaches `limit`.
    pub fn run<const LEARN: bool>(&mut self, worker: &mut Worker<LEARN>, pass: Pass, limit: u64) -> Result<Stop, Exit> {
        while worker.engine.stats.failures < limit {
            let outcome = if self.path.pending().is_some() {
                self.descend(worker, pass).map(|()| false)
            } else {
                self.open(worker)
            };
            match outcome {
                Ok(true) if self.accept(worker)? => return Ok(Stop::Solution),
                Ok(_) => {}
                Err(dead_end) => {
                    if let Some(stop) = self.repair(worker, dead_end, pass)? {
                        return Ok(stop);
                    }
                }
            }
        }
        Ok(Stop::Spent)
    }

    /// Adds a decision to the path, or else returns `true` for a solution.
    fn open<const LEARN: bool>(&mut self, worker: &mut Worker<LEARN>) -> Result<bool, DeadEnd> {
        if let Some(atoms) = self.memory.recall(&worker.engine) {
            return Err(DeadEnd::Recalled(atoms));
        }
        match self.observe(worker, Event::OpenNode, |tree, worker| tree.phases.decide(&mut worker.engine)) {
            Some(decision) => self.path.push(decision.atom, Role::Decision { once: decision.once }),
            None => return worker.engine.verify().map(|()| true).map_err(|_| DeadEnd::Failed),
        }
        Ok(false)
    }

    /// Takes the pending step. Only a new one is a branch, which the move can leave out and monitors see.
    fn descend<const LEARN: bool>(
        &mut self,
        worker: &mut Worker<LEARN>,
        Pass(kind, pass): Pass,
    ) -> Result<(), DeadEnd> {
        let Some(step) = self.path.pending() else { return Ok(()) };
        let (atom, is_second, engine) = (step.atom, !step.is_choice(), &mut worker.engine);
        if is_second && atom == Atom::FALSE {
            self.path.advance(self.path.level(), i64::MIN, false);
            return Err(DeadEnd::Closed);
        }
        if !step.is_new {
            return self.take(worker, atom, false);
        }
        let discrepancies = self.path.discrepancies() + u32::from(is_second);
        let branch = Branch { pass, depth: self.path.depth(), discrepancies, is_second };
        let is_allowed = match kind {
            Move::DepthFirst | Move::BestFirst => true,
            _ if engine.is_false(atom) => true,
            Move::LimitedDiscrepancy(_) => discrepancies <= pass,
            Move::DepthBoundedDiscrepancy(_) => !is_second || branch.depth < pass,
            Move::Plugin(part) => engine.ask(&self.parts[part], Question::Allows(branch)).is_some(),
        };
        if !is_allowed {
            self.path.advance(engine.level(), i64::MIN, false);
            return Err(DeadEnd::Skipped);
        }
        self.observe(worker, Event::Down, |tree, worker| tree.take(worker, atom, true))
    }

    fn take<const LEARN: bool>(&mut self, worker: &mut Worker<LEARN>, atom: Atom, is_new: bool) -> Result<(), DeadEnd> {
        let engine = &mut worker.engine;
        let (bound, nodes) = (worker.cost.map_or(0, |cost| engine.min(cost)), engine.stats.nodes);
        // An atom on an optional variable also holds if the variable is absent.
        let present = engine.presence(IntVar::from_parts(atom.side(), 0));
        let mut is_indirect = false;
        let outcome = if engine.is_true(atom) || engine.is_false(present) {
            Ok(())
        } else if engine.is_false(atom) && engine.is_true(present) {
            Err(DeadEnd::Contradicted([!atom, present.atom()]))
        } else {
            is_indirect = engine.is_false(atom);
            engine.decide(if is_indirect { !present.atom() } else { atom }).map_err(|_| DeadEnd::Failed)
        };
        engine.stats.nodes = nodes + u64::from(is_new);
        self.path.advance(engine.level(), bound, is_indirect);
        outcome
    }

    /// Hands in the solution that the engine is at, and rules it out. Returns whether it is new.
    fn accept<const LEARN: bool>(&mut self, worker: &mut Worker<LEARN>) -> Result<bool, Exit> {
        let is_new = worker
            .seen
            .as_ref()
            .is_none_or(|seen| !seen.contains(&worker.candidate().solution.identity(worker.model())));
        if is_new {
            self.observe(worker, Event::Solution, |tree, worker| {
                tree.solutions += 1;
                worker.hand_in().map_err(Exit::Error)
            })?;
        }
        if worker.shared.options.all {
            self.path.close();
        } else if worker.cost.is_some() {
            self.return_to_root(worker)?;
        } else {
            return Err(Exit::Satisfied);
        }
        Ok(is_new)
    }

    /// Learns from a dead end and moves back. Returns how the region's search stopped, if it has.
    fn repair<const LEARN: bool>(
        &mut self,
        worker: &mut Worker<LEARN>,
        dead_end: DeadEnd,
        pass: Pass,
    ) -> Result<Option<Stop>, Fail> {
        self.dead_ends += 1;
        let conflict = match dead_end {
            _ if worker.engine.halted().is_some() => return Err(Fail(())),
            DeadEnd::Skipped => Some(self.path.everything().guessed()),
            DeadEnd::Closed => Some(self.path.everything()),
            _ => self.observe(worker, Event::Contradiction, |tree, worker| tree.analyse(worker, &dead_end, pass))?,
        };
        let refuted = self.observe(worker, Event::Up, |tree, worker| {
            let keeps_later = tree.learn == Learn::DynamicBacktracking;
            let refuted = conflict.map_or(Ok(()), |conflict| tree.path.refute(conflict, keeps_later));
            refuted.map(|()| worker.engine.backtrack(tree.path.level()))
        });
        match refuted {
            Ok(()) => {}
            Err(conflict) if conflict.is_guess => return Ok(Some(Stop::Skimmed)),
            Err(conflict) if self.path.atoms(&conflict).next().is_some() => return Ok(Some(Stop::Refuted)),
            Err(_) => return Err(Fail(())),
        }
        if let Learn::Plugin(learner) = self.learn {
            self.memory.forget(&mut worker.engine, &self.parts[learner]);
        }
        if self.dead_ends.is_multiple_of(worker.parameters().tree_report_interval) {
            self.return_to_root(worker)?;
        }
        Ok(None)
    }

    /// The conflict of a failure, or `None` if a nogood has already moved the engine on.
    fn analyse<const LEARN: bool>(
        &mut self,
        worker: &mut Worker<LEARN>,
        dead_end: &DeadEnd,
        pass: Pass,
    ) -> Result<Option<Conflict>, Fail> {
        self.phases.failed(&worker.engine);
        let learns_nogood = self.learn == Learn::Nogoods && matches!(dead_end, DeadEnd::Failed);
        worker.engine.stats.failures += u64::from(!learns_nogood);
        let Some(engine) = learning(&mut worker.engine).filter(|_| self.learn != Learn::Nothing) else {
            return Ok(Some(self.path.everything()));
        };
        // The nogood's own backjump is enough, unless discrepancies are counted or solutions must not come twice.
        if learns_nogood && pass.0 == Move::DepthFirst && !worker.shared.options.all {
            engine.recover(|_| {})?;
            self.path.rewind(engine.level());
            self.path.drop_pending();
            return Ok(None);
        }
        let mut blame = |atom| engine.blame_levels(atom).map_err(|fault| engine.fault(fault.source, fault.message));
        let mut blame_all = |atoms: &[Atom]| atoms.iter().map(|&atom| blame(Some(atom))).collect::<Result<Vec<_>, _>>();
        let conflict = match dead_end {
            DeadEnd::Contradicted(atoms) => self.path.trace(&blame_all(atoms)?.concat(), true),
            DeadEnd::Recalled(atoms) => return Ok(Some(self.path.trace(&blame_all(atoms)?.concat(), false))),
            _ => self.path.trace(&blame(None)?, false),
        };
        if learns_nogood {
            engine.recover(|_| {})?;
            self.path.rewind(engine.level());
        } else if let (Learn::Plugin(learner), false) = (self.learn, conflict.is_guess) {
            self.memory.record(engine, &self.parts[learner], self.path.atoms(&conflict));
        }
        Ok(Some(conflict))
    }
}
