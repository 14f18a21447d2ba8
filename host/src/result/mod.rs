//! The result of a solve: showing it, saving it, and reading it back.

pub mod destination;
mod drawing;
pub mod explanation;
pub mod json;
mod output;
pub mod report;
mod saved;
mod stream;
mod table;
mod text;

use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use serde::Serialize;
use tenon::pipeline::Conclusion;
use tenon_formats::value;
use tenon_model::{Model, Solution};
use tenon_report::{Cost, History, Subsolver};
use tenon_search::{Counts, Problem, Report, Solve, Status, Work};

pub use drawing::{Layout, solution_lines};
pub use saved::Saved;
pub use stream::Stream;
pub use tenon::pipeline::{Reader, missing};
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
    history: History,
    /// The profile, if `--profile` asks for it to be shown.
    profile: Option<Vec<Cost>>,
    /// The profile, if one was taken.
    costs: Vec<Cost>,
    subsolvers: Vec<Subsolver>,
    /// Whether `--stats` asks for those to be shown.
    shows_subsolvers: bool,
    doubt: Option<String>,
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

impl Outcome {
    /// What a solve has found, and shows its doubt. A plugin's fault leaves a result; no other failure does.
    pub fn new(mut ended: Ended<()>, args: &SolveArgs) -> Result<Self> {
        let (conclusion, fault) = match ended.conclude() {
            concluded @ (_, None | Some(Failure::Plugin(_))) => concluded,
            (_, Some(failure)) => return Err(failure),
        };
        conclusion.report.doubt.iter().for_each(|doubt| terminal::warning(doubt));
        let this = Self::of(conclusion, fault, ended.elapsed, ended.history);
        Ok(Self { profile: args.profile.then(|| this.costs.clone()), shows_subsolvers: args.stats, ..this })
    }

    /// What a solve that is still running has found.
    fn so_far(solve: &Solve, elapsed: Duration, history: &History) -> Self {
        Self::of(Conclusion::new(Some(solve), None), None, elapsed, history.clone())
    }

    fn of(conclusion: Conclusion, fault: Option<Failure>, time: Duration, history: History) -> Self {
        let Conclusion { problem, report, stopped } = conclusion;
        let Report { status, solutions, progress, doubt, subsolvers, profile, .. } = report;
        let shown = |values: &[i64]| objective(problem.as_ref()?.model(), values);
        // Nothing that a faulty plugin took part in is a proof.
        let status = match fault {
            Some(_) if solutions.is_empty() => Status::Unknown,
            Some(_) => Status::Satisfied,
            None => status,
        };
        let tenon_search::Stats { nodes, failures, propagations, .. } = progress.stats;
        let cost = |(constraint, Counts { calls, prunings, failures, time })| Cost {
            constraint,
            calls,
            prunings,
            failures,
            seconds: time.as_secs_f64(),
        };
        let row = |(name, Work { effort, time, solutions, bounds })| Subsolver {
            name,
            effort,
            seconds: time.as_secs_f64(),
            solutions,
            bounds,
        };
        Self {
            status,
            solutions,
            objective: shown(&progress.objectives),
            bound: shown(&progress.bounds).filter(|_| fault.is_none()),
            stats: Stats { nodes, failures, propagations, seconds: time.as_micros() as f64 / 1e6 },
            history,
            profile: None,
            costs: profile.into_iter().map(cost).collect(),
            doubt,
            subsolvers: subsolvers.into_iter().map(row).collect(),
            shows_subsolvers: false,
            stopped,
            problem,
            fault,
        }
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
        if args.common.json { json::write(out, self, false) } else { text::write(out, self, args) }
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
