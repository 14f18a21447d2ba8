//! Allowed rows where each column's values fit in one word. Domains are compared a word at a time, and rows are
//! handled in blocks that the compiler turns into vector code.

use std::cell::RefCell;
use std::sync::Arc;

use tenon_plugin::prelude::*;

use super::Tuples;
use crate::support::{ones, window};

const WORDS: usize = 4;
const ROWS: usize = 64 * WORDS;

/// A bit for each of [`ROWS`] rows.
type Block = [u64; WORDS];

const NO_ROWS: Block = [0; WORDS];

/// The token of a failure. Any other is 64 times the column plus the position of the pruned value.
const NO_ROW: u32 = u32::MAX;

#[inline(always)]
fn combine(a: Block, b: Block, operator: impl Fn(u64, u64) -> u64) -> Block {
    [operator(a[0], b[0]), operator(a[1], b[1]), operator(a[2], b[2]), operator(a[3], b[3])]
}

#[inline(always)]
fn meet(a: Block, b: Block) -> bool {
    combine(a, b, |a, b| a & b).into_iter().fold(0, |any, word| any | word) != 0
}

struct Column {
    lowest: i64,
    /// The values that occur, from the lowest.
    values: u64,
    /// Where its supports start.
    start: usize,
}

/// The part that constraints with the same rows share.
pub struct Supports {
    columns: Vec<Column>,
    blocks: usize,
    /// For each column and value, the blocks of the rows that hold it.
    rows: Vec<Block>,
}

impl Supports {
    /// `None` if a column is too wide, or there are more blocks than a word has bits.
    pub fn new(tuples: &Tuples, width: usize) -> Option<Self> {
        let blocks = tuples.count().div_ceil(ROWS);
        let is_narrow = |values: &[i64]| values[values.len() - 1].abs_diff(values[0]) < 64;
        if blocks > 64 || !(0..width).all(|column| is_narrow(tuples.column(column))) {
            return None;
        }
        let mut this = Self { columns: Vec::new(), blocks, rows: Vec::new() };
        for column in 0..width {
            let (lowest, start, mut values) = (tuples.column(column)[0], this.rows.len(), 0);
            for id in tuples.ids(column) {
                let value = (tuples.values[id] - lowest) as usize;
                values |= 1 << value;
                this.rows.resize(start + (value + 1) * blocks, NO_ROWS);
                let rows = &mut this.rows[start + value * blocks..];
                tuples.rows_of(id).for_each(|row| rows[row / ROWS][row % ROWS / 64] |= 1 << (row % 64));
            }
            this.columns.push(Column { lowest, values, start });
        }
        Some(this)
    }

    #[inline(always)]
    fn of(&self, column: &Column, value: usize) -> &[Block] {
        &self.rows[column.start + value * self.blocks..][..self.blocks]
    }

    /// The rows of one block that hold one of `values`.
    #[inline(always)]
    fn of_any(&self, column: &Column, values: u64, block: usize) -> Block {
        let rows = &self.rows[column.start + block..];
        ones(values).fold(NO_ROWS, |any, value| combine(any, rows[value * self.blocks], |a, b| a | b))
    }
}

#[derive(Scope)]
pub struct Dense {
    xs: Vec<IntVar>,
    #[state]
    tuples: Arc<Tuples>,
    #[state]
    supports: Arc<Supports>,
    /// The live rows.
    #[state]
    words: RevArray<u64>,
    /// The blocks that have any. The words of the others mean nothing.
    #[state]
    live_blocks: Rev<u64>,
    /// For each column, the values that the live rows were last narrowed to.
    #[state]
    values: RevArray<u64>,
    /// For each column, the values whose loss needs no reason.
    #[state]
    lost_for_good: Vec<u64>,
    /// Blocks with their positions, for the length of one call.
    #[state]
    scratch: RefCell<Vec<(usize, Block)>>,
}

impl Dense {
    pub fn new(xs: Vec<IntVar>, tuples: Arc<Tuples>, supports: Arc<Supports>) -> Self {
        let (words, live_blocks, values, scratch) = Default::default();
        Self { lost_for_good: vec![0; xs.len()], xs, tuples, supports, words, live_blocks, values, scratch }
    }

    #[inline(always)]
    fn filter(&mut self, cx: &mut impl Domains) -> Outcome {
        let (supports, live) = (&*self.supports, self.scratch.get_mut());
        let columns = || self.xs.iter().zip(&supports.columns).enumerate();
        let (mut changes, mut last) = (0, 0);
        for (at, (&x, column)) in columns() {
            let old = cx.get(self.values.at(at));
            let kept = old & window(cx, x, column.lowest);
            if kept == old {
                continue;
            }
            if changes == 0 {
                live.clear();
                let block = |at: usize| std::array::from_fn(|word| cx.get(self.words.at(at * WORDS + word)));
                live.extend(ones(cx.get(self.live_blocks)).map(|at| (at, block(at))));
            }
            (changes, last) = (changes + 1, at);
            cx.set(self.values.at(at), kept);
            if !cx.explains() {
                self.lost_for_good[at] = column.values & !kept;
            }
            // The rows come from the lost values or from the kept ones, whichever are fewer.
            let (values, flip) =
                if (old ^ kept).count_ones() < kept.count_ones() { (old ^ kept, 0) } else { (kept, !0) };
            drop_rows(live, |block| combine(supports.of_any(column, values, block), [flip; WORDS], |a, b| a ^ b));
            if live.is_empty() {
                return cx.infer_lazily(Atom::FALSE, NO_ROW);
            }
        }
        if changes == 0 {
            return Ok(());
        }
        cx.set(self.live_blocks, live.iter().fold(0, |blocks, &(at, _)| blocks | 1 << at));
        for &(at, block) in live.iter() {
            (0..WORDS).for_each(|word| cx.set(self.words.at(at * WORDS + word), block[word]));
        }
        // A column's own losses take no row from its other values.
        for (at, (&x, column)) in columns().filter(|&(at, _)| changes > 1 || at != last) {
            let old = cx.get(self.values.at(at));
            if old.is_power_of_two() {
                continue;
            }
            let is_lost = |value| {
                let rows = supports.of(column, value);
                !live.iter().any(|&(at, block)| meet(block, rows[at]))
            };
            let lost = ones(old).fold(0, |lost, value| lost | u64::from(is_lost(value)) << value);
            if lost != 0 {
                for value in ones(lost) {
                    cx.infer_lazily(x.is_not(column.lowest + value as i64), (at * 64 + value) as u32)?;
                }
                cx.set(self.values.at(at), old ^ lost);
            }
        }
        Ok(())
    }

    /// Every row, by blocks.
    fn all_rows(&self) -> impl Iterator<Item = (usize, Block)> {
        let first = &self.supports.columns[0];
        (0..self.supports.blocks).map(|block| (block, self.supports.of_any(first, first.values, block)))
    }
}

/// Compiled a second time with wider vectors and instructions for bits, which runs where the processor has them.
#[multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
fn filter_on_this_processor<D: Domains>(table: &mut Dense, cx: &mut D) -> Outcome {
    table.filter(cx)
}

/// Takes rows out of a list of blocks, and then the empty blocks.
#[inline(always)]
fn drop_rows(blocks: &mut Vec<(usize, Block)>, mut rows: impl FnMut(usize) -> Block) {
    let mut kept = 0;
    for place in 0..blocks.len() {
        let (at, block) = blocks[place];
        let rest = combine(block, rows(at), |a, b| a & !b);
        blocks[kept] = (at, rest);
        kept += usize::from(meet(rest, rest));
    }
    blocks.truncate(kept);
}

impl Constraint for Dense {
    fn holds(&self, s: &impl Values) -> bool {
        self.tuples.has_row(self.xs.iter().map(|&x| s.value(x)))
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain(self.vars());
        cx.set_idempotent();
        self.words = cx.new_rev_array(self.supports.blocks * WORDS, 0);
        let words = self.all_rows().flat_map(|(_, block)| block);
        words.enumerate().for_each(|(at, word)| cx.set(self.words.at(at), word));
        self.live_blocks = cx.new_rev(!0 >> (64 - self.supports.blocks));
        self.values = cx.new_rev_array(self.xs.len(), 0);
        self.supports.columns.iter().enumerate().for_each(|(at, column)| cx.set(self.values.at(at), column.values));
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        filter_on_this_processor(self, cx)
    }

    fn violated(&self, cx: &impl Read) -> bool {
        let mut live = self.scratch.borrow_mut();
        live.clear();
        live.extend((0..self.supports.blocks).map(|at| (at, [!0; WORDS])));
        for (&x, column) in self.xs.iter().zip(&self.supports.columns) {
            let kept = column.values & window(cx, x, column.lowest);
            drop_rows(&mut live, |block| self.supports.of_any(column, kept, block).map(|word| !word));
        }
        live.is_empty()
    }

    /// Each row needs one lost value. Those lost at the root come first, and then those of fixed variables, which
    /// often merge into one atom.
    fn explain(&self, past: &impl Read, token: u32, _: Atom, why: &mut Reason) {
        let (supports, mut rest) = (&*self.supports, self.scratch.borrow_mut());
        rest.clear();
        match supports.columns.get(token as usize / 64) {
            Some(own) => rest.extend(supports.of(own, token as usize % 64).iter().copied().enumerate()),
            None => rest.extend(self.all_rows()),
        }
        for (column, &lost) in supports.columns.iter().zip(&self.lost_for_good) {
            drop_rows(&mut rest, |block| supports.of_any(column, lost, block));
        }
        for is_fixed in [true, false] {
            for (at, (&x, column)) in self.xs.iter().zip(&supports.columns).enumerate() {
                if rest.is_empty() {
                    return;
                }
                if at == token as usize / 64 || past.is_fixed(x) != is_fixed {
                    continue;
                }
                for value in ones(column.values & !self.lost_for_good[at] & !window(past, x, column.lowest)) {
                    let rows = supports.of(column, value);
                    if rest.iter().any(|&(at, block)| meet(block, rows[at])) {
                        why.push(x.is_not(column.lowest + value as i64));
                        drop_rows(&mut rest, |block| rows[block]);
                    }
                }
            }
        }
    }
}
