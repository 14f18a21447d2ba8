//! Turns the RON of a model file into a [`Document`].

use std::sync::Arc;

use rustc_hash::FxHashMap;
use tenon_model::Label;

use super::order::evaluation_order;
use super::strategy::{Fields, advice, recipe};
use super::syntax::{self, Raw, from_ron, string, trimmed};
use super::{Declaration, Document, Field, Global, IntervalFields, Var};
use crate::error::{Error, Result};
use crate::formula::{self, Ast, Generator, Resolver, Scope, Text};
use crate::source::{Source, Span};

pub fn document(source: &Arc<Source>) -> Result<Document> {
    if source.text.trim().is_empty() {
        return Err(Error::new("the file is empty").help("a model is written `Model(vars: {..}, constraints: {..})`"));
    }
    let file: syntax::Model = from_ron(source, &source.text)?;
    let newlines = source.text.match_indices('\n').map(|(offset, _)| offset as u32).collect();
    let mut reader = Reader { source, newlines, scope: Scope::default() };
    let (plugins, plugin_spans) = reader.plugins(&file.plugins)?;

    // All names are known before any formula is read, because declarations come in any order.
    let keys = file.params.0.iter().chain(&file.defs.0).map(|entry| entry.0);
    let keys = reader.keys(keys.chain(file.vars.0.iter().map(|entry| entry.0)))?;
    for (position, key) in keys.iter().enumerate() {
        if !formula::is_name(&key.name) {
            let error = Error::new(format!("`{}` cannot be used as a name", key.name)).at(key.span);
            return Err(error.help("a name is letters, digits and `_`, starts with no digit, and is no keyword"));
        }
        reader.scope.globals.insert(key.name.clone(), position);
    }
    let mut keys = keys.into_iter();
    let mut globals = Vec::new();
    for (&(_, value), key) in file.params.0.iter().zip(&mut keys) {
        if !key.index.is_empty() {
            let error = Error::new("a parameter takes no index").at(key.span);
            return Err(error.help("give it a list or a map as its value, or move it to `defs`"));
        }
        globals.push(reader.declare(key, |_| Ok(Global::Param(from_ron(source, value.get_ron())?)))?);
    }
    for (&(_, value), key) in file.defs.0.iter().zip(&mut keys) {
        globals.push(reader.declare(key, |body| Ok(Global::Def(body.formula(value)?)))?);
    }
    for ((_, var), key) in file.vars.0.iter().zip(keys) {
        globals.push(reader.declare(key, |body| Ok(Global::Var(body.var(var)?)))?);
    }

    let keys = reader.keys(file.constraints.0.iter().map(|entry| entry.0))?;
    let constraints = (keys.into_iter().zip(&file.constraints.0))
        .map(|(key, entry)| reader.declare(key, |body| body.formula(entry.1)))
        .collect::<Result<_>>()?;
    let objectives = file.objective.map_or(Ok(Vec::new()), |objective| reader.objectives(trimmed(objective)))?;
    let (mut goal, mut strategy) = (None, None);
    if let Some(whole) = file.search.filter(|&raw| trimmed(raw) != "Auto") {
        let key = Key { name: "search".into(), span: source.span_of(first_word(whole)), index: Vec::new() };
        match from_ron(source, trimmed(whole))? {
            syntax::Search::Auto { start, ref phases, neighbourhoods, ref monitors } => {
                strategy = Some(reader.declare(key, |body| advice(body, start, phases, neighbourhoods, monitors))?);
            }
            syntax::Search::Goal(raw) => {
                goal = Some(reader.declare(reader.field_key("search", raw), |body| body.formula(raw))?)
            }
            syntax::Search::Strategy { ref phases, moves, learn, restart, ref lns, ref monitors } => {
                let fields = Fields { phases, moves, learn, restart, lns: lns.as_ref(), monitors };
                strategy = Some(reader.declare(key, |body| recipe(body, fields))?);
            }
        }
    }
    Ok(Document {
        source: source.clone(),
        name: file.name,
        plugins,
        plugin_spans,
        settings: file.settings,
        order: evaluation_order(&globals)?,
        globals,
        constraints,
        objectives,
        goal,
        strategy,
        functions: reader.scope.functions,
    })
}

fn first_word(raw: Raw<'_>) -> &str {
    trimmed(raw).split(|letter: char| !letter.is_alphabetic()).next().unwrap_or_default()
}

struct Key {
    name: String,
    span: Span,
    index: Vec<Generator>,
}

struct Reader<'a> {
    source: &'a Source,
    newlines: Vec<u32>,
    scope: Scope,
}

impl Reader<'_> {
    fn line(&self, span: Span) -> u32 {
        1 + self.newlines.partition_point(|&newline| newline < span.start) as u32
    }

    fn plugins(&self, raws: &[Raw]) -> Result<(Vec<String>, Vec<Span>)> {
        let (mut names, mut spans) = (Vec::new(), Vec::new());
        for raw in raws {
            let literal = trimmed(raw);
            let (name, span) = (string(self.source, literal)?.content, self.source.span_of(literal));
            if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-') {
                let error = Error::new(format!("`{name}` is not a plugin name")).at(span);
                return Err(error.help("a plugin is named with letters, digits, `_` and `-`, never by a path"));
            }
            if names.contains(&name) {
                return Err(Error::new(format!("the plugin `{name}` is repeated")).at(span));
            }
            names.push(name);
            spans.push(span);
        }
        Ok((names, spans))
    }

    /// Parses keys that share one set of names.
    fn keys<'r>(&self, raws: impl Iterator<Item = Raw<'r>>) -> Result<Vec<Key>> {
        let mut seen = FxHashMap::default();
        let parse = |raw| {
            let text = string(self.source, trimmed(raw))?;
            let bracket = text.content.find('[');
            let head = &text.content[..bracket.unwrap_or(text.content.len())];
            let (name, span) = (head.trim().to_string(), text.span(0, head.len()));
            if name.is_empty() || name.contains(char::is_control) {
                return Err(Error::new("a key starts with a name, which has no control characters").at(span));
            }
            if let Some(first) = seen.insert(name.clone(), span) {
                let error = Error::new(format!("the name `{name}` is repeated")).at(span);
                return Err(error.note(format!("it is also declared on line {}", self.line(first))));
            }
            let index = bracket.map_or(Ok(Vec::new()), |from| formula::parse_index(&text, from))?;
            Ok(Key { name, span, index })
        };
        raws.map(parse).collect()
    }

    /// The key of a formula that is known by its field.
    fn field_key(&self, name: &str, formula: Raw) -> Key {
        Key { name: name.into(), span: self.source.span_of(trimmed(formula)), index: Vec::new() }
    }

    fn declare<T>(&mut self, key: Key, read: impl FnOnce(&mut Body) -> Result<T>) -> Result<Declaration<T>> {
        let Key { name, span, mut index } = key;
        let label = Arc::new(Label { name, file: self.source.name.clone(), line: self.line(span) });
        let mut body = Body { source: self.source, resolver: Resolver::new(&mut self.scope) };
        body.resolver.generators(&mut index)?;
        Ok(Declaration { label, span, index, body: read(&mut body)?, uses: body.resolver.uses })
    }

    fn objectives(&mut self, text: &str) -> Result<Vec<Declaration<(Ast, bool)>>> {
        let objectives: Vec<syntax::Objective> = if text.starts_with('[') {
            from_ron(self.source, text)?
        } else {
            let help = "an objective is `Minimize(\"..\")`, `Maximize(\"..\")` or a list of them";
            vec![from_ron(self.source, text).map_err(|error| error.help(help))?]
        };
        let declare = |objective| {
            let (syntax::Objective::Minimize(raw) | syntax::Objective::Maximize(raw)) = objective;
            let maximize = matches!(objective, syntax::Objective::Maximize(_));
            self.declare(self.field_key("objective", raw), |body| Ok((body.formula(raw)?, maximize)))
        };
        objectives.into_iter().map(declare).collect()
    }
}

/// Reads the formulas of one declaration, with its index in scope.
pub(super) struct Body<'a> {
    pub source: &'a Source,
    resolver: Resolver<'a>,
}

impl Body<'_> {
    pub fn formula(&mut self, raw: Raw) -> Result<Ast> {
        Ok(self.field(raw)?.formula)
    }

    fn field(&mut self, raw: Raw) -> Result<Field> {
        let literal = trimmed(raw);
        let span = self.source.span_of(literal);
        // Numbers and Booleans are spelled alike in RON and in formulas, so they need no quotes.
        let is_number = || !literal.starts_with('"') && literal.replace('_', "").parse::<f64>().is_ok();
        let text = if matches!(literal, "true" | "false") || is_number() {
            Text { content: literal.into(), anchors: vec![(0, span.start as usize)] }
        } else {
            let help = |error: Error| error.help(format!("a formula is a string: \"{}\"", self.source.quote(span)));
            string(self.source, literal).map_err(help)?
        };
        let mut formula = formula::parse(&text)?;
        Ok(Field { varies: self.resolver.formula(&mut formula)?, formula })
    }

    fn optional(&mut self, raw: Option<Raw>) -> Result<Option<Field>> {
        raw.map(|raw| self.field(raw)).transpose()
    }

    fn var(&mut self, var: &syntax::Var) -> Result<Var> {
        Ok(match *var {
            syntax::Var::Bool => Var::Bool,
            syntax::Var::Int(domain) => Var::Int(self.field(domain)?),
            syntax::Var::OneOf(members) => Var::OneOf(self.field(members)?),
            syntax::Var::Set(universe) => Var::Set(self.field(universe)?),
            syntax::Var::Real(domain) => Var::Real(self.field(domain)?),
            syntax::Var::Interval { size, length, start, end, optional, intensity } => {
                Var::Interval(Box::new(IntervalFields {
                    size: self.optional(size)?,
                    length: self.optional(length)?,
                    start: self.optional(start)?,
                    end: self.optional(end)?,
                    optional: self.optional(optional)?,
                    intensity: self.optional(intensity)?,
                }))
            }
            syntax::Var::Sequence { of, types } => Var::Sequence { of: self.field(of)?, types: self.optional(types)? },
            syntax::Var::State { transitions } => Var::State { transitions: self.optional(transitions)? },
        })
    }
}
