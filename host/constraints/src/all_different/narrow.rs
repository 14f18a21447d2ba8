//! Domain consistency where the variables and their values each fit in a word.
//!
//! As in [`domain`](super::domain), but the graph is on the matched values: each points to the domain of its
//! variable, so a step of a search is one OR. The values that reach no free value fall into components. One that
//! points to no other is a Hall set, and once its values have left all other variables the next one is.

use tenon_plugin::prelude::*;

use super::DistinctValues;
use crate::support::{Redundant, Shared, SharedReasons, ones, push_within, window};

/// The most variables, and the widest range of values.
pub const MOST: usize = 64;

#[derive(Scope)]
pub struct DistinctWords {
    base: DistinctValues,
    lowest: i64,
    #[state]
    domains: Vec<u64>,
    /// The value that each variable was last matched to.
    #[state]
    matched: Vec<u8>,
    /// The variable of each matched value.
    #[state]
    owners: [u8; MOST],
    #[state]
    values: Vec<i64>,
    #[state]
    reasons: SharedReasons,
}

impl DistinctWords {
    /// No value is below `lowest`, and none is an exception.
    pub fn new(base: DistinctValues, lowest: i64) -> Self {
        let (count, (values, reasons)) = (base.xs.len(), Default::default());
        Self { base, lowest, domains: vec![0; count], matched: vec![0; count], owners: [0; MOST], values, reasons }
    }

    #[inline]
    fn successors(&self, value: usize) -> u64 {
        self.domains[usize::from(self.owners[value])]
    }

    /// Matches a variable along an augmenting path, and returns the value that this takes up. Otherwise it
    /// returns the values that the variable reaches.
    fn augment(&mut self, start: usize, used: u64) -> Result<usize, u64> {
        let (mut var, mut seen, mut waiting, mut reached_from) = (start, 0, 0_u64, [0; MOST]);
        let free = loop {
            let fresh = self.domains[var] & !seen;
            if let Some(free) = ones(fresh & !used).next() {
                break free;
            }
            ones(fresh).for_each(|value| reached_from[value] = var as u8);
            (seen, waiting) = (seen | fresh, waiting | fresh);
            var = usize::from(self.owners[ones(waiting).next().ok_or(seen)?]);
            waiting &= waiting - 1;
        };
        let mut value = free;
        loop {
            self.owners[value] = var as u8;
            value = usize::from(std::mem::replace(&mut self.matched[var], value as u8));
            if var == start {
                return Ok(free);
            }
            var = usize::from(reached_from[value]);
        }
    }

    /// The values of `within` that have no path to one of `targets`.
    fn cut_off(&self, mut within: u64, mut targets: u64) -> u64 {
        loop {
            let before = within;
            for value in ones(within) {
                let bit = u64::from(self.successors(value) & targets != 0) << value;
                (within, targets) = (within ^ bit, targets | bit);
            }
            if within == before {
                return within;
            }
        }
    }

    /// A component that points to no other. No value of `among` points out of it.
    fn last_component(&self, mut among: u64) -> u64 {
        loop {
            let start = among & among.wrapping_neg();
            let (mut reached, mut done) = (start, 0);
            while let Some(value) = ones(reached & !done).next().filter(|_| reached != among) {
                (reached, done) = (reached | self.successors(value), done | 1 << value);
            }
            among = self.cut_off(reached ^ start, start);
            if among == 0 {
                return reached;
            }
        }
    }

    /// The reason that the owners of `values`, and one more variable if given, have no other values.
    fn confinement(&mut self, cx: &mut impl Domains, values: u64, also: Option<usize>) -> Shared {
        self.reasons.add(cx, |cx, why| {
            self.values.clear();
            self.values.extend(ones(values).map(|value| self.lowest + value as i64));
            let mut vars = ones(values).map(|value| usize::from(self.owners[value])).chain(also);
            vars.all(|var| push_within(cx, self.base.xs[var], &self.values, why))
        })
    }
}

impl Redundant for DistinctWords {
    fn holds(&self, s: &impl Values) -> bool {
        self.base.holds(s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain(self.vars());
        cx.set_idempotent();
        self.reasons = SharedReasons::new(cx);
    }

    fn filter(&mut self, cx: &mut impl Domains) -> Result<bool, Fail> {
        let (mut open, mut unmatched, mut used) = (0_u64, 0_u64, 0_u64);
        for (var, &x) in self.base.xs.iter().enumerate().filter(|&(_, &x)| !cx.is_fixed(x)) {
            let (domain, value) = (window(cx, x, self.lowest), self.matched[var]);
            self.domains[var] = domain;
            open |= 1 << var;
            if (domain & !used) >> value & 1 == 1 {
                (self.owners[usize::from(value)], used) = (var as u8, used | 1 << value);
            } else {
                unmatched |= 1 << var;
            }
        }
        for var in ones(unmatched) {
            match self.augment(var, used) {
                Ok(value) => used |= 1 << value,
                Err(values) => self.confinement(cx, values, Some(var)).infer(cx, Atom::FALSE)?,
            }
        }
        let (mut tight, mut pruned) = (self.cut_off(used, !used), false);
        while tight != 0 {
            let (hall, mut reason) = (self.last_component(tight), None);
            tight ^= hall;
            open = ones(hall).fold(open, |open, value| open ^ 1 << self.owners[value]);
            for var in ones(open) {
                for value in ones(self.domains[var] & hall) {
                    let reason = *reason.get_or_insert_with(|| self.confinement(cx, hall, None));
                    reason.infer(cx, self.base.xs[var].is_not(self.lowest + value as i64))?;
                    pruned = true;
                }
                self.domains[var] &= !hall;
            }
        }
        Ok(pruned)
    }

    fn reasons(&self) -> Option<&SharedReasons> {
        Some(&self.reasons)
    }
}
