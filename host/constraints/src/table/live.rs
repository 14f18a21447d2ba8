//! The rows and the values of a table that the domains still allow.

use std::cell::Cell;
use std::sync::Arc;

use tenon_plugin::prelude::*;

use super::Tuples;

#[derive(Scope)]
pub struct Live {
    pub xs: Vec<IntVar>,
    #[state]
    pub tuples: Arc<Tuples>,
    #[state]
    words: RevArray<u64>,
    /// The positions of the words. The first `word_count` include all that are not 0.
    #[state]
    positions: Vec<u32>,
    #[state]
    word_count: Rev<usize>,
    /// The ids of each column, with those in the domain first.
    #[state]
    pub ids: Vec<u32>,
    /// Where those in the domain end, for each column.
    #[state]
    pub ends: RevArray<usize>,
    /// The size of each domain when its ids were last compared with it.
    #[state]
    pub sizes: RevArray<u64>,
    /// The ids whose loss needs no reason.
    #[state]
    pub lost_for_good: Vec<bool>,
    /// All 0 between calls.
    #[state]
    mask: Vec<u64>,
    /// The row that last showed that some row is possible.
    #[state]
    witness: Cell<usize>,
}

impl Live {
    pub fn new(xs: Vec<IntVar>, tuples: Arc<Tuples>) -> Self {
        let (words, ids) = (tuples.count().div_ceil(64), tuples.values.len());
        Self {
            xs,
            tuples,
            words: RevArray::default(),
            positions: (0..words as u32).collect(),
            word_count: Rev::default(),
            ids: (0..ids as u32).collect(),
            ends: RevArray::default(),
            sizes: RevArray::default(),
            lost_for_good: vec![false; ids],
            mask: vec![0; words],
            witness: Cell::new(0),
        }
    }

    pub fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain(self.vars());
        let words = self.positions.len();
        self.words = cx.new_rev_array(words, !0);
        cx.set(self.words.at(words - 1), !0 >> (64 * words - self.tuples.count()));
        self.word_count = cx.new_rev(words);
        self.sizes = cx.new_rev_array(self.xs.len(), 0);
        self.ends = cx.new_rev_array(self.xs.len(), 0);
        (0..self.xs.len()).for_each(|column| cx.set(self.ends.at(column), self.tuples.ids(column).end));
    }

    pub fn has_row(&self, s: &impl Values) -> bool {
        self.tuples.has_row(self.xs.iter().map(|&x| s.value(x)))
    }

    /// Whether the domains allow some row. It needs no state, for a table that is not in force yet.
    pub fn allows_any(&self, cx: &impl Read) -> bool {
        let allows = |&row: &usize| {
            self.tuples.row(row).iter().zip(&self.xs).all(|(&id, &x)| cx.contains(x, self.tuples.values[id as usize]))
        };
        let mut rows = (self.witness.get()..self.tuples.count()).chain(0..self.witness.get());
        rows.find(allows).inspect(|&row| self.witness.set(row)).is_some()
    }

    #[inline]
    pub fn is_empty(&self, cx: &impl Domains) -> bool {
        cx.get(self.word_count) == 0
    }

    /// The number of rows left.
    pub fn count(&self, cx: &impl Domains) -> u64 {
        let positions = &self.positions[..cx.get(self.word_count)];
        positions.iter().map(|&at| u64::from(self.word(cx, at).count_ones())).sum()
    }

    #[inline]
    pub fn word(&self, cx: &impl Domains, at: u32) -> u64 {
        cx.get(self.words.at(at as usize))
    }

    /// The indices into a support of its words that can hold a live row.
    #[inline]
    pub fn relevant<'a>(
        positions: &'a [u32],
        word_count: usize,
        support: &[(u32, u64)],
    ) -> impl Iterator<Item = usize> + use<'a> {
        let (through_live, through_own) =
            if support.len() == positions.len() { (word_count, 0) } else { (0, support.len()) };
        positions[..through_live].iter().map(|&at| at as usize).chain(0..through_own)
    }

    /// The live rows of an id, word by word, each with its index in the support.
    #[inline]
    pub fn rows_of(&self, cx: &impl Domains, id: usize) -> impl Iterator<Item = (usize, u64)> {
        let support = self.tuples.support(id);
        Self::relevant(&self.positions, cx.get(self.word_count), support)
            .map(move |index| (index, support[index].1 & self.word(cx, support[index].0)))
    }

    /// Drops the rows of the values that a column has lost. Returns whether it lost any.
    pub fn update(&mut self, cx: &mut impl Domains, column: usize) -> bool {
        let (x, size) = (self.xs[column], cx.size(self.xs[column]));
        if size == cx.get(self.sizes.at(column)) {
            return false;
        }
        cx.set(self.sizes.at(column), size);
        let (start, old_end) = (self.tuples.ids(column).start, cx.get(self.ends.at(column)));
        let mut end = old_end;
        for place in (start..old_end).rev() {
            let id = self.ids[place] as usize;
            if !cx.contains(x, self.tuples.values[id]) {
                self.lost_for_good[id] = !cx.explains();
                end -= 1;
                self.ids.swap(place, end);
            }
        }
        if end == old_end {
            return false;
        }
        cx.set(self.ends.at(column), end);
        // The mask is built from the lost values or from the kept ones, whichever are fewer.
        let (ids, flip) = if old_end - end < end - start { (end..old_end, !0) } else { (start..end, 0) };
        let mut count = cx.get(self.word_count);
        for &id in &self.ids[ids] {
            let support = self.tuples.support(id as usize);
            for index in Self::relevant(&self.positions, count, support) {
                let (at, bits) = support[index];
                self.mask[at as usize] |= bits & cx.get(self.words.at(at as usize));
            }
        }
        for place in (0..count).rev() {
            let at = self.positions[place] as usize;
            let old = cx.get(self.words.at(at));
            let new = old & (std::mem::take(&mut self.mask[at]) ^ flip);
            if new != old {
                cx.set(self.words.at(at), new);
            }
            if new == 0 {
                count -= 1;
                self.positions.swap(place, count);
            }
        }
        cx.set(self.word_count, count);
        true
    }
}
