//! The search for a conflict under a supervisor, and its outcome in words.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::Serialize;
use tenon_model::Search;
use tenon_search::{Conflict, Finding, Options, Problem, Solve, Witness, explain};

use crate::args::SolveArgs;
use crate::failure::{Failure, Result};
use crate::process::{Job, Stop, Supervisor};
use crate::terminal::counted;

#[derive(Default)]
pub struct Explanation {
    pub finding: Finding,
    /// The problem that has a solution, for the names of its variables.
    pub solved: Option<Problem>,
    pub title: Option<String>,
    has_goal: bool,
    /// The condition of `--why`.
    pub why: Option<String>,
    pub stats: Stats,
    /// Why it ended before it had its answer.
    pub stopped: Option<Stop>,
    /// Nothing that a faulty plugin took part in is a proof, so with a fault there is no finding.
    pub fault: Option<Failure>,
    /// Whether a thread is still running or parked, so that the process is of no further use.
    pub is_abandoned: bool,
}

#[derive(Clone, Copy, Default, Serialize)]
pub struct Stats {
    solves: u64,
    nodes: u64,
    failures: u64,
    pub seconds: f64,
}

/// What the work has found so far. It is shared, so that it can be shown even if the work does not return.
#[derive(Clone, Default)]
struct Known(Arc<Mutex<Explanation>>);

impl Known {
    fn lock(&self) -> MutexGuard<'_, Explanation> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Supervised<'a>(&'a Job, Known);

impl Witness for Supervised<'_> {
    fn run(&mut self, solve: &Solve) -> bool {
        self.0.run_step(solve);
        let (progress, mut known) = (solve.progress(), self.1.lock());
        if known.stats.solves == 0 && progress.solutions > 0 {
            known.solved = Some(solve.problem().clone());
        }
        known.stats.solves += 1;
        known.stats.nodes += progress.stats.nodes;
        known.stats.failures += progress.stats.failures;
        !self.0.is_stopped()
    }

    fn found(&mut self, finding: Finding) {
        self.1.lock().finding = finding;
    }
}

impl Explanation {
    /// Explains the problem that `read` gives. If there is a `why`, that is the problem's last rule.
    pub fn find(
        supervisor: &Supervisor,
        args: &SolveArgs,
        why: Option<String>,
        read: impl FnOnce(&Job) -> Result<Problem> + Send + 'static,
    ) -> Self {
        let known = Known::default();
        let (args, has_question, shared) = (args.clone(), why.is_some(), known.clone());
        let ended = supervisor.run(move |job| {
            let problem = read(job)?;
            job.let_go();
            shared.lock().has_goal = matches!(problem.model().search, Search::Goal(..));
            shared.lock().title.clone_from(&problem.model().name);
            let options = Options { profile: args.trace, ..args.request(None).options(&problem)? };
            Ok(explain(problem, has_question, options, &mut Supervised(job, shared))?)
        });
        let mut this = std::mem::take(&mut *known.lock());
        this.stats.seconds = ended.elapsed.as_micros() as f64 / 1e6;
        let fault = ended.result.and_then(Result::err);
        let finding = if fault.is_some() { Finding::Unknown } else { this.finding };
        let is_whole = matches!(&finding, Finding::Solution(_) | Finding::Conflict(Conflict { is_minimal: true, .. }));
        let stopped = ended.stop.filter(|_| !is_whole);
        Self { finding, why, stopped, fault, is_abandoned: ended.is_abandoned, ..this }
    }

    /// What introduces the members of the conflict.
    pub fn heading(&self, conflict: &Conflict) -> String {
        let fault = match conflict.rules.len() {
            0 if conflict.declarations.is_empty() => "the declarations allow no solution",
            0 => "these variables can take no value:",
            1 => "this constraint cannot hold:",
            _ => "these constraints cannot hold together:",
        };
        match &self.why {
            None => fault.into(),
            Some(why) if conflict.is_regardless => format!("with or without `{why}`, {fault}"),
            Some(why) if conflict.rules.is_empty() => format!("`{why}` is ruled out by the declarations alone"),
            Some(why) => format!("`{why}` is ruled out by:"),
        }
    }

    /// What has to be said of a solution that was found without the model's goal.
    pub fn caveat(&self) -> Option<String> {
        let applies = self.has_goal && matches!(self.finding, Finding::Solution(_));
        applies.then(|| "the goal in `search` was left out; it may rule this out".into())
    }

    /// The line that sums it up.
    pub fn verdict(&self) -> String {
        let cause = match self.stopped {
            _ if self.fault.is_some() => "stopped by a fault",
            Some(Stop::TimeLimit) => "the time limit came first",
            Some(Stop::MEMORY) => "the memory limit came first",
            Some(_) => "interrupted",
            None => "a solve ended at a limit",
        };
        let verdict = match (&self.finding, &self.why) {
            (Finding::Unknown, _) => format!("unknown: neither a solution nor a conflict was found; {cause}"),
            (Finding::Solution(_), Some(why)) => {
                format!("satisfied: nothing rules out `{why}`, which holds in this solution")
            }
            (Finding::Solution(_), None) => {
                "satisfied: there is no conflict, and all constraints hold in this solution".into()
            }
            (Finding::Conflict(conflict), _) => {
                let size = counted(conflict.rules.len(), "constraint");
                match conflict.is_minimal {
                    true if conflict.rules.is_empty() => "infeasible: no constraint takes part".into(),
                    true => format!("infeasible: a minimal conflict of {size}"),
                    false => format!("infeasible: a conflict of {size}, which may not be minimal; {cause}"),
                }
            }
        };
        format!("{verdict} ({}, {:.3} s)", counted(self.stats.solves, "solve"), self.stats.seconds)
    }

    pub fn status(&self) -> tenon_search::Status {
        match self.finding {
            Finding::Unknown => tenon_search::Status::Unknown,
            Finding::Solution(_) => tenon_search::Status::Satisfied,
            Finding::Conflict(_) => tenon_search::Status::Infeasible,
        }
    }
}
