//! What a solve has found.

use std::fmt;
use std::sync::Arc;

use tenon_engine::{Counts, Stats};
use tenon_model::Solution;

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

/// Why a solve ended early. Each holds a whole message.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Error {
    /// The model is beyond a limit.
    Refused(String),
    /// A plugin panicked or broke a rule.
    Plugin(String),
    /// A fault of the solver itself, such as a solution that failed the independent check.
    Internal(String),
}

impl Error {
    /// The same, saying which process it happened in.
    pub fn on_rank(mut self, rank: usize) -> Self {
        let (Self::Refused(message) | Self::Plugin(message) | Self::Internal(message)) = &mut self;
        *message = format!("on rank {rank}: {message}");
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (Self::Refused(message) | Self::Plugin(message) | Self::Internal(message)) = self;
        f.write_str(message)
    }
}

impl std::error::Error for Error {}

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
    /// If asked for, the cost of each named constraint's propagators, dearest first.
    pub profile: Vec<(String, Counts)>,
}
