//! Subscripts, with constants and with variables.

use std::hash::{Hash, Hasher};
use std::mem::discriminant;
use std::rc::Rc;
use std::sync::Arc;

use tenon_model::{Expr, Lookup, Node, Rows};

use super::Flattener;
use super::collection::Table;
use super::keys::{hash_key, same_key};
use super::logic::Sort;
use super::value::{Value, abridged};
use crate::error::{Error, Result};
use crate::formula::{Ast, Kind};
use crate::limits::{NESTING, too_deep};
use crate::source::Span;

/// A collection and the form of the subscripts on it, which together decide what can be chosen.
pub struct Selector {
    base: Value,
    indices: Vec<Value>,
}

impl Selector {
    /// The selector holds the collection, so no other can get its address.
    fn address(&self) -> usize {
        self.base.stored().map_or(0, |list| Rc::as_ptr(list).addr())
    }
}

impl PartialEq for Selector {
    fn eq(&self, other: &Self) -> bool {
        let alike = |pair: (&Value, &Value)| match pair {
            (Value::Term(_), Value::Term(_)) => true,
            (Value::Choice(_, a), Value::Choice(_, b)) => a == b,
            (a, b) => same_key(std::slice::from_ref(a), std::slice::from_ref(b)),
        };
        (self.address(), self.indices.len()) == (other.address(), other.indices.len())
            && discriminant(&self.base) == discriminant(&other.base)
            && self.indices.iter().zip(&other.indices).all(alike)
    }
}

impl Eq for Selector {}

impl Hash for Selector {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.address(), hash_key(&self.indices)).hash(hasher);
    }
}

/// The entries that the variables in a subscript can reach.
#[derive(Clone)]
pub struct Selection {
    keys: Rows,
    values: Arc<[Expr]>,
    sort: Sort,
    /// The first key, if the keys are consecutive integers.
    first: Option<i64>,
    /// The entries, if they have no single number each. `values` then has their positions here.
    entries: Option<Rc<[Value]>>,
}

#[derive(Default)]
struct Reached {
    key: Vec<i64>,
    keys: Vec<i64>,
    values: Vec<Value>,
}

impl Flattener {
    pub(super) fn subscript(&mut self, base: &Ast, indices: &[Ast]) -> Result<Value> {
        let mut parts = self.spare_parts.pop().unwrap_or_default();
        let value = self.subscript_with(base, indices, &mut parts);
        parts.clear();
        self.spare_parts.push(parts);
        value
    }

    fn subscript_with(&mut self, base: &Ast, indices: &[Ast], parts: &mut Vec<Value>) -> Result<Value> {
        for index in indices {
            match self.eval(index)? {
                tuple @ Value::List(_) => tuple.push_parts(parts),
                part => parts.push(part),
            }
            if parts.len() > NESTING {
                return Err(too_deep());
            }
        }
        match base.kind {
            Kind::Global(global) if self.globals[global].is_none() => {
                let (member, used) = self.own_member(parts)?;
                self.descend(member, &parts[used..], base.span)
            }
            _ => self.eval(base).and_then(|value| self.descend(value, parts, base.span)),
        }
    }

    /// Follows `parts` into `value`, which is written at `place`.
    pub(super) fn descend(&mut self, value: Value, mut parts: &[Value], place: Span) -> Result<Value> {
        let (mut current, all) = (&value, parts);
        while let Some(part) = parts.first() {
            if let Value::Table(table) = current
                && let Some((key, rest)) = parts.split_at_checked(table.keys.arity.max(1))
            {
                if !key.iter().all(Value::is_key) {
                    return self.select(current, parts);
                }
                if let Some(member) = table.get(key) {
                    (current, parts) = (member, rest);
                    continue;
                }
                return self.fault(|| self.missing(current, key, &all[..all.len() - parts.len()], place));
            }
            if !part.is_key() || matches!(current, Value::Choice(..) | Value::Undefined) {
                return self.select(current, parts);
            }
            let Some(child) = child(current, part)? else {
                return self.fault(|| self.missing(current, &parts[..1], &all[..all.len() - parts.len()], place));
            };
            (current, parts) = (child, &parts[1..]);
        }
        Ok(current.clone())
    }

    /// The error for `key` not being in `collection`, which `path` led to.
    fn missing(&self, collection: &Value, key: &[Value], path: &[Value], place: Span) -> Error {
        let mut name = self.source.quote(place);
        if !path.is_empty() {
            name = format!("{name}[{}]", abridged(path));
        }
        let Value::Table(table) = collection else {
            let length = collection.stored().map_or(0, |list| list.items.len());
            return Error::new(format!("the subscript {} is outside `{name}`", key[0]))
                .note(format!("its positions are 0..<{length}"));
        };
        let error = Error::new(format!("`{name}` has no entry [{}]", abridged(key)));
        let keys = (0..table.keys.len()).map(|position| table.keys.get(position));
        let error = match (keys.clone().next(), keys.clone().next_back()) {
            (Some(first), Some(last)) => {
                error.note(format!("its keys run from [{}] to [{}]", abridged(first), abridged(last)))
            }
            _ => error.note("it is empty"),
        };
        key.iter().enumerate().fold(error, |error, (at, part)| {
            let Value::Text(word) = part else { return error };
            let words =
                keys.clone().filter_map(|key| if let Value::Text(word) = &key[at] { Some(&**word) } else { None });
            if words.clone().any(|known| known == &**word) { error } else { error.suggest(word, words) }
        })
    }

    /// A subscript of which some part depends on variables.
    fn select(&mut self, base: &Value, parts: &[Value]) -> Result<Value> {
        if parts.iter().chain([base]).any(|part| matches!(part, Value::Undefined)) {
            return Ok(Value::Undefined);
        }
        let mut indices = Vec::with_capacity(parts.len() + 1);
        // A part of a chosen tuple is that part of the symbol that is chosen.
        indices.extend(matches!(base, Value::Choice(..)).then(|| base.clone()));
        for part in parts {
            let is_ready = part.is_key() || matches!(part, Value::Choice(..));
            indices.push(if is_ready { part.clone() } else { Value::Term(self.integer(part)?) });
        }
        let variable =
            |index: &Value| if let Value::Term(expr) | Value::Choice(expr, _) = index { Some(*expr) } else { None };
        let key: Box<[Expr]> = indices.iter().filter_map(variable).collect();
        let selector = Selector { base: base.clone(), indices };
        let Selection { keys, values, sort, first, entries } = match self.selections.get(&selector) {
            Some(known) => known.clone(),
            None => {
                let selection = self.selection(&selector, key.len())?;
                self.selections.insert(selector, selection.clone());
                selection
            }
        };
        let node = match first {
            _ if values.is_empty() => return Ok(Value::Undefined),
            Some(0) => Node::Element(key[0], values),
            Some(first) => Node::Element(self.node(Node::Sum([(1, key[0])].into(), -first)), values),
            None => Node::Lookup(Box::new(Lookup { key, keys, values })),
        };
        if let Some(entries) = entries {
            let position = if let Node::Element(position, _) = node { position } else { self.node(node) };
            return self.choose_at(position, &entries);
        }
        let chosen = self.node(node);
        Ok(if let Sort::Condition = sort { self.is_one(chosen) } else { self.of_sort(chosen, &sort) })
    }

    fn selection(&mut self, Selector { base, indices }: &Selector, width: usize) -> Result<Selection> {
        let mut reached = Reached::default();
        self.reach(base, indices, &mut reached)?;
        let Reached { mut keys, mut values, .. } = reached;
        self.cells += (keys.len() + values.len()) as u64;
        self.check_limits()?;
        if width == 1 && !keys.is_sorted() {
            let mut entries: Vec<_> = keys.into_iter().zip(values).collect();
            entries.sort_unstable_by_key(|entry| entry.0);
            (keys, values) = entries.into_iter().unzip();
        }
        let first = keys.first().copied().filter(|_| width == 1 && keys.windows(2).all(|pair| pair[0] + 1 == pair[1]));
        let entries = values.iter().any(Value::is_compound).then(|| Rc::from(&values[..]));
        if entries.is_some() {
            values = (0..values.len() as i64).map(Value::int).collect();
        }
        let (exprs, sort) = self.unify(&values)?;
        Ok(Selection { keys: Rows::new(values.len(), width, keys), values: exprs.into(), sort, first, entries })
    }

    /// Collects every entry that `indices` can lead to, with the values of the variables that do.
    fn reach(&self, value: &Value, indices: &[Value], reached: &mut Reached) -> Result<()> {
        let Some((index, rest)) = indices.split_first() else {
            reached.keys.extend(&reached.key);
            reached.values.push(value.clone());
            return Ok(());
        };
        let mut enter = |key: i64, child: &Value| {
            reached.key.push(key);
            self.reach(child, rest, reached)?;
            reached.key.pop();
            Ok(())
        };
        match (index, value) {
            (_, Value::Undefined) => Ok(()),
            (Value::Choice(own, symbols), _) => symbols.iter().try_for_each(|position| {
                let symbol = &self.symbols.get(position as usize)[0];
                if matches!(value, Value::Choice(expr, _) if expr == own) {
                    return enter(position, symbol);
                }
                let mut parts = Vec::new();
                symbol.push_parts(&mut parts);
                let mut current = Some(value);
                for part in &parts {
                    current = current.map_or(Ok(None), |current| checked_child(current, part))?;
                }
                current.map_or(Ok(()), |child| enter(position, child))
            }),
            (Value::Term(_), Value::List(list)) => (0..).zip(&list.items).try_for_each(|(key, item)| enter(key, item)),
            (Value::Term(_), Value::Table(table)) => {
                let table = table.by_first_part()?;
                table.values.items.iter().enumerate().try_for_each(|(position, item)| {
                    let key = &table.keys.get(position)[0];
                    enter(key.as_int().map_err(|_| wrong_kind(index, table))?, item)
                })
            }
            _ => checked_child(value, index)?.map_or(Ok(()), |child| self.reach(child, rest, reached)),
        }
    }
}

/// The item of `collection` for one constant part of a subscript.
fn child<'a>(collection: &'a Value, part: &Value) -> Result<Option<&'a Value>> {
    match collection {
        Value::List(list) => {
            let position = part.as_int().map_err(|_| part.mismatch("an integer as the subscript of a list"))?;
            Ok(usize::try_from(position).ok().and_then(|position| list.items.get(position)))
        }
        Value::Table(table) => Ok(table.by_first_part()?.get(std::slice::from_ref(part))),
        Value::SetVar(_) => Err(Error::new("a set has no subscripts").help("ask for an element with `in`")),
        Value::Ints(_) | Value::Set(_) => {
            Err(Error::new("a set has no subscripts").help("make a list of it: `[m for m in s]`"))
        }
        _ => Err(Error::new(format!("too many subscripts: one is applied to {}", collection.describe()))),
    }
}

/// Next to variables a missing entry is silently undefined, so a key that could never match is refused.
fn checked_child<'a>(collection: &'a Value, part: &Value) -> Result<Option<&'a Value>> {
    let found = child(collection, part)?;
    match collection {
        Value::Table(table) if found.is_none() && table.keys.len() > 0 => {
            let is_text = |value: &Value| matches!(value, Value::Text(_));
            if is_text(part) == is_text(&table.keys.get(0)[0]) { Ok(None) } else { Err(wrong_kind(part, table)) }
        }
        _ => Ok(found),
    }
}

fn wrong_kind(part: &Value, table: &Table) -> Error {
    Error::new(format!("the subscript is {}, but the keys are like {}", part.describe(), table.keys.get(0)[0]))
}
