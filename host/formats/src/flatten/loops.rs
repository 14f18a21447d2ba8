//! Runs over the generators of an index or a comprehension, and refuses early what would never end.

use super::Flattener;
use super::value::Value;
use crate::error::{Error, Result, bail};
use crate::formula::{Generator, Pattern};
use crate::limits::{ITEMS, STEPS, too_long, too_many};

type Body<'a> = dyn FnMut(&mut Flattener) -> Result<()> + 'a;

/// Foresees from the rounds so far whether a loop will pass the limit on steps. It assumes that each
/// remaining round is as cheap as the cheapest so far, so a few costly rounds do not mislead it.
struct Forecast {
    rounds_left: u64,
    rounds_done: u64,
    started: u64,
    last: u64,
    cheapest: u64,
}

impl Forecast {
    fn new(rounds: u64, steps: u64) -> Self {
        Self { rounds_left: rounds, rounds_done: 0, started: steps, last: steps, cheapest: u64::MAX }
    }

    fn is_hopeless_after_round(&mut self, steps: u64) -> bool {
        self.cheapest = self.cheapest.min(steps - self.last);
        (self.last, self.rounds_left, self.rounds_done) = (steps, self.rounds_left - 1, self.rounds_done + 1);
        // The rounds of a triangular loop get cheaper, to half on average.
        steps - self.started > STEPS / 100
            && self.rounds_done >= 4
            && self.cheapest.saturating_mul(self.rounds_left) / 2 > STEPS
    }
}

impl Flattener {
    /// Calls `body` for each combination of values, with those values in `locals`.
    pub(super) fn for_each(&mut self, generators: &[Generator], body: &mut Body) -> Result<()> {
        self.run(generators, 1, body)
    }

    /// `repeats` is how often the generators before these are certain to get here.
    fn run(&mut self, generators: &[Generator], repeats: u64, body: &mut Body) -> Result<()> {
        let Some((generator, inner)) = generators.split_first() else { return body(self) };
        let place = generator.collection.span;
        let collection = self.eval(&generator.collection)?;
        let rounds = rounds(&collection).map_err(|error| error.at(place))?;
        let total = if generator.is_independent { rounds.saturating_mul(repeats) } else { rounds };
        if inner.is_empty() && generator.filter.is_none() && total > ITEMS {
            return Err(too_many().at(place));
        }
        if total > STEPS {
            return Err(too_long().at(place));
        }
        let repeats = if generator.filter.is_none() { total } else { 1 };
        let mut forecast = Forecast::new(rounds, self.steps);
        let mut round = |item: Value| {
            let outer = self.locals.len();
            let outcome = self.round(generator, &item, |this| this.run(inner, repeats, body));
            self.locals.truncate(outer);
            outcome
                .map_err(|error| error.binding(format!("{} = {item}", self.source.quote(generator.pattern_span))))?;
            if forecast.is_hopeless_after_round(self.steps) {
                return Err(too_long().at(place));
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
