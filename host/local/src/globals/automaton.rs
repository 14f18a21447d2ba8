//! The fewest symbols to change so that an automaton accepts a word, by dynamic programming over its layers.

use fastrand::Rng;
use tenon_model::{IntSet, Rows};

use super::{Advice, Global, MOST, Memory};
use crate::graph::View;

/// Its words are, for each position and state, the fewest changes that lead there. A change of one symbol is followed
/// only until a layer comes out as before, but for a constant. So each layer is kept less its smallest entry, and that
/// step is in a word of its own.
pub(crate) struct Automaton {
    xs: Vec<View>,
    /// From, symbol and to, with states numbered from 0, which is the start.
    arcs: Vec<(usize, i64, usize)>,
    accepting: Vec<bool>,
}

impl Automaton {
    pub fn new(xs: Vec<View>, transitions: &Rows, start: i64, accepting: &IntSet) -> Self {
        let mut numbers = rustc_hash::FxHashMap::from_iter([(start, 0)]);
        let mut accepts = vec![accepting.contains(start)];
        let mut number = |state: i64| {
            *numbers.entry(state).or_insert_with(|| {
                accepts.push(accepting.contains(state));
                accepts.len() - 1
            })
        };
        let arcs = transitions.iter().map(|row| (number(row[0]), row[1], number(row[2]))).collect();
        Self { xs, arcs, accepting: accepts }
    }

    /// The words of a layer: one for each state, and the step.
    fn stride(&self) -> usize {
        self.accepting.len() + 1
    }

    /// Computes the layer after position `at`. Returns whether its states have changed.
    fn advance(&self, at: usize, memory: &mut Memory) -> bool {
        let (states, symbol) = (self.accepting.len(), memory.get(self.xs[at]));
        memory.spend(self.arcs.len() / 2 + states);
        memory.scratch.clear();
        memory.scratch.resize(states, MOST);
        let before = &memory.values[memory.head as usize + 1 + at * self.stride()..];
        for &(from, label, to) in &self.arcs {
            memory.scratch[to] = memory.scratch[to].min(before[from] + i64::from(label != symbol));
        }
        let step = memory.scratch.iter().copied().min().unwrap_or(0);
        let (first, trailed) = ((at + 1) * self.stride(), memory.trail.len());
        for state in 0..states {
            let cost = memory.scratch[state];
            memory.set(first + state, if cost < MOST { cost - step } else { MOST });
        }
        let has_changed = memory.trail.len() > trailed;
        memory.set(first + states, step.min(1));
        has_changed
    }

    fn best_end(&self, memory: &Memory) -> Option<(i64, usize)> {
        let last = &memory.words()[self.xs.len() * self.stride()..];
        (0..self.accepting.len()).filter(|&state| self.accepting[state]).map(|state| (last[state], state)).min()
    }

    fn total(&self, memory: &mut Memory) -> i64 {
        memory.spend(self.xs.len() / 4);
        let steps: i64 = (1..=self.xs.len()).map(|at| memory.words()[(at + 1) * self.stride() - 1]).sum();
        (steps + self.best_end(memory).map_or(MOST, |end| end.0)).min(self.xs.len() as i64 + 1)
    }
}

impl Global for Automaton {
    fn inputs(&self) -> &[View] {
        &self.xs
    }

    fn is_sequential(&self) -> bool {
        true
    }

    fn words(&self) -> Vec<(i64, i64)> {
        vec![(0, MOST); (self.xs.len() + 1) * self.stride()]
    }

    fn work(&self) -> usize {
        self.xs.len() * (8 * self.stride() + self.arcs.len())
    }

    fn evaluate(&self, memory: &mut Memory) -> i64 {
        (0..self.accepting.len()).for_each(|state| memory.set(state, if state == 0 { 0 } else { MOST }));
        (0..self.xs.len()).for_each(|at| _ = self.advance(at, memory));
        self.total(memory)
    }

    fn update(&self, changed: &[u32], memory: &mut Memory) -> i64 {
        let mut done = 0;
        for &first in changed {
            let mut at = first as usize;
            while at >= done && at < self.xs.len() {
                done = at + 1;
                at += usize::from(self.advance(at, memory));
            }
        }
        self.total(memory)
    }

    /// Follows a cheapest path back, and gives one of its changes.
    fn advise(&self, target: i64, memory: &mut Memory, rng: &mut Rng) -> Option<Advice> {
        let mut state = self.best_end(memory).filter(|_| target < memory.value())?.1;
        let mut skipped = rng.i64(0..memory.value().max(1));
        for at in (0..self.xs.len()).rev() {
            memory.spend(self.arcs.len() / 4);
            let (before, symbol) = (&memory.words()[at * self.stride()..], memory.get(self.xs[at]));
            let arcs = super::rotation(self.arcs.len(), rng).map(|arc| self.arcs[arc]).filter(|arc| arc.2 == state);
            let (from, label, _) = arcs.min_by_key(|arc| before[arc.0] + i64::from(arc.1 != symbol))?;
            skipped -= i64::from(label != symbol);
            if skipped < 0 {
                return Some(Advice::Set(self.xs[at], label));
            }
            state = from;
        }
        None
    }
}
