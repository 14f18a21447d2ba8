//! The global constraints on numbers. Each is false if one of its operands is undefined.

use std::sync::Arc;

use super::{Expr, IntSet};

/// A matrix of constants.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rows {
    count: usize,
    width: usize,
    cells: Arc<[i64]>,
}

impl Rows {
    /// `count` rows of `width` cells each, given row after row.
    pub fn new(count: usize, width: usize, cells: impl Into<Arc<[i64]>>) -> Self {
        let cells = cells.into();
        assert_eq!(cells.len(), count * width, "the cells fill the rows");
        Self { count, width, cells }
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The number of cells in a row.
    pub fn width(&self) -> usize {
        self.width
    }

    /// All cells, row after row.
    pub fn cells(&self) -> &Arc<[i64]> {
        &self.cells
    }

    /// One row.
    pub fn row(&self, index: usize) -> &[i64] {
        &self.cells[index * self.width..][..self.width]
    }

    /// The rows in order.
    pub fn iter(&self) -> impl Iterator<Item = &[i64]> {
        (0..self.count).map(|index| self.row(index))
    }
}

/// How much `all_different` prunes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Deserialize)]
pub enum Strength {
    /// Extraction chooses.
    #[default]
    Auto,
    /// The value of a fixed variable leaves the others.
    Value,
    /// Also, every bound has support.
    Bounds,
    /// Every value has support.
    Domain,
}

/// A global constraint. Positions count from 0. The reader of a format guarantees the stated lengths.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "each variant's comment names its fields")]
pub enum Global {
    /// No two of `xs` are equal, unless `except_zero` and both are 0.
    AllDifferent { xs: Vec<Expr>, except_zero: bool, strength: Strength },
    /// `values[i]` occurs `counts[i]` times in `xs`. Other values are free. The two lists are equally long.
    Distribute { xs: Vec<Expr>, values: Vec<i64>, counts: Vec<Expr> },
    /// `xs` is one of `rows`, which are as wide as it.
    Table { xs: Vec<Expr>, rows: Rows },
    /// `xs` is none of `rows`, which are as wide as it.
    Forbidden { xs: Vec<Expr>, rows: Rows },
    /// Every `xs[i]` is a position of `ys` that holds `i`, and the other way round. Equally long.
    Inverse { xs: Vec<Expr>, ys: Vec<Expr> },
    /// Following `next` from any position visits all of them and returns. One node is its own successor.
    Circuit { next: Vec<Expr> },
    /// `next` is a permutation in which the positions with `next[i] != i` form at most one cycle.
    Subcircuit { next: Vec<Expr> },
    /// Any two of `xs` differ by at least `distance`.
    AllMinDistance { xs: Vec<Expr>, distance: i64 },
    /// Routes through the positions of `lengths`. Those that `next` is too short for are where routes
    /// end. The successors are distinct positions, they form no cycle, and
    /// `lengths[i] + transit[i][next[i]] <= lengths[next[i]]`. `transit` has a row for each of `next`
    /// and is as wide as `lengths`, which is at least as long as `next`.
    PathLength { next: Vec<Expr>, lengths: Vec<Expr>, transit: Rows },
    /// Of any `window` consecutive `xs`, between `low` and `high` are in `values`. `window` is positive.
    Sequence { xs: Vec<Expr>, values: IntSet, window: usize, low: i64, high: i64 },
    /// An automaton accepts `xs`. Each row of `transitions` is `[from, symbol, to]`, and several may
    /// share `from` and `symbol`.
    Regular { xs: Vec<Expr>, transitions: Rows, start: i64, accepting: IntSet },
    /// `xs` comes before `ys` in dictionary order, or equals it unless `strict`. A proper prefix comes first.
    Lex { xs: Vec<Expr>, ys: Vec<Expr>, strict: bool },
    /// Each `bin_of[i]` is a position of `loads`, and each load is the sum of the `weights` of its
    /// items. `weights` is as long as `bin_of` and not negative.
    Pack { bin_of: Vec<Expr>, weights: Vec<i64>, loads: Vec<Expr> },
    /// Each of `values` but the first occurs in `xs` only after the one before it has. They are distinct.
    ValuePrecedence { values: Vec<i64>, xs: Vec<Expr> },
    /// Of any two rectangles one ends, on some axis, no later than the other starts. Equally long.
    NoOverlap2d { xs: Vec<Expr>, ys: Vec<Expr>, widths: Vec<Expr>, heights: Vec<Expr> },
}

/// The lists of operands of a constraint, borrowed as it is.
macro_rules! operand_lists {
    ($global:expr) => {
        match $global {
            Global::AllDifferent { xs, .. }
            | Global::Table { xs, .. }
            | Global::Forbidden { xs, .. }
            | Global::Circuit { next: xs }
            | Global::Subcircuit { next: xs }
            | Global::AllMinDistance { xs, .. }
            | Global::Sequence { xs, .. }
            | Global::Regular { xs, .. }
            | Global::ValuePrecedence { xs, .. } => [Some(xs), None, None, None],
            Global::Distribute { xs, counts: ys, .. }
            | Global::Inverse { xs, ys }
            | Global::PathLength { next: xs, lengths: ys, .. }
            | Global::Lex { xs, ys, .. }
            | Global::Pack { bin_of: xs, loads: ys, .. } => [Some(xs), Some(ys), None, None],
            Global::NoOverlap2d { xs, ys, widths, heights } => [Some(xs), Some(ys), Some(widths), Some(heights)],
        }
        .into_iter()
        .flatten()
        .flatten()
    };
}

impl Global {
    /// Calls `visit` on each operand.
    pub fn operands(&self, visit: &mut impl FnMut(Expr)) {
        operand_lists!(self).copied().for_each(visit);
    }

    /// The operands, to be replaced.
    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        operand_lists!(self)
    }
}
