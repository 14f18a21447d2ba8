//! The standard text formats of scheduling benchmarks.

use super::Datum;
use crate::error::{Error, Result};
use crate::number::bounded;
use crate::source::{Source, shorten};

type Parameters = Vec<(String, Datum)>;

fn ints(values: &[i64]) -> Datum {
    Datum::List(values.iter().copied().map(Datum::int).collect())
}

/// The lines that are neither blank nor comments.
fn lines(source: &Source) -> impl Iterator<Item = &str> {
    source.text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// Whether the text starts as a job shop does, which no RON or JSON map can.
pub fn starts_with_number(source: &Source) -> bool {
    lines(source).next().is_some_and(|line| line.starts_with(|c: char| c.is_ascii_digit()))
}

/// The numbers on one line, read from left to right.
struct Line<'a> {
    source: &'a Source,
    text: &'a str,
    words: std::str::SplitWhitespace<'a>,
}

impl<'a> Line<'a> {
    fn new(source: &'a Source, text: &'a str) -> Self {
        Self { source, text, words: text.split_whitespace() }
    }

    fn error(&self, message: String) -> Error {
        Error::new(message).at(self.source.span_of(self.text))
    }

    fn next(&mut self, what: &str) -> Result<i64> {
        self.next_within(what, 0, tenon_model::LIMIT)
    }

    fn next_within(&mut self, what: &str, low: i64, high: i64) -> Result<i64> {
        let word = self.words.next().ok_or_else(|| self.error(format!("the line ends where {what} is expected")))?;
        let number = match word.parse::<u64>() {
            Ok(number) => bounded(number.into()),
            Err(_) => Err(Error::new(format!("expected {what}, found `{}`", shorten(word)))),
        };
        let checked = number.and_then(|number| match (low..=high).contains(&number) {
            true => Ok(number),
            false => Err(Error::new(format!("expected {what} in {low}..={high}, found {number}"))),
        });
        checked.map_err(|error| error.at(self.source.span_of(word)))
    }

    fn is_done(&self) -> bool {
        self.words.clone().next().is_none()
    }

    fn finish(mut self) -> Result<()> {
        let surplus = |word| Err(Error::new("expected the end of the line").at(self.source.span_of(word)));
        self.words.next().map_or(Ok(()), surplus)
    }
}

/// Reads the line that counts jobs and machines, and then each job's line with `job`.
fn shop<T>(source: &Source, job: impl Fn(&mut Line, i64) -> Result<T>) -> Result<Vec<T>> {
    let mut lines = lines(source).map(|text| Line::new(source, text));
    let mut head = lines.next().ok_or_else(|| Error::new("the file has only comments"))?;
    let (count, machines) = (head.next("the number of jobs")?, head.next("the number of machines")?);
    let read = |mut line: Line| job(&mut line, machines).and_then(|job| line.finish().map(|()| job));
    let jobs: Vec<_> = lines.map(read).collect::<Result<_>>()?;
    if jobs.len() as i64 != count {
        return Err(head.error(format!("this line announces {count} jobs, but {} follow", jobs.len())));
    }
    Ok(jobs)
}

/// A line for each job, with a machine and a duration for each step.
pub fn job_shop(source: &Source) -> Result<Parameters> {
    let job = |line: &mut Line, machines| {
        let (mut route, mut durations) = (Vec::new(), Vec::new());
        // Every job has a step for each machine. Some collections count machines from 1.
        for _ in 0..machines {
            route.push(line.next_within("a machine", 0, machines)?);
            durations.push(line.next("a duration")?);
        }
        Ok((ints(&route), ints(&durations)))
    };
    let explain = |error: Error| error.note("the file is read as a job shop: a machine and a duration for each step");
    let (machine, duration) = shop(source, job).map_err(explain)?.into_iter().unzip();
    Ok(vec![("machine".into(), Datum::List(machine)), ("duration".into(), Datum::List(duration))])
}

/// A line for each job: the number of steps, and for each the number of options and their pairs.
pub fn flexible_shop(source: &Source) -> Result<Parameters> {
    let job = |line: &mut Line, machines| {
        let steps = (0..line.next("the number of steps")?).map(|_| {
            let options = 0..line.next("the number of options")?;
            let option = |_| Ok(ints(&[line.next_within("a machine", 0, machines)?, line.next("a duration")?]));
            options.map(option).collect::<Result<_>>().map(Datum::List)
        });
        steps.collect::<Result<_>>().map(Datum::List)
    };
    Ok(vec![("options".into(), Datum::List(shop(source, job)?))])
}

/// The rows of numbers under a heading of a PSPLIB file.
fn section<'a>(source: &'a Source, heading: &str) -> Result<Vec<Line<'a>>> {
    let body =
        lines(source).skip_while(|line| !line.to_uppercase().replace(' ', "").starts_with(&heading.replace(' ', "")));
    let rows = body
        .take_while(|line| !line.starts_with('*'))
        .skip_while(|line| !line.starts_with(|c: char| c.is_ascii_digit()));
    let rows: Vec<_> = rows.map(|text| Line::new(source, text)).collect();
    if rows.is_empty() { Err(Error::new(format!("this PSPLIB file has no `{heading}` section"))) } else { Ok(rows) }
}

/// The number after the colon on the line of a PSPLIB file that starts with `label`, and that line.
fn property<'a>(source: &'a Source, label: &str) -> Option<(i64, Line<'a>)> {
    let text = lines(source).find(|line| line.trim_start_matches(['-', ' ']).starts_with(label))?;
    Some((text.split_once(':')?.1.split_whitespace().next()?.parse().ok()?, Line::new(source, text)))
}

/// A PSPLIB project with one mode for each task. Tasks count from 0, with the source and the sink among them.
pub fn project(source: &Source) -> Result<Parameters> {
    for kind in ["nonrenewable", "doubly constrained"] {
        if let Some((1.., line)) = property(source, kind) {
            return Err(line.error(format!("{kind} resources cannot be read, only renewable ones")));
        }
    }
    let (links, needs) = (section(source, "PRECEDENCE RELATIONS")?, section(source, "REQUESTS/DURATIONS")?);
    let count = property(source, "jobs").map_or(links.len() as i64, |(count, _)| count);
    let mut capacity = Vec::new();
    for mut line in section(source, "RESOURCE AVAILABILITIES")? {
        while !line.is_done() {
            capacity.push(line.next("a capacity")?);
        }
    }
    let tasks = |rows: Vec<Line>, read: &mut dyn FnMut(&mut Line) -> Result<Vec<i64>>| {
        let miscounted = rows[0].error(format!("the project has {count} tasks, but this section lists {}", rows.len()));
        let task = |(number, mut line): (i64, Line)| {
            line.next_within("the task's number", number, number)?;
            line.next_within("the mode", 1, 1).map_err(|error| error.note("each task must have a single mode"))?;
            let values = read(&mut line)?;
            line.finish().map(|()| ints(&values))
        };
        let tasks: Vec<_> = (1..).zip(rows).map(task).collect::<Result<_>>()?;
        if tasks.len() as i64 == count { Ok(Datum::List(tasks)) } else { Err(miscounted) }
    };
    let successors = tasks(links, &mut |line| {
        (0..line.next("the number of successors")?)
            .map(|_| Ok(line.next_within("a successor", 1, count)? - 1))
            .collect()
    })?;
    let mut duration = Vec::new();
    let demand = tasks(needs, &mut |line| {
        duration.push(line.next("a duration")?);
        capacity.iter().map(|_| line.next("a demand")).collect()
    })?;
    let named =
        [("duration", ints(&duration)), ("demand", demand), ("capacity", ints(&capacity)), ("successors", successors)];
    Ok(named.into_iter().map(|(name, datum)| (name.into(), datum)).collect())
}
