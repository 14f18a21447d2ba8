//! The LU factors of a basis, with the update of Forrest and Tomlin (1972).
//!
//! A basic variable's position is the row that it pivots on, so no solve needs a permutation.

use crate::{Entry, NONE, TINY};

/// Elementary matrices in a row, each a pivot with its other entries.
#[derive(Default)]
pub struct Etas {
    /// The pivot of each, and where its entries end.
    heads: Vec<(u32, u32)>,
    pub entries: Vec<Entry>,
}

impl Etas {
    pub fn clear(&mut self) {
        self.heads.clear();
        self.entries.clear();
    }

    /// Makes a matrix of the entries that were pushed since the last one, if there are any.
    pub fn close(&mut self, pivot: u32) {
        if self.entries.len() as u32 > self.heads.last().map_or(0, |head| head.1) {
            self.heads.push((pivot, self.entries.len() as u32));
        }
    }

    #[inline]
    fn iter(&self) -> impl DoubleEndedIterator<Item = (usize, &[Entry])> {
        self.heads.iter().enumerate().map(|(at, &(pivot, end))| {
            let start = if at == 0 { 0 } else { self.heads[at - 1].1 };
            (pivot as usize, &self.entries[start as usize..end as usize])
        })
    }
}

#[inline]
fn scatter(x: &mut [f64], entries: &[Entry], factor: f64) -> usize {
    entries.iter().for_each(|&(at, value)| x[at as usize] -= factor * value);
    entries.len()
}

#[inline]
fn gather(x: &[f64], entries: &[Entry]) -> f64 {
    entries.iter().map(|&(at, value)| x[at as usize] * value).sum()
}

fn remove(entries: &mut Vec<Entry>, position: u32) {
    if let Some(at) = entries.iter().position(|entry| entry.0 == position) {
        entries.swap_remove(at);
    }
}

#[derive(Default)]
pub struct Factors {
    pub lower: Etas,
    /// The row operations of the updates.
    pub updates: Etas,
    /// U without its diagonal, by columns and by rows.
    pub columns: Vec<Vec<Entry>>,
    pub rows: Vec<Vec<Entry>>,
    pub diagonal: Vec<f64>,
    /// The pivots in triangular order. An update leaves [`NONE`] in its pivot's old place.
    pub order: Vec<u32>,
    /// The place of each pivot in `order`.
    pub places: Vec<u32>,
    /// How many at the start of `order` are unit columns.
    pub units: usize,
    /// What the last [`Factors::solve_entering`] and [`Factors::solve_leaving`] keep for the update.
    spike: Vec<Entry>,
    leaving: Vec<Entry>,
    /// The entries that solves have visited.
    pub work: usize,
}

impl Factors {
    /// The number of updates since the factorisation.
    pub fn age(&self) -> usize {
        self.order.len() - self.diagonal.len()
    }

    /// Replaces `x` by `B⁻¹ x`.
    pub fn solve(&mut self, x: &mut [f64]) {
        self.solve_lower(x);
        self.solve_upper(x);
    }

    /// As [`Factors::solve`], for the column that is about to enter.
    pub fn solve_entering(&mut self, x: &mut [f64]) {
        self.solve_lower(x);
        self.spike.clear();
        self.spike.extend((0..).zip(x.iter().copied()).filter(|entry| entry.1.abs() > TINY));
        self.solve_upper(x);
    }

    fn solve_lower(&mut self, x: &mut [f64]) {
        let mut work = self.lower.heads.len() + self.updates.entries.len();
        for (pivot, entries) in self.lower.iter() {
            if x[pivot].abs() > TINY {
                work += scatter(x, entries, x[pivot]);
            }
        }
        for (pivot, entries) in self.updates.iter() {
            x[pivot] -= gather(x, entries);
        }
        self.work += work;
    }

    fn solve_upper(&mut self, x: &mut [f64]) {
        let mut work = self.order.len() - self.units;
        for &pivot in self.order[self.units..].iter().rev() {
            let Some(value) = x.get_mut(pivot as usize) else { continue };
            if value.abs() > TINY {
                *value /= self.diagonal[pivot as usize];
                let value = *value;
                work += 4 + scatter(x, &self.columns[pivot as usize], value);
            } else {
                *value = 0.0;
            }
        }
        self.work += work;
    }

    /// Replaces `x` by `B⁻ᵀ x`.
    pub fn solve_transposed(&mut self, x: &mut [f64]) {
        self.transposed_from(0, x);
    }

    /// Writes a row of `B⁻¹`, and prepares for its variable to leave.
    pub fn solve_leaving(&mut self, position: usize, x: &mut [f64]) {
        x.fill(0.0);
        x[position] = 1.0;
        self.transposed_from(self.places[position] as usize, x);
    }

    fn transposed_from(&mut self, first: usize, x: &mut [f64]) {
        let mut work = self.order.len() - first + self.lower.entries.len();
        self.leaving.clear();
        for &pivot in &self.order[first..] {
            let Some(value) = x.get_mut(pivot as usize) else { continue };
            if value.abs() > TINY {
                *value /= self.diagonal[pivot as usize];
                let value = *value;
                self.leaving.push((pivot, value));
                work += 4 + scatter(x, &self.rows[pivot as usize], value);
            } else {
                *value = 0.0;
            }
        }
        for (pivot, entries) in self.updates.iter().rev() {
            if x[pivot].abs() > TINY {
                work += scatter(x, entries, x[pivot]);
            }
        }
        for (pivot, entries) in self.lower.iter().rev() {
            x[pivot] -= gather(x, entries);
        }
        self.work += work;
    }

    /// Puts the entering column in the leaving position, where its solution has the entry `pivot`.
    pub fn update(&mut self, position: usize, pivot: f64) {
        let (id, diagonal) = (position as u32, self.diagonal[position]);
        for (row, _) in self.columns[position].drain(..) {
            self.work += self.rows[row as usize].len() / 2;
            remove(&mut self.rows[row as usize], id);
        }
        for (column, _) in self.rows[position].drain(..) {
            self.work += self.columns[column as usize].len() / 2;
            remove(&mut self.columns[column as usize], id);
        }
        for &(row, value) in self.spike.iter().filter(|entry| entry.0 != id) {
            self.columns[position].push((row, value));
            self.rows[row as usize].push((id, value));
        }
        let others = self.leaving.iter().filter(|entry| entry.0 != id);
        self.updates.entries.extend(others.map(|&(row, value)| (row, -value * diagonal)));
        self.updates.close(id);
        self.diagonal[position] = diagonal * pivot;
        self.order[self.places[position] as usize] = NONE;
        self.places[position] = self.order.len() as u32;
        self.order.push(id);
        self.work += 3 * self.spike.len();
    }
}
