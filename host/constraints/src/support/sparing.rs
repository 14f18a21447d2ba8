//! A brake on dear filters that other propagators make redundant.
//!
//! With one success in `k` runs a filter comes to skip about `k / 8` calls after each, so a useless one
//! costs little and a useful one is not hindered. It counts calls, not time, so a search is repeatable.

use tenon_plugin::prelude::*;

const MISSES_PER_SKIP: u32 = 16;
const MAX_SKIPS: u32 = 64;

/// A filter that may be left out. The functions are as in [`Constraint`].
pub trait Redundant: Scope + 'static {
    fn holds(&self, s: &impl Values) -> bool;

    fn post(&mut self, cx: &mut impl Post);

    /// Propagates, and tells whether that pruned.
    fn filter(&mut self, cx: &mut impl Domains) -> Result<bool, Fail>;

    /// The reasons of its lazy deductions, if it makes any.
    fn reasons(&self) -> Option<&super::SharedReasons> {
        None
    }
}

/// A [`Redundant`] filter as a constraint. It leaves refuting a guard to the propagators beside it.
#[derive(Scope)]
pub struct Sparing<F: Scope> {
    filter: F,
    may_skip: bool,
    misses: u32,
    to_skip: u32,
}

impl<F: Redundant> Sparing<F> {
    /// It runs at every call unless `may_skip`.
    pub fn new(filter: F, may_skip: bool) -> Self {
        Self { filter, may_skip, misses: 0, to_skip: 0 }
    }
}

impl<F: Redundant> Constraint for Sparing<F> {
    fn holds(&self, s: &impl Values) -> bool {
        self.filter.holds(s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.set_priority(Priority::Slow);
        self.filter.post(cx);
    }

    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        let pruned = self.filter.filter(cx);
        if pruned != Ok(false) {
            self.misses /= 2;
        } else if self.may_skip {
            self.misses = (self.misses + 1).min(MISSES_PER_SKIP * MAX_SKIPS);
            self.to_skip = self.misses / MISSES_PER_SKIP;
        }
        pruned.map(drop)
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let Some(left) = self.to_skip.checked_sub(1) else { return self.start(cx) };
        self.to_skip = left;
        Ok(())
    }

    fn watch_truth(&self, _: &mut impl Post) {}

    fn explain(&self, _: &impl Read, token: u32, _: Atom, why: &mut Reason) {
        self.filter.reasons().expect("a filter that deduces lazily has reasons").explain(token, why);
    }
}
