//! Lists, sets and maps, all with lookups in constant time.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use tenon_model::{IntSet, Rows};

use super::convert::Operands;
use super::keys::Keys;
use super::value::Value;
use crate::error::Result;
use crate::limits::{ITEMS, NESTING, too_deep, too_many};

pub struct List {
    pub items: Vec<Value>,
    /// Definitions can nest lists without end and double them each time, so both measures are limited.
    pub depth: usize,
    /// The number of items, nested ones included.
    pub weight: u64,
    /// See [`Value::is_key`].
    pub is_key: bool,
    /// What the list became in the flat model, so that a name used whole many times is converted once.
    pub operands: OnceCell<Box<Operands>>,
    /// Likewise as a table, with which of its columns hold symbols.
    pub rows: OnceCell<Box<(Vec<bool>, Rows)>>,
    /// Likewise as a set of times.
    pub times: OnceCell<Arc<IntSet>>,
}

/// How many items `value` adds to a collection that holds it.
pub fn weight(value: &Value) -> u64 {
    value.stored().map_or(1, |list| list.weight.max(1))
}

impl List {
    pub fn new(items: Vec<Value>) -> Result<Rc<Self>> {
        let depth = 1 + items.iter().filter_map(Value::stored).map(|list| list.depth).max().unwrap_or(0);
        let weight = items.iter().map(weight).sum();
        if depth > NESTING {
            return Err(too_deep());
        }
        if weight > ITEMS {
            return Err(too_many());
        }
        let is_key = items.iter().all(Value::is_key);
        Ok(Rc::new(Self {
            items,
            depth,
            weight,
            is_key,
            operands: OnceCell::new(),
            rows: OnceCell::new(),
            times: OnceCell::new(),
        }))
    }
}

/// Members in the order in which they were first written.
pub struct Set {
    pub members: Rc<List>,
    keys: Keys,
}

impl Set {
    /// The set of `items`, as a set of integers if it is one.
    pub fn of(items: &[Value]) -> Result<Value> {
        if let Some(ints) = items.iter().map(Value::whole).collect() {
            return Ok(Value::Ints(Arc::new(ints)));
        }
        let mut keys = Keys::default();
        for item in items {
            keys.insert(std::slice::from_ref(item))?;
        }
        Ok(Value::Set(Rc::new(Self { members: List::new(keys.parts().to_vec())?, keys })))
    }
}

impl Value {
    /// Whether this is a set that has the constant `member`.
    pub fn has(&self, member: &Self) -> bool {
        match self {
            Self::Ints(set) => member.as_int().is_ok_and(|member| set.contains(member)),
            Self::Set(set) => set.keys.find(std::slice::from_ref(member)).is_some(),
            _ => false,
        }
    }
}

/// Values by key. Tuples in a key are taken apart, so `flow[arc]` and `flow[a, b]` mean the same.
pub struct Table {
    pub keys: Keys,
    pub values: Rc<List>,
    /// An indexed name, which also is the list of its members. Or else a map from the data.
    pub is_indexed: bool,
    slices: OnceCell<Rc<Table>>,
}

impl Table {
    pub fn new(keys: Keys, values: Vec<Value>, is_indexed: bool) -> Result<Rc<Self>> {
        Ok(Rc::new(Self { keys, values: List::new(values)?, is_indexed, slices: OnceCell::new() }))
    }

    pub fn map(entries: impl Iterator<Item = Result<(Value, Value)>>) -> Result<Rc<Self>> {
        let (mut keys, mut values, mut parts) = (Keys::default(), Vec::new(), Vec::new());
        for entry in entries {
            let (key, value) = entry?;
            parts.clear();
            key.push_parts(&mut parts);
            keys.insert_new(&parts)?;
            values.push(value);
        }
        Self::new(keys, values, false)
    }

    pub fn get(&self, key: &[Value]) -> Option<&Value> {
        self.keys.find(key).map(|position| &self.values.items[position])
    }

    /// The table whose keys have one part: it maps the first part of each key to a table over the others.
    pub fn by_first_part(self: &Rc<Self>) -> Result<&Rc<Self>> {
        if self.keys.arity <= 1 {
            return Ok(self);
        }
        if let Some(slices) = self.slices.get() {
            return Ok(slices);
        }
        let (mut firsts, mut groups) = (Keys::default(), Vec::<(Keys, Vec<Value>)>::new());
        for (position, value) in self.values.items.iter().enumerate() {
            let (first, others) = self.keys.get(position).split_at(1);
            let group = firsts.insert(first)?;
            groups.resize_with(firsts.len(), Default::default);
            groups[group].0.insert(others)?;
            groups[group].1.push(value.clone());
        }
        let slice = |(keys, values)| Self::new(keys, values, self.is_indexed).map(Value::Table);
        let slices = Self::new(firsts, groups.into_iter().map(slice).collect::<Result<_>>()?, self.is_indexed)?;
        Ok(self.slices.get_or_init(|| slices))
    }

    /// The keys, as tuples if they have several parts.
    pub fn key_set(&self) -> Result<Value> {
        let key = |position| match self.keys.get(position) {
            [only] => Ok(only.clone()),
            parts => Value::list(parts.to_vec()),
        };
        Set::of(&(0..self.keys.len()).map(key).collect::<Result<Vec<_>>>()?)
    }
}
