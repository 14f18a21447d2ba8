//! What the constraints that are posted at the root mean, kept for a linear relaxation if one is wanted.

use std::sync::Arc;

use tenon_plugin::{Atom, BoolVar, IntVar, Interval};

use crate::Engine;

/// Something that holds in every solution in which its optional variables are present.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "each variant's comment names its fields")]
pub enum Statement {
    /// While `guard` is true, the terms plus the constant are at most 0, or equal to it.
    Linear { guard: BoolVar, terms: Vec<(i128, IntVar)>, constant: i128, is_equal: bool },
    /// One of the atoms is true.
    Clause(Vec<Atom>),
    /// The Boolean is true exactly when the atom is.
    Twin(BoolVar, Atom),
    /// `result == items[index]`
    Element { result: IntVar, index: IntVar, items: Vec<IntVar> },
    /// `result` is the largest item.
    Maximum { result: IntVar, items: Vec<IntVar> },
    /// `result == |x|`
    Absolute { result: IntVar, x: IntVar },
    /// `result == x * y`
    Product { result: IntVar, x: IntVar, y: IntVar },
    /// `result == x ^ exponent`
    Power { result: IntVar, x: IntVar, exponent: IntVar },
    /// `result == x / y`, truncated towards zero.
    Quotient { result: IntVar, x: IntVar, y: IntVar },
    /// No two of `xs` are equal, unless to `except`.
    AllDifferent { xs: Vec<IntVar>, except: Option<i64> },
    /// `xs` is one of the rows, which are given one after another.
    Table { xs: Vec<IntVar>, cells: std::sync::Arc<[i64]> },
    /// Each list holds at position `i` where the other holds `i`.
    Inverse([Vec<IntVar>; 2]),
    /// Distinct successors among so many nodes. If each node has one, they form one cycle beside loops. Otherwise they
    /// form none.
    Routes { next: Vec<IntVar>, nodes: usize },
    /// `lengths[i] + transit[i * lengths.len() + next[i]] <= lengths[next[i]]`
    Transit { next: Vec<IntVar>, lengths: Vec<IntVar>, transit: Arc<[i64]> },
    /// As many options are present as `whole` is, and that one coincides with it.
    Alternative { whole: Interval, options: Vec<Interval> },
    /// At any time, the heights of the intervals that are running add up to at most the capacity.
    Resource { users: Vec<(Interval, IntVar)>, capacity: IntVar },
}

impl Statement {
    /// `x <= y`
    pub fn less_equal(x: IntVar, y: IntVar) -> Self {
        Self::Linear { guard: BoolVar::TRUE, terms: vec![(1, x), (-1, y)], constant: 0, is_equal: false }
    }
}

impl<const LEARN: bool> Engine<LEARN> {
    /// Keeps the statements of the constraints that are posted from now on.
    pub fn record_statements(&mut self) {
        self.statements.get_or_insert_default();
    }

    /// Hands over the statements, and stops keeping them.
    pub fn take_statements(&mut self) -> Vec<Statement> {
        self.statements.take().unwrap_or_default()
    }

    /// Notes a statement if they are being kept, and `guard` is true at the root.
    #[inline]
    pub fn state(&mut self, guard: BoolVar, statement: impl FnOnce() -> Statement) {
        if self.statements.is_some() && self.takes_clauses() && tenon_plugin::Read::is_true(self, guard) {
            self.statements.get_or_insert_default().push(statement());
        }
    }
}
