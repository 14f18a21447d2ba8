//! Lets the host evaluate `holds`, `violation` and functions, and tells it which variables they read.
//!
//! The host calls each function here with the object that was boxed beside its table, on the thread that made
//! it, with arguments that are live for the call. That is the reason for each `unsafe` block.

use std::cell::Cell;

use abi_stable::std_types::RStr;

use super::context::Context;
use super::objects::{drop_box, status};
use super::{Snapshot, offer, panic};
use crate::abi::{self, DefinitionTable, Evaluation, Query, Status};
use crate::raw::{self, Holes};
use crate::{Checked, Constraint, Function, Number, checker, function};

/// Bounds without holes, which note each side that is read.
struct Traced<'a> {
    bounds: &'a Snapshot,
    is_read: &'a [Cell<bool>],
    reads: &'a [Cell<u32>],
    count: &'a Cell<usize>,
    /// How many more readings are allowed. A rule that follows successors may never end on guessed values.
    allowed: Cell<u64>,
}

impl raw::Read for Traced<'_> {
    #[inline]
    fn low(&self, side: u32) -> i64 {
        let low = self.peek(side);
        if !self.is_read[side as usize].replace(true) {
            self.reads[self.count.replace(self.count.get() + 1)].set(side);
        }
        low
    }

    #[inline]
    fn peek(&self, side: u32) -> i64 {
        match self.allowed.get().checked_sub(1) {
            Some(rest) => self.allowed.set(rest),
            None => std::panic::resume_unwind(Box::new("kept reading without end")),
        }
        self.bounds.low(side)
    }

    #[inline]
    fn holes(&self, _: u32) -> Holes<'_> {
        Holes::None
    }

    fn skip_sparse(&self, _: u32, value: i64) -> i64 {
        value
    }

    fn next_sparse_hole(&self, _: u32, _: i64) -> i64 {
        i64::MAX
    }
}

#[inline]
fn trace(bounds: &Snapshot, evaluation: &mut Evaluation<'_>, body: impl FnOnce(&Traced) -> Option<i64>) -> Status {
    let Evaluation { value, is_read, reads, read_count, most_readings } = evaluation;
    let traced = Traced {
        bounds,
        is_read: Cell::from_mut(is_read.as_mut_slice()).as_slice_of_cells(),
        reads: Cell::from_mut(reads.as_mut_slice()).as_slice_of_cells(),
        count: Cell::from_mut(read_count),
        allowed: Cell::new(*most_readings),
    };
    status(|| body(&traced).map(|answer| *value = answer).is_some())
}

/// The `table` function of a constraint's object, which is a [`Checked`].
pub(super) extern "C" fn constraint_tables<C: Constraint>(name: RStr<'_>) -> *const () {
    unsafe extern "C" fn evaluate<C: Constraint>(
        object: *const (),
        reader: &abi::Reader,
        query: Query,
        evaluation: &mut Evaluation<'_>,
    ) -> Status {
        // SAFETY: see the module's comment.
        let (Checked(constraint), bounds) = unsafe { (&*object.cast::<Checked<C>>(), Snapshot::new(reader)) };
        trace(bounds, evaluation, |s| match query {
            Query::Value => Some(constraint.holds(s).into()),
            Query::Violation => Some(constraint.violation(bounds)),
            Query::Lowest | Query::Highest => None,
        })
    }

    unsafe extern "C" fn start<C: Constraint>(
        object: *mut (),
        context: *mut abi::Context,
        is_checker: &mut bool,
    ) -> Status {
        // SAFETY: see the module's comment.
        let (constraint, cx) = unsafe { (&mut *object.cast::<Checked<C>>(), Context::new(context)) };
        let outcome;
        (outcome, *is_checker) = checker::offer_to_host::<C, _>(|| status(|| constraint.start(cx).is_ok()));
        outcome
    }

    let table = const { &DefinitionTable { evaluate: evaluate::<C>, start: start::<C> } };
    offer(name, DefinitionTable::NAME, table)
}

/// Hands a function over to the host.
pub(super) fn function_object<F: Function>(function: F) -> abi::GoalObject {
    unsafe extern "C" fn evaluate<F: Function>(
        object: *const (),
        reader: &abi::Reader,
        query: Query,
        evaluation: &mut Evaluation<'_>,
    ) -> Status {
        // SAFETY: see the module's comment.
        let (this, bounds) = unsafe { (&*object.cast::<F>(), Snapshot::new(reader)) };
        trace(bounds, evaluation, |s| match query {
            Query::Value => Some(this.value(s).to_word()),
            Query::Violation => None,
            Query::Lowest | Query::Highest => function::bound(this, s, query == Query::Highest),
        })
    }

    extern "C" fn start(_: *mut (), _: *mut abi::Context, _: &mut bool) -> Status {
        status(|| panic!("a function was posted as a constraint"))
    }

    extern "C" fn execute(_: *const (), _: *mut abi::Context) -> Status {
        status(|| panic!("a function was run as a goal"))
    }

    extern "C" fn tables<F: Function>(name: RStr<'_>) -> *const () {
        offer(name, DefinitionTable::NAME, const { &DefinitionTable { evaluate: evaluate::<F>, start } })
    }

    let table = const {
        &abi::GoalTable {
            execute,
            complete: false,
            drop: drop_box::<F>,
            panic_message: panic::message,
            table: abi::FindTable(tables::<F>),
        }
    };
    // SAFETY: the table is that of the boxed type.
    unsafe { abi::GoalObject::new(Box::into_raw(Box::new(function)).cast(), table) }
}
