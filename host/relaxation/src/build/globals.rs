//! The relaxations of global constraints on values.

use std::collections::BTreeMap;

use tenon_plugin::prelude::*;

use super::Builder;
use crate::column::{Column, Linear, View};
use crate::row::Role;

/// The most pairs of a variable and a value that an `all_different` makes columns for on its own account.
const MAX_OWN_PAIRS: u64 = 400;

/// The most columns that tables may bring the relaxation to.
const MAX_WITH_TABLES: usize = 60_000;

impl Builder<'_> {
    /// Each value is taken at most once. Where values have no columns, the variables are tasks of length 1 on a machine.
    pub(super) fn all_different(&mut self, xs: &[IntVar], except: Option<i64>) {
        let pairs = xs.iter().fold(0, |pairs: u64, &x| pairs.saturating_add(self.engine.size(x)));
        let encoded = xs.iter().filter(|&&x| self.is_encoded(x)).count();
        let wants_values = 2 * encoded > xs.len() || encoded > 0 && pairs <= MAX_OWN_PAIRS;
        let encodings = wants_values.then(|| xs.iter().map(|&x| self.encode(x)).collect::<Option<Vec<_>>>());
        let Some(encodings) = encodings.flatten() else {
            let unit = |&x: &IntVar| Interval {
                present: BoolVar::TRUE,
                start: x,
                end: x + 1,
                length: 1.into(),
                size: 1.into(),
            };
            let users: Vec<_> = xs.iter().filter(|_| except.is_none()).map(|x| (unit(x), 1.into())).collect();
            return self.resource(&users, 1.into());
        };
        let mut takers = BTreeMap::<_, Linear>::new();
        encodings.into_iter().flatten().for_each(|(value, view)| takers.entry(value).or_default().add(1, view));
        let is_permutation = except.is_none() && takers.len() == xs.len();
        for (_, sum) in takers.into_iter().filter(|taker| Some(taker.0) != except) {
            self.push(sum.plus(-1, View::ONE), is_permutation, Role::Core);
        }
    }

    /// One hidden column for each row. A variable takes a value exactly if a row with that value is taken.
    pub(super) fn table(&mut self, xs: &[IntVar], cells: &[i64]) {
        let engine = self.engine;
        let is_possible = |row: &&[i64]| row.iter().zip(xs).all(|(&cell, &x)| engine.contains(x, cell));
        let rows: Vec<_> = cells.chunks(xs.len().max(1)).filter(is_possible).collect();
        if rows.len() < 2 || self.columns.len() + rows.len() > MAX_WITH_TABLES {
            return;
        }
        let taken: Vec<_> = rows.iter().map(|_| self.new_column(Column::Hidden)).collect();
        self.push(Linear::of(taken.iter().map(|&view| (1, view))).plus(-1, View::ONE), true, Role::Core);
        for (place, &x) in xs.iter().enumerate().filter(|(_, x)| !engine.is_fixed(**x)) {
            // A cost has about as many values as there are rows, and nothing is gained by telling them apart.
            if self.is_encoded(x) || 2 * engine.size(x) <= rows.len() as u64 {
                let mut givers: BTreeMap<_, _> = engine.values(x).map(|value| (value, Linear::default())).collect();
                rows.iter().zip(&taken).for_each(|(row, &view)| givers.entry(row[place]).or_default().add(1, view));
                for (value, sum) in givers {
                    let truth = self.truth(x.is(value));
                    self.push(sum.plus(-1, truth), true, Role::Core);
                }
            } else {
                let sum = Linear::of(rows.iter().zip(&taken).map(|(row, &view)| (row[place].into(), view)));
                let number = self.number(x);
                self.push(sum.plus(-1, number), true, Role::Core);
            }
        }
    }

    pub(super) fn inverse(&mut self, [xs, ys]: &[Vec<IntVar>; 2]) {
        let is_used = |list: &[IntVar]| list.iter().any(|&x| self.is_encoded(x) && self.engine.size(x) > 2);
        if !(is_used(xs) || is_used(ys)) || !self.has_room(2 * xs.len() * xs.len()) {
            return;
        }
        for (i, &x) in (0..).zip(xs) {
            for (j, there) in self.encode(x).unwrap_or_default() {
                let Some(y) = usize::try_from(j).ok().and_then(|j| ys.get(j)) else { continue };
                let back = self.truth(y.is(i));
                self.push(Linear::of([(1, there), (-1, back)]), true, Role::Core);
            }
        }
    }
}
