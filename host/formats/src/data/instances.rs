//! The standard text formats of scheduling benchmarks.

use super::Datum;
use crate::error::{Error, Result};
use crate::number::bounded;
use crate::source::{Source, shorten};

type Parameters = Vec<(String, Datum)>;

pub fn ints(values: &[i64]) -> Datum {
    Datum::List(values.iter().copied().map(Datum::int).collect())
}

/// The lines that are neither blank nor comments.
pub fn lines(source: &Source) -> impl Iterator<Item = &str> {
    source.text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// The numbers on one line, read from left to right.
#[derive(Clone)]
pub struct Line<'a> {
    source: &'a Source,
    pub text: &'a str,
    words: std::str::SplitWhitespace<'a>,
}

impl<'a> Line<'a> {
    pub fn new(source: &'a Source, text: &'a str) -> Self {
        Self { source, text, words: text.split_whitespace() }
    }

    pub fn error(&self, message: String) -> Error {
        Error::new(message).at(self.source.span_of(self.text))
    }

    pub fn next(&mut self, what: &str) -> Result<i64> {
        self.next_within(what, 0, tenon_model::LIMIT)
    }

    pub fn next_within(&mut self, what: &str, low: i64, high: i64) -> Result<i64> {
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

    /// Whether it starts with two whole numbers.
    pub fn has_counts(&self) -> bool {
        self.words.clone().take(2).filter(|word| word.bytes().all(|byte| byte.is_ascii_digit())).count() == 2
    }

    /// The words that are still to be read.
    pub fn rest(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.words.clone()
    }

    pub fn skip_rest(&mut self) {
        self.words.by_ref().for_each(drop);
    }

    pub fn is_done(&self) -> bool {
        self.words.clone().next().is_none()
    }

    fn finish(mut self) -> Result<()> {
        let surplus = |word| Err(Error::new("expected the end of the line").at(self.source.span_of(word)));
        self.words.next().map_or(Ok(()), surplus)
    }
}

/// The line that counts jobs and machines, with those counts, and the lines after it. Those before it are titles.
pub fn shop(source: &Source) -> Result<(Line<'_>, i64, i64, Vec<Line<'_>>)> {
    let mut lines = lines(source).map(|text| Line::new(source, text)).skip_while(|line| !line.has_counts());
    let mut head = lines.next().ok_or_else(|| Error::new("no line has the numbers of jobs and machines"))?;
    let (jobs, machines) = (head.next("the number of jobs")?, head.next("the number of machines")?);
    // Rules of `+` or the like set off the instances in OR-Library's files.
    let is_rule = |line: &Line| ["+++", "---", "===", "***"].iter().any(|rule| line.text.starts_with(rule));
    Ok((head, jobs, machines, lines.filter(|line| !is_rule(line) && line.text != "EOF").collect()))
}

/// Reads each line with `job`. `head` is the line that announces `count` of them.
pub fn jobs<T>(head: &Line, count: i64, lines: Vec<Line>, job: impl Fn(&mut Line) -> Result<T>) -> Result<Vec<T>> {
    let read = |mut line: Line| job(&mut line).and_then(|job| line.finish().map(|()| job));
    let jobs: Vec<_> = lines.into_iter().map(read).collect::<Result<_>>()?;
    if jobs.len() as i64 != count {
        return Err(head.error(format!("this line announces {count} jobs, but {} follow", jobs.len())));
    }
    Ok(jobs)
}

/// A line for each job: the number of steps, and for each the number of options and their pairs.
pub fn flexible_shop(source: &Source) -> Result<Parameters> {
    let (head, count, machines, lines) = shop(source)?;
    let job = |line: &mut Line| {
        let steps = (0..line.next("the number of steps")?).map(|_| {
            let options = 0..line.next("the number of options")?;
            let option = |_| Ok(ints(&[line.next_within("a machine", 0, machines)?, line.next("a duration")?]));
            options.map(option).collect::<Result<_>>().map(Datum::List)
        });
        steps.collect::<Result<_>>().map(Datum::List)
    };
    Ok(vec![("options".into(), Datum::List(jobs(&head, count, lines, job)?))])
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
