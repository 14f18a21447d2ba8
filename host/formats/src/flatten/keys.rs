//! Finds a key among many in constant time.

use std::cell::OnceCell;
use std::hash::{Hash, Hasher};

use hashbrown::HashTable;
use rustc_hash::FxHasher;

use super::value::{Value, abridged};
use crate::error::{Result, bail};
use crate::limits::{ITEMS, NESTING, too_deep, too_many};
use crate::number::Number;

/// Distinct keys of equally many parts, numbered in the order of their insertion.
///
/// Most indices run over ranges. Their keys rise, which proves them distinct, and fill a box, in which a
/// position can be computed. Only other keys need a hash table and its cache misses.
#[derive(Default)]
pub struct Keys {
    /// The number of parts, or 0 while there is no key.
    pub arity: usize,
    count: usize,
    parts: Vec<Value>,
    /// The lowest and highest value of each part while all keys are integers and rise. Or else empty.
    bounds: Vec<(i64, i64)>,
    /// Whether the keys rise and are all that lie within `bounds`.
    is_grid: bool,
    /// Positions with their hashes, so that neither growing nor a near miss has to look at `parts`.
    hashed: OnceCell<HashTable<(u32, u32)>>,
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

fn enter(table: &mut HashTable<(u32, u32)>, position: usize, key: &[Value]) {
    let hash = hash_key(key);
    table.insert_unique(spread(hash), (position as u32, hash), |entry| spread(entry.1));
}

impl Keys {
    pub fn len(&self) -> usize {
        self.count
    }

    pub fn get(&self, position: usize) -> &[Value] {
        &self.parts[position * self.arity..][..self.arity]
    }

    /// The parts of all keys, key after key.
    pub fn parts(&self) -> &[Value] {
        &self.parts
    }

    pub fn find(&self, key: &[Value]) -> Option<usize> {
        if key.len() != self.arity {
            return None;
        }
        if self.is_grid {
            return key.iter().zip(&self.bounds).try_fold(0, |position, (part, &(low, high))| {
                let part = part.whole().filter(|part| (low..=high).contains(part))?;
                Some(position * (high - low + 1) as usize + (part - low) as usize)
            });
        }
        let table = self.hashed.get_or_init(|| {
            let mut table = HashTable::with_capacity(self.count);
            (0..self.count).for_each(|position| enter(&mut table, position, self.get(position)));
            table
        });
        let hash = hash_key(key);
        let same = |&(position, other): &(u32, u32)| other == hash && same_key(self.get(position as usize), key);
        table.find(spread(hash), same).map(|entry| entry.0 as usize)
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
        if self.count as u64 >= ITEMS {
            return Err(too_many());
        }
        if self.rises_to(key) {
            self.bounds.resize(key.len(), (i64::MAX, i64::MIN));
            let mut volume = 1_u64;
            for ((low, high), part) in self.bounds.iter_mut().zip(key.iter().filter_map(Value::whole)) {
                (*low, *high) = (part.min(*low), part.max(*high));
                volume = volume.saturating_mul(high.abs_diff(*low) + 1);
            }
            self.is_grid = volume == self.count as u64 + 1;
        } else if let Some(position) = self.find(key) {
            return Ok(position);
        } else {
            self.bounds.clear();
            self.is_grid = false;
        }
        if let Some(table) = self.hashed.get_mut() {
            enter(table, self.count, key);
        }
        self.parts.extend_from_slice(key);
        (self.arity, self.count) = (key.len(), self.count + 1);
        Ok(self.count - 1)
    }

    /// Whether the keys are integers and still rise with `key` after them.
    fn rises_to(&self, key: &[Value]) -> bool {
        let follows = |last| self.get(last).iter().map(Value::whole).lt(key.iter().map(Value::whole));
        key.iter().all(|part| part.whole().is_some())
            && self.count.checked_sub(1).is_none_or(|last| !self.bounds.is_empty() && follows(last))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_found_in_any_order_of_insertion() {
        let key = |code: i64| [Value::int(code / 2 - 1), Value::int(code % 2)];
        for sequence in 0..6_i64.pow(5) {
            let (mut keys, mut known) = (Keys::default(), Vec::new());
            for code in (0..5).map(|place| sequence / 6_i64.pow(place) % 6) {
                if !known.contains(&code) {
                    known.push(code);
                }
                let position = |code| known.iter().position(|&other| other == code);
                assert_eq!(keys.insert(&key(code)).ok(), position(code));
                assert!((0..8).all(|code| keys.find(&key(code)) == position(code)));
            }
        }
    }
}
