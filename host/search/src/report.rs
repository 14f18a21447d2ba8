//! What a solve has found.

use std::sync::Arc;
use std::time::Duration;

use tenon_engine::{Counts, Stats};
use tenon_model::Solution;

use crate::error::Error;

/// What is known about a problem.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Status {
    /// No solution is better than the last.
    Optimal,
    /// There is a solution.
    Satisfied,
    /// Every solution was found.
    AllSolutions,
    /// There is no solution.
    Infeasible,
    /// No solution was found, and nothing was proved.
    #[default]
    Unknown,
}

impl Status {
    /// The name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Satisfied => "satisfied",
            Self::AllSolutions => "all_solutions",
            Self::Infeasible => "infeasible",
            Self::Unknown => "unknown",
        }
    }
}

/// The figures of a solve. Objective values are those of the objectives' expressions, before their divisors.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    /// The number of solutions found.
    pub solutions: u64,
    /// The best solution's value for each objective; empty without one.
    pub objectives: Vec<i64>,
    /// What no solution beats, for as many objectives from the first on as have been worked on. Each
    /// holds among the solutions that are best by those before it.
    pub bounds: Vec<i64>,
    /// The cost, over all workers.
    pub stats: Stats,
}

/// What one method has spent and gained, over all workers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Work {
    /// Its counted effort. A unit is about one change of a domain in a learning engine.
    pub effort: u64,
    /// The time of its turns.
    pub time: Duration,
    /// How often it improved the best solution, or if all are wanted, how many it found.
    pub solutions: u64,
    /// How often it raised the bound.
    pub bounds: u64,
}

impl std::ops::AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.effort += other.effort;
        self.time += other.time;
        self.solutions += other.solutions;
        self.bounds += other.bounds;
    }
}

/// The result of a solve, or its state so far.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// What is known.
    pub status: Status,
    /// Every solution if all were asked for, and else the best. The best is last.
    pub solutions: Vec<Arc<Solution>>,
    /// The figures.
    pub progress: Progress,
    /// The limit that ended it: `node`, `failure`, `solution`, `memory`, `gap` or `stall`.
    pub limit: Option<&'static str>,
    /// Why the solve ended early.
    pub error: Option<Error>,
    /// Why the best solution is not called optimal, whatever the search has proved.
    pub doubt: Option<String>,
    /// Each method that has run, by name. A generator of neighbourhoods is a part of `lns`, named `lns/…`.
    pub subsolvers: Vec<(String, Work)>,
    /// If asked for, the cost of each named constraint's propagators, dearest first.
    pub profile: Vec<(String, Counts)>,
}
