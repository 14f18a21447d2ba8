//! The end of a solve, as the library tells it.

use std::sync::Arc;
use std::time::Duration;

use tenon_search::Status;

use crate::error::{Error, Result};
use crate::pipeline::{Conclusion, Stop};
use crate::solution::{Index, Solution, numbers};

/// What a search has found and proved.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// What is known.
    pub status: Status,
    /// The best solution, or without an objective the last.
    pub best: Option<Solution>,
    /// What no solution beats, for as many objectives as the search has reached.
    pub bounds: Vec<f64>,
    /// The number of branches.
    pub nodes: u64,
    /// The number of failures.
    pub failures: u64,
    /// The number of calls of propagators.
    pub propagations: u64,
    /// Why the search ended before it had its answer.
    pub stopped: Option<Stopped>,
    /// What each method of the search spent and gained.
    pub subsolvers: Vec<Subsolver>,
    /// If [asked for](crate::Solver::profile), the cost of each constraint, dearest first.
    pub profile: Vec<Profiled>,
    /// What the `tenon` command would warn of, such as a variable that nothing constrains.
    pub warnings: Vec<String>,
}

/// What ended a search early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each limit is named like the method of `Solver` that sets it")]
pub enum Stopped {
    TimeLimit,
    NodeLimit,
    FailureLimit,
    SolutionLimit,
    MemoryLimit,
    Gap,
    StallLimit,
    /// The program called a [stopper](crate::Solutions::stopper), or asked for the answer before the end.
    Interrupt,
}

/// One method of the search, over all threads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Subsolver {
    /// Its name. Those that start with `lns/` are parts of the row `lns` or `strategy`.
    pub name: String,
    /// Its counted work. A unit is about one change of a domain.
    pub effort: u64,
    /// The time of its turns.
    pub time: Duration,
    /// How often it improved the best solution, or if all are wanted, how many it found.
    pub solutions: u64,
    /// How often it raised the bound.
    pub bounds: u64,
}

/// What the propagators of one named constraint did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Profiled {
    /// Its name without indices.
    pub constraint: String,
    /// How often they ran.
    pub calls: u64,
    /// How often they narrowed a domain.
    pub prunings: u64,
    /// How often they failed.
    pub failures: u64,
    /// The time in them.
    pub time: Duration,
}

impl Stopped {
    pub(crate) fn of(stop: Stop) -> Self {
        match stop {
            Stop::TimeLimit => Self::TimeLimit,
            Stop::Limit("node") => Self::NodeLimit,
            Stop::Limit("failure") => Self::FailureLimit,
            Stop::Limit("solution") => Self::SolutionLimit,
            Stop::Limit("memory") => Self::MemoryLimit,
            Stop::Limit("gap") => Self::Gap,
            Stop::Limit("stall") => Self::StallLimit,
            Stop::Limit(_) | Stop::Interrupt | Stop::Change => Self::Interrupt,
        }
    }
}

impl Answer {
    pub(crate) fn new(conclusion: &Conclusion, index: &Arc<Index>, mut warnings: Vec<String>) -> Result<Self> {
        let (report, model, progress) = (&conclusion.report, conclusion.model(), &conclusion.report.progress);
        report.error.clone().map_or(Ok(()), |error| Err(Error::of_search(error)))?;
        warnings.extend(report.doubt.clone());
        let subsolver = |(name, tenon_search::Work { effort, time, solutions, bounds })| Subsolver {
            name,
            effort,
            time,
            solutions,
            bounds,
        };
        let profiled = |(constraint, tenon_search::Counts { calls, prunings, failures, time })| Profiled {
            constraint,
            calls,
            prunings,
            failures,
            time,
        };
        Ok(Self {
            status: report.status,
            best: report.solutions.last().map(|best| Solution::new(index, model, best, &progress.objectives)),
            bounds: numbers(model, &progress.bounds),
            nodes: progress.stats.nodes,
            failures: progress.stats.failures,
            propagations: progress.stats.propagations,
            stopped: conclusion.stopped.map(Stopped::of),
            subsolvers: report.subsolvers.iter().cloned().map(subsolver).collect(),
            profile: report.profile.iter().cloned().map(profiled).collect(),
            warnings,
        })
    }
}
