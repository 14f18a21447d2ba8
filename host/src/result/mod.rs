//! The result of a solve: showing it, saving it, and reading it back.

mod assign;
pub mod json;
mod output;
mod saved;
mod table;
mod text;

use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, LazyLock};

use serde::Serialize;
use tenon_formats::value;
use tenon_model::{Model, Solution};
use tenon_search::{Counts, Problem, Report, Solve, Status};

pub use assign::{Reader, missing};
pub use output::Output;
pub use saved::Saved;
pub use value::{Names, objective};

use crate::args::SolveArgs;
use crate::failure::{Exit, Failure, Result};
use crate::process::{Ended, Stop};
use crate::terminal;

pub struct Outcome {
    /// `None` if the solve was stopped while the model was being read.
    problem: Option<Problem>,
    status: Status,
    /// The best is last.
    solutions: Vec<Arc<Solution>>,
    objective: Option<serde_json::Value>,
    bound: Option<serde_json::Value>,
    stats: Stats,
    profile: Option<Vec<Cost>>,
    /// Why the search ended before it had its answer.
    pub stopped: Option<Stop>,
    pub fault: Option<Failure>,
}

#[derive(Clone, Copy, Default, Serialize)]
struct Stats {
    nodes: u64,
    failures: u64,
    propagations: u64,
    seconds: f64,
}

/// One line of a profile.
#[derive(Serialize)]
struct Cost {
    constraint: String,
    calls: u64,
    prunings: u64,
    failures: u64,
    seconds: f64,
}

impl Outcome {
    /// What a solve has found, and shows its doubt. A plugin's fault leaves a result; no other failure does.
    pub fn new(ended: Ended<()>, args: &SolveArgs) -> Result<Self> {
        let Report { status, solutions, progress, limit, error, doubt, profile } =
            ended.solve.as_ref().map(Solve::report).unwrap_or_default();
        let fault = match error.map(Failure::from).or(ended.result.and_then(Result::err)) {
            fault @ (None | Some(Failure::Plugin(_))) => fault,
            Some(failure) => return Err(failure),
        };
        doubt.iter().for_each(|doubt| terminal::warning(doubt));
        let problem = ended.solve.map(|solve| solve.problem().clone());
        let shown = |values: &[i64]| objective(problem.as_ref()?.model(), values);
        // Nothing that a faulty plugin took part in is a proof.
        let status = match fault {
            Some(_) if solutions.is_empty() => Status::Unknown,
            Some(_) => Status::Satisfied,
            None => status,
        };
        let wanted_more = args.all || !progress.objectives.is_empty();
        let is_open = status == Status::Unknown || status == Status::Satisfied && wanted_more;
        let tenon_search::Stats { nodes, failures, propagations, .. } = progress.stats;
        let cost = |(constraint, Counts { calls, prunings, failures, time })| Cost {
            constraint,
            calls,
            prunings,
            failures,
            seconds: time.as_secs_f64(),
        };
        Ok(Self {
            status,
            solutions,
            objective: shown(&progress.objectives),
            bound: shown(&progress.bounds).filter(|_| fault.is_none()),
            stats: Stats { nodes, failures, propagations, seconds: ended.elapsed.as_micros() as f64 / 1e6 },
            profile: args.profile.then(|| profile.into_iter().map(cost).collect()),
            stopped: limit.map(Stop::Limit).or(ended.stop).filter(|_| is_open),
            problem,
            fault,
        })
    }

    pub fn is_infeasible(&self) -> bool {
        self.status == Status::Infeasible
    }

    pub fn exit(&self) -> Exit {
        match &self.fault {
            Some(fault) => fault.exit(),
            None if self.solutions.is_empty() => Exit::NoSolution,
            None => Exit::Success,
        }
    }

    /// Writes what the flags ask for on standard output.
    pub fn write(&self, out: &mut dyn Write, args: &SolveArgs) -> io::Result<()> {
        if args.common.json { json::write(out, self, false) } else { text::write(out, self, args.all) }
    }

    /// The best solution as a JSON map, which [`Saved::from_json`] reads.
    pub fn best(&self) -> Option<String> {
        serde_json::to_string(&json::Assignment(&self.names(), self.solutions.last()?)).ok()
    }

    fn names(&self) -> Names<'_> {
        static EMPTY: LazyLock<Model> = LazyLock::new(Model::default);
        Names::new(self.problem.as_ref().map_or(&EMPTY, Problem::model))
    }
}

/// Whether `path` ends in `extension`, in any case.
pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}
