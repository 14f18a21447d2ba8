//! A context that holds changes back, for [`Constraint::BUFFERED`](crate::Constraint::BUFFERED).

use crate::raw::{self, Holes};
use crate::{Atom, BoolVar, Domains, Fail, IntVar, Nested, Outcome, Posting, Priority, Read, Reason, Snapshot, Step};

enum Change {
    Impose(Atom),
    Infer(Atom, Reason),
    InferLazily(Atom, u32),
    RemoveRange(u32, i64, i64),
}

pub struct Buffer<'a, D> {
    inner: &'a mut D,
    changes: Vec<Change>,
}

impl<'a, D: Domains> Buffer<'a, D> {
    /// Runs `body` on unchanging domains, then makes its changes.
    pub fn run(inner: &'a mut D, body: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let mut buffer = Self { inner, changes: Vec::new() };
        let outcome = body(&mut buffer);
        for change in buffer.changes {
            match change {
                Change::Impose(atom) => buffer.inner.impose(atom),
                Change::Infer(atom, reason) => buffer.inner.infer(atom, reason.0),
                Change::InferLazily(atom, token) => buffer.inner.infer_lazily(atom, token),
                Change::RemoveRange(side, low, high) => {
                    buffer.inner.remove_range(IntVar::from_parts(side, 0), low, high)
                }
            }?;
        }
        outcome
    }

    fn hold(&mut self, atom: Atom, change: impl FnOnce(&Self) -> Change) -> Outcome {
        if !self.is_true(atom) {
            self.changes.push(change(self));
        }
        if atom == Atom::FALSE { Err(Fail(())) } else { Ok(()) }
    }
}

impl<D: Domains> raw::Read for Buffer<'_, D> {
    #[inline]
    fn low(&self, side: u32) -> i64 {
        self.inner.low(side)
    }

    #[inline]
    fn holes(&self, var: u32) -> Holes<'_> {
        self.inner.holes(var)
    }

    fn skip_sparse(&self, side: u32, value: i64) -> i64 {
        self.inner.skip_sparse(side, value)
    }

    fn next_sparse_hole(&self, side: u32, value: i64) -> i64 {
        self.inner.next_sparse_hole(side, value)
    }
}

impl<D: Domains> raw::Write for Buffer<'_, D> {
    fn wants_reasons(&self) -> bool {
        self.inner.wants_reasons()
    }

    fn raw_impose(&mut self, atom: Atom) -> Outcome {
        self.hold(atom, |_| Change::Impose(atom))
    }

    fn raw_infer(&mut self, atom: Atom, why: impl FnOnce(&Self, &mut Reason)) -> Outcome {
        self.hold(atom, |this| {
            let mut reason = Reason::default();
            if this.wants_reasons() {
                why(this, &mut reason);
            }
            Change::Infer(atom, reason)
        })
    }

    fn raw_infer_lazily(&mut self, atom: Atom, token: u32) -> Outcome {
        self.hold(atom, |_| Change::InferLazily(atom, token))
    }

    fn raw_remove_range(&mut self, side: u32, low: i64, high: i64) -> Outcome {
        self.changes.push(Change::RemoveRange(side, low, high));
        Ok(())
    }

    fn raw_reject(&mut self) -> Outcome {
        self.inner.raw_reject()
    }

    fn rev(&self, index: u32) -> i64 {
        self.inner.rev(index)
    }

    fn set_rev(&mut self, index: u32, value: i64) {
        self.inner.set_rev(index, value);
    }

    fn new_revs(&mut self, count: u32, value: i64) -> u32 {
        self.inner.new_revs(count, value)
    }

    fn raw_new_var(&mut self, min: i64, max: i64) -> u32 {
        self.inner.raw_new_var(min, max)
    }

    fn raw_watch(&mut self, x: IntVar, events: u32, tag: usize) {
        self.inner.raw_watch(x, events, tag);
    }

    fn raw_set_priority(&mut self, priority: Priority) {
        self.inner.raw_set_priority(priority);
    }

    fn raw_set_idempotent(&mut self) {
        self.inner.raw_set_idempotent();
    }

    fn raw_push(&mut self) {
        self.inner.raw_push();
    }

    fn raw_sleep(&mut self) {
        self.inner.raw_sleep();
    }

    fn raw_add(&mut self, posting: Posting) -> Outcome {
        self.inner.raw_add(posting)
    }

    fn raw_implies(&self, a: BoolVar, b: BoolVar) -> bool {
        self.inner.raw_implies(a, b)
    }

    fn raw_solve(
        &mut self,
        step: Step,
        max_failures: u64,
        found: &mut dyn FnMut(&Snapshot) -> bool,
    ) -> Result<Nested, Fail> {
        self.inner.raw_solve(step, max_failures, found)
    }
}
