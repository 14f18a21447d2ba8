//! Why a model has no solution.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use tenon_model::Origin;
use tenon_search::{Finding, Options, Problem, Solve, Witness, explain};

use crate::error::{Error, Result};
use crate::model::with_room;
use crate::solution::{Index, Solution};

/// What [`Solver::explain`](crate::Solver::explain) has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Explanation {
    /// The constraints can hold together, as they do in this solution. It has no values of objectives.
    Solution(Solution),
    /// They cannot.
    #[non_exhaustive]
    Conflict {
        /// Constraints that cannot hold together, named with their indices, in the model's order.
        constraints: Vec<String>,
        /// If no constraint takes part, the variables whose declarations allow no value.
        declarations: Vec<String>,
        /// Whether it is proved that without any one of them the others can hold.
        is_minimal: bool,
    },
    /// A limit came before either was known.
    Unknown,
}

/// Runs solves until a deadline.
struct Timed {
    deadline: Option<Instant>,
    finding: Finding,
    /// The solution of the first solve, if it has one.
    solution: Option<Solution>,
}

impl Witness for Timed {
    fn run(&mut self, solve: &Solve) -> bool {
        let left = self.deadline.map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()));
        thread::scope(|scope| {
            let (_running, ended) = mpsc::channel::<()>();
            scope.spawn(move || {
                (ended.recv_timeout(left) == Err(RecvTimeoutError::Timeout)).then(|| solve.control().stop())
            });
            solve.run();
        });
        if matches!(self.finding, Finding::Unknown) {
            let model = solve.problem().model();
            self.solution =
                solve.report().solutions.last().map(|found| Solution::new(&Index::new(model), model, found, &[]));
        }
        self.deadline.is_none_or(|deadline| Instant::now() < deadline)
    }

    fn found(&mut self, finding: Finding) {
        self.finding = finding;
    }
}

impl Explanation {
    pub(crate) fn find(
        problem: Problem,
        has_question: bool,
        options: Options,
        limit: Option<Duration>,
    ) -> Result<Self> {
        let deadline = limit.and_then(|limit| Instant::now().checked_add(limit));
        let mut witness = Timed { deadline, finding: Finding::Unknown, solution: None };
        with_room(|| explain(problem, has_question, options, &mut witness).map_err(Error::of_search))?;
        let names = |origins: &[Origin]| origins.iter().map(Origin::to_string).collect();
        Ok(match witness.finding {
            Finding::Conflict(found) => Self::Conflict {
                constraints: names(&found.rules),
                declarations: names(&found.declarations),
                is_minimal: found.is_minimal,
            },
            _ => witness.solution.map_or(Self::Unknown, Self::Solution),
        })
    }
}
