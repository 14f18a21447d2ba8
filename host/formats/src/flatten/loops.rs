//! Runs over the generators of an index or a comprehension, and refuses early what would never end.

use tenon_model::Expr;

use super::Flattener;
use super::value::Value;
use crate::error::{Error, Result, bail};
use crate::formula::{Generator, Pattern};
use crate::limits::{CELLS, ITEMS, STEPS, too_big, too_long, too_many};

type Body<'a> = dyn FnMut(&mut Flattener) -> Result<()> + 'a;

/// If a loop may run over set variables: where its own `memberships` begin, and its `lacks`.
type OverSets<'a> = Option<(usize, &'a mut Vec<Expr>)>;

/// Foresees from the rounds so far whether a loop will pass a limit. It assumes that each remaining round is as
/// cheap as the cheapest so far, so a few costly rounds do not mislead it.
struct Forecast {
    rounds_left: u64,
    rounds_done: u64,
    started: u64,
    last: u64,
    cheapest: u64,
}

/// A limit, and how much of it a loop must have spent, in how many rounds, before it is judged.
struct Evidence {
    limit: u64,
    spent: u64,
    rounds: u64,
}

const OF_STEPS: Evidence = Evidence { limit: STEPS, spent: STEPS / 100, rounds: 4 };
/// Early rounds make the nodes that later ones share, so this takes more.
const OF_CELLS: Evidence = Evidence { limit: CELLS, spent: CELLS / 16, rounds: 16 };

impl Forecast {
    fn new(rounds: u64, used: u64) -> Self {
        Self { rounds_left: rounds, rounds_done: 0, started: used, last: used, cheapest: u64::MAX }
    }

    fn is_hopeless_after_round(&mut self, used: u64, needed: &Evidence) -> bool {
        self.cheapest = self.cheapest.min(used - self.last);
        (self.last, self.rounds_left, self.rounds_done) = (used, self.rounds_left - 1, self.rounds_done + 1);
        // The rounds of a triangular loop get cheaper, to half on average.
        used - self.started > needed.spent
            && self.rounds_done >= needed.rounds
            && self.cheapest.saturating_mul(self.rounds_left) / 2 > needed.limit
    }
}

impl Flattener {
    /// Calls `body` for each combination of values, with those values in `locals`.
    pub(super) fn for_each(&mut self, generators: &[Generator], body: &mut Body) -> Result<()> {
        self.run(generators, 1, None, body)
    }

    /// As [`Self::for_each`], also over all that set variables may have, with `memberships` saying whether they do.
    /// `lacks` gains the conditions under which one of those sets is needed but undefined.
    pub(super) fn for_each_member(
        &mut self,
        generators: &[Generator],
        lacks: &mut Vec<Expr>,
        body: &mut Body,
    ) -> Result<()> {
        self.run(generators, 1, Some((self.memberships.len(), lacks)), body)
    }

    /// Whether the index of a declaration has more members than the limit. Any fault in it is left for later.
    pub(super) fn has_too_many(&mut self, index: &[Generator]) -> bool {
        // The size of a product is known before its first round.
        if index.iter().all(|generator| generator.is_independent && generator.filter.is_none()) {
            return false;
        }
        let (locals, steps, mut count) = (std::mem::take(&mut self.locals), self.steps, 0);
        let last = index.split_last().filter(|(last, _)| last.filter.is_none());
        let _ = self.for_each(last.map_or(index, |(_, outer)| outer), &mut |this| {
            count += last.map_or(Ok(1), |(last, _)| rounds(&this.eval(&last.collection)?))?.min(ITEMS + 1);
            if count > ITEMS { Err(too_many()) } else { Ok(()) }
        });
        (self.locals, self.steps) = (locals, steps);
        count > ITEMS
    }

    /// `repeats` is how often the generators before these are certain to get here.
    fn run(&mut self, generators: &[Generator], repeats: u64, mut sets: OverSets, body: &mut Body) -> Result<()> {
        let Some((generator, inner)) = generators.split_first() else { return body(self) };
        let place = generator.collection.span;
        let (mut collection, mut conditions) = (self.eval(&generator.collection)?, Vec::new());
        if let (Value::SetVar(set), Some((own, lacks))) = (&collection, &mut sets) {
            for &need in &set.needs {
                let unmet = self.node(tenon_model::Node::Not(need));
                lacks.push(self.node(tenon_model::Node::And([&self.memberships[*own..], &[unmet]].concat().into())));
            }
            let elements;
            (elements, conditions) = self.members_of(set).map_err(|error| error.at(place))?.into_iter().unzip();
            collection = Value::list(elements)?;
        }
        let mut conditions = conditions.into_iter();
        let rounds = rounds(&collection).map_err(|error| error.at(place))?;
        let total = if generator.is_independent { rounds.saturating_mul(repeats) } else { rounds };
        if inner.is_empty() && generator.filter.is_none() && total > ITEMS {
            return Err(too_many().at(place));
        }
        if total > STEPS {
            return Err(too_long().at(place));
        }
        let repeats = if generator.filter.is_none() { total } else { 1 };
        let (mut time, mut size) = (Forecast::new(rounds, self.steps), Forecast::new(rounds, self.cells));
        let mut round = |item: Value| {
            let (outer, memberships) = (self.locals.len(), self.memberships.len());
            self.memberships.extend(conditions.next());
            let sets = sets.as_mut().map(|(own, lacks)| (*own, &mut **lacks));
            let outcome = self.round(generator, &item, |this| this.run(inner, repeats, sets, body));
            self.memberships.truncate(memberships);
            self.locals.truncate(outer);
            outcome
                .map_err(|error| error.binding(format!("{} = {item}", self.source.quote(generator.pattern_span))))?;
            if time.is_hopeless_after_round(self.steps, &OF_STEPS) {
                return Err(too_long().at(place));
            }
            // A filter may pass only the first rounds.
            if size.is_hopeless_after_round(self.cells, &OF_CELLS) && generator.filter.is_none() {
                return Err(too_big().at(place));
            }
            self.check_limits().map_err(|error| error.at(place))
        };
        match &collection {
            Value::Ints(set) => set.iter().map(Value::int).try_for_each(round),
            _ => collection.stored().iter().flat_map(|list| &list.items).try_for_each(|item| round(item.clone())),
        }
    }

    fn round(&mut self, generator: &Generator, item: &Value, rest: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.steps += 1;
        self.bind(&generator.pattern, item).map_err(|error| error.at(generator.pattern_span))?;
        let passes = |_: &mut Self, value: &Value| match value {
            Value::Condition(_) => Err(Error::new("a `where` filter cannot depend on variables")
                .help("move the condition into the formula: `c => ..` or `if c then .. else 0`")),
            _ => value.as_bool(),
        };
        match &generator.filter {
            Some(filter) if !self.eval_as(filter, passes)? => Ok(()),
            _ => rest(self),
        }
    }

    fn bind(&mut self, pattern: &Pattern, item: &Value) -> Result<()> {
        match (pattern, item) {
            (Pattern::Name(..), _) => self.locals.push(item.clone()),
            (Pattern::Tuple(parts), Value::List(list)) if parts.len() == list.items.len() => {
                parts.iter().zip(&list.items).try_for_each(|(part, item)| self.bind(part, item))?;
            }
            (Pattern::Tuple(parts), _) => bail!("expected a tuple of {} parts, found {}", parts.len(), item.describe()),
        }
        Ok(())
    }
}

fn rounds(collection: &Value) -> Result<u64> {
    match collection {
        Value::Table(table) if !table.is_indexed => Err(ambiguous_map()),
        _ => super::convert::length(collection),
    }
}

/// Python runs over the keys of a map and an indexed name over its members, so neither is guessed.
pub fn ambiguous_map() -> Error {
    Error::new("`in` needs a list, a set or a range, and this is a map").help("write `keys(..)` or `values(..)`")
}
