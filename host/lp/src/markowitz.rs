//! Sparse Gaussian elimination: singletons first, then Markowitz's rule with threshold pivoting (Suhl and Suhl, 1990).

use crate::factors::Factors;
use crate::{Entry, NONE};

/// A pivot is at least this share of the largest entry in its column.
const THRESHOLD: f64 = 0.1;

/// A column whose entries are all smaller depends on the others.
const SMALLEST_PIVOT: f64 = 1e-9;

/// How many of the shortest columns are searched for a pivot.
const SEARCHED: usize = 4;

/// The part of the matrix that has not been eliminated. The buffers serve the next factorisation too.
#[derive(Default)]
pub struct Elimination {
    /// For each structural column of the basis, its entries in open rows and in eliminated ones.
    open: Vec<Vec<Entry>>,
    closed: Vec<Vec<Entry>>,
    is_done: Vec<bool>,
    /// For each row, the columns that have had an entry there, and how many of them are open.
    patterns: Vec<Vec<u32>>,
    counts: Vec<u32>,
    /// The columns by their length, and the rows with one entry. Outdated items are skipped.
    by_length: Vec<Vec<u32>>,
    singletons: Vec<u32>,
    /// For each row, its multiplier in the pivot column, and whether the column being updated has met it.
    multipliers: Vec<f64>,
    is_met: Vec<bool>,
    work: usize,
}

fn reset<T>(lists: &mut Vec<Vec<T>>, count: usize) {
    lists.resize_with(count.max(lists.len()), Vec::new);
    lists[..count].iter_mut().for_each(Vec::clear);
}

impl Elimination {
    /// Factorises the basis that has the `structurals` of `matrix`, and the logical variable of each row whose entry in
    /// `basic` is not [`NONE`]. Each structural is written to `basic` at its pivot. Those that depend on others, or that
    /// are left at a stop, are not, and their rows get unit columns. Returns the work.
    pub fn factorise(
        &mut self,
        matrix: &[Vec<Entry>],
        structurals: &[u32],
        basic: &mut [u32],
        factors: &mut Factors,
        stop: &dyn Fn() -> bool,
    ) -> usize {
        let height = basic.len();
        self.load(matrix, structurals, basic);
        factors.lower.clear();
        factors.updates.clear();
        reset(&mut factors.columns, height);
        reset(&mut factors.rows, height);
        factors.diagonal.clear();
        factors.diagonal.resize(height, 1.0);
        factors.order.clear();
        factors.order.extend((0..height as u32).filter(|&row| basic[row as usize] != NONE));
        factors.units = factors.order.len();
        while let Some((row, column)) = self.choose().filter(|_| !stop()) {
            basic[row] = structurals[column];
            self.eliminate(row, column, factors);
        }
        factors.order.extend((0..height as u32).filter(|&row| basic[row as usize] == NONE));
        factors.places.resize(height, 0);
        for (place, &pivot) in (0..).zip(&factors.order) {
            factors.places[pivot as usize] = place;
            for &(row, value) in &factors.columns[pivot as usize] {
                factors.rows[row as usize].push((pivot, value));
            }
        }
        self.work
    }

    fn load(&mut self, matrix: &[Vec<Entry>], structurals: &[u32], basic: &[u32]) {
        let (width, height) = (structurals.len(), basic.len());
        reset(&mut self.open, width);
        reset(&mut self.closed, width);
        reset(&mut self.patterns, height);
        reset(&mut self.by_length, height + 1);
        self.is_done.clear();
        self.is_done.resize(width, false);
        self.multipliers.resize(height, 0.0);
        self.is_met.resize(height, false);
        self.work = 12 * height;
        for (column, &variable) in structurals.iter().enumerate() {
            for &(row, value) in &matrix[variable as usize] {
                if basic[row as usize] == NONE {
                    self.open[column].push((row, value));
                    self.patterns[row as usize].push(column as u32);
                } else {
                    self.closed[column].push((row, value));
                }
            }
            self.by_length[self.open[column].len()].push(column as u32);
            self.work += 20 + 6 * matrix[variable as usize].len();
        }
        self.counts.clear();
        self.counts.extend(self.patterns[..height].iter().map(|pattern| pattern.len() as u32));
        self.singletons.clear();
        self.singletons.extend((0..height as u32).filter(|&row| self.counts[row as usize] == 1));
    }

    /// The entries of a column that are large enough to be its pivot.
    fn eligible(&self, column: usize) -> impl Iterator<Item = &Entry> {
        let largest = self.open[column].iter().fold(0.0, |largest, entry| entry.1.abs().max(largest));
        self.open[column].iter().filter(move |entry| entry.1.abs() >= SMALLEST_PIVOT.max(THRESHOLD * largest))
    }

    /// The next pivot's row and column.
    fn choose(&mut self) -> Option<(usize, usize)> {
        let (mut best, mut searched) = (None::<(f64, usize, usize)>, 0);
        for length in 1..=self.counts.len() {
            let mut at = self.by_length[length].len();
            while at > 0 {
                at -= 1;
                let column = self.by_length[length][at] as usize;
                if self.is_done[column] || self.open[column].len() != length {
                    self.by_length[length].swap_remove(at);
                    continue;
                }
                self.work += 2 * length;
                for &(row, value) in self.eligible(column) {
                    // Of equal fill the larger entry is taken.
                    let merit =
                        (self.counts[row as usize] - 1) as f64 * (length - 1) as f64 + 0.5 / (1.0 + value.abs());
                    if best.is_none_or(|best| merit < best.0) {
                        best = Some((merit, row as usize, column));
                    }
                }
                searched += 1;
                if let Some((_, row, column)) = best.filter(|best| best.0 < 1.0 || searched >= SEARCHED) {
                    return Some((row, column));
                }
            }
            if let Some(pivot) = self.row_singleton() {
                return Some(pivot);
            }
        }
        best.map(|(_, row, column)| (row, column))
    }

    fn row_singleton(&mut self) -> Option<(usize, usize)> {
        while let Some(row) = self.singletons.pop() {
            let mut columns = self.patterns[row as usize].iter().map(|&column| column as usize);
            if self.counts[row as usize] == 1
                && let Some(column) = columns.find(|&column| !self.is_done[column])
                && self.eligible(column).any(|entry| entry.0 == row)
            {
                return Some((row as usize, column));
            }
        }
        None
    }

    fn eliminate(&mut self, row: usize, column: usize, factors: &mut Factors) {
        let take = |entries: &mut Vec<Entry>| {
            let at = entries.iter().position(|entry| entry.0 as usize == row).expect("the pattern lists entries");
            entries.swap_remove(at).1
        };
        let pivot = take(&mut self.open[column]);
        (self.is_done[column], self.counts[row]) = (true, 0);
        factors.diagonal[row] = pivot;
        factors.order.push(row as u32);
        std::mem::swap(&mut factors.columns[row], &mut self.closed[column]);
        let start = factors.lower.entries.len();
        for &(other, value) in &self.open[column] {
            self.counts[other as usize] -= 1;
            if value.abs() > 1e-15 {
                factors.lower.entries.push((other, value / pivot));
                self.multipliers[other as usize] = value / pivot;
            }
        }
        factors.lower.close(row as u32);
        let below = &factors.lower.entries[start..];
        let pattern = std::mem::take(&mut self.patterns[row]);
        for &other in pattern.iter().filter(|&&other| !self.is_done[other as usize]) {
            let entries = &mut self.open[other as usize];
            let value = take(entries);
            self.closed[other as usize].push((row as u32, value));
            self.work += 8 + 2 * (entries.len() + below.len());
            if !below.is_empty() {
                for (row, entry) in entries.iter_mut() {
                    let multiplier = self.multipliers[*row as usize];
                    *entry -= value * multiplier;
                    self.is_met[*row as usize] = multiplier != 0.0;
                }
                for &(row, multiplier) in below {
                    if !std::mem::take(&mut self.is_met[row as usize]) {
                        entries.push((row, -value * multiplier));
                        self.patterns[row as usize].push(other);
                        self.counts[row as usize] += 1;
                    }
                }
            }
            self.by_length[entries.len()].push(other);
        }
        self.patterns[row] = pattern;
        for &(other, _) in &self.open[column] {
            self.multipliers[other as usize] = 0.0;
            self.singletons.extend((self.counts[other as usize] == 1).then_some(other));
        }
    }
}
