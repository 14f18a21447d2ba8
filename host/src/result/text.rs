//! Results for a person to read.

use std::io::{self, Write};

use tenon_model::Solution;
use tenon_search::Status;

use super::{Cost, Names, Outcome, Stats, Subsolver, solution_lines};
use crate::args::SolveArgs;
use crate::process::Stop;
use crate::terminal::{counted, printable};

/// Writes the best solution, or with `--all` every one, and then a line that sums up the solve.
pub fn write(out: &mut dyn Write, outcome: &Outcome, args: &SolveArgs) -> io::Result<()> {
    let (names, count) = (outcome.names(), outcome.solutions.len());
    let shown = if args.all { 0 } else { count.saturating_sub(1) };
    for (number, solution) in (1..).zip(&outcome.solutions[shown..]) {
        write_solution(out, &names, args.all.then_some(number), solution, args)?;
    }
    write_ending(out, outcome, args.all.then_some(count))
}

/// One of several solutions has a `number`.
pub fn write_solution(
    out: &mut dyn Write,
    names: &Names,
    number: Option<usize>,
    solution: &Solution,
    args: &SolveArgs,
) -> io::Result<()> {
    number.iter().try_for_each(|number| writeln!(out, "solution {number}"))?;
    let indent = if number.is_some() { "  " } else { "" };
    let lines = solution_lines(names, solution, args.layout.screen().map(|screen| screen.less(indent.len())));
    lines.iter().try_for_each(|line| writeln!(out, "{}{line}", if line.is_empty() { "" } else { indent }))
}

/// `count` is the number of solutions, if all were wanted.
pub fn write_ending(out: &mut dyn Write, outcome: &Outcome, count: Option<usize>) -> io::Result<()> {
    if let Some(profile) = &outcome.profile {
        write_profile(out, profile)?;
    }
    if outcome.shows_subsolvers {
        write_subsolvers(out, &outcome.subsolvers)?;
    }
    writeln!(out, "{}", summary(outcome, count))
}

pub fn summary(outcome: &Outcome, count: Option<usize>) -> String {
    let mut facts = Vec::new();
    facts.extend(count.map(|count| counted(count, "solution")));
    facts.extend(outcome.objective.as_ref().map(|value| format!("objective {value}")));
    let open_bound = outcome.bound.as_ref().filter(|_| outcome.status != Status::Optimal);
    facts.extend(open_bound.map(|bound| format!("bound {bound}")));
    facts.extend(match outcome.stopped {
        _ if outcome.fault.is_some() => Some("stopped by a fault".into()),
        Some(Stop::TimeLimit) => Some("stopped by the time limit".into()),
        Some(Stop::Limit(name)) => Some(format!("stopped by the {name} limit")),
        Some(Stop::Interrupt) => Some("interrupted".into()),
        Some(Stop::Change) => Some("stopped by a change".into()),
        None => {
            (outcome.status == Status::Unknown).then(|| "the search ran out, but may have skipped solutions".into())
        }
    });
    let facts = if facts.is_empty() { String::new() } else { format!(": {}", facts.join(", ")) };
    let Stats { nodes, failures, seconds, .. } = outcome.stats;
    let (status, nodes, failures) = (outcome.status.name(), counted(nodes, "node"), counted(failures, "failure"));
    format!("{}{facts} ({nodes}, {failures}, {seconds:.3} s)", status.replace('_', " "))
}

fn write_profile(out: &mut dyn Write, profile: &[Cost]) -> io::Result<()> {
    writeln!(out, "{:>12} {:>12} {:>10} {:>10}  constraint", "calls", "prunings", "failures", "seconds")?;
    for Cost { constraint, calls, prunings, failures, seconds } in profile {
        writeln!(out, "{calls:>12} {prunings:>12} {failures:>10} {seconds:>10.6}  {}", printable(constraint))?;
    }
    writeln!(out)
}

fn write_subsolvers(out: &mut dyn Write, rows: &[Subsolver]) -> io::Result<()> {
    writeln!(out, "{:>12} {:>10} {:>10} {:>10}  subsolver", "effort", "seconds", "solutions", "bounds")?;
    for Subsolver { name, effort, seconds, solutions, bounds } in rows {
        writeln!(out, "{effort:>12} {seconds:>10.3} {solutions:>10} {bounds:>10}  {}", printable(name))?;
    }
    writeln!(out)
}
