//! `tenon explain`: the named constraints that cannot hold together.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::json;
use tenon_model::{Model, Origin};
use tenon_search::{Conflict, Finding, Problem};

use crate::args::{ExplainArgs, SolveArgs};
use crate::failure::{Exit, Result};
use crate::input;
use crate::process::{Stop, Supervisor};
use crate::result::explanation::{Explanation, Stats};
use crate::result::{Names, json, solution_lines};
use crate::terminal::{self, Stdout, printable};

pub fn run(ExplainArgs { why, solve: args }: ExplainArgs) -> Result<Exit> {
    let (stdout, report) = (Stdout::take(args.common.json)?, args.report()?);
    warn_of_idle_flags(&args);
    args.start_tracing();
    let (files, question) = (args.input.clone(), why.clone());
    let explanation = Explanation::find(&Supervisor::with_limit(args.common.time_limit), &args, why, move |job| {
        let folders = files.folders();
        files.read_asking(job, question.as_deref(), |name| input::load(&folders, name, job))
    });
    if let Some(fault) = explanation.fault {
        return Err(fault);
    }
    let saved = report.map_or(Ok(()), |report| report.save_explanation(&explanation));
    if args.common.json {
        write_json(&stdout, &explanation)?;
    } else {
        stdout.write(|out| text(&explanation, &args).iter().try_for_each(|line| writeln!(out, "{line}")))?;
    }
    saved?;
    Ok(if matches!(explanation.finding, Finding::Solution(_)) { Exit::Success } else { Exit::NoSolution })
}

/// The flags of `solve` are all accepted, so that only the command's name has to be changed.
fn warn_of_idle_flags(args: &SolveArgs) {
    let flags = [
        ("all", args.all),
        ("output", args.output.is_some()),
        ("start", args.start.is_some()),
        ("profile", args.profile),
        ("stats", args.stats),
        ("subsolvers", !args.subsolvers.is_empty()),
    ];
    for (flag, _) in flags.into_iter().filter(|flag| flag.1) {
        terminal::warning(&format!("`--{flag}` has no effect on `explain`"));
    }
}

fn write_json(stdout: &Stdout, explanation: &Explanation) -> Result<bool> {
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
    let names = Names::new(explanation.solved.as_ref().map_or(&empty, Problem::model));
    let (mut solutions, mut conflict) = (Vec::new(), BTreeMap::from([("conflict", json!([]))]));
    match &explanation.finding {
        Finding::Unknown => {}
        Finding::Solution(solution) => solutions.push(json::Assignment(&names, solution)),
        Finding::Conflict(Conflict { rules, is_minimal, is_regardless, declarations }) => {
            let named = |origins: &[Origin]| origins.iter().map(Origin::to_string).collect();
            conflict.extend([
                ("conflict", named(rules)),
                ("lines", rules.iter().map(|rule| rule.label.line).collect()),
                ("minimal", json!(is_minimal)),
            ]);
            conflict.extend(is_regardless.then_some(("regardless", json!(true))));
            conflict.extend((!declarations.is_empty()).then(|| ("declarations", named(declarations))));
        }
    }
    let (status, stats, stopped) = (explanation.status().name(), explanation.stats, explanation.stopped);
    stdout.write(|out| json::write_line(out, &Document { status, solutions, conflict, stats, stopped }))
}

/// The lines are safe to write to a terminal.
fn text(explanation: &Explanation, args: &SolveArgs) -> Vec<String> {
    let (mut drawn, mut lines) = (Vec::new(), Vec::new());
    match (&explanation.finding, &explanation.solved) {
        (Finding::Solution(solution), Some(problem)) => {
            drawn = solution_lines(&Names::new(problem.model()), solution, args.layout.screen());
        }
        (Finding::Conflict(conflict), _) => {
            lines.push(explanation.heading(conflict));
            let members: Vec<_> = conflict.rules.iter().chain(&conflict.declarations).collect();
            let width = members.iter().map(|origin| origin.to_string().chars().count()).max().unwrap_or(0).min(40);
            lines.extend(members.iter().map(|origin| match origin.label.line {
                0 => format!("  {origin}"),
                line => format!("  {:width$}  {}:{line}", origin.to_string(), origin.label.file),
            }));
            lines.push(String::new());
        }
        _ => {}
    }
    lines.extend(explanation.caveat().into_iter().chain([explanation.verdict()]));
    drawn.extend(lines.iter().map(|line| printable(line).into_owned()));
    drawn
}
