//! A move and a learner.

use tenon_plugin::prelude::*;
use tenon_plugin::search::{Branch, Learner, Move};

/// Makes so many passes, which allow 1, 2, 4, … discrepancies on a path.
#[derive(Args)]
pub struct Widening {
    passes: i64,
}

impl Move for Widening {
    fn has_pass(&mut self, pass: u32) -> bool {
        i64::from(pass) < self.passes
    }

    fn allows(&mut self, _: &impl Read, branch: Branch) -> bool {
        branch.discrepancies <= 2u32.saturating_pow(branch.pass)
    }
}

/// Keeps the conflicts of at most `size` decisions, until they have been of no use for `patience` failures.
#[derive(Args)]
pub struct ShortMemory {
    size: i64,
    patience: i64,
}

impl Learner for ShortMemory {
    fn record(&mut self, _: &impl Read, conflict: &[Atom]) -> bool {
        conflict.len() as i64 <= self.size
    }

    fn forget(&mut self, _: &impl Read, _: &[Atom], idle: u64) -> bool {
        idle as i64 > self.patience
    }
}
