//! A value stays while a live row holds it. The word where one was last found is tried first.
//!
//! Reasons are lazy. Each row of the pruned value needs one lost cell, and a cell that is already in the
//! reason, or lost at the root, is preferred.

use std::cell::RefCell;
use std::sync::Arc;

use tenon_plugin::prelude::*;

use super::Tuples;
use super::live::Live;

/// The token of a failure. Any other is the id of the pruned value.
const NO_ROW: u32 = u32::MAX;

/// For more rows than this, a reason names a fixed variable's value instead of each value that it lost.
const FEW_ROWS: usize = 16;

#[derive(Scope)]
pub struct Allowed {
    live: Live,
    /// For each id, an index into its support.
    #[state]
    residues: Vec<u32>,
    /// The number of reasons given, and for each id the last that said it was lost.
    #[state]
    blamed: RefCell<(u64, Vec<u64>)>,
}

impl Allowed {
    pub fn new(xs: Vec<IntVar>, tuples: Arc<Tuples>) -> Self {
        Self { residues: vec![0; tuples.values.len()], live: Live::new(xs, tuples), blamed: RefCell::default() }
    }

    fn filter(&mut self, cx: &mut impl Domains, column: usize) -> Outcome {
        let live = &mut self.live;
        let (start, old_end) = (live.tuples.ids(column).start, cx.get(live.ends.at(column)));
        if old_end - start == 1 {
            return Ok(());
        }
        let mut end = old_end;
        for place in (start..old_end).rev() {
            let id = live.ids[place] as usize;
            let (at, bits) = live.tuples.support(id)[self.residues[id] as usize];
            if live.word(cx, at) & bits != 0 {
                continue;
            }
            if let Some((index, _)) = live.rows_of(cx, id).find(|word| word.1 != 0) {
                self.residues[id] = index as u32;
                continue;
            }
            cx.infer_lazily(live.xs[column].is_not(live.tuples.values[id]), id as u32)?;
            live.lost_for_good[id] = !cx.explains();
            end -= 1;
            live.ids.swap(place, end);
        }
        if end < old_end {
            cx.set(live.ends.at(column), end);
            cx.set(live.sizes.at(column), cx.get(live.sizes.at(column)) - (old_end - end) as u64);
        }
        Ok(())
    }

    fn explain_rows(&self, past: &impl Read, rows: impl Iterator<Item = usize>, many: bool, why: &mut Reason) {
        let Live { xs, tuples, lost_for_good, .. } = &self.live;
        let (number, blamed) = &mut *self.blamed.borrow_mut();
        blamed.resize(tuples.values.len(), 0);
        *number += 1;
        for row in rows {
            let ids = tuples.row(row).iter().map(|&id| id as usize);
            if ids.clone().any(|id| blamed[id] == *number || lost_for_good[id]) {
                continue;
            }
            let lost = ids.enumerate().find(|&(column, id)| !past.contains(xs[column], tuples.values[id]));
            let (column, id) = lost.expect("a dropped row has a lost value");
            match past.fixed(xs[column]).filter(|_| many) {
                Some(value) => {
                    why.push(xs[column].is(value));
                    tuples.ids(column).filter(|&id| tuples.values[id] != value).for_each(|id| blamed[id] = *number);
                }
                None => {
                    why.push(xs[column].is_not(tuples.values[id]));
                    blamed[id] = *number;
                }
            }
        }
    }
}

impl Constraint for Allowed {
    fn holds(&self, s: &impl Values) -> bool {
        self.live.has_row(s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.live.post(cx);
        cx.set_idempotent();
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let (mut changes, mut last) = (0, 0);
        for column in 0..self.live.xs.len() {
            if self.live.update(cx, column) {
                (changes, last) = (changes + 1, column);
                if self.live.is_empty(cx) {
                    return cx.infer_lazily(Atom::FALSE, NO_ROW);
                }
            }
        }
        // A column's own losses take no row from its other values.
        (0..self.live.xs.len())
            .filter(|&column| changes > 1 || (changes == 1 && column != last))
            .try_for_each(|column| self.filter(cx, column))
    }

    fn violated(&self, cx: &impl Read) -> bool {
        !self.live.allows_any(cx)
    }

    fn explain(&self, past: &impl Read, token: u32, _: Atom, why: &mut Reason) {
        let tuples = &self.live.tuples;
        if token == NO_ROW {
            return self.explain_rows(past, 0..tuples.count(), tuples.count() > FEW_ROWS, why);
        }
        let rows = || tuples.rows_of(token as usize);
        self.explain_rows(past, rows(), rows().nth(FEW_ROWS).is_some(), why);
    }
}
