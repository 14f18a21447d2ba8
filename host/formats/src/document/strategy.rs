//! Reads `search: Strategy(…)` and `Auto(…)`. Their choices are read as the flat model's own types, and their
//! formulas are kept beside them until there is data to evaluate them with.

use std::sync::Arc;

use serde::Deserialize;
use tenon_model::{
    Branch, Cutoff, Learn, Lns, Move, Neighbourhood, PartId, PartKind, Phase, Pick, Restart, Select, Strategy,
};

use super::read::Body;
use super::syntax::{Raw, SearchField, from_ron, trimmed};
use crate::error::{Error, Result};
use crate::formula::Ast;
use crate::source::Source;

/// The most brackets in the comments before a model.
const MAX_BRACKETS: usize = 1000;

/// The fields of `Strategy(…)`.
pub struct Fields<'a, 'b> {
    pub phases: &'b [PhaseFields<'a>],
    pub moves: Option<Raw<'a>>,
    pub learn: Option<Raw<'a>>,
    pub restart: Option<Raw<'a>>,
    pub lns: Option<&'b LnsFields<'a>>,
    pub monitors: &'b [Raw<'a>],
}

#[derive(Deserialize)]
#[serde(rename = "Phase", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct PhaseFields<'a> {
    vars: Raw<'a>,
    select: Option<Raw<'a>>,
    value: Option<Raw<'a>>,
    branch: Option<Raw<'a>>,
}

#[derive(Deserialize)]
#[serde(rename = "Lns", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct LnsFields<'a> {
    vars: Option<Raw<'a>>,
    neighbourhoods: Option<Raw<'a>>,
    failures: Option<std::num::NonZeroU64>,
    #[serde(default)]
    adaptive: bool,
    #[serde(default)]
    walk: bool,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
enum Supplied<'a> {
    Plugin(Raw<'a>),
}

/// A strategy that still lacks its variables and its calls.
#[derive(Debug, Default)]
pub struct Recipe {
    pub strategy: Strategy,
    /// Whether it only advises `Auto`, and the goal to start from if so.
    pub is_advice: bool,
    pub start: Option<Ast>,
    /// The variables of each phase.
    pub phases: Vec<Ast>,
    /// The variables of the neighbourhoods.
    pub relaxed: Option<Ast>,
    /// Each call of a plugin part, with the kind that its place needs.
    pub parts: Vec<(PartKind, Ast)>,
}

pub(super) fn recipe(body: &mut Body, fields: Fields) -> Result<Recipe> {
    let mut reader = Reader { body, recipe: Recipe::default() };
    let strategy = Strategy {
        phases: fields.phases.iter().map(|phase| reader.phase(phase)).collect::<Result<_>>()?,
        moves: reader.choices(fields.moves, PartKind::Move, Move::Plugin)?,
        learn: reader.optional(fields.learn, PartKind::Learner, Learn::Plugin)?,
        restart: fields.restart.map_or(Ok(Restart::default()), |raw| reader.restart(raw))?,
        lns: fields.lns.map(|lns| reader.lns(lns)).transpose()?,
        monitors: fields.monitors.iter().map(|call| reader.part(call, PartKind::Monitor)).collect::<Result<_>>()?,
        ..Strategy::default()
    };
    Ok(Recipe { strategy, ..reader.recipe })
}

/// The fields of `Auto(…)`.
pub(super) fn advice(
    body: &mut Body,
    start: Option<Raw>,
    phases: &[PhaseFields],
    neighbourhoods: Option<Raw>,
    monitors: &[Raw],
) -> Result<Recipe> {
    let lns = LnsFields { vars: None, neighbourhoods, failures: None, adaptive: true, walk: false };
    let lns = neighbourhoods.map(|_| &lns);
    let recipe = recipe(body, Fields { phases, moves: None, learn: None, restart: None, lns, monitors })?;
    Ok(Recipe { is_advice: true, start: start.map(|goal| body.formula(goal)).transpose()?, ..recipe })
}

/// The text of a model with another search. Its lines keep their numbers if `search` is one line.
pub(super) fn with_search(source: &Arc<Source>, search: &str) -> Result<String> {
    let (text, field) = (&*source.text, from_ron::<SearchField>(source, &source.text)?);
    if let Some(old) = field.search.map(trimmed) {
        let start = old.as_ptr().addr() - text.as_ptr().addr();
        let lines = "\n".repeat(old.matches('\n').count());
        return Ok(format!("{}{search}{lines}{}", &text[..start], &text[start + old.len()..]));
    }
    // The model's own bracket is the first that can be followed by the field.
    let texts = text.match_indices('(').map(|(at, _)| format!("{}search: {search}, {}", &text[..=at], &text[at + 1..]));
    let has_search = |text: &String| {
        let source = Source::new("", text.clone());
        from_ron::<SearchField>(&source, &source.text).is_ok_and(|field| field.search.is_some())
    };
    texts.take(MAX_BRACKETS).find(has_search).ok_or_else(|| Error::new(format!("`{search}` is no search")))
}

struct Reader<'a, 'b> {
    body: &'a mut Body<'b>,
    recipe: Recipe,
}

impl Reader<'_, '_> {
    fn error(&self, raw: Raw, message: &str) -> Error {
        Error::new(message).at(self.body.source.span_of(trimmed(raw)))
    }

    fn part(&mut self, call: Raw, kind: PartKind) -> Result<PartId> {
        self.recipe.parts.push((kind, self.body.formula(call)?));
        Ok(self.recipe.parts.len() - 1)
    }

    /// A built-in choice, or `Plugin("call(…)")`. For a neighbourhood the call alone will do.
    fn choice<'r, T: Deserialize<'r>>(&mut self, raw: Raw<'r>, kind: PartKind, plugin: fn(PartId) -> T) -> Result<T> {
        let text = trimmed(raw);
        if text.starts_with("Plugin") {
            let Supplied::Plugin(call) = from_ron(self.body.source, text)?;
            return self.part(call, kind).map(plugin);
        }
        if text.starts_with('"') && kind == PartKind::Neighbourhood {
            return self.part(raw, kind).map(plugin);
        }
        let note = format!("a plugin's {} is written `Plugin(\"name(..)\")`", kind.name());
        from_ron(self.body.source, text).map_err(|error| error.note(note))
    }

    fn optional<'r, T: Deserialize<'r>>(
        &mut self,
        raw: Option<Raw<'r>>,
        kind: PartKind,
        plugin: fn(PartId) -> T,
    ) -> Result<Option<T>> {
        raw.map(|raw| self.choice(raw, kind, plugin)).transpose()
    }

    /// No choice, one, or a list.
    fn choices<'r, T: Deserialize<'r>>(
        &mut self,
        raw: Option<Raw<'r>>,
        kind: PartKind,
        plugin: fn(PartId) -> T,
    ) -> Result<Vec<T>> {
        let items: Vec<Raw> = match raw {
            Some(list) if trimmed(list).starts_with('[') => from_ron(self.body.source, trimmed(list))?,
            _ => raw.into_iter().collect(),
        };
        items.into_iter().map(|item| self.choice(item, kind, plugin)).collect()
    }

    fn phase(&mut self, fields: &PhaseFields) -> Result<Phase> {
        self.recipe.phases.push(self.body.formula(fields.vars)?);
        Ok(Phase {
            vars: Vec::new(),
            sets: Vec::new(),
            select: self.choices(fields.select, PartKind::Evaluator, Select::Plugin)?,
            value: self.optional(fields.value, PartKind::ValueSelector, Pick::Plugin)?.unwrap_or_default(),
            operator: self.optional(fields.branch, PartKind::Operator, Branch::Plugin)?.unwrap_or_default(),
        })
    }

    fn restart(&self, raw: Raw) -> Result<Restart> {
        let example = "restarts are written `(cutoff: Luby(100), on_solution: false, nogoods: true)`";
        let restart: Restart = from_ron(self.body.source, trimmed(raw)).map_err(|error| error.note(example))?;
        match restart.cutoff {
            Cutoff::Constant(0) | Cutoff::Linear(0) | Cutoff::Luby(0) | Cutoff::Geometric(0, _) => {
                Err(self.error(raw, "a cutoff allows at least 1 failure"))
            }
            Cutoff::Geometric(_, base) if !(1.0..f64::INFINITY).contains(&base) => {
                Err(self.error(raw, "the base of a geometric cutoff is a number from 1 on"))
            }
            _ => Ok(restart),
        }
    }

    fn lns(&mut self, fields: &LnsFields) -> Result<Lns> {
        self.recipe.relaxed = fields.vars.map(|vars| self.body.formula(vars)).transpose()?;
        let mut lns = Lns { adaptive: fields.adaptive, walk: fields.walk, ..Lns::default() };
        lns.failures = fields.failures.map_or(lns.failures, Into::into);
        if let Some(raw) = fields.neighbourhoods {
            lns.neighbourhoods = self.choices(Some(raw), PartKind::Neighbourhood, Neighbourhood::Plugin)?;
            if lns.neighbourhoods.is_empty() {
                return Err(self.error(raw, "`lns` needs at least one neighbourhood"));
            }
            if lns.neighbourhoods.iter().any(|kind| matches!(kind, Neighbourhood::Keep(100..))) {
                return Err(self.error(raw, "`Keep` takes a percentage below 100, or nothing could change"));
            }
        }
        Ok(lns)
    }
}
