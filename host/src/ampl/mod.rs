//! Tenon as an AMPL solver: `tenon STUB -AMPL` reads `STUB.nl` and writes `STUB.sol`.

mod options;
mod sol;

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use tenon::pipeline::Request;
use tenon_formats::Nl;
use tenon_model::{Model, Solution};
use tenon_search::{Problem, Report, Status};

use crate::failure::{Exit, Failure, Result, refuse};
use crate::process::{Job, Stop, Supervisor};
use crate::result::{Names, has_extension, objective};
use crate::terminal::{self, Stdout};
use options::Settings;
use sol::{Echo, Sol};

const BANNER: &str = concat!("Tenon ", env!("CARGO_PKG_VERSION"));

/// Does what the arguments ask, if they are in the style of AMPL's solvers and not Tenon's own.
pub fn run(args: &[OsString]) -> Option<Result<Exit>> {
    let show = |lines: Vec<String>| Stdout::take(false)?.lines(lines).map(|_| Exit::Success);
    match args {
        [flag] if flag == "-v" => Some(show(vec![BANNER.into()])),
        [flag] if flag == "-=" => Some(show(options::help())),
        [stub, flag, words @ ..] if flag == "-AMPL" => Some(solve(Path::new(stub), words)),
        _ => None,
    }
}

fn solve(stub: &Path, words: &[OsString]) -> Result<Exit> {
    let mut settings = Settings::default();
    for text in env::var_os("tenon_options").iter().chain([&words.join(" ".as_ref())]) {
        settings.read(&text.to_string_lossy())?;
    }
    crate::process::budget::begin(settings.memory_limit);
    let with_suffix = |path: &Path| PathBuf::from([path.as_os_str(), ".nl".as_ref()].join("".as_ref()));
    let file = if has_extension(stub, "nl") && !with_suffix(stub).exists() { stub.into() } else { with_suffix(stub) };
    let (stdout, sol, echo) = (Stdout::take(false)?, Sol::new(file.with_extension("sol"))?, Arc::new(OnceLock::new()));

    let (owned, shared) = (settings.clone(), echo.clone());
    let mut ended = Supervisor::with_limit(settings.time_limit).run(move |job| search(job, &file, &owned, &shared));
    let (mut conclusion, fault) = ended.conclude();
    let (mut report, model) = (std::mem::take(&mut conclusion.report), conclusion.model());
    let (code, verdict) = match fault {
        // Without the problem's dimensions there can be no .sol file.
        Some(failure) if echo.get().is_none() => return Err(failure),
        None if echo.get().is_none() => {
            return Err(Failure::Stopped("stopped while the problem was being read".into()));
        }
        Some(failure) => {
            report = Report::default();
            (500, format!("failure: {}", terminal::printable(&failure.message().replace('\n', "; "))))
        }
        None => verdict(model, &report, ended.stop),
    };
    let value = objective(model, &report.progress.objectives).map(|value| format!("; objective {value}"));
    let stats = report.progress.stats;
    let message = [
        format!("{BANNER}: {verdict}{}", value.unwrap_or_default()),
        format!("{}, {}", terminal::counted(stats.nodes, "node"), terminal::counted(stats.failures, "failure")),
    ];
    let names = Names::new(model);
    let values = |best: &Arc<Solution>| names.values(best).map(|(_, value)| value.to_string()).collect();
    let values: Vec<_> = report.solutions.last().map(values).unwrap_or_default();
    sol.write(&message, echo.get().expect("the problem was read"), &values, code)?;
    if settings.is_verbose {
        stdout.lines(&message)?;
    }
    Ok(Exit::Success)
}

fn search(job: &Job, file: &Path, settings: &Settings, echo: &OnceLock<Echo>) -> Result<()> {
    let Nl { mut model, start, options, bound_tolerance, constraints } = Nl::read(file)?;
    let count = model.objectives.len();
    let chosen = settings.objective.unwrap_or(count.min(1));
    if chosen > count {
        refuse!("`objno` is {chosen}, but the problem has {}", terminal::counted(count, "objective"));
    }
    if !settings.is_lexicographic {
        model.objectives = model.objectives[chosen.saturating_sub(1)..chosen].into();
    }
    echo.get_or_init(|| Echo {
        options,
        bound_tolerance,
        constraints,
        variables: model.vars.len(),
        objective: chosen.saturating_sub(1),
    });
    let request = Request { threads: settings.threads, seed: settings.seed, hints: start, ..Request::default() };
    job.run(&request.solve(Problem::new(model, Vec::new()))?);
    Ok(())
}

/// AMPL's `solve_result_num`, and what it means.
fn verdict(model: &Model, report: &Report, stop: Option<Stop>) -> (u32, String) {
    /// No objective that is meant to be bounded is this large.
    const HUGE: f64 = (1_u64 << 40) as f64;
    let is_huge =
        |(index, &value): (usize, &i64)| model.real_objective(index, value).unwrap_or(value as f64).abs() > HUGE;
    let (offset, cause) = match stop {
        Some(Stop::TimeLimit) => (2, "time limit"),
        Some(Stop::MEMORY) => (0, "memory limit"),
        Some(_) => (1, "interrupted"),
        None => (0, "search ended"),
    };
    match (report.status, report.doubt.clone()) {
        (Status::Infeasible, _) => (200, "infeasible problem".into()),
        (Status::Unknown, _) => (470 + offset, format!("{cause}, with no solution")),
        _ if model.objectives.is_empty() => (0, "feasible solution".into()),
        (Status::Optimal, None) => (0, "optimal solution".into()),
        (_, Some(doubt)) if stop.is_none() => {
            (if report.progress.objectives.iter().enumerate().any(is_huge) { 300 } else { 100 }, doubt)
        }
        _ => (400 + offset, format!("{cause}, with a feasible solution")),
    }
}
