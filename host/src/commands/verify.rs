//! `tenon verify`: checks saved solutions against a model.

use std::path::Path;

use serde::Serialize;
use serde_json::Value as Json;
use tenon_model::check::Violation;
use tenon_model::{Model, PartialSolution, Solution};
use tenon_search::Problem;

use crate::args::VerifyArgs;
use crate::failure::{Exit, Result, refuse};
use crate::process::Supervisor;
use crate::result::{Names, Reader, Saved, json, missing, objective};
use crate::terminal::{self, Stdout, counted};

#[derive(Serialize)]
struct Verdict {
    valid: bool,
    solutions: usize,
    /// That of the last solution, if it is valid.
    #[serde(skip_serializing_if = "Option::is_none")]
    objective: Option<Json>,
    violations: Vec<Broken>,
}

#[derive(Serialize)]
struct Broken {
    /// From 1.
    solution: usize,
    name: Option<String>,
    message: String,
}

pub fn run(VerifyArgs { input, file, common }: VerifyArgs) -> Result<Exit> {
    let stdout = Stdout::take(common.json)?;
    let ended = Supervisor::with_limit(common.time_limit).run(move |job| {
        let saved = Saved::read(&file)?;
        verify(&input.read(job)?, &saved, &file)
    });
    let verdict = ended.whole()?;
    if common.json {
        stdout.write(|out| json::write_line(out, &verdict))?;
    } else {
        stdout.lines(describe(&verdict))?;
    }
    Ok(if verdict.valid { Exit::Success } else { Exit::NoSolution })
}

fn verify(problem: &Problem, saved: &Saved, file: &Path) -> Result<Verdict> {
    let (model, names) = (problem.model(), Names::new(problem.model()));
    let reader = Reader::new(&names, saved.is_table);
    let (mut violations, mut last_objective) = (Vec::new(), None);
    for (number, entries) in (1..).zip(&saved.solutions) {
        let values =
            reader.assign_all(entries, &format!("`{}`", file.display())).map_err(crate::failure::Failure::Input)?;
        if let Some(first) = missing(model, &values).next() {
            let count = counted(missing(model, &values).count(), "variable");
            refuse!("`{}` has no value for `{first}`\nsolution {number} lacks {count} in all", file.display());
        }
        let checked = check(problem, &values)?;
        last_objective = checked.as_ref().ok().and_then(|values| objective(model, values));
        violations.extend(checked.err().into_iter().flatten().map(|violation| {
            let origin = match &violation {
                Violation::Domain(origin) => origin.as_ref(),
                Violation::Rule(origin) | Violation::Objective(origin) => Some(origin),
            };
            Broken { solution: number, name: origin.map(ToString::to_string), message: violation.to_string() }
        }));
    }
    if let Some((claimed, real)) = saved.objective.as_ref().zip(last_objective.as_ref()).filter(|(a, b)| a != b) {
        terminal::warning(&format!("`{}` gives the objective as {claimed}, but it is {real}", file.display()));
    }
    Ok(Verdict {
        valid: violations.is_empty(),
        solutions: saved.solutions.len(),
        objective: last_objective,
        violations,
    })
}

/// Checks the values of all declared variables. Any others, such as the heights of pulses, are searched for.
fn check(problem: &Problem, values: &PartialSolution) -> Result<std::result::Result<Vec<i64>, Vec<Violation>>> {
    let model = problem.model();
    if let Some(solution) = values.whole(model) {
        return Ok(problem.check(&solution)?);
    }
    // Values outside their domains are kept from the search, which could not even express some of them.
    let guess = problem.check(&with_lowest(model, values))?;
    if guess.as_ref().is_err_and(|violations| matches!(violations[0], Violation::Domain(_))) {
        return Ok(guess);
    }
    Ok(problem.complete(values)?.map_or(Ok(guess), |solution| problem.check(&solution))?)
}

/// Gives each variable that has no value its lowest, so that there is something to name violations by.
fn with_lowest(model: &Model, values: &PartialSolution) -> Solution {
    let lowest = model.vars.iter().map(|domain| domain.bounds().map_or(0, |(low, _)| low));
    Solution {
        values: values.values.iter().zip(lowest).map(|(value, lowest)| value.unwrap_or(lowest)).collect(),
        intervals: values.intervals.iter().map(|placement| placement.flatten()).collect(),
        sequences: values.sequences.iter().map(|order| order.clone().unwrap_or_default()).collect(),
    }
}

fn describe(verdict: &Verdict) -> Vec<String> {
    let line = |broken: &Broken| match verdict.solutions {
        1 => broken.message.clone(),
        _ => format!("solution {}: {}", broken.solution, broken.message),
    };
    let summary = match &verdict.objective {
        _ if !verdict.valid => format!("invalid: {}", counted(verdict.violations.len(), "violation")),
        Some(objective) => format!("valid: {}, objective {objective}", counted(verdict.solutions, "solution")),
        None => format!("valid: {}", counted(verdict.solutions, "solution")),
    };
    verdict.violations.iter().map(line).chain([summary]).collect()
}
