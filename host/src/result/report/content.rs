//! The content of a report, from the flags and the outcome of a command.

use tenon_report::{Conflict, Content, Member, Objective};
use tenon_search::{Finding, Problem, Status};

use crate::args::SolveArgs;
use crate::result::explanation::Explanation;
use crate::result::{Outcome, text};

pub fn empty(args: &SolveArgs, title: Option<&String>) -> Content<'static> {
    let file = args.input.model.file_name().unwrap_or_default().to_string_lossy();
    let data = args.input.data.iter().map(|spec| spec.to_string_lossy().into());
    let inputs = [args.input.model.display().to_string()].into_iter().chain(data).chain(args.input.set.clone());
    let title = title.cloned().unwrap_or_else(|| file.into());
    Content { version: env!("CARGO_PKG_VERSION"), title, inputs: inputs.collect(), ..Content::default() }
}

pub fn of_solve<'a>(args: &SolveArgs, outcome: &'a Outcome, explanation: Option<&Explanation>) -> Content<'a> {
    let model = outcome.problem.as_ref().map(Problem::model);
    let count = outcome.solutions.len();
    let several = (count > 1).then(|| format!("this is the last of {count} solutions; `--output` saves them all"));
    let mut this = Content {
        status: Some(outcome.status.name()),
        verdict: text::summary(outcome, args.all.then_some(outcome.solutions.len())),
        notes: outcome.doubt.iter().cloned().chain(several).collect(),
        fault: outcome.fault.as_ref().or(explanation.and_then(|it| it.fault.as_ref())).map(|it| it.message()),
        seconds: outcome.stats.seconds,
        objectives: model.filter(|_| !outcome.is_infeasible()).map_or(Vec::new(), |it| {
            Objective::all(it, [&outcome.objective, &outcome.bound], &outcome.history, outcome.stats.seconds)
        }),
        profile: Some(&outcome.costs),
        subsolvers: &outcome.subsolvers,
        conflict: explanation.and_then(conflict),
        ..empty(args, model.and_then(|model| model.name.as_ref()))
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

pub fn of_explanation(args: &SolveArgs, explanation: &Explanation) -> Content<'static> {
    let question = explanation.why.iter().map(|why| format!("this is about the model together with `{why}`"));
    let this = Content {
        status: Some(explanation.status().name()),
        verdict: explanation.verdict(),
        notes: question.chain(explanation.caveat()).collect(),
        seconds: explanation.stats.seconds,
        conflict: conflict(explanation),
        ..empty(args, explanation.title.as_ref())
    };
    let Finding::Solution(solution) = &explanation.finding else { return this };
    this.showing(explanation.solved.as_ref().map(|problem| (problem.model(), &**solution)))
}

pub fn running(content: Content) -> Content {
    let verdict = "the best solution so far; the search goes on".into();
    Content { status: Some("running"), verdict, profile: None, ..content }
}

fn conflict(explanation: &Explanation) -> Option<Conflict> {
    let Finding::Conflict(found) = &explanation.finding else { return None };
    Some(Conflict {
        heading: explanation.heading(found),
        verdict: explanation.verdict(),
        minimal: found.is_minimal,
        members: Member::all(found.rules.iter().chain(&found.declarations)),
    })
}
