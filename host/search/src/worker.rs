//! What every kind of search does with an engine: fill it, keep it up with the others, and hand in its solutions.

use std::any::Any;
use std::io::Write;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use tenon_engine::{Engine, Halt, Nogood, Plan, Source, Stats};
use tenon_extract::{Extracted, Mapping, Restriction, Sources, State};
use tenon_model::text::printable;
use tenon_model::{Model, PartialSolution, cell};
use tenon_plugin::prelude::*;

use crate::error::Error;
use crate::findings::{Spent, turned};
use crate::incumbent::{Incumbent, NEAR_LIMIT};
use crate::parameters::Parameters;
use crate::problem::Problem;
use crate::shared::Shared;

/// How a thread's search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// There is no further solution, or no better one.
    Proved,
    /// It has nothing more to do, but has proved nothing.
    Done,
    /// Its share is done, and others are finishing theirs.
    Idle,
}

/// Why a thread's whole search ends, from wherever in it that is found out.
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

/// One engine with the model in it. Dropping it hands in its last counts, and the fault of a plugin if there was one.
pub struct Worker<'a, const LEARN: bool> {
    pub shared: &'a Shared,
    /// The solve's own problem, or a fragment of it.
    pub problem: &'a Problem,
    /// The number of its thread.
    pub index: usize,
    pub engine: Engine<LEARN>,
    pub mapping: Mapping,
    /// What this stage minimises, if that is an integer.
    pub cost: Option<IntVar>,
    pub stage: usize,
    /// The identities of the solutions so far, if the search can meet one twice.
    pub seen: Option<FxHashSet<Vec<i64>>>,
    /// Whether the engine lacks some solutions, so that its bounds say nothing of the whole model.
    pub is_restricted: bool,
    /// Whether the root admits solutions that only equal the incumbent. It can be turned off, but not on again.
    pub admits_equals: bool,
    /// The nogoods to pass on, if this engine trades them. One engine of a thread can.
    pub outbox: Option<Vec<Nogood>>,
    reported: Stats,
}

/// The engine, if it is the one that learns.
pub fn learning<const LEARN: bool>(engine: &mut Engine<LEARN>) -> Option<&mut Engine<true>> {
    (engine as &mut dyn Any).downcast_mut()
}

impl<'a, const LEARN: bool> Worker<'a, LEARN> {
    /// A worker with an empty engine.
    pub fn new(shared: &'a Shared, index: usize, stage: usize) -> Self {
        let mut engine = tenon_constraints::new_engine();
        engine.control = shared.control.clone();
        engine.allowance = shared.options.limits.allowance(Stats::default(), shared.count(Stats::default()));
        engine.probe = shared.probes[index].clone();
        Self {
            shared,
            problem: &shared.problem,
            index,
            engine,
            mapping: Mapping::default(),
            cost: None,
            stage,
            seen: None,
            is_restricted: false,
            admits_equals: false,
            outbox: None,
            reported: Stats::default(),
        }
    }

    /// Extracts the problem. `None` if the engine fails.
    pub fn load(&mut self, restriction: Option<Restriction<LEARN>>) -> Result<Option<Plan>, Error> {
        let print = if self.shared.options.print_to_stderr { print_to_stderr } else { print_to_stdout };
        self.is_restricted |= restriction.is_some();
        let Some(Extracted { mapping, plan }) = self.problem.extract(&mut self.engine, print, restriction)? else {
            return Ok(None);
        };
        self.mapping = mapping;
        Ok(self.enter_stage().is_ok().then(|| {
            self.report_bound();
            plan
        }))
    }

    fn enter_stage(&mut self) -> Outcome {
        let (model, pinned) = (self.model(), &self.shared.pinned);
        let is_wanted = !self.shared.options.all && model.real_objective(self.stage, 0).is_none();
        self.cost = self.mapping.costs.get(self.stage).copied().filter(|_| is_wanted);
        if self.shared.options.profile {
            self.engine.start_profile(source_names(model), self.mapping.names(model, &self.engine));
        }
        self.keep_earlier_costs(self.shared.incumbent().as_deref())?;
        self.mapping.atoms(pinned).into_iter().try_for_each(|atom| self.engine.impose(atom))?;
        // A real variable stays near its value, because an equation would not hold at the very point.
        for real in &model.reals {
            if let Some(value) = pinned.values.get(real.var.index()).copied().flatten().map(cell::value) {
                let reach = model.settings.tolerance * value.abs().max(1.0);
                let x = RealVar::from_cells(self.mapping.vars[real.var.index()]);
                x.set_range(&mut self.engine, RealRange::new(value - reach, value + reach))?;
            }
        }
        self.engine.propagate()
    }

    fn keep_earlier_costs(&mut self, best: Option<&Incumbent>) -> Outcome {
        let earlier = best.map_or(&[][..], |best| &best.costs[..self.stage]);
        self.mapping.costs.iter().zip(earlier).try_for_each(|(&cost, &best)| self.engine.set_max(cost, best))
    }

    pub fn model(&self) -> &'a Model {
        self.problem.model()
    }

    pub fn parameters(&self) -> &'a Parameters {
        &self.shared.options.parameters
    }

    /// A source of random choices that differs between seeds and threads.
    pub fn rng(&self) -> fastrand::Rng {
        self.shared.rng(self.index)
    }

    /// Its position among the workers of all processes.
    pub fn number(&self) -> usize {
        self.shared.first_worker + self.index
    }

    /// The effort that its extraction took, as measured against that of propagation.
    pub fn extraction_effort(&self) -> u64 {
        let size = u64::from(self.engine.var_count()).max(self.model().exprs.nodes().len() as u64 / 5);
        self.parameters().extraction_effort * size
    }

    /// Returns to the root and catches up with all other engines: they learn its counts, bound and nogoods, and it
    /// learns theirs and must beat their incumbent, which it returns. It fails if the root does.
    pub fn synchronise(&mut self) -> Result<Option<Arc<Incumbent>>, Fail> {
        self.engine.backtrack(0);
        self.report_bound();
        self.report_stats();
        // Bounds and nogoods rest on the solutions that were found before them, so those are read last.
        self.outbox.iter_mut().for_each(|outbox| self.shared.inboxes.trade(self.index, outbox));
        let (bound, best) = (self.shared.bound(self.stage), self.shared.incumbent());
        if let Some(cost) = self.cost {
            // After an incomplete stage its cost can still fall, and a solution must match that to be any better.
            self.keep_earlier_costs(best.as_deref())?;
            best.iter().try_for_each(|best| {
                self.engine.set_max(cost, best.costs[self.stage] - i64::from(!self.admits_equals))
            })?;
            bound.filter(|_| !self.admits_equals).map_or(Ok(()), |bound| self.engine.set_min(cost, bound))?;
        }
        if let Some((engine, nogoods)) = learning(&mut self.engine).zip(self.outbox.as_mut()) {
            nogoods.drain(..).try_for_each(|nogood| engine.import(&nogood))?;
        }
        self.engine.propagate()?;
        learning(&mut self.engine).into_iter().for_each(Engine::tidy);
        Ok(best)
    }

    /// Adds its new counts to the solve's, and learns how many more the limits allow.
    pub fn report_stats(&mut self) {
        let (now, before) = (self.engine.stats, std::mem::replace(&mut self.reported, self.engine.stats));
        let total = self.shared.count(Stats {
            nodes: now.nodes - before.nodes,
            failures: now.failures - before.failures,
            propagations: now.propagations - before.propagations,
        });
        self.engine.allowance = self.shared.options.limits.allowance(now, total);
    }

    /// Tells the others the cost's bound at the root, where no decision has narrowed it.
    pub fn report_bound(&self) {
        if let Some(cost) = self.cost.filter(|_| !self.is_restricted && self.engine.halted().is_none()) {
            self.shared.raise_bound(Some(self.index), self.stage, self.engine.root_min(cost));
        }
    }

    /// The atoms to try first: those of the incumbent, or else of the start.
    pub fn hints(&self) -> Vec<Atom> {
        let best = self.shared.incumbent().map(|best| PartialSolution::from(&*best.solution));
        let start = best.as_ref().or(self.shared.options.start.as_ref()).filter(|_| !self.shared.options.all);
        start.map_or(Vec::new(), |start| self.mapping.atoms(start))
    }

    /// The fact that a solution beats `best` in this stage.
    pub fn better_than(&self, best: Option<&Incumbent>) -> Atom {
        self.cost.zip(best).map_or(Atom::TRUE, |(cost, best)| cost.at_most(best.costs[self.stage] - 1))
    }

    /// The values of this engine's variables at a solution of its problem.
    pub fn state_of(&self, found: &Incumbent) -> Arc<State> {
        // The plugins that this asks must not run while other threads wait for the answer.
        if found.state.get().is_none() {
            let _ = found
                .state
                .set(State::new(&self.mapping, &self.engine, &self.problem.evaluate(&found.solution)).into());
        }
        found.state.wait().clone()
    }

    /// The solution that the engine is at, not yet checked.
    pub fn candidate(&self) -> Incumbent {
        let costs = self.mapping.costs.iter().map(|&cost| self.engine.min(cost)).collect();
        let mut found = Incumbent::new(Arc::new(self.mapping.solution(&self.engine)), costs);
        found.nears_limit = self.mapping.clamped.iter().any(|&x| self.engine.min(x).abs() > NEAR_LIMIT);
        if !self.shared.options.all {
            found.state = Arc::new(State(self.engine.lows()[..2 * self.mapping.common_vars as usize].into())).into();
        }
        found
    }

    /// Checks the solution that the engine is at and hands it in. Returns the incumbent.
    pub fn hand_in(&mut self) -> Result<Option<Arc<Incumbent>>, Error> {
        let (candidate, model) = (self.candidate(), self.model());
        if self.seen.as_mut().is_some_and(|seen| !seen.insert(candidate.solution.identity(model))) {
            return Ok(None);
        }
        self.check_and_publish(candidate)
    }

    /// The same, but ends the search if one solution was all that was wanted.
    pub fn hand_in_or_finish(&mut self) -> Result<(), Exit> {
        self.hand_in()?;
        if self.cost.is_none() && !self.shared.options.all { Err(Exit::Satisfied) } else { Ok(()) }
    }

    /// Hands in a solution of the whole model that propagation vouches for, so that a failed check is a bug.
    pub fn check_and_publish(&mut self, candidate: Incumbent) -> Result<Option<Arc<Incumbent>>, Error> {
        let (problem, model) = (&self.shared.problem, self.shared.problem.model());
        let costs = match problem.check(&candidate.solution)? {
            Ok(values) => turned(model, values),
            Err(violations) => return Err(unsound(model, &format!("in which {}", violations[0]))),
        };
        if costs != candidate.costs {
            return Err(unsound(model, "whose objective has another value than it reckoned"));
        }
        Ok(self.publish(candidate))
    }

    /// Hands in a solution that has been checked. Returns the incumbent.
    pub fn publish(&mut self, candidate: Incumbent) -> Option<Arc<Incumbent>> {
        // If it is turned away the engine halts, so that the rest of its search proves nothing.
        if !self.shared.publish(self.index, candidate) {
            self.engine.propagate().ok();
        }
        self.report_stats();
        self.shared.incumbent()
    }
}

impl<const LEARN: bool> Drop for Worker<'_, LEARN> {
    fn drop(&mut self) {
        if let Some(Halt::Fault(fault)) = self.engine.halted() {
            self.shared.fail(self.problem.blame(fault));
        }
        if self.shared.options.profile {
            let (name, mut spent) = (source_names(self.model()), Spent::default());
            for (source, counts) in self.engine.profile() {
                *spent.profile.entry(name(source).split('[').next().unwrap_or_default().into()).or_default() += counts;
            }
            self.shared.spend(spent);
        }
        self.report_stats();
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
