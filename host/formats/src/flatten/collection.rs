//! Lists, sets and maps, all with lookups in constant time.

use std::cell::OnceCell;
use std::hash::{Hash, Hasher};
use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxHasher;
use tenon_model::Rows;

use super::convert::Operands;
use super::value::{Value, abridged};
use crate::error::{Result, bail};
use crate::limits::{ITEMS, NESTING, too_deep, too_many};
use crate::number::Number;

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
        Ok(Rc::new(Self { items, depth, weight, is_key, operands: OnceCell::new(), rows: OnceCell::new() }))
    }
}

/// Distinct keys of equally many parts, numbered in the order of their insertion.
#[derive(Default)]
pub struct Keys {
    /// The number of parts, or 0 while there is no key.
    pub arity: usize,
    parts: Vec<Value>,
    /// Each entry keeps its hash, so that neither growing nor a near miss has to look at `parts`.
    positions: HashTable<(u32, u32)>,
}

fn hash_parts(parts: &[Value], hasher: &mut FxHasher) {
    for part in parts {
        match part {
            Value::Bool(value) => value.hash(hasher),
            Value::Number(Number::Exact(numerator, denominator)) => (numerator, denominator).hash(hasher),
            Value::Number(Number::Rounded(value)) => value.to_bits().hash(hasher),
            Value::Text(text) => text.hash(hasher),
            Value::List(list) => hash_parts(&list.items, hasher),
            _ => {}
        }
    }
}

/// A hash of constants.
pub fn hash_key(key: &[Value]) -> u32 {
    let mut hasher = FxHasher::default();
    hash_parts(key, &mut hasher);
    hasher.finish() as u32
}

fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

/// Whether two rows of constants are the same.
pub fn same_key(a: &[Value], b: &[Value]) -> bool {
    let same = |pair: (&Value, &Value)| match pair {
        (Value::Number(a), Value::Number(b)) => a == b,
        (Value::Bool(a), Value::Bool(b)) => a == b,
        (Value::Text(a), Value::Text(b)) => a == b,
        (Value::List(a), Value::List(b)) => same_key(&a.items, &b.items),
        _ => false,
    };
    a.len() == b.len() && a.iter().zip(b).all(same)
}

impl Keys {
    pub fn len(&self) -> usize {
        self.positions.len()
    }

    pub fn get(&self, position: usize) -> &[Value] {
        &self.parts[position * self.arity..][..self.arity]
    }

    pub fn find(&self, key: &[Value]) -> Option<usize> {
        let hash = hash_key(key);
        let same = |&(position, other): &(u32, u32)| other == hash && same_key(self.get(position as usize), key);
        self.positions.find(spread(hash), same).map(|entry| entry.0 as usize)
    }

    /// The position of `key`, which is added if it is new.
    pub fn insert(&mut self, key: &[Value]) -> Result<usize> {
        if let Some(part) = key.iter().find(|part| !part.is_key()) {
            return Err(part.mismatch("a constant number, string or tuple as a key or member"));
        }
        if key.len() > NESTING {
            return Err(too_deep());
        }
        if key.is_empty() || (self.arity != 0 && key.len() != self.arity) {
            bail!("the key ({}) has {} parts, where {} are expected", abridged(key), key.len(), self.arity.max(1));
        }
        let (hash, next, parts) = (hash_key(key), self.len(), &mut self.parts);
        if next as u64 >= ITEMS {
            return Err(too_many());
        }
        self.arity = key.len();
        let same = |&(position, other): &(u32, u32)| {
            other == hash && same_key(&parts[position as usize * key.len()..][..key.len()], key)
        };
        Ok(match self.positions.entry(spread(hash), same, |entry| spread(entry.1)) {
            Entry::Occupied(entry) => entry.get().0 as usize,
            Entry::Vacant(entry) => {
                entry.insert((next as u32, hash));
                parts.extend_from_slice(key);
                next
            }
        })
    }

    /// Adds a key that must be new.
    pub fn insert_new(&mut self, key: &[Value]) -> Result<()> {
        let next = self.len();
        if self.insert(key)? != next {
            bail!("the key [{}] is repeated", abridged(key));
        }
        Ok(())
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
        Ok(Value::Set(Rc::new(Self { members: List::new(keys.parts.clone())?, keys })))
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
