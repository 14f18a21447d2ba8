//! What a report says. `page/content.js` describes the same fields to the scripts.

use std::collections::HashMap;
use std::path::Path;

use serde::Serialize;
use serde_json::Value as Json;
use tenon_model::{Model, Origin, Solution};
use tenon_search::{Finding, Problem, Status};

use super::tables::{Table, tables};
use crate::args::SolveArgs;
use crate::result::explanation::Explanation;
use crate::result::schedule::Schedule;
use crate::result::{Cost, Names, Outcome, objective, text};

/// The most characters of a declaration that a conflict quotes.
const LONGEST_QUOTE: usize = 400;

#[derive(Default, Serialize)]
pub struct Content<'a> {
    version: &'static str,
    title: String,
    /// The model's file, its data files and its `--set` flags.
    inputs: Vec<String>,
    /// As in JSON, or `running`. `None` if nothing was solved.
    status: Option<&'static str>,
    verdict: String,
    notes: Vec<String>,
    fault: Option<String>,
    seconds: f64,
    objectives: Vec<Objective>,
    schedule: Option<Schedule>,
    tables: Vec<Table>,
    profile: Option<&'a [Cost]>,
    conflict: Option<Conflict>,
}

#[derive(Serialize)]
struct Objective {
    maximize: bool,
    /// These two are text, because JavaScript rounds large numbers.
    best: Option<String>,
    bound: Option<String>,
    /// The seconds, the best value and the bound at each change.
    history: Vec<(f64, Option<Json>, Option<Json>)>,
}

#[derive(Serialize)]
struct Conflict {
    heading: String,
    verdict: String,
    minimal: bool,
    members: Vec<Member>,
}

#[derive(Serialize)]
struct Member {
    name: String,
    place: String,
    source: String,
}

impl<'a> Content<'a> {
    pub fn new(args: &SolveArgs, title: Option<&String>) -> Self {
        let file = args.input.model.file_name().unwrap_or_default().to_string_lossy();
        let data = args.input.data.iter().map(|spec| spec.to_string_lossy().into());
        let inputs = [args.input.model.display().to_string()].into_iter().chain(data).chain(args.input.set.clone());
        let title = title.cloned().unwrap_or_else(|| file.into());
        Self { version: env!("CARGO_PKG_VERSION"), title, inputs: inputs.collect(), ..Self::default() }
    }

    pub fn of_solve(args: &SolveArgs, outcome: &'a Outcome, explanation: Option<&Explanation>) -> Self {
        let model = outcome.problem.as_ref().map(Problem::model);
        let count = outcome.solutions.len();
        let several = (count > 1).then(|| format!("this is the last of {count} solutions; `--output` saves them all"));
        let mut this = Self {
            status: Some(outcome.status.name()),
            verdict: text::summary(outcome, args.all),
            notes: outcome.doubt.iter().cloned().chain(several).collect(),
            fault: outcome.fault.as_ref().or(explanation.and_then(|it| it.fault.as_ref())).map(|it| it.message()),
            seconds: outcome.stats.seconds,
            objectives: model.filter(|_| !outcome.is_infeasible()).map_or(Vec::new(), |it| objectives(it, outcome)),
            profile: Some(&outcome.costs),
            conflict: explanation.and_then(conflict),
            ..Self::new(args, model.and_then(|model| model.name.as_ref()))
        };
        match explanation.map(Explanation::status) {
            Some(Status::Satisfied) => {
                this.notes.push("the constraints can hold, but not with the model's `search`".into())
            }
            Some(Status::Unknown) => this.notes.push("no conflict was found in time; `tenon explain` looks on".into()),
            _ => {}
        }
        this.showing(model.zip(outcome.solutions.last().map(|best| &**best)))
    }

    pub fn of_explanation(args: &SolveArgs, explanation: &Explanation) -> Self {
        let question = explanation.why.iter().map(|why| format!("this is about the model together with `{why}`"));
        let this = Self {
            status: Some(explanation.status().name()),
            verdict: explanation.verdict(),
            notes: question.chain(explanation.caveat()).collect(),
            seconds: explanation.stats.seconds,
            conflict: conflict(explanation),
            ..Self::new(args, explanation.title.as_ref())
        };
        let Finding::Solution(solution) = &explanation.finding else { return this };
        this.showing(explanation.solved.as_ref().map(|problem| (problem.model(), &**solution)))
    }

    pub fn running(self) -> Self {
        let verdict = "the best solution so far; the search goes on".into();
        Self { status: Some("running"), verdict, profile: None, ..self }
    }

    fn showing(self, solved: Option<(&Model, &Solution)>) -> Self {
        let Some((model, solution)) = solved else { return self };
        let names = Names::new(model);
        let schedule = Schedule::new(&names, solution);
        Self { tables: tables(&names, solution, schedule.as_ref()), schedule, ..self }
    }
}

fn objectives(model: &Model, outcome: &Outcome) -> Vec<Objective> {
    let describe = |(index, declared): (usize, &tenon_model::Objective)| {
        let part = |all: Option<Json>| match all? {
            Json::Array(each) => each.into_iter().nth(index),
            only => Some(only),
        };
        let [best, bound] = [&outcome.objective, &outcome.bound].map(|all| part(all.clone()));
        let shown = |values: &[i64]| part(objective(model, values));
        // Where the result has no bound, a doubt or a fault has withdrawn those that came before.
        let earlier = outcome.history.0.iter().map(|sample| {
            (sample.time.as_secs_f64(), shown(&sample.objectives), bound.as_ref().and(shown(&sample.bounds)))
        });
        Objective {
            maximize: declared.maximize,
            history: earlier.chain([(outcome.stats.seconds, best.clone(), bound.clone())]).collect(),
            best: best.as_ref().map(Json::to_string),
            bound: bound.as_ref().map(Json::to_string),
        }
    };
    model.objectives.iter().enumerate().map(describe).collect()
}

fn conflict(explanation: &Explanation) -> Option<Conflict> {
    let Finding::Conflict(found) = &explanation.finding else { return None };
    let mut files = HashMap::new();
    let member = |origin: &Origin| {
        let (file, line) = (&origin.label.file, origin.label.line as usize);
        let lines = files.entry(file.clone()).or_insert_with(|| source_lines(Path::new(&**file)));
        let place = if line == 0 { String::new() } else { format!("{file}:{line}") };
        Member { name: origin.to_string(), place, source: quote(lines, line).unwrap_or_default() }
    };
    Some(Conflict {
        heading: explanation.heading(found),
        verdict: explanation.verdict(),
        minimal: found.is_minimal,
        members: found.rules.iter().chain(&found.declarations).map(member).collect(),
    })
}

/// None for a pipe, which cannot be read twice, or for a `.nl` file, whose lines tell a person nothing.
fn source_lines(path: &Path) -> Vec<String> {
    let is_readable = path.is_file() && !crate::result::has_extension(path, "nl");
    let text = is_readable.then(|| tenon_formats::read_text(path).ok()).flatten().unwrap_or_default();
    text.lines().map(|line| line.trim().to_owned()).collect()
}

/// The line with this number, and the next if the formula only begins there.
fn quote(lines: &[String], number: usize) -> Option<String> {
    let first = lines.get(number.checked_sub(1)?)?;
    let second = lines.get(number).filter(|_| first.ends_with(':')).map_or("", String::as_str);
    let mut letters = first.chars().chain([' ']).chain(second.chars());
    let quote: String = letters.by_ref().take(LONGEST_QUOTE).collect();
    Some(quote.trim_end_matches([' ', ',']).to_owned() + if letters.next().is_some() { "…" } else { "" })
}
