//! The shape of a model file, as `ron` reads it.
//!
//! `ron` gives no positions for the values that it accepts. Whatever a message may have to point at is
//! therefore kept as a raw slice of the file, whose address tells its place.

use std::fmt;
use std::marker::PhantomData;

use ron::extensions::Extensions;
use ron::value::RawValue;
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use tenon_model::Settings;

use super::strategy::{LnsFields, PhaseFields};
use crate::error::{Error, Result};
use crate::formula::Text;
use crate::limits::too_deep_in_data;
use crate::source::{Source, Span};

pub type Raw<'a> = &'a RawValue;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct Model<'a> {
    pub name: Option<String>,
    pub plugins: Vec<Raw<'a>>,
    pub params: Entries<'a, Raw<'a>>,
    pub defs: Entries<'a, Raw<'a>>,
    pub vars: Entries<'a, Var<'a>>,
    pub constraints: Entries<'a, Raw<'a>>,
    pub objective: Option<Raw<'a>>,
    pub search: Option<Raw<'a>>,
    pub settings: Settings,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub enum Var<'a> {
    Bool,
    Int(Raw<'a>),
    OneOf(Raw<'a>),
    Set(Raw<'a>),
    Real(Raw<'a>),
    Interval {
        size: Option<Raw<'a>>,
        length: Option<Raw<'a>>,
        start: Option<Raw<'a>>,
        end: Option<Raw<'a>>,
        optional: Option<Raw<'a>>,
        intensity: Option<Raw<'a>>,
    },
    Sequence {
        of: Raw<'a>,
        types: Option<Raw<'a>>,
    },
    State {
        transitions: Option<Raw<'a>>,
    },
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub enum Objective<'a> {
    Minimize(Raw<'a>),
    Maximize(Raw<'a>),
}

/// Any search but a bare `Auto`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub enum Search<'a> {
    Auto {
        start: Option<Raw<'a>>,
        #[serde(default)]
        phases: Vec<PhaseFields<'a>>,
        neighbourhoods: Option<Raw<'a>>,
        #[serde(default)]
        monitors: Vec<Raw<'a>>,
    },
    Goal(Raw<'a>),
    Strategy {
        #[serde(default)]
        phases: Vec<PhaseFields<'a>>,
        moves: Option<Raw<'a>>,
        learn: Option<Raw<'a>>,
        restart: Option<Raw<'a>>,
        lns: Option<LnsFields<'a>>,
        #[serde(default)]
        monitors: Vec<Raw<'a>>,
    },
}

/// A model, of which only the text of `search` is kept.
#[derive(Deserialize)]
#[serde(rename = "Model", bound(deserialize = "'de: 'a"))]
pub struct SearchField<'a> {
    pub search: Option<Raw<'a>>,
}

/// A map in the file's order, with its repeated keys still in it.
pub struct Entries<'a, T>(pub Vec<(Raw<'a>, T)>);

impl<T> Default for Entries<'_, T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de: 'a, 'a, T: Deserialize<'de>> Deserialize<'de> for Entries<'a, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Collect<'a, T>(PhantomData<(Raw<'a>, T)>);

        impl<'de: 'a, 'a, T: Deserialize<'de>> Visitor<'de> for Collect<'a, T> {
            type Value = Entries<'a, T>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a map with names as keys")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Entries)
            }
        }

        deserializer.deserialize_map(Collect(PhantomData))
    }
}

/// Reads `part`, a slice of `source`, as RON.
pub fn from_ron<'a, T: Deserialize<'a>>(source: &Source, part: &'a str) -> Result<T> {
    let options = ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME);
    options.from_str(part).map_err(|error| {
        let offset = |position: ron::error::Position| {
            let line = part.split('\n').nth(position.line - 1).unwrap_or(&part[part.len()..]);
            let column = line.char_indices().nth(position.col - 1).map_or(line.len(), |(at, _)| at);
            source.span_of(line).start as usize + column
        };
        let (start, end) = (offset(error.span.start), offset(error.span.end));
        let blank = source.text.get(start..end).map_or(0, |text| text.len() - text.trim_start().len());
        explain(&error.code).at(Span::new(start + blank, end))
    })
}

fn explain(code: &ron::Error) -> Error {
    let unknown = |what: &str, found: &str, expected: &[&'static str]| {
        let error = Error::new(format!("unknown {what} `{found}`")).suggest(found, expected.iter().copied());
        error.note(format!("expected one of: {}", expected.join(", ")))
    };
    match code {
        ron::Error::NoSuchStructField { expected, found, .. } => unknown("field", found, expected),
        ron::Error::NoSuchEnumVariant { expected, found, .. } => unknown("kind", found, expected),
        ron::Error::DuplicateStructField { field, .. } => Error::new(format!("the field `{field}` is repeated")),
        ron::Error::ExceededRecursionLimit => too_deep_in_data(),
        _ => {
            let message = code.to_string();
            let mut letters = message.chars();
            Error::new(letters.next().into_iter().flat_map(char::to_lowercase).chain(letters).collect::<String>())
        }
    }
}

/// The text of a value without the blanks and comments around it.
pub fn trimmed(raw: Raw<'_>) -> &str {
    let text = raw.get_ron().trim();
    // `RawValue::trim` parses the value again, which is only needed next to a comment.
    if text.contains("//") || text.contains("/*") { raw.trim().get_ron() } else { text }
}

/// The content of the string literal `literal`, a slice of `source`.
pub fn string(source: &Source, literal: &str) -> Result<Text> {
    let is_plain = |content: &&str| !content.contains(['"', '\\']);
    if let Some(content) = literal.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).filter(is_plain) {
        return Ok(Text { content: content.into(), anchors: vec![(0, source.span_of(content).start as usize)] });
    }
    let content: String = from_ron(source, literal)
        .map_err(|_| Error::new("expected a string in double quotes").at(source.span_of(literal)))?;
    let mut rest = literal.split_once('"').map_or(literal, |(_, rest)| rest);
    let mut anchors = vec![(0, source.span_of(rest).start as usize)];
    let mut decoded = 0;
    while !literal.starts_with('r')
        && let Some((plain, escape)) = rest.split_once('\\')
    {
        decoded += plain.len();
        let next_length = || content.get(decoded..).and_then(|rest| rest.chars().next()).map_or(0, char::len_utf8);
        let (written, meant) = match escape.chars().next() {
            Some('u') => (escape.find('}').map_or(1, |close| close + 1), next_length()),
            Some('x') => (3, 1),
            Some('\n') => (escape.len() - escape.trim_start().len(), 0),
            _ => (1, 1),
        };
        decoded += meant;
        rest = &escape[escape.ceil_char_boundary(written.min(escape.len()))..];
        anchors.push((decoded, source.span_of(rest).start as usize));
    }
    Ok(Text { content, anchors })
}
