//! All rows that are known, and which of them the simplex has.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};
use tenon_lp::Simplex;

use crate::row::{Role, Row};

/// A row that cuts off a point by less than this distance is not worth adding.
pub const MIN_EFFICACY: f64 = 1e-5;

/// For how many solves a row may be idle before it leaves the simplex, if it was in the first program or if it was not.
const CORE_PATIENCE: u64 = 500;
const PATIENCE: u64 = 40;

/// The most terms of cuts that wait outside the simplex.
const MAX_WAITING_TERMS: usize = 60_000;

#[derive(Default)]
pub struct Pool {
    pub rows: Vec<Row>,
    /// For each row of the simplex, its position in `rows`.
    pub active: Vec<u32>,
    /// The number of terms in rows that are not active.
    pub waiting_terms: usize,
    /// The number of solves so far.
    pub clock: u64,
    fingerprints: FxHashSet<u64>,
}

fn fingerprint(row: &Row) -> u64 {
    FxBuildHasher.hash_one((&row.terms, row.bounds))
}

impl Pool {
    /// Adds a row that waits, unless it is a cut that is known already. Returns its position.
    pub fn insert(&mut self, row: Row) -> Option<usize> {
        (row.role != Role::Cut || self.fingerprints.insert(fingerprint(&row))).then(|| {
            self.waiting_terms += row.terms.len();
            self.rows.push(row);
            self.rows.len() - 1
        })
    }

    pub fn activate(&mut self, position: usize, lp: &mut Simplex) {
        let row = &mut self.rows[position];
        let [lower, upper] = row.float_bounds();
        lp.add_row(row.terms.iter().map(|&(column, factor)| (column as usize, factor as f64)), lower, upper);
        (row.is_active, row.last_use) = (true, self.clock);
        self.waiting_terms -= row.terms.len();
        self.active.push(position as u32);
    }

    /// The row that the simplex has at `index`.
    #[inline]
    pub fn active_row(&self, index: usize) -> &Row {
        &self.rows[self.active[index] as usize]
    }

    /// Activates up to `most` of the rows that cut off a point the furthest. Returns whether there is one.
    pub fn activate_violated(&mut self, values: &[f64], most: usize, lp: &mut Simplex) -> bool {
        let waiting = self.rows.iter().enumerate().filter(|(_, row)| !row.is_active);
        let mut violated: Vec<_> =
            waiting.map(|(at, row)| (row.efficacy(values), at)).filter(|row| row.0 > MIN_EFFICACY).collect();
        if violated.len() > most {
            violated.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            violated.truncate(most);
        }
        violated.iter().for_each(|&(_, position)| self.activate(position, lp));
        !violated.is_empty()
    }

    /// Notes which rows a solve has used.
    pub fn tick(&mut self, lp: &Simplex) {
        self.clock += 1;
        for (_, &position) in self.active.iter().enumerate().filter(|&(index, _)| lp.is_binding(index)) {
            self.rows[position as usize].last_use = self.clock;
        }
    }

    /// Takes out of the simplex the rows that have been idle for long, if they are many. With `is_strict` a cut need only
    /// have been idle for a few solves.
    pub fn retire_idle(&mut self, is_strict: bool, lp: &mut Simplex) {
        let is_idle = |index: usize| {
            let row = self.active_row(index);
            let patience = match row.role {
                Role::Core => CORE_PATIENCE,
                Role::Cut if is_strict => 3,
                _ => PATIENCE,
            };
            self.clock - row.last_use > patience && !row.is_equation() && !lp.is_binding(index)
        };
        let idle: Vec<_> = (0..self.active.len()).map(is_idle).collect();
        if 10 * idle.iter().filter(|&&is_idle| is_idle).count() > idle.len() {
            self.deactivate(&idle, lp);
        }
    }

    fn deactivate(&mut self, leaves: &[bool], lp: &mut Simplex) {
        lp.retain_rows(|index| !leaves[index]);
        let mut flags = leaves.iter();
        for position in self.active.extract_if(.., |_| flags.next() == Some(&true)) {
            self.rows[position as usize].is_active = false;
            self.waiting_terms += self.rows[position as usize].terms.len();
        }
    }

    /// Takes the columns that are fixed for good out of all rows, and forgets the rows that then always hold.
    pub fn drop_fixed(&mut self, bounds: &[[i64; 2]], lp: &mut Simplex) {
        let kept: Vec<_> = self.rows.iter_mut().map(|row| row.drop_fixed(bounds)).collect();
        lp.drop_columns(|column| bounds[column][0] == bounds[column][1]);
        self.deactivate(&Vec::from_iter(self.active.iter().map(|&position| !kept[position as usize])), lp);
        self.retain(&kept);
    }

    /// Forgets the cuts that have waited longest, if there are too many.
    pub fn forget_cuts(&mut self) {
        let waiting = self.rows.iter().enumerate().filter(|(_, row)| row.role == Role::Cut && !row.is_active);
        let mut cuts: Vec<_> =
            waiting.map(|(at, row)| (std::cmp::Reverse(row.last_use), at, row.terms.len())).collect();
        if cuts.iter().map(|cut| cut.2).sum::<usize>() > MAX_WAITING_TERMS {
            cuts.sort_unstable();
            let (mut kept, mut terms) = (vec![true; self.rows.len()], 0);
            for (_, at, length) in cuts {
                terms += length;
                kept[at] = terms <= MAX_WAITING_TERMS / 2;
            }
            self.retain(&kept);
        }
    }

    /// All active rows are kept.
    fn retain(&mut self, kept: &[bool]) {
        let positions = kept.iter().scan(0, |next, &is_kept| Some(std::mem::replace(next, *next + u32::from(is_kept))));
        let (positions, mut flags) = (Vec::from_iter(positions), kept.iter());
        self.active.iter_mut().for_each(|position| *position = positions[*position as usize]);
        self.rows.retain(|_| flags.next() == Some(&true));
        self.waiting_terms = self.rows.iter().filter(|row| !row.is_active).map(|row| row.terms.len()).sum();
        self.fingerprints = self.rows.iter().filter(|row| row.role == Role::Cut).map(fingerprint).collect();
    }
}
