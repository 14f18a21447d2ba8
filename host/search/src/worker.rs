//! What every kind of search does with its engine: set it up, hand in solutions, and report.

use std::io::Write;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use tenon_engine::{Engine, Halt, Plan, Source, Stats};
use tenon_extract::Sources;
use tenon_extract::{Extracted, Mapping, Part};
use tenon_model::text::printable;
use tenon_model::{Model, PartialSolution};
use tenon_plugin::prelude::*;

use crate::Error;
use crate::board::{Facts, Incumbent, State};
use crate::solve::Shared;

/// How a worker's search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// There is no further solution, or no better one.
    Proved,
    /// It has nothing more to do, but has proved nothing.
    Done,
    /// Its share is done, and others are finishing theirs.
    Idle,
}

/// Why a worker's whole search ends, from wherever in it that is found out.
pub enum Exit {
    /// A root failed: nothing, or nothing better, is left; or else the engine has halted.
    Exhausted,
    /// It has the one solution that was wanted.
    Satisfied,
    Error(Error),
}

impl Exit {
    pub fn ending(self) -> Result<Ending, Error> {
        match self {
            Self::Exhausted => Ok(Ending::Proved),
            Self::Satisfied => Ok(Ending::Done),
            Self::Error(error) => Err(error),
        }
    }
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

/// One engine with the model in it.
pub struct Worker<'a, const LEARN: bool> {
    pub shared: &'a Shared,
    pub index: usize,
    pub engine: Engine<LEARN>,
    pub mapping: Mapping,
    /// What this stage minimises, if that is an integer.
    pub cost: Option<IntVar>,
    pub stage: usize,
    /// The identities of the solutions so far, if the search can meet one twice.
    pub seen: Option<FxHashSet<Vec<i64>>>,
    reported: Stats,
}

impl<'a, const LEARN: bool> Worker<'a, LEARN> {
    /// Extracts the model for a stage, runs `search` on it, and tells the others how it ended.
    pub fn run(
        shared: &'a Shared,
        index: usize,
        stage: usize,
        search: impl FnOnce(&mut Self, Plan) -> Result<Ending, Error>,
    ) -> Result<(), Error> {
        let mut worker = Self::new(shared, index, stage);
        let ending = match worker.load(None)? {
            Some(plan) => {
                worker.report_bound(&mut shared.board.lock());
                search(&mut worker, plan)
            }
            None => Ok(Ending::Proved),
        };
        worker.retire()?;
        let mut facts = shared.board.lock();
        match (worker.engine.halted(), ending?) {
            // A later stage proves something only if the values that it kept were the best.
            (None, Ending::Proved) if facts.proved == stage => {
                facts.proved += 1;
                if !worker.model().objectives.is_empty() {
                    facts.raise_bound(stage, -tenon_model::LIMIT);
                }
            }
            (None, Ending::Idle) => return Ok(()),
            _ => {}
        }
        shared.control.finish();
        Ok(())
    }

    /// A worker with an empty engine.
    pub fn new(shared: &'a Shared, index: usize, stage: usize) -> Self {
        let mut engine = tenon_constraints::new_engine();
        engine.control = shared.control.clone();
        engine.allowance = shared.options.limits.allowance(Stats::default(), shared.board.lock().stats);
        engine.probe = shared.probes[index].clone();
        Self {
            shared,
            index,
            engine,
            mapping: Mapping::default(),
            cost: None,
            stage,
            seen: None,
            reported: Stats::default(),
        }
    }

    /// Extracts the model or a part of it. `None` if the engine fails.
    pub fn load(&mut self, part: Option<Part<LEARN>>) -> Result<Option<Plan>, Error> {
        let print = if self.shared.options.print_to_stderr { print_to_stderr } else { print_to_stdout };
        let Some(Extracted { mapping, plan }) = self.shared.problem.extract(&mut self.engine, print, part)? else {
            return Ok(None);
        };
        self.mapping = mapping;
        Ok(self.enter_stage().is_ok().then_some(plan))
    }

    /// Hands in the last figures, and the fault of a plugin if there was one.
    pub fn retire(&mut self) -> Result<(), Error> {
        self.hand_in_profile();
        self.report_stats(&mut self.shared.board.lock());
        match self.engine.halted() {
            Some(Halt::Fault(fault)) => Err(self.shared.problem.blame(fault)),
            _ => Ok(()),
        }
    }

    /// The solution that the engine is at, not yet checked.
    pub fn candidate(&self) -> Incumbent {
        let common = &self.engine.lows()[..2 * self.mapping.common_vars as usize];
        Incumbent {
            nears_limit: self.mapping.clamped.iter().any(|&x| self.engine.min(x).abs() > tenon_model::LIMIT >> 10),
            solution: Arc::new(self.mapping.solution(&self.engine)),
            costs: self.mapping.costs.iter().map(|&cost| self.engine.min(cost)).collect(),
            state: (!self.shared.options.all).then(|| Arc::new(State(common.into()))),
        }
    }

    /// A source of random choices that differs between seeds and workers.
    pub fn rng(&self) -> fastrand::Rng {
        fastrand::Rng::with_seed(self.shared.options.seed ^ (self.index as u64) << 32)
    }

    pub fn model(&self) -> &'a Model {
        self.shared.problem.model()
    }

    fn enter_stage(&mut self) -> Outcome {
        let is_wanted = !self.shared.options.all && self.model().real_objective(self.stage, 0).is_none();
        self.cost = self.mapping.costs.get(self.stage).copied().filter(|_| is_wanted);
        if self.shared.options.profile {
            let names = source_names(self.model());
            self.engine.start_profile(names, self.mapping.names(self.model(), &self.engine));
        }
        let settled =
            self.shared.board.lock().best.as_ref().map_or(Vec::new(), |best| best.costs[..self.stage].to_vec());
        self.mapping.costs.iter().zip(settled).try_for_each(|(&cost, best)| self.engine.set_max(cost, best))?;
        self.mapping.atoms(&self.shared.pinned).into_iter().try_for_each(|atom| self.engine.impose(atom))?;
        crate::reals::pin(self)?;
        self.engine.propagate()
    }

    /// The atoms to try first: those of the best solution if it came from outside, or else of the start.
    pub fn hints(&self) -> Vec<Atom> {
        let best = self.shared.board.lock().best.as_ref().map(|best| PartialSolution::from(&*best.solution));
        let start = best.as_ref().or(self.shared.options.start.as_ref()).filter(|_| !self.shared.options.all);
        start.map_or(Vec::new(), |start| self.mapping.atoms(start))
    }

    /// The fact that a solution beats `best` in this stage.
    pub fn better_than(&self, best: Option<&Incumbent>) -> Atom {
        self.cost.zip(best).map_or(Atom::TRUE, |(cost, best)| cost.at_most(best.costs[self.stage] - 1))
    }

    /// Checks the solution that the engine is at and hands it in. Returns the best so far.
    pub fn hand_in(&mut self) -> Result<Option<Incumbent>, Error> {
        let (candidate, model) = (self.candidate(), self.model());
        if self.seen.as_mut().is_some_and(|seen| !seen.insert(candidate.solution.identity(model))) {
            return Ok(None);
        }
        let costs = match self.shared.problem.check_with(&candidate.solution, &self.engine.probe)? {
            Ok(values) => self.shared.turned(values),
            Err(violations) => return Err(unsound(model, &format!("in which {}", violations[0]))),
        };
        if costs != candidate.costs {
            return Err(unsound(model, "whose objective has another value than it reckoned"));
        }
        Ok(self.publish(candidate))
    }

    /// Hands in a solution that has been checked. Returns the best so far.
    pub fn publish(&mut self, candidate: Incumbent) -> Option<Incumbent> {
        let mut facts = self.shared.board.lock();
        // Another worker may have found the last one that was wanted.
        if self.shared.options.limits.solutions.is_some_and(|limit| self.shared.solution_count(&facts) >= limit) {
            self.shared.apply_limits(&mut facts);
            self.engine.propagate().ok();
            return facts.best.clone();
        }
        if self.shared.options.all && !facts.enumerate(self.model(), &candidate) {
            return facts.best.clone();
        }
        let is_news = self.shared.options.all || facts.best.as_ref().is_none_or(|best| candidate.costs < best.costs);
        match &self.shared.options.listener {
            Some(listener) if is_news && !listener.0(&candidate.solution) => self.shared.control.stop(),
            None if self.shared.options.all => facts.all.push(candidate.solution.clone()),
            _ => {}
        }
        let found = facts.found;
        facts.offer(candidate);
        facts.gains[self.index] += facts.found - found;
        self.report_stats(&mut facts);
        facts.best.clone()
    }

    pub fn report_stats(&mut self, facts: &mut Facts) {
        let (now, before) = (self.engine.stats, std::mem::replace(&mut self.reported, self.engine.stats));
        facts.stats.nodes += now.nodes - before.nodes;
        facts.stats.failures += now.failures - before.failures;
        facts.stats.propagations += now.propagations - before.propagations;
        self.engine.allowance = self.shared.options.limits.allowance(now, facts.stats);
        self.shared.apply_limits(facts);
    }

    /// Tells the others the cost's bound at the root, where no goal has narrowed it.
    pub fn report_bound(&self, facts: &mut Facts) {
        if let Some(cost) = self.cost.filter(|_| facts.proved == self.stage) {
            facts.raise_bound(self.stage, self.engine.root_min(cost));
        }
    }

    fn hand_in_profile(&self) {
        if self.shared.options.profile {
            let name = source_names(self.model());
            let mut facts = self.shared.board.lock();
            for (source, counts) in self.engine.profile() {
                let name = name(source);
                *facts.profile.entry(name.split('[').next().unwrap_or_default().into()).or_default() += counts;
            }
        }
    }
}

/// The name, with indices, of the rule that each source is part of.
fn source_names(model: &Model) -> impl Fn(Source) -> String + 'static {
    let sources = Sources::new(model);
    let origins: Vec<_> = (0..sources.count()).map(|number| sources.describe(Source(number)).0.clone()).collect();
    move |source| origins[source.0 as usize].to_string()
}

fn unsound(model: &Model, fault: &str) -> Error {
    let suspect = if model.callees.is_empty() { "" } else { ", unless a plugin's `holds` gives changing answers" };
    Error::Internal(format!("the search produced a solution {fault}. This is a bug in tenon{suspect}"))
}

// A closed stream must not end the search, and a model's text must not steer the terminal.
fn print_to_stdout(line: &str) {
    let _ = writeln!(std::io::stdout(), "{}", printable(line));
}

fn print_to_stderr(line: &str) {
    let _ = writeln!(std::io::stderr(), "{}", printable(line));
}
