//! The part of a table that does not change, which constraints with the same rows share.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::dense::Supports;

/// Distinct rows in order. Each value of each column has an id.
pub struct Tuples {
    count: usize,
    width: usize,
    /// The id in each cell, row after row.
    cells: Vec<u32>,
    /// The value of each id. The ids of a column are consecutive and in the order of their values.
    pub(super) values: Vec<i64>,
    column_starts: Vec<usize>,
    /// The rows of each id as words with their positions. Words without a row are left out where they
    /// are the majority, so the memory is linear in the number of cells.
    supports: Vec<(u32, u64)>,
    support_starts: Vec<usize>,
    dense: OnceLock<Option<Arc<Supports>>>,
    plain_cells: OnceLock<Arc<[i64]>>,
}

impl Tuples {
    /// The value in each cell, row after row.
    pub(super) fn plain_cells(&self) -> Arc<[i64]> {
        self.plain_cells.get_or_init(|| self.cells.iter().map(|&id| self.values[id as usize]).collect()).clone()
    }

    /// Each row has `width` cells.
    pub fn new<'a>(width: usize, rows: impl Iterator<Item = &'a [i64]>) -> Self {
        let mut rows: Vec<_> = rows.collect();
        rows.sort_unstable();
        rows.dedup();
        let (count, words) = (rows.len(), rows.len().div_ceil(64));
        let mut this = Self {
            count,
            width,
            cells: vec![0; count * width],
            values: Vec::new(),
            column_starts: vec![0],
            supports: Vec::new(),
            support_starts: vec![0],
            dense: OnceLock::new(),
            plain_cells: OnceLock::new(),
        };
        let (mut entries, mut sparse) = (Vec::new(), Vec::new());
        for column in 0..width {
            entries.clear();
            entries.extend(rows.iter().enumerate().map(|(row, cells)| (cells[column], row)));
            entries.sort_unstable();
            for group in entries.chunk_by(|a, b| a.0 == b.0) {
                group.iter().for_each(|&(_, row)| this.cells[row * width + column] = this.values.len() as u32);
                this.values.push(group[0].0);
                let word = |part: &[(i64, usize)]| part.iter().fold(0u64, |bits, entry| bits | 1 << (entry.1 % 64));
                sparse.extend(group.chunk_by(|a, b| a.1 / 64 == b.1 / 64).map(|p| ((p[0].1 / 64) as u32, word(p))));
                if 2 * sparse.len() < words {
                    this.supports.append(&mut sparse);
                } else {
                    let start = this.supports.len();
                    this.supports.extend((0..words as u32).map(|at| (at, 0)));
                    sparse.drain(..).for_each(|(at, bits)| this.supports[start + at as usize].1 = bits);
                }
                this.support_starts.push(this.supports.len());
            }
            this.column_starts.push(this.values.len());
        }
        this
    }

    /// The rows in the form for narrow columns, if they have one. There is at least one row.
    pub(super) fn dense(&self) -> Option<Arc<Supports>> {
        self.dense.get_or_init(|| Supports::new(self, self.width).map(Arc::new)).clone()
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The distinct values of a column, in order.
    pub fn column(&self, column: usize) -> &[i64] {
        &self.values[self.ids(column)]
    }

    #[inline]
    pub(super) fn ids(&self, column: usize) -> Range<usize> {
        self.column_starts[column]..self.column_starts[column + 1]
    }

    #[inline]
    pub(super) fn row(&self, row: usize) -> &[u32] {
        &self.cells[row * self.width..][..self.width]
    }

    #[inline]
    pub(super) fn support(&self, id: usize) -> &[(u32, u64)] {
        &self.supports[self.support_starts[id]..self.support_starts[id + 1]]
    }

    /// The rows that hold an id.
    pub(super) fn rows_of(&self, id: usize) -> impl Iterator<Item = usize> {
        self.support(id).iter().flat_map(|&(at, bits)| {
            let rest = std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)));
            rest.take_while(|&bits| bits != 0).map(move |bits| at as usize * 64 + bits.trailing_zeros() as usize)
        })
    }

    /// Whether the values are a row.
    pub(super) fn has_row(&self, values: impl Iterator<Item = i64> + Clone) -> bool {
        let (mut low, mut high) = (0, self.count);
        while low < high {
            let middle = low.midpoint(high);
            match self.row(middle).iter().map(|&id| self.values[id as usize]).cmp(values.clone()) {
                std::cmp::Ordering::Less => low = middle + 1,
                std::cmp::Ordering::Equal => return true,
                std::cmp::Ordering::Greater => high = middle,
            }
        }
        false
    }
}
