//! Functions of a list that one pass computes.

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::{Advice, Global, MOST, Memory};
use crate::graph::View;

/// The number of different values.
pub(crate) struct Distinct(pub Vec<View>);

impl Global for Distinct {
    fn inputs(&self) -> &[View] {
        &self.0
    }

    fn evaluate(&self, memory: &mut Memory) -> i64 {
        memory.read(&self.0);
        memory.spend(2 * self.0.len());
        memory.scratch.sort_unstable();
        memory.scratch.dedup();
        memory.scratch.len() as i64
    }

    fn advise(&self, target: i64, memory: &mut Memory, rng: &mut Rng) -> Option<Advice> {
        let (item, other) = (*rng.choice(&self.0)?, *rng.choice(&self.0)?);
        (target < memory.value()).then(|| Advice::Set(item, memory.get(other)))
    }
}

/// The number of cycles of successors beyond `allowed`. A successor outside the list ends a path.
pub(crate) struct Cycles {
    pub next: Vec<View>,
    pub allowed: i64,
    /// Whether a node that is its own successor is no cycle.
    pub may_skip: bool,
}

impl Global for Cycles {
    fn inputs(&self) -> &[View] {
        &self.next
    }

    fn evaluate(&self, memory: &mut Memory) -> i64 {
        let (count, mut cycles) = (self.next.len(), 0);
        memory.spend(count);
        memory.scratch.clear();
        memory.scratch.resize(count, -1);
        for first in 0..count {
            let mut node = first;
            while node < count && memory.scratch[node] < 0 {
                memory.scratch[node] = first as i64;
                node = memory.get(self.next[node]) as usize;
            }
            let closes = node < count && memory.scratch[node] == first as i64;
            cycles += i64::from(closes && !(self.may_skip && memory.get(self.next[node]) == node as i64));
        }
        (cycles - self.allowed).max(0)
    }
}

/// How far the first pair that differs is out of order.
pub(crate) struct Lexical {
    /// An item of each list in turn.
    pub pairs: Vec<View>,
    pub may_tie: bool,
}

impl Lexical {
    fn first_difference(&self, memory: &mut Memory) -> Option<usize> {
        let found = self.pairs.chunks(2).position(|pair| memory.get(pair[0]) != memory.get(pair[1]));
        memory.spend(found.unwrap_or(self.pairs.len() / 2));
        found
    }
}

impl Global for Lexical {
    fn inputs(&self) -> &[View] {
        &self.pairs
    }

    fn evaluate(&self, memory: &mut Memory) -> i64 {
        self.first_difference(memory).map_or((!self.may_tie).into(), |at| {
            memory.get(self.pairs[2 * at]).saturating_sub(memory.get(self.pairs[2 * at + 1])).clamp(0, MOST)
        })
    }

    fn advise(&self, _: i64, memory: &mut Memory, rng: &mut Rng) -> Option<Advice> {
        let last = 2 * self.first_difference(memory)?;
        Some(Advice::Change(self.pairs[if rng.bool() { last + rng.usize(..2) } else { rng.usize(..last + 2) }]))
    }
}

/// The number of items whose value comes too early.
pub(crate) struct Precedence {
    xs: Vec<View>,
    ranks: FxHashMap<i64, usize>,
}

impl Precedence {
    pub fn new(xs: Vec<View>, values: &[i64]) -> Self {
        Self { xs, ranks: values.iter().copied().zip(0..).collect() }
    }

    fn early<'a>(&'a self, memory: &'a Memory) -> impl Iterator<Item = &'a View> {
        let mut seen = 0;
        self.xs.iter().filter(move |&&x| {
            let rank = self.ranks.get(&memory.get(x)).copied();
            seen += usize::from(rank == Some(seen));
            rank.is_some_and(|rank| rank > seen)
        })
    }
}

impl Global for Precedence {
    fn inputs(&self) -> &[View] {
        &self.xs
    }

    fn evaluate(&self, memory: &mut Memory) -> i64 {
        memory.spend(self.xs.len());
        self.early(memory).count() as i64
    }

    fn advise(&self, _: i64, memory: &mut Memory, rng: &mut Rng) -> Option<Advice> {
        memory.spend(self.xs.len());
        let skipped = rng.usize(..memory.value().max(1) as usize);
        self.early(memory).nth(skipped).filter(|_| rng.u8(..4) > 0).map(|&x| Advice::Change(x))
    }
}
