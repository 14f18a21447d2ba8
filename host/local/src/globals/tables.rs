//! Lists that are looked up among rows of constants.

use std::hash::Hasher;

use fastrand::Rng;
use rustc_hash::FxHasher;
use tenon_model::Rows;

use super::{Advice, Global, Memory};
use crate::graph::View;

/// Above so many cells, a table's distance is only 0 or 1, which takes no scan.
const SCANNED: usize = 2048;

fn hash(cells: &[i64]) -> u64 {
    let mut hasher = FxHasher::default();
    cells.iter().for_each(|&cell| hasher.write_i64(cell));
    hasher.finish()
}

/// The position of the row that equals the list, or -1.
pub(crate) struct RowOf {
    xs: Vec<View>,
    rows: Rows,
    /// The hash and the position of each row, sorted. It is made at the first use.
    index: std::sync::OnceLock<Box<[(u32, u32)]>>,
}

impl RowOf {
    pub fn new(xs: Vec<View>, rows: &Rows) -> Self {
        Self { xs, rows: rows.clone(), index: std::sync::OnceLock::new() }
    }

    /// Of some rows, one that differs in few places, and one of those places.
    fn approach(&self, memory: &mut Memory, rng: &mut Rng) -> Option<Advice> {
        memory.read(&self.xs);
        let tries = self.rows.count().min(32);
        memory.spend(tries * self.xs.len() / 2);
        let rows = (0..tries).map(|_| self.rows.row(rng.usize(..self.rows.count())));
        let row = rows.filter(|row| row != &&memory.scratch[..]).min_by_key(|row| mismatches(row, memory.scratch))?;
        self.toward(row, memory, rng)
    }

    fn toward(&self, row: &[i64], memory: &Memory, rng: &mut Rng) -> Option<Advice> {
        let at = super::rotation(row.len(), rng).find(|&at| memory.get(self.xs[at]) != row[at])?;
        Some(Advice::Set(self.xs[at], row[at]))
    }
}

fn mismatches(row: &[i64], xs: &[i64]) -> usize {
    row.iter().zip(xs).filter(|(a, b)| a != b).count()
}

impl Global for RowOf {
    fn inputs(&self) -> &[View] {
        &self.xs
    }

    fn evaluate(&self, memory: &mut Memory) -> i64 {
        let index = self.index.get_or_init(|| {
            let mut index: Box<[_]> = self.rows.iter().map(|row| hash(row) as u32).zip(0..).collect();
            index.sort_unstable();
            index
        });
        memory.read(&self.xs);
        memory.spend(8);
        let wanted = hash(memory.scratch) as u32;
        let mut alike = index[index.partition_point(|it| it.0 < wanted)..].iter().take_while(|it| it.0 == wanted);
        alike.find(|it| self.rows.row(it.1 as usize) == &memory.scratch[..]).map_or(-1, |it| it.1.into())
    }

    fn advise(&self, target: i64, memory: &mut Memory, rng: &mut Rng) -> Option<Advice> {
        match usize::try_from(target).ok().filter(|&row| row < self.rows.count())? {
            _ if memory.value() < 0 => self.approach(memory, rng),
            row => self.toward(self.rows.row(row), memory, rng),
        }
    }
}

/// In how many places the list differs from the nearest row. There is a row.
pub(crate) struct Nearest(RowOf);

impl Nearest {
    pub fn new(xs: Vec<View>, rows: &Rows) -> Self {
        Self(RowOf::new(xs, rows))
    }
}

impl Global for Nearest {
    fn inputs(&self) -> &[View] {
        &self.0.xs
    }

    fn evaluate(&self, memory: &mut Memory) -> i64 {
        let rows = &self.0.rows;
        if self.0.evaluate(memory) >= 0 {
            return 0;
        }
        if rows.width() <= 2 || rows.cells().len() > SCANNED {
            return 1;
        }
        let mut least = rows.width();
        for row in rows.iter() {
            least = least.min(mismatches(row, memory.scratch));
            memory.spend(rows.width() / 2);
            if least == 1 {
                break;
            }
        }
        least as i64
    }

    fn advise(&self, target: i64, memory: &mut Memory, rng: &mut Rng) -> Option<Advice> {
        (target < memory.value()).then(|| self.0.approach(memory, rng))?
    }
}
