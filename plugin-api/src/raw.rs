//! The few operations that a context supplies. The public traits are built on them, so the engine and
//! the bridge to a library behave alike. Not for authors: this module may change in any release.

use crate::{Atom, BoolVar, IntVar, Nested, Outcome, Posting, Priority, Reason, Snapshot, Step};

/// The holes of one variable, in the values of its even side.
pub enum Holes<'a> {
    /// There are none.
    None,
    /// A bit for each value from the first field on; a clear bit is a hole.
    Bits(i64, &'a [u64]),
    /// [`Read::skip_sparse`] knows them.
    Sparse,
}

impl<'a> Holes<'a> {
    /// Follows the shared layout.
    #[inline]
    pub fn decode(holes: &crate::abi::Holes, words: &'a [u64]) -> Self {
        match holes.start {
            crate::abi::Holes::NONE => Self::None,
            crate::abi::Holes::SPARSE => Self::Sparse,
            start => Self::Bits(holes.base, &words[start as usize..][..holes.len as usize]),
        }
    }
}

/// Domains to read.
pub trait Read {
    /// The lower bound of a side.
    fn low(&self, side: u32) -> i64;
    /// The holes of a variable.
    fn holes(&self, var: u32) -> Holes<'_>;
    /// As [`Read::skip`], for a variable with sparse holes.
    fn skip_sparse(&self, side: u32, value: i64) -> i64;

    /// As [`Read::low`], for a search on whose path the caller's result does not depend, so that a context which
    /// notes what is read leaves it out.
    #[inline]
    fn peek(&self, side: u32) -> i64 {
        self.low(side)
    }

    /// A lower bound of a side that needs no reason, so that a reason can leave it out.
    #[inline]
    fn root_low(&self, side: u32) -> i64 {
        let _ = side;
        -crate::LIMIT
    }

    /// Whether a value of a variable, within its first bounds, has been removed as a hole.
    #[inline(always)]
    fn is_hole(&self, var: u32, value: i64) -> bool {
        match self.holes(var) {
            Holes::None => false,
            Holes::Bits(base, words) => {
                let bit = (value - base) as usize;
                words[bit / 64] >> (bit % 64) & 1 == 0
            }
            Holes::Sparse => self.skip_sparse(var << 1, value) != value,
        }
    }

    /// The lowest value of a side, from `value` on, that is no hole. There must be one.
    #[inline]
    fn skip(&self, side: u32, value: i64) -> i64 {
        match self.holes(side >> 1) {
            Holes::None => value,
            Holes::Bits(base, words) if side & 1 == 0 => {
                let bit = (value - base) as usize;
                let (mut index, mut word) = (bit / 64, words[bit / 64] & !0 << (bit % 64));
                while word == 0 {
                    index += 1;
                    word = words[index];
                }
                base + (index * 64) as i64 + i64::from(word.trailing_zeros())
            }
            Holes::Bits(base, words) => {
                let bit = (-value - base) as usize;
                let (mut index, mut word) = (bit / 64, words[bit / 64] & !0 >> (63 - bit % 64));
                while word == 0 {
                    index -= 1;
                    word = words[index];
                }
                -(base + (index * 64 + 63) as i64 - i64::from(word.leading_zeros()))
            }
            Holes::Sparse => self.skip_sparse(side, value),
        }
    }

    /// The lowest hole of a side in `from..=to`, which is within its first bounds.
    fn next_hole(&self, side: u32, from: i64, to: i64) -> Option<i64> {
        match self.holes(side >> 1) {
            Holes::None => None,
            Holes::Bits(..) => {
                (from..=to).find(|&value| self.is_hole(side >> 1, if side & 1 == 0 { value } else { -value }))
            }
            Holes::Sparse => Some(self.next_sparse_hole(side, from)).filter(|&hole| hole <= to),
        }
    }

    /// The lowest hole of a side from `value` on, or `i64::MAX`, for a variable with sparse holes.
    fn next_sparse_hole(&self, side: u32, value: i64) -> i64;
}

/// A context that can also change things.
pub trait Write: Read {
    /// Whether reasons are wanted.
    fn wants_reasons(&self) -> bool;
    /// Makes an atom true for the default reason.
    fn raw_impose(&mut self, atom: Atom) -> Outcome;
    /// Makes an atom true for the reason that `why` writes, if one is wanted.
    fn raw_infer(&mut self, atom: Atom, why: impl FnOnce(&Self, &mut Reason)) -> Outcome;
    /// Makes an atom true for a reason that is given on demand.
    fn raw_infer_lazily(&mut self, atom: Atom, token: u32) -> Outcome;
    /// Removes an inclusive range of a side's values for the default reason.
    fn raw_remove_range(&mut self, side: u32, low: i64, high: i64) -> Outcome;
    /// Reports that `holds` is false although the propagator did not fail.
    fn raw_reject(&mut self) -> Outcome;
    /// Counts work that changes no domain, in units of one change, for the sharing of effort between searches.
    #[inline]
    fn spend(&mut self, effort: usize) {
        let _ = effort;
    }

    /// Reads a reversible word.
    fn rev(&self, index: u32) -> i64;
    /// Writes a reversible word.
    fn set_rev(&mut self, index: u32, value: i64);
    /// Adds reversible words and returns the index of the first.
    fn new_revs(&mut self, count: u32, value: i64) -> u32;
    /// Adds a variable and returns its even side.
    fn raw_new_var(&mut self, min: i64, max: i64) -> u32;
    /// Watches events of a view.
    fn raw_watch(&mut self, x: IntVar, events: u32, tag: usize);
    /// Sets the running constraint's priority.
    fn raw_set_priority(&mut self, priority: Priority);
    /// Declares the running constraint idempotent.
    fn raw_set_idempotent(&mut self);
    /// Queues the running constraint.
    fn raw_push(&mut self);
    /// Puts the running constraint to sleep.
    fn raw_sleep(&mut self);
    /// Adds a constraint.
    fn raw_add(&mut self, posting: Posting) -> Outcome;
    /// Whether one condition is known to imply another at every node.
    fn raw_implies(&self, a: BoolVar, b: BoolVar) -> bool;
    /// Runs a nested solve.
    fn raw_solve(
        &mut self,
        step: Step,
        max_failures: u64,
        found: &mut dyn FnMut(&Snapshot) -> bool,
    ) -> Result<Nested, crate::Fail>;
}
