//! What a method of the portfolio is, and what it has to work with.

use std::sync::Arc;

use tenon_engine::Plan;
use tenon_model::{Model, Solution};

use crate::cdcl::Cdcl;
use crate::distributed::Process;
use crate::incumbent::Costs;
use crate::parameters::Parameters;
use crate::shared::Shared;
use crate::worker::{Exit, Worker};

/// A method of `Auto`. Each thread has an instance of its own for each stage, and gives it turns.
pub trait Subsolver<'a> {
    /// The share of its thread's effort that it asks for now.
    fn weight(&self, cx: &Context<'a>) -> Weight;

    /// Works for a few milliseconds' worth of effort. [`Exit::Exhausted`] says that nothing beats the incumbent. It
    /// is not believed once the solve is stopped, so the failure of a halted engine can simply be passed on.
    fn step(&mut self, cx: &mut Context<'a>) -> Result<(), Exit>;

    /// Its effort so far, apart from that in the [main engine](Context::main).
    fn effort(&self) -> u64 {
        0
    }

    /// A lower bound of its own, whose rise counts as a gain even while others have a better one.
    fn bound(&self) -> Option<i64> {
        None
    }

    /// Whether it is made for this kind of model and is working well, so that the general methods step back.
    fn is_specialist(&self) -> bool {
        false
    }
}

/// A share of a thread's effort, where CDCL on a proving thread has 100.
#[derive(Clone, Copy)]
pub enum Weight {
    /// It has nothing to do now.
    None,
    Fixed(f64),
    /// The lowest and the highest on even threads, which lean towards proving, and on odd ones, which lean towards
    /// improving. It falls from the highest to the lowest as its last gain in the solution or the bound gets old.
    Adaptive {
        proving: (u32, u32),
        improving: (u32, u32),
    },
}

/// Makes a subsolver, unless it does not suit the model. That must be quick: dear work waits for its first turn.
pub type Make = for<'a> fn(&Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>>;

/// An entry in the list of subsolvers.
#[derive(Clone, Copy)]
pub struct Entry {
    /// Its name in settings and statistics.
    pub name: &'static str,
    /// Whether it waits for the [main engine](Context::main). One that does not starts at once on a large model.
    pub needs_engine: bool,
    pub make: Make,
}

/// The learning engine that a thread's subsolvers share, with the search that keeps its phases and weights.
pub struct Main<'a> {
    pub worker: Worker<'a, true>,
    pub cdcl: Cdcl,
}

/// One thread in one stage of a solve.
pub struct Context<'a> {
    pub shared: &'a Shared,
    /// Set if the solve has a ledger of subproblems.
    pub process: Option<&'a Process>,
    /// The number of the thread.
    pub index: usize,
    /// The position of the objective that is being minimised, if there is any.
    pub stage: usize,
    /// The effort of all the thread's subsolvers so far.
    pub effort: u64,
    /// Whether one of them [is a specialist](Subsolver::is_specialist).
    pub has_specialist: bool,
    /// Whether the user has named the subsolvers. They then do not wait to see whether they are needed.
    pub is_named: bool,
    pub main: Option<Main<'a>>,
}

impl<'a> Context<'a> {
    pub fn model(&self) -> &'a Model {
        self.shared.problem.model()
    }

    pub fn parameters(&self) -> &'a Parameters {
        &self.shared.options.parameters
    }

    /// The thread's position among the workers of all processes.
    pub fn number(&self) -> usize {
        self.shared.first_worker + self.index
    }

    /// The main engine, for a subsolver that needs it. Its turn begins with that at a propagated root.
    pub fn main(&mut self) -> &mut Main<'a> {
        self.main.as_mut().expect("the subsolver's entry says that it needs the engine")
    }

    /// The same, to look at.
    pub fn worker(&self) -> &Worker<'a, true> {
        &self.main.as_ref().expect("the subsolver's entry says that it needs the engine").worker
    }

    /// Whether there is an objective, and a solution to improve on.
    pub fn can_improve(&self) -> bool {
        !self.model().objectives.is_empty() && self.shared.solution_count() > 0
    }

    /// Whether the search has gone on for long enough that a further engine is worth its extraction.
    pub fn is_warm(&self) -> bool {
        self.is_named || self.effort > self.parameters().warm_up
    }

    /// Extracts the model into a further engine.
    pub fn new_worker<const LEARN: bool>(&self) -> Result<(Worker<'a, LEARN>, Plan), Exit> {
        let mut worker = Worker::new(self.shared, self.index, self.stage);
        let plan = worker.load(None)?.ok_or(Exit::Exhausted)?;
        Ok((worker, plan))
    }

    /// Puts an assignment to the independent check. Returns its costs if it is a solution, and hands it in if it
    /// beats the incumbent. Without an objective, a solution ends the search.
    pub fn propose(&self, solution: Solution) -> Result<Option<Costs>, Exit> {
        let Some(found) = self.shared.checked(Arc::new(solution))? else { return Ok(None) };
        let costs = found.costs.clone();
        if self.shared.incumbent().is_none_or(|best| costs < best.costs) {
            self.shared.publish(self.index, found);
        } else {
            self.shared.add_to_pool(found.into());
        }
        if costs.is_empty() { Err(Exit::Satisfied) } else { Ok(Some(costs)) }
    }
}
