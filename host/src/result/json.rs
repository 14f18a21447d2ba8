//! Results as JSON.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::ser::Formatter;
use tenon_model::Solution;

use super::value::Names;
use super::{Cost, Outcome, Stats, Subsolver};
use crate::process::Stop;
use crate::terminal::steers;

/// The `format` and `version` of a saved result.
pub const FORMAT: &str = "tenon-result";
pub const VERSION: u64 = 1;

#[derive(Serialize)]
struct Document<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    format: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    version: Option<u64>,
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    objective: Option<&'a serde_json::Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bound: Option<&'a serde_json::Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    solutions: Option<Vec<Assignment<'a>>>,
    stats: &'a Stats,
    #[serde(skip_serializing_if = "Option::is_none")]
    stopped: Option<Stop>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    profile: Option<&'a [Cost]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    subsolvers: Option<&'a [Subsolver]>,
}

/// A solution as a map from names to values.
pub struct Assignment<'a>(pub &'a Names<'a>, pub &'a Solution);

impl Serialize for Assignment<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_map(self.0.values(self.1))
    }
}

/// Writes a result; one that is `saved` also says what it is.
pub fn write(out: &mut dyn Write, outcome: &Outcome, saved: bool) -> io::Result<()> {
    let names = outcome.names();
    let solutions = outcome.solutions.iter().map(|solution| Assignment(&names, solution)).collect();
    write_line(out, &Document { solutions: Some(solutions), ..Document::new(outcome, saved) })
}

/// Writes a solution of a result that is written as it is found. The one with the `number` 1 begins the result.
pub fn write_solution(
    out: &mut dyn Write,
    names: &Names,
    number: usize,
    solution: &Solution,
    saved: bool,
) -> io::Result<()> {
    let mut text = match number {
        1 if saved => format!(r#"{{"format":"{FORMAT}","version":{VERSION},"solutions":["#).into_bytes(),
        1 => br#"{"solutions":["#.into(),
        _ => b",".into(),
    };
    Assignment(names, solution).serialize(&mut serde_json::Serializer::with_formatter(&mut text, Escaping))?;
    out.write_all(&text)
}

/// Ends the result that [`write_solution`] has begun.
pub fn write_after_solutions(out: &mut dyn Write, outcome: &Outcome) -> io::Result<()> {
    let mut object = Vec::new();
    write_line(&mut object, &Document::new(outcome, false))?;
    out.write_all(&[b"],", &object[1..]].concat())
}

impl<'a> Document<'a> {
    /// All but the solutions.
    fn new(outcome: &'a Outcome, saved: bool) -> Self {
        Self {
            format: saved.then_some(FORMAT),
            version: saved.then_some(VERSION),
            status: outcome.status.name(),
            objective: outcome.objective.as_ref(),
            bound: outcome.bound.as_ref(),
            solutions: None,
            stats: &outcome.stats,
            stopped: outcome.stopped,
            error: outcome.fault.as_ref().map(|fault| fault.message()),
            profile: outcome.profile.as_deref(),
            subsolvers: outcome.shows_subsolvers.then_some(&outcome.subsolvers),
        }
    }
}

/// Writes one line of JSON that is safe to show on a terminal.
pub fn write_line(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    // Serde writes in small pieces, which are slow through `dyn`.
    let mut out = io::BufWriter::new(out);
    value.serialize(&mut serde_json::Serializer::with_formatter(&mut out, Escaping))?;
    out.write_all(b"\n")?;
    out.flush()
}

/// Also escapes the control characters that JSON would allow.
struct Escaping;

impl Formatter for Escaping {
    fn write_string_fragment<W: ?Sized + Write>(&mut self, out: &mut W, mut text: &str) -> io::Result<()> {
        while let Some((at, c)) = text.char_indices().find(|&(_, c)| steers(c)) {
            write!(out, "{}\\u{:04x}", &text[..at], c as u32)?;
            text = &text[at + c.len_utf8()..];
        }
        out.write_all(text.as_bytes())
    }
}
