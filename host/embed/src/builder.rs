//! Putting a model together in Rust. It is written out as RON, so that one reader checks all models.

use std::fmt;

use serde::Serialize;

use crate::error::{Error, Result};
use crate::model::Model;

/// The parts of a model, in any order. Names may carry an index, and formulas are those of the model language.
///
/// It displays as the text of a model file, which is also what the messages of errors point into.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    /// The field of a model that each part belongs to, and its text.
    parts: Vec<(&'static str, String)>,
    goal: Option<String>,
    /// The first parameter that could not be written.
    error: Option<Error>,
}

/// The kind and the domain of a variable.
#[derive(Clone, Debug)]
#[must_use]
pub struct Var {
    kind: &'static str,
    fields: Vec<String>,
}

fn quoted(text: &str) -> String {
    ron::to_string(text).expect("any text can be written")
}

/// A parameter's value as RON.
pub(crate) fn datum(name: &str, value: impl Serialize) -> Result<String> {
    let options = ron::Options::default().with_default_extension(
        ron::extensions::Extensions::IMPLICIT_SOME | ron::extensions::Extensions::UNWRAP_NEWTYPES,
    );
    options.to_string(&value).map_err(|cause| Error::Input(format!("`{name}` cannot be a parameter: {cause}")))
}

impl Builder {
    /// A model with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names a plugin, which the solver looks for in its [folders](crate::Solver::plugins).
    pub fn plugin(self, name: &str) -> Self {
        self.add("plugins", quoted(name))
    }

    /// Adds a parameter: a number, a Boolean or a string, or lists, tuples and maps of them.
    pub fn param(self, name: &str, value: impl Serialize) -> Self {
        match datum(name, value) {
            Ok(text) => self.entry("params", name, &text),
            Err(error) => Self { error: self.error.or(Some(error)), ..self },
        }
    }

    /// Names a formula.
    pub fn def(self, name: &str, formula: &str) -> Self {
        self.entry("defs", name, &quoted(formula))
    }

    /// Adds a variable, or with an index one for each of its values.
    pub fn var(self, name: &str, Var { kind, fields }: Var) -> Self {
        self.entry("vars", name, &if kind == "Bool" { kind.into() } else { format!("{kind}({})", fields.join(", ")) })
    }

    /// Adds a condition that must hold.
    pub fn constraint(self, name: &str, formula: &str) -> Self {
        self.entry("constraints", name, &quoted(formula))
    }

    /// Adds an objective, which matters less than those before it.
    pub fn minimize(self, formula: &str) -> Self {
        self.add("objective", format!("Minimize({})", quoted(formula)))
    }

    /// As [`minimize`](Self::minimize), with larger values better.
    pub fn maximize(self, formula: &str) -> Self {
        self.add("objective", format!("Maximize({})", quoted(formula)))
    }

    /// Searches by a goal, in place of the automatic search.
    pub fn goal(self, formula: &str) -> Self {
        Self { goal: Some(quoted(formula)), ..self }
    }

    /// Parses the formulas and resolves their names.
    pub fn build(&self) -> Result<Model> {
        self.error.clone().map_or_else(|| Model::parse(&self.to_string()), Err)
    }

    fn entry(self, field: &'static str, name: &str, value: &str) -> Self {
        self.add(field, format!("{}: {value}", quoted(name)))
    }

    fn add(mut self, field: &'static str, text: String) -> Self {
        self.parts.push((field, text));
        self
    }
}

impl fmt::Display for Builder {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "Model(")?;
        for field in ["plugins", "params", "defs", "vars", "constraints", "objective"] {
            let (open, close) = if matches!(field, "plugins" | "objective") { ('[', ']') } else { ('{', '}') };
            let parts = self.parts.iter().filter(|part| part.0 == field);
            let lines: String = parts.map(|(_, text)| format!("        {text},\n")).collect();
            if !lines.is_empty() {
                writeln!(f, "    {field}: {open}\n{lines}    {close},")?;
            }
        }
        self.goal.iter().try_for_each(|goal| writeln!(f, "    search: Goal({goal}),"))?;
        writeln!(f, ")")
    }
}

impl Var {
    /// `true` or `false`.
    pub fn bool() -> Self {
        Self::of("Bool", None)
    }

    /// An integer of a set, such as `1..=9` or `{1, 3, 7}`.
    pub fn int(domain: &str) -> Self {
        Self::of("Int", Some(domain))
    }

    /// A member of a set of strings or tuples.
    pub fn one_of(set: &str) -> Self {
        Self::of("OneOf", Some(set))
    }

    /// A subset of a set.
    pub fn set(universe: &str) -> Self {
        Self::of("Set", Some(universe))
    }

    /// A real number of a range, such as `0.0..=1.5`.
    pub fn real(range: &str) -> Self {
        Self::of("Real", Some(range))
    }

    /// A stretch of time. Its fields are `size`, `length`, `start`, `end`, `optional` and `intensity`.
    pub fn interval() -> Self {
        Self::of("Interval", None)
    }

    /// An order of intervals. It may have the field `types`.
    pub fn sequence(intervals: &str) -> Self {
        Self::of("Sequence", None).with("of", intervals)
    }

    /// A state function. It may have the field `transitions`.
    pub fn state() -> Self {
        Self::of("State", None)
    }

    /// Gives a field its formula: `Var::interval().with("size", "hours[j]").with("optional", "true")`.
    pub fn with(mut self, field: &'static str, formula: &str) -> Self {
        self.fields.push(format!("{field}: {}", quoted(formula)));
        self
    }

    fn of(kind: &'static str, domain: Option<&str>) -> Self {
        Self { kind, fields: Vec::from_iter(domain.map(quoted)) }
    }
}
