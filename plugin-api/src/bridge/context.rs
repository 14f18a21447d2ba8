//! The contexts of `raw`, over the host's arrays and functions.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::slice;

use crate::raw::{self, Holes};
use crate::{Atom, BoolVar, Fail, IntVar, Nested, Outcome, Posting, Priority, Read, Reason, Step, abi};

/// The domains at one moment, such as a solution of a nested solve. Read it with [`Read`] or [`Values`](crate::Values).
#[repr(transparent)]
pub struct Snapshot(abi::Reader);

impl Snapshot {
    /// # Safety
    /// The arrays that `reader` points to must stay in place and unchanged while the result is in use.
    #[doc(hidden)]
    #[inline]
    pub unsafe fn new(reader: &abi::Reader) -> &Self {
        // SAFETY: the type is a transparent wrapper.
        unsafe { &*std::ptr::from_ref(reader).cast() }
    }

    #[inline]
    fn check(&self, side: u32) {
        if side as usize >= self.0.sides {
            gone("variable");
        }
    }
}

#[cold]
fn gone(what: &str) -> ! {
    panic!("a {what} was used before it was made, or after the search backtracked past its making");
}

impl raw::Read for Snapshot {
    #[inline]
    fn low(&self, side: u32) -> i64 {
        self.check(side);
        // SAFETY: `new` was promised a valid array, and the side is within it.
        unsafe { *self.0.lows.add(side as usize) }
    }

    #[inline]
    fn holes(&self, var: u32) -> Holes<'_> {
        self.check(var << 1);
        // SAFETY: `new` was promised valid arrays, and the variable is within them.
        unsafe {
            Holes::decode(&*self.0.holes.add(var as usize), slice::from_raw_parts(self.0.words, self.0.word_count))
        }
    }

    fn skip_sparse(&self, side: u32, value: i64) -> i64 {
        // SAFETY: the host pairs the function with its source.
        unsafe { (self.0.skip)(self.0.source, side, value) }
    }

    fn next_sparse_hole(&self, side: u32, value: i64) -> i64 {
        // SAFETY: the host pairs the function with its source.
        unsafe { (self.0.next_hole)(self.0.source, side, value) }
    }
}

/// The host's history, which only this module's callers wrap.
pub(super) struct Past<'a>(pub &'a abi::Past);

impl raw::Read for Past<'_> {
    fn low(&self, side: u32) -> i64 {
        // SAFETY: the host pairs the function with its source, and checks the side.
        unsafe { (self.0.low)(self.0.source, side) }
    }

    fn holes(&self, _: u32) -> Holes<'_> {
        Holes::Sparse
    }

    fn skip_sparse(&self, side: u32, value: i64) -> i64 {
        // SAFETY: as in `low`.
        unsafe { (self.0.skip)(self.0.source, side, value) }
    }

    fn next_sparse_hole(&self, side: u32, value: i64) -> i64 {
        // SAFETY: as in `low`.
        unsafe { (self.0.next_hole)(self.0.source, side, value) }
    }
}

/// The context of one call from the host.
#[repr(transparent)]
pub(super) struct Context(abi::Context);

/// Calls a function of the host's table.
macro_rules! host {
    ($context:ident.$function:ident($($argument:expr),*)) => {
        // SAFETY: the context is live, and `&mut self` shows that nothing borrowed from it survives the call.
        unsafe { ($context.0.host.$function)(&raw mut $context.0 $(, $argument)*) }
    };
}

#[inline]
fn outcome(succeeded: bool) -> Outcome {
    if succeeded { Ok(()) } else { Err(Fail(())) }
}

thread_local! {
    /// Spares each reason an allocation.
    static REASON: Cell<Reason> = const { Cell::new(Reason(Vec::new())) };
}

impl Context {
    /// # Safety
    /// `context` must be the host's argument to a call that outlives the result.
    #[inline]
    pub unsafe fn new<'a>(context: *mut abi::Context) -> &'a mut Self {
        // SAFETY: the type is a transparent wrapper. Until the call returns, the host writes to this context only
        // through the pointer that `host!` gives back: plugin code that it runs meanwhile is lent another one.
        unsafe { &mut *context.cast() }
    }

    #[inline]
    fn snapshot(&self) -> &Snapshot {
        // SAFETY: the host changes its arrays only in calls that need `&mut self`, and then renews the reader.
        unsafe { Snapshot::new(&self.0.reader) }
    }

    /// Out of line, so that a deduction that needs no reason stays a few instructions.
    #[inline(never)]
    fn infer_with_reason(&mut self, atom: Atom, why: impl FnOnce(&Self, &mut Reason)) -> Outcome {
        let mut reason = REASON.take();
        reason.0.clear();
        why(self, &mut reason);
        // SAFETY: `Atom` is a transparent wrapper.
        let atoms = unsafe { slice::from_raw_parts(reason.0.as_ptr().cast::<abi::Atom>(), reason.0.len()) };
        let succeeded = host!(self.infer(atom.0, atoms.into()));
        REASON.set(reason);
        outcome(succeeded)
    }

    #[inline]
    pub fn emit(&mut self, step: Step) {
        for op in step.0 {
            host!(self.emit(op));
        }
    }
}

impl raw::Read for Context {
    #[inline]
    fn low(&self, side: u32) -> i64 {
        self.snapshot().low(side)
    }

    #[inline]
    fn holes(&self, var: u32) -> Holes<'_> {
        self.snapshot().holes(var)
    }

    fn skip_sparse(&self, side: u32, value: i64) -> i64 {
        self.snapshot().skip_sparse(side, value)
    }

    fn next_sparse_hole(&self, side: u32, value: i64) -> i64 {
        self.snapshot().next_sparse_hole(side, value)
    }
}

// A change that asks for nothing new never crosses the boundary.
impl raw::Write for Context {
    #[inline]
    fn wants_reasons(&self) -> bool {
        self.0.explains
    }

    #[inline(always)]
    fn raw_impose(&mut self, atom: Atom) -> Outcome {
        outcome(self.is_true(atom) || host!(self.impose(atom.0)))
    }

    #[inline(always)]
    fn raw_infer(&mut self, atom: Atom, why: impl FnOnce(&Self, &mut Reason)) -> Outcome {
        if self.is_true(atom) {
            Ok(())
        } else if self.wants_reasons() {
            self.infer_with_reason(atom, why)
        } else {
            outcome(host!(self.impose(atom.0)))
        }
    }

    #[inline(always)]
    fn raw_infer_lazily(&mut self, atom: Atom, token: u32) -> Outcome {
        outcome(self.is_true(atom) || host!(self.infer_lazily(atom.0, token)))
    }

    fn raw_remove_range(&mut self, side: u32, low: i64, high: i64) -> Outcome {
        outcome(host!(self.remove_range(side, low, high)))
    }

    fn raw_reject(&mut self) -> Outcome {
        outcome(host!(self.reject()))
    }

    #[inline]
    fn rev(&self, index: u32) -> i64 {
        if index as usize >= self.0.rev_count {
            gone("reversible value");
        }
        // SAFETY: the host keeps the array valid, and the index is within it.
        unsafe { *self.0.revs.add(index as usize) }
    }

    #[inline]
    fn set_rev(&mut self, index: u32, value: i64) {
        if self.rev(index) != value {
            host!(self.set_rev(index, value));
        }
    }

    fn new_revs(&mut self, count: u32, value: i64) -> u32 {
        host!(self.new_revs(count, value))
    }

    fn raw_new_var(&mut self, min: i64, max: i64) -> u32 {
        host!(self.new_var(min, max))
    }

    fn raw_watch(&mut self, x: IntVar, events: u32, tag: usize) {
        self.snapshot().check(x.side());
        host!(self.watch(x.side(), x.offset(), events, tag));
    }

    fn raw_set_priority(&mut self, priority: Priority) {
        host!(self.set_priority(priority as u8));
    }

    fn raw_set_idempotent(&mut self) {
        host!(self.set_idempotent());
    }

    #[inline]
    fn raw_push(&mut self) {
        host!(self.push());
    }

    #[inline]
    fn raw_sleep(&mut self) {
        host!(self.sleep());
    }

    fn raw_add(&mut self, posting: Posting) -> Outcome {
        outcome(host!(self.add(posting.0)))
    }

    fn raw_implies(&self, a: BoolVar, b: BoolVar) -> bool {
        let table = (self.0.host.table.0)(abi::ImplicationTable::NAME.into()).cast::<abi::ImplicationTable>();
        // SAFETY: a table of this name has this type and lives as long as the host. The context is live, and
        // this function changes neither it nor the domains.
        unsafe {
            table.as_ref().is_some_and(|table| (table.implies)((&raw const self.0).cast_mut(), a.side(), b.side()))
        }
    }

    fn raw_solve(
        &mut self,
        step: Step,
        max_failures: u64,
        found: &mut dyn FnMut(&Snapshot) -> bool,
    ) -> Result<Nested, Fail> {
        unsafe extern "C" fn call(data: *mut (), reader: &abi::Reader) -> bool {
            // SAFETY: `data` is the closure below, and the host changes nothing during this call.
            unsafe { (*data.cast::<&mut dyn FnMut(&Snapshot) -> bool>())(Snapshot::new(reader)) }
        }

        let table = (self.0.host.table.0)(abi::NestedTable::NAME.into()).cast::<abi::NestedTable>();
        // SAFETY: a table of this name has this type and lives as long as the host.
        let table = unsafe { table.as_ref() }.expect("the host has the tables that the plugin says it needs");
        // A panic in the callback waits until the host's frames are off the stack.
        let mut panic = None;
        let mut guarded: &mut dyn FnMut(&Snapshot) -> bool = &mut |solution| {
            catch_unwind(AssertUnwindSafe(|| found(solution))).map_err(|payload| panic = Some(payload)).unwrap_or(false)
        };
        self.emit(step);
        // SAFETY: as in `host!`; the callback outlives the call.
        let end = unsafe {
            (table.solve)(&raw mut self.0, max_failures, (&raw mut guarded).cast(), abi::FoundSolution(call))
        };
        if let Some(payload) = panic {
            resume_unwind(payload);
        }
        match end {
            abi::NestedEnd::Stopped => Ok(Nested::Stopped),
            abi::NestedEnd::Exhausted => Ok(Nested::Exhausted),
            abi::NestedEnd::Limit => Ok(Nested::Limit),
            abi::NestedEnd::Aborted => Err(Fail(())),
        }
    }
}
