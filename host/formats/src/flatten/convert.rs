//! Turns collections and symbols into what the flat model stores.

use std::rc::Rc;
use std::sync::Arc;

use tenon_model::{Expr, IntSet, IntervalId, Node, Rows, Symbol};

use super::Flattener;
use super::collection::{List, Set};
use super::value::Value;
use crate::error::{Result, bail};
use crate::limits::{ITEMS, too_many};
use crate::number::bounded;

/// The items of a list as expressions.
#[derive(Clone)]
pub struct Operands {
    pub exprs: Arc<[Expr]>,
    /// Whether they are positions among the symbols, or else numbers.
    pub are_symbols: bool,
}

/// The number of items of a collection.
pub fn length(collection: &Value) -> Result<u64> {
    match (collection, collection.stored()) {
        (Value::Ints(set), _) => Ok(set.len().try_into().unwrap_or(u64::MAX)),
        (_, Some(list)) => Ok(list.items.len() as u64),
        _ => Err(collection.mismatch("a list, a set or a range")),
    }
}

/// Whether `value` stands for a symbol rather than a number.
pub fn is_symbolic(value: &Value) -> bool {
    matches!(value, Value::Choice(..) | Value::Text(_) | Value::List(_))
}

impl Flattener {
    /// The items of any collection.
    pub(super) fn items(&mut self, collection: &Value) -> Result<Rc<List>> {
        let count = length(collection)?;
        if count > ITEMS {
            return Err(too_many());
        }
        self.steps += count;
        match (collection, collection.stored()) {
            (Value::Ints(set), _) => List::new(set.iter().map(Value::int).collect()),
            (_, list) => list.cloned().map_or_else(|| List::new(Vec::new()), Ok),
        }
    }

    /// Converts each item of a collection.
    pub(super) fn each<T>(
        &mut self,
        collection: &Value,
        mut convert: impl FnMut(&mut Self, &Value) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.items(collection)?.items.iter().map(|item| convert(self, item)).collect()
    }

    /// Converts each item of a collection, with nested collections laid end to end.
    pub(super) fn leaves<T>(
        &mut self,
        collection: &Value,
        mut convert: impl FnMut(&mut Self, &Value) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut leaves = Vec::new();
        self.visit_leaves(collection, &mut |this, leaf| {
            leaves.push(convert(this, leaf)?);
            if leaves.len() as u64 > ITEMS { Err(too_many()) } else { Ok(()) }
        })?;
        Ok(leaves)
    }

    pub(super) fn visit_leaves(
        &mut self,
        collection: &Value,
        visit: &mut impl FnMut(&mut Self, &Value) -> Result<()>,
    ) -> Result<()> {
        self.check_limits()?;
        for item in &self.items(collection)?.items {
            if item.is_collection() { self.visit_leaves(item, visit)? } else { visit(self, item)? }
        }
        Ok(())
    }

    pub(super) fn integers(&mut self, collection: &Value) -> Result<Vec<Expr>> {
        self.leaves(collection, Self::integer)
    }

    pub(super) fn intervals(&mut self, collection: &Value) -> Result<Vec<IntervalId>> {
        self.leaves(collection, |_, item| item.as_interval())
    }

    pub(super) fn naturals(&mut self, collection: &Value) -> Result<Vec<i64>> {
        self.leaves(collection, |_, item| item.as_natural())
    }

    /// A list that holds either numbers or symbols.
    pub(super) fn operands(&mut self, collection: &Value) -> Result<Operands> {
        if let Some(known) = collection.stored().and_then(|list| list.operands.get()) {
            return Ok((**known).clone());
        }
        let mut are_symbols = None;
        let convert = |this: &mut Self, item: &Value| this.code(item, *are_symbols.get_or_insert(is_symbolic(item)));
        let exprs = self.leaves(collection, convert)?.into();
        let operands = Operands { exprs, are_symbols: are_symbols == Some(true) };
        if let Some(list) = collection.stored() {
            list.operands.get_or_init(|| Box::new(operands.clone()));
        }
        Ok(operands)
    }

    /// The expression for a symbol if `is_symbol`, or else for an integer.
    pub(super) fn code(&mut self, value: &Value, is_symbol: bool) -> Result<Expr> {
        match value {
            Value::Choice(expr, _) if is_symbol => Ok(*expr),
            Value::Undefined => Ok(self.node(Node::Undefined)),
            _ if is_symbol => self.symbol(value).map(|symbol| self.constant(symbol)),
            _ => self.integer(value),
        }
    }

    pub(super) fn constant_code(&mut self, value: &Value, is_symbol: bool) -> Result<i64> {
        if is_symbol { self.symbol(value) } else { value.as_int() }
    }

    pub(super) fn constant_codes(&mut self, collection: &Value, are_symbols: bool) -> Result<Vec<i64>> {
        self.each(collection, |this, item| this.constant_code(item, are_symbols))
    }

    pub(super) fn code_set(&mut self, collection: &Value, are_symbols: bool) -> Result<Arc<IntSet>> {
        match collection {
            Value::Ints(set) if !are_symbols => Ok(set.clone()),
            _ => Ok(Arc::new(self.constant_codes(collection, are_symbols)?.into_iter().collect())),
        }
    }

    pub(super) fn int_set(&mut self, collection: &Value) -> Result<Arc<IntSet>> {
        self.code_set(collection, false)
    }

    /// A collection as a set.
    pub(super) fn set(&mut self, collection: &Value) -> Result<Value> {
        match collection {
            Value::Ints(_) | Value::Set(_) => Ok(collection.clone()),
            Value::Table(table) if !table.is_indexed => Err(collection.mismatch("a set").help("write `keys(..)`")),
            Value::List(_) | Value::Table(_) => Set::of(&self.items(collection)?.items),
            _ => Err(collection.mismatch("a set").help("a range inside a set operation needs parentheses")),
        }
    }

    /// The position of a constant string or tuple among the model's symbols.
    fn symbol(&mut self, value: &Value) -> Result<i64> {
        fn convert(value: &Value) -> Result<Symbol> {
            Ok(match value {
                Value::Text(text) => Symbol::Text(text.clone()),
                Value::List(list) => Symbol::Tuple(list.items.iter().map(convert).collect::<Result<_>>()?),
                _ => Symbol::Int(value.whole().ok_or_else(|| value.mismatch("a string or an integer in a tuple"))?),
            })
        }
        if !is_symbolic(value) || !value.is_key() {
            return Err(value.mismatch("a constant string or tuple"));
        }
        let position = self.symbols.insert(std::slice::from_ref(value))?;
        if position == self.model.symbols.len() {
            self.cells += super::collection::weight(value);
            self.model.symbols.push(convert(value)?);
        }
        bounded(position as i128)
    }

    /// The rows of a table, in which each column holds symbols or else integers.
    pub(super) fn rows(&mut self, collection: &Value, are_symbols: &[bool]) -> Result<Rows> {
        let known = collection.stored().and_then(|list| list.rows.get());
        if let Some(known) = known.filter(|known| known.0 == are_symbols) {
            return Ok(known.1.clone());
        }
        let (list, width, mut cells) = (self.items(collection)?, are_symbols.len(), Vec::new());
        if (list.items.len() * width) as u64 > ITEMS {
            return Err(too_many());
        }
        for (position, row) in list.items.iter().enumerate() {
            let row = if width == 1 && !row.is_collection() { List::new(vec![row.clone()])? } else { self.items(row)? };
            if row.items.len() != width {
                bail!("row {position} has {} values, where {width} are expected", row.items.len());
            }
            for (cell, &is_symbol) in row.items.iter().zip(are_symbols) {
                cells.push(
                    self.constant_code(cell, is_symbol).map_err(|error| error.note(format!("in row {position}")))?,
                );
            }
        }
        self.cells += cells.len() as u64;
        let rows = Rows::new(list.items.len(), width, cells);
        list.rows.get_or_init(|| Box::new((are_symbols.to_vec(), rows.clone())));
        Ok(rows)
    }

    /// A matrix of integers: a list of rows, or something indexed by two positions.
    pub(super) fn matrix(&mut self, value: &Value) -> Result<Rows> {
        let counts_from_zero = |value: &Value| match value {
            Value::Table(table) => (0..table.keys.len()).all(|at| table.keys.get(at)[0].whole() == Some(at as i64)),
            _ => true,
        };
        let rows =
            if let Value::Table(table) = value { Value::Table(table.by_first_part()?.clone()) } else { value.clone() };
        let list = self.items(&rows)?;
        if list.rows.get().is_none() && !(counts_from_zero(&rows) && list.items.iter().all(counts_from_zero)) {
            bail!("the rows and columns of this matrix must be indexed 0, 1, 2 and so on, in that order");
        }
        let width = list.items.first().map_or(Ok(0), |row| self.items(row).map(|row| row.items.len()))?;
        self.rows(&rows, &vec![false; width])
    }

    /// A square matrix of times, none of them negative.
    pub(super) fn transition_times(&mut self, value: &Value) -> Result<Rows> {
        let rows = self.matrix(value)?;
        if rows.count() != rows.width() {
            bail!("expected a square matrix, found {} rows of {} values", rows.count(), rows.width());
        }
        match rows.cells().iter().find(|&&time| time < 0) {
            Some(time) => bail!("transition times cannot be negative, but one is {time}"),
            None => Ok(rows),
        }
    }
}
