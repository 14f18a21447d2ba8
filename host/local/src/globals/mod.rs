//! The cells that read many others in a way of their own.

mod accumulation;
mod automaton;
mod lists;
mod order;
mod overlaps;
mod profile;
mod tables;

use fastrand::Rng;

use crate::graph::{Cell, View};
pub(crate) use accumulation::Accumulation;
pub(crate) use automaton::Automaton;
pub(crate) use lists::{Cycles, Distinct, Lexical, Precedence};
pub(crate) use order::{Order, Setups, Work};
pub(crate) use overlaps::Overlaps;
pub(crate) use profile::Profile;
pub(crate) use tables::{Nearest, RowOf};

/// A function of many cells. All that it remembers is in *words*: cells that follow its own, that a rejected move
/// restores, and that other cells may read.
pub(crate) trait Global: Send + Sync {
    fn inputs(&self) -> &[View];

    /// The bounds of each word.
    fn words(&self) -> Vec<(i64, i64)> {
        Vec::new()
    }

    /// Computes the value and the words from the inputs alone.
    fn evaluate(&self, memory: &mut Memory) -> i64;

    /// The same, given that only the inputs at the positions `changed` differ from last time.
    fn update(&self, _changed: &[u32], memory: &mut Memory) -> i64 {
        self.evaluate(memory)
    }

    /// A change that may bring the value to `target`.
    fn advise(&self, _target: i64, _memory: &mut Memory, _rng: &mut Rng) -> Option<Advice> {
        None
    }

    /// The effort of [`evaluate`](Self::evaluate), where that is far above the number of inputs.
    fn work(&self) -> usize {
        0
    }

    /// Whether it reads its inputs as a word, where neighbours matter.
    fn is_sequential(&self) -> bool {
        false
    }

    /// The size of a typical change of the value.
    fn unit(&self) -> f64 {
        1.0
    }
}

/// What to do with an input.
pub(crate) enum Advice {
    Set(View, i64),
    Change(View),
}

/// What a [`Global`] works on.
pub(crate) struct Memory<'a> {
    pub values: &'a mut [i64],
    pub trail: &'a mut Vec<(Cell, i64)>,
    pub effort: &'a mut u64,
    /// Holds anything at the start.
    pub scratch: &'a mut Vec<i64>,
    /// The global's own cell.
    pub head: Cell,
}

impl Memory<'_> {
    #[inline]
    pub fn get(&self, view: View) -> i64 {
        view.get(self.values)
    }

    /// The global's last value.
    pub fn value(&self) -> i64 {
        self.values[self.head as usize]
    }

    #[inline]
    pub fn words(&self) -> &[i64] {
        &self.values[self.head as usize + 1..]
    }

    #[inline]
    pub fn set(&mut self, word: usize, value: i64) {
        let cell = self.head as usize + 1 + word;
        if self.values[cell] != value {
            self.trail.push((cell as Cell, std::mem::replace(&mut self.values[cell], value)));
        }
    }

    #[inline]
    pub fn spend(&mut self, effort: usize) {
        *self.effort += effort as u64;
    }

    /// Puts the values of `views` in `scratch`.
    pub fn read(&mut self, views: &[View]) {
        self.scratch.clear();
        self.scratch.extend(views.iter().map(|view| view.get(self.values)));
        self.spend(views.len() / 2);
    }
}

/// The most that one part adds to a violation, so that their sum cannot overflow.
const MOST: i64 = 1 << 32;

/// The positions below `len` from a random one on, and then from 0.
pub(crate) fn rotation(len: usize, rng: &mut Rng) -> impl Iterator<Item = usize> + use<> {
    let first = rng.usize(..len.max(1));
    (first..len).chain(0..first)
}
