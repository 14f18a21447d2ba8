//! The engine as the context that a constraint sees.

use tenon_plugin::raw::{self, Holes};
use tenon_plugin::{
    Atom, BoolVar, Fail, IntVar, Nested, Outcome, Posting, Priority, Read, Reason, Snapshot, Step, abi,
};

use crate::Engine;
use crate::engine::{OUTSIDE, interest};
use crate::store::Cause;

impl<const LEARN: bool> raw::Read for Engine<LEARN> {
    #[inline]
    fn low(&self, side: u32) -> i64 {
        self.store.low(side)
    }

    #[inline]
    fn holes(&self, var: u32) -> Holes<'_> {
        self.store.holes(var)
    }

    #[inline(always)]
    fn is_hole(&self, var: u32, value: i64) -> bool {
        self.store.is_hole(var, value)
    }

    fn skip_sparse(&self, side: u32, value: i64) -> i64 {
        self.store.skip_sparse(side, value)
    }

    fn next_sparse_hole(&self, side: u32, value: i64) -> i64 {
        self.store.next_sparse_hole(side, value)
    }
}

impl<const LEARN: bool> Engine<LEARN> {
    #[inline]
    pub(crate) fn default_cause(&self) -> Cause {
        if LEARN { Cause::Scope(self.slots[self.running as usize].family) } else { Cause::Fact }
    }

    /// Writes a reason straight onto the store's stack of them.
    #[inline]
    fn write_reason(&mut self, atom: Atom, why: impl FnOnce(&Self, &mut Reason)) -> Cause {
        let mut reason = Reason(std::mem::take(&mut self.store.reasons));
        let start = reason.0.len();
        why(self, &mut reason);
        let guard = self.slots[self.running as usize].guard;
        if guard != BoolVar::TRUE {
            reason.push(guard);
        }
        debug_assert!(reason.0[start..].iter().all(|&premise| self.is_true(premise)), "{atom:?} has a false premise");
        let cause = Cause::Atoms { start: start as u32, len: (reason.0.len() - start) as u32 };
        self.store.reasons = reason.0;
        cause
    }

    /// Fails if something has, although a plugin may have hidden it.
    #[inline]
    pub(crate) fn not_failed(&self) -> Outcome {
        if self.store.conflict.is_some() { Err(Fail(())) } else { Ok(()) }
    }
}

impl<const LEARN: bool> raw::Write for Engine<LEARN> {
    #[inline]
    fn wants_reasons(&self) -> bool {
        LEARN && self.level() > 0 && self.slots[self.running as usize].sharp
    }

    #[inline(always)]
    fn raw_impose(&mut self, atom: Atom) -> Outcome {
        if self.is_true(atom) { Ok(()) } else { self.store.assert(atom, self.default_cause()) }
    }

    #[inline(always)]
    fn raw_infer(&mut self, atom: Atom, why: impl FnOnce(&Self, &mut Reason)) -> Outcome {
        if self.is_true(atom) {
            return Ok(());
        }
        let cause = if self.wants_reasons() { self.write_reason(atom, why) } else { self.default_cause() };
        self.store.assert(atom, cause)
    }

    #[inline(always)]
    fn raw_infer_lazily(&mut self, atom: Atom, token: u32) -> Outcome {
        if self.is_true(atom) {
            return Ok(());
        }
        let cause = if self.wants_reasons() { Cause::Lazy { slot: self.running, token } } else { self.default_cause() };
        self.store.assert(atom, cause)
    }

    fn raw_remove_range(&mut self, side: u32, low: i64, high: i64) -> Outcome {
        self.store.remove_range(side, low, high, self.default_cause())
    }

    #[inline]
    fn spend(&mut self, effort: usize) {
        self.effort += effort as u64;
    }

    fn raw_reject(&mut self) -> Outcome {
        if self.trusts_propagators { Ok(()) } else { self.raw_impose(Atom::FALSE) }
    }

    #[inline]
    fn rev(&self, index: u32) -> i64 {
        self.words.values()[index as usize]
    }

    #[inline]
    fn set_rev(&mut self, index: u32, value: i64) {
        self.words.set(index, value, self.level());
    }

    fn new_revs(&mut self, count: u32, value: i64) -> u32 {
        self.words.add(count, value, self.level())
    }

    fn raw_new_var(&mut self, min: i64, max: i64) -> u32 {
        self.slots[self.running as usize].sharp = false;
        self.new_optional_var(min, max, BoolVar::TRUE).side()
    }

    fn raw_watch(&mut self, x: IntVar, events: u32, tag: usize) {
        if self.running != OUTSIDE && x.side() > 1 {
            let interest = if tag == abi::event::NO_DEMON { interest::WATCHERS } else { interest::DEMONS };
            self.note_interest(x.side(), interest);
            self.note_interest(x.side() ^ 1, interest);
            self.queue.watch(self.running, x, events, tag, self.level());
        }
    }

    fn raw_set_priority(&mut self, priority: Priority) {
        self.queue.set_priority(self.running, priority as u8);
    }

    fn raw_set_idempotent(&mut self) {
        // Only `post` can ask, because that is when aliases are looked for.
        let slot = &mut self.slots[self.running as usize];
        slot.idempotent |= self.queue.has(self.running, crate::queue::status::ASLEEP);
    }

    #[inline]
    fn raw_push(&mut self) {
        self.queue.push(self.running);
    }

    #[inline]
    fn raw_sleep(&mut self) {
        self.queue.set_asleep(self.running, true, self.level());
    }

    fn raw_add(&mut self, posting: Posting) -> Outcome {
        self.post_foreign(BoolVar::TRUE, posting.0.into())
    }

    fn raw_implies(&self, a: BoolVar, b: BoolVar) -> bool {
        let is_fact = |x: BoolVar| self.root_min(x.as_int()) == 1;
        a == b || is_fact(!a) || is_fact(b) || self.clauses.implies(a, b)
    }

    fn raw_solve(
        &mut self,
        step: Step,
        max_failures: u64,
        found: &mut dyn FnMut(&Snapshot) -> bool,
    ) -> Result<Nested, Fail> {
        self.solve_nested(step.0.into_vec(), max_failures, &mut |engine| engine.with_snapshot(&mut *found))
    }
}
