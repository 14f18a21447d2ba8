//! What a caller asks of a solve.

use std::num::NonZeroUsize;

use tenon_model::{PartialSolution, Settings};
use tenon_search::{Error, Limits, Listener, Options, Problem, Solve};

use super::assign::missing;
use super::settings::{Stops, threads};

/// Whatever it leaves open is as the model's settings say. The time limit is for the caller to keep, who has the clock.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Whether every solution is wanted.
    pub all: bool,
    /// By default, the available cores.
    pub threads: Option<usize>,
    pub seed: Option<u64>,
    pub limits: Limits,
    pub subsolvers: Vec<String>,
    /// Values that the model's own file says to try first.
    pub hints: Option<PartialSolution>,
    /// The user's values to try first. With all declared variables, they count as a solution if they can be made one.
    pub start: Option<PartialSolution>,
    /// Whether to count and trace the calls of propagators.
    pub profile: bool,
    /// Whether the goal `print` writes to standard error.
    pub print_to_stderr: bool,
    pub listener: Option<Listener>,
}

impl Request {
    pub fn solve(self, problem: Problem) -> Result<Solve, Error> {
        self.options(&problem).map(|options| Solve::new(problem, options))
    }

    /// The options for a solve that the caller makes itself.
    pub fn options(self, problem: &Problem) -> Result<Options, Error> {
        let settings = &problem.model().settings;
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let asked = self.threads.map(threads).transpose().map_err(Error::Refused)?;
        Ok(Options {
            all: self.all,
            threads: asked.map(NonZeroUsize::get).or(settings.threads).unwrap_or_else(cores),
            seed: self.seed.or(settings.seed).unwrap_or(0),
            learning: settings.learning,
            subsolvers: self.subsolvers,
            completes_start: self.start.as_ref().is_some_and(|start| missing(problem.model(), start).next().is_none()),
            start: self.start.or(self.hints),
            limits: limits(self.limits, settings)?,
            profile: self.profile,
            print_to_stderr: self.print_to_stderr,
            listener: self.listener,
            ..Options::default()
        })
    }
}

fn limits(asked: Limits, settings: &Settings) -> Result<Limits, Error> {
    if let Some(gap) = asked.gap.filter(|gap| !(0.0..=1.0).contains(gap)) {
        return Err(Error::Refused(format!("the gap cannot be {gap}\na gap is between 0 and 1")));
    }
    let own = Stops::read(settings, "the model").map_err(Error::Refused)?.limits;
    Ok(Limits {
        nodes: asked.nodes.or(own.nodes),
        failures: asked.failures.or(own.failures),
        solutions: asked.solutions.or(own.solutions),
        memory: asked.memory.or(own.memory),
        gap: asked.gap.or(own.gap),
        stall: asked.stall.or(own.stall),
    })
}
