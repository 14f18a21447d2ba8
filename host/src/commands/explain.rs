//! `tenon explain`: the named constraints that cannot hold together.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::Serialize;
use serde_json::json;
use tenon_model::{Model, Origin, Search};
use tenon_search::{Conflict, Finding, Problem, Solve, Status, Witness, explain};

use crate::args::{ExplainArgs, SolveArgs};
use crate::failure::{Exit, Result};
use crate::input;
use crate::process::{Job, Stop, Supervisor};
use crate::result::{Names, json};
use crate::terminal::{self, Stdout, counted};

/// What the work has found so far. It is shared, so that it can be shown even if the work does not return.
#[derive(Clone, Default)]
struct Known(Arc<Mutex<Facts>>);

#[derive(Default)]
struct Facts {
    finding: Finding,
    /// The problem that has a solution, for the names of its variables.
    solved: Option<Problem>,
    has_goal: bool,
    stats: Stats,
}

#[derive(Clone, Copy, Default, Serialize)]
struct Stats {
    solves: u64,
    nodes: u64,
    failures: u64,
    seconds: f64,
}

impl Known {
    fn lock(&self) -> MutexGuard<'_, Facts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Supervised<'a>(&'a Job, Known);

impl Witness for Supervised<'_> {
    fn run(&mut self, solve: &Solve) -> bool {
        self.0.run_step(solve);
        let (progress, mut facts) = (solve.progress(), self.1.lock());
        if facts.stats.solves == 0 && progress.solutions > 0 {
            facts.solved = Some(solve.problem().clone());
        }
        facts.stats.solves += 1;
        facts.stats.nodes += progress.stats.nodes;
        facts.stats.failures += progress.stats.failures;
        !self.0.is_stopped()
    }

    fn found(&mut self, finding: Finding) {
        self.1.lock().finding = finding;
    }
}

pub fn run(ExplainArgs { why, solve: args }: ExplainArgs) -> Result<Exit> {
    let (stdout, known) = (Stdout::take(args.common.json)?, Known::default());
    warn_of_idle_flags(&args);
    args.start_tracing();
    let (owned, question, shared) = (args.clone(), why.clone(), known.clone());
    let ended = Supervisor::with_limit(args.common.time_limit).run(move |job| {
        let folders = owned.input.plugins.open();
        let problem = owned.input.read_asking(job, question.as_deref(), |name| input::load(&folders, name, job))?;
        job.let_go();
        shared.lock().has_goal = matches!(problem.model().search, Search::Goal(..));
        let options = owned.options(&problem, None);
        Ok(explain(problem, question.is_some(), options, &mut Supervised(job, shared))?)
    });
    // Nothing that a faulty plugin took part in is a proof, so a fault leaves no result.
    ended.result.transpose()?;
    let mut facts = std::mem::take(&mut *known.lock());
    facts.stats.seconds = ended.elapsed.as_micros() as f64 / 1e6;
    let is_whole =
        matches!(&facts.finding, Finding::Solution(_) | Finding::Conflict(Conflict { is_minimal: true, .. }));
    let stopped = ended.stop.filter(|_| !is_whole);
    if args.common.json {
        write_json(&stdout, &facts, stopped)?;
    } else {
        stdout.lines(text(&facts, why.as_deref(), stopped))?;
    }
    Ok(if matches!(facts.finding, Finding::Solution(_)) { Exit::Success } else { Exit::NoSolution })
}

/// The flags of `solve` are all accepted, so that only the command's name has to be changed.
fn warn_of_idle_flags(args: &SolveArgs) {
    let flags = [
        ("all", args.all),
        ("output", args.output.is_some()),
        ("start", args.start.is_some()),
        ("profile", args.profile),
    ];
    for (flag, _) in flags.into_iter().filter(|flag| flag.1) {
        terminal::warning(&format!("`--{flag}` has no effect on `explain`"));
    }
}

fn write_json(stdout: &Stdout, facts: &Facts, stopped: Option<Stop>) -> Result<bool> {
    #[derive(Serialize)]
    struct Document<'a> {
        status: &'static str,
        solutions: Vec<json::Assignment<'a>>,
        #[serde(flatten)]
        conflict: BTreeMap<&'static str, serde_json::Value>,
        stats: Stats,
        #[serde(skip_serializing_if = "Option::is_none")]
        stopped: Option<Stop>,
    }

    let empty = Model::default();
    let names = Names::new(facts.solved.as_ref().map_or(&empty, Problem::model));
    let (mut solutions, mut conflict) = (Vec::new(), BTreeMap::from([("conflict", json!([]))]));
    let status = match &facts.finding {
        Finding::Unknown => Status::Unknown,
        Finding::Solution(solution) => {
            solutions.push(json::Assignment(&names, solution));
            Status::Satisfied
        }
        Finding::Conflict(Conflict { rules, is_minimal, is_regardless, declarations }) => {
            let named = |origins: &[Origin]| origins.iter().map(Origin::to_string).collect();
            conflict.extend([
                ("conflict", named(rules)),
                ("lines", rules.iter().map(|rule| rule.label.line).collect()),
                ("minimal", json!(is_minimal)),
            ]);
            conflict.extend(is_regardless.then_some(("regardless", json!(true))));
            conflict.extend((!declarations.is_empty()).then(|| ("declarations", named(declarations))));
            Status::Infeasible
        }
    };
    let document = Document { status: status.name(), solutions, conflict, stats: facts.stats, stopped };
    stdout.write(|out| json::write_line(out, &document))
}

fn text(facts: &Facts, why: Option<&str>, stopped: Option<Stop>) -> Vec<String> {
    let cause = match stopped {
        Some(Stop::TimeLimit) => "the time limit came first",
        Some(_) => "interrupted",
        None => "a solve ended at a limit",
    };
    let mut lines = Vec::new();
    let verdict = match &facts.finding {
        Finding::Unknown => format!("unknown: neither a solution nor a conflict was found; {cause}"),
        Finding::Solution(solution) => {
            if let Some(problem) = &facts.solved {
                let names = Names::new(problem.model());
                lines.extend(names.values(solution).map(|(name, value)| format!("{name} = {value}")));
                lines.push(String::new());
            }
            lines.extend(facts.has_goal.then(|| "the goal in `search` was left out; it may rule this out".into()));
            match why {
                Some(why) => format!("satisfied: nothing rules out `{why}`, which holds in this solution"),
                None => "satisfied: there is no conflict, and all constraints hold in this solution".into(),
            }
        }
        Finding::Conflict(conflict) => {
            lines.push(heading(conflict, why));
            let members: Vec<_> = conflict.rules.iter().chain(&conflict.declarations).collect();
            let width = members.iter().map(|origin| origin.to_string().chars().count()).max().unwrap_or(0).min(40);
            lines.extend(members.iter().map(|origin| match origin.label.line {
                0 => format!("  {origin}"),
                line => format!("  {:width$}  {}:{line}", origin.to_string(), origin.label.file),
            }));
            lines.push(String::new());
            let size = counted(conflict.rules.len(), "constraint");
            match conflict.is_minimal {
                true if conflict.rules.is_empty() => "infeasible: no constraint takes part".into(),
                true => format!("infeasible: a minimal conflict of {size}"),
                false => format!("infeasible: a conflict of {size}, which may not be minimal; {cause}"),
            }
        }
    };
    lines.push(format!("{verdict} ({}, {:.3} s)", counted(facts.stats.solves, "solve"), facts.stats.seconds));
    lines
}

fn heading(conflict: &Conflict, why: Option<&str>) -> String {
    let fault = match conflict.rules.len() {
        0 if conflict.declarations.is_empty() => "the declarations allow no solution",
        0 => "these variables can take no value:",
        1 => "this constraint cannot hold:",
        _ => "these constraints cannot hold together:",
    };
    match why {
        None => fault.into(),
        Some(why) if conflict.is_regardless => format!("with or without `{why}`, {fault}"),
        Some(why) if conflict.rules.is_empty() => format!("`{why}` is ruled out by the declarations alone"),
        Some(why) => format!("`{why}` is ruled out by:"),
    }
}
