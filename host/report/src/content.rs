//! What a report says. `page/content.js` describes the same fields to the scripts.

use std::collections::HashMap;
use std::path::Path;

use serde::Serialize;
use serde_json::Value as Json;
use tenon_formats::value::{Names, objective};
use tenon_model::{Model, Origin, Solution};

use crate::history::History;
use crate::schedule::Schedule;
use crate::tables::{Table, tables};

/// The most characters of a declaration that a conflict quotes.
const LONGEST_QUOTE: usize = 400;

#[derive(Default, Serialize)]
pub struct Content<'a> {
    pub version: &'static str,
    pub title: String,
    /// The model's file, its data files and its `--set` flags.
    pub inputs: Vec<String>,
    /// As in JSON, or `running`. `None` if nothing was solved.
    pub status: Option<&'static str>,
    pub verdict: String,
    pub notes: Vec<String>,
    pub fault: Option<String>,
    pub seconds: f64,
    pub objectives: Vec<Objective>,
    pub schedule: Option<Schedule>,
    pub tables: Vec<Table>,
    pub profile: Option<&'a [Cost]>,
    pub subsolvers: &'a [Subsolver],
    pub conflict: Option<Conflict>,
}

#[derive(Serialize)]
pub struct Objective {
    pub maximize: bool,
    /// These two are text, because JavaScript rounds large numbers.
    pub best: Option<String>,
    pub bound: Option<String>,
    /// The seconds, the best value and the bound at each change.
    pub history: Vec<(f64, Option<Json>, Option<Json>)>,
}

#[derive(Serialize)]
pub struct Conflict {
    pub heading: String,
    pub verdict: String,
    pub minimal: bool,
    pub members: Vec<Member>,
}

#[derive(Serialize)]
pub struct Member {
    pub name: String,
    pub place: String,
    pub source: String,
}

/// One line of a profile.
#[derive(Clone, Serialize)]
pub struct Cost {
    pub constraint: String,
    pub calls: u64,
    pub prunings: u64,
    pub failures: u64,
    pub seconds: f64,
}

/// What one method of the search has spent and gained.
#[derive(Clone, Serialize)]
pub struct Subsolver {
    pub name: String,
    pub effort: u64,
    pub seconds: f64,
    pub solutions: u64,
    pub bounds: u64,
}

impl Content<'_> {
    /// The same with the charts and tables of a solution, if there is one.
    pub fn showing(self, solved: Option<(&Model, &Solution)>) -> Self {
        let Some((model, solution)) = solved else { return self };
        let names = Names::new(model);
        let schedule = Schedule::new(&names, solution);
        Self { tables: tables(&names, solution, schedule.as_ref()), schedule, ..self }
    }
}

impl Objective {
    /// Each objective of a solve that ended after `seconds`, with the best values and bounds that its JSON has.
    pub fn all(model: &Model, ending: [&Option<Json>; 2], history: &History, seconds: f64) -> Vec<Self> {
        let describe = |(index, declared): (usize, &tenon_model::Objective)| {
            let own = |all: Option<Json>| match all? {
                Json::Array(each) => each.into_iter().nth(index),
                only => Some(only),
            };
            let [best, bound] = ending.map(|all| own(all.clone()));
            let shown = |values: &[i64]| own(objective(model, values));
            // Where the result has no bound, a doubt or a fault has withdrawn those that came before.
            let earlier = history.0.iter().map(|sample| {
                (sample.time.as_secs_f64(), shown(&sample.objectives), bound.as_ref().and(shown(&sample.bounds)))
            });
            Self {
                maximize: declared.maximize,
                history: earlier.chain([(seconds, best.clone(), bound.clone())]).collect(),
                best: best.as_ref().map(Json::to_string),
                bound: bound.as_ref().map(Json::to_string),
            }
        };
        model.objectives.iter().enumerate().map(describe).collect()
    }
}

impl Member {
    /// The members of a conflict, each quoted from its file.
    pub fn all<'a>(origins: impl Iterator<Item = &'a Origin>) -> Vec<Self> {
        let mut files = HashMap::new();
        let member = |origin: &Origin| {
            let (file, line) = (&origin.label.file, origin.label.line as usize);
            let lines = files.entry(file.clone()).or_insert_with(|| source_lines(Path::new(&**file)));
            let place = if line == 0 { String::new() } else { format!("{file}:{line}") };
            Self { name: origin.to_string(), place, source: quote(lines, line).unwrap_or_default() }
        };
        origins.map(member).collect()
    }
}

/// None for a pipe, which cannot be read twice, or for a `.nl` file, whose lines tell a person nothing.
fn source_lines(path: &Path) -> Vec<String> {
    let is_readable = path.is_file() && path.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("nl"));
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
