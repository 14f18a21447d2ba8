//! Job shops, in the layouts of OR-Library and of Taillard.

use super::instances::{Line, ints, jobs, lines, shop};
use super::{Contents, Datum};
use crate::error::{Error, Result};
use crate::source::Source;

/// The machines of a job's steps, and their durations.
type Job = (Vec<i64>, Vec<i64>);

/// Whether the text has a line of counts, and no bracket that opens a RON or JSON map before it.
pub fn is_likely(source: &Source) -> bool {
    let Some(first) = lines(source).next() else { return false };
    let opens_map = first.starts_with(['{', '[', '(', '/']) || first.ends_with('(');
    first.starts_with(|c: char| c.is_ascii_digit())
        || (!opens_map && lines(source).any(|text| Line::new(source, text).has_counts()))
}

pub fn read(source: &Source) -> Result<Contents> {
    let (head, count, machines, lines) = shop(source).map_err(|error| error.note("the file is read as a job shop"))?;
    let is_taillard = has_two_matrices(&lines, count, machines);
    let layout = match is_taillard {
        true => "a job shop in Taillard's layout: the durations of all jobs, and then their machines",
        false => "a job shop: a machine and a duration for each step",
    };
    let explain = |error: Error| error.note(format!("the file is read as {layout}"));
    refuse_second(&lines, if is_taillard { 2 * count } else { count } as usize).map_err(explain)?;
    let last_line = lines.last().map(|line| source.span_of(line.text));
    let read = if is_taillard { matrices } else { pairs };
    let jobs = read(&head, count, machines, lines).map_err(explain)?;

    let is_whole = |job: &Job| job.0.len() as i64 >= machines;
    let is_cut = jobs.split_last().is_some_and(|(last, others)| !is_whole(last) && others.iter().all(is_whole));
    let warnings = last_line.filter(|_| is_cut).map(|span| {
        Error::warning("only the last job has fewer steps than there are machines, so the file may be cut off").at(span)
    });
    let (machine, duration) = jobs.iter().map(|job| (ints(&job.0), ints(&job.1))).unzip();
    Ok(Contents {
        parameters: vec![("machine".into(), Datum::List(machine)), ("duration".into(), Datum::List(duration))],
        reading: Some(format!("a job shop with {count} jobs, and a list of steps for each")),
        warnings: warnings.into_iter().collect(),
    })
}

fn is_heading(line: &Line) -> bool {
    line.text.starts_with(char::is_alphabetic)
}

/// Taillard heads his two matrices `Times` and `Machines`. Copies leave that out.
fn has_two_matrices(lines: &[Line], count: i64, machines: i64) -> bool {
    lines.first().is_some_and(|line| line.text.to_lowercase().contains("times"))
        || (count > 0
            && lines.len() as i64 == 2 * count
            && lines.iter().all(|line| line.rest().count() as i64 == machines))
}

/// The original files hold many instances, each under a heading.
fn refuse_second(lines: &[Line], rows: usize) -> Result<()> {
    let last = lines.iter().enumerate().filter(|(_, line)| !is_heading(line)).nth(rows.saturating_sub(1));
    match last.map(|(position, _)| &lines[position + 1..]) {
        Some(rest @ [heading, ..]) if is_heading(heading) && rest.iter().any(Line::has_counts) => {
            Err(heading.error("a second instance starts here".into()).help("save each instance in a file of its own"))
        }
        _ => Ok(()),
    }
}

/// A line for each job, with a machine and a duration for each step. Some collections end a short job with `-1 -1`.
fn pairs(head: &Line, count: i64, machines: i64, lines: Vec<Line>) -> Result<Vec<Job>> {
    jobs(head, count, lines, |line| {
        let mut job = Job::default();
        while line.rest().any(|word| word != "-1") {
            // Some collections count machines from 1.
            job.0.push(line.next_within("a machine", 0, machines)?);
            job.1.push(line.next("a duration")?);
        }
        line.skip_rest();
        Ok(job)
    })
}

fn matrices(head: &Line, count: i64, machines: i64, mut lines: Vec<Line>) -> Result<Vec<Job>> {
    let second = lines.iter().skip(1).position(is_heading).map(|position| position + 1);
    if second.is_none() && is_heading(&lines[0]) {
        let error = lines[0].error("no `Machines` follow these times".into());
        return Err(error.note("a flow shop, which has none, cannot be read"));
    }
    let routes = lines.split_off(second.unwrap_or(count as usize));
    let matrix = |mut lines: Vec<Line>, what: &str, most: i64| {
        lines.drain(..usize::from(is_heading(&lines[0])));
        jobs(head, count, lines, |line| (0..machines).map(|_| line.next_within(what, 0, most)).collect())
    };
    let durations = matrix(lines, "a duration", tenon_model::LIMIT)?;
    Ok(matrix(routes, "a machine", machines)?.into_iter().zip(durations).collect())
}
