//! Wraps constraints and goals in the tables that the host calls.
//!
//! Every function here is called by the host with the object that was boxed beside its table, on the
//! thread that made it, with arguments that are live for the call. The host never calls a constraint
//! that is already running. Those facts are the reason for each `unsafe` block.

use abi_stable::std_types::RVec;

use super::context::{Context, Past};
use super::definition::constraint_tables;
use super::{NO_TABLES, Snapshot, panic};
use crate::abi::{self, Status};
use crate::{Atom, Checked, Constraint, Delta, Goal, Reason, Scope, is_violated};

#[inline]
pub(super) fn status(body: impl FnOnce() -> bool) -> Status {
    panic::contain(body).map_or(Status::Panicked, |yes| if yes { Status::Yes } else { Status::No })
}

pub(super) unsafe extern "C" fn drop_box<T>(object: *mut ()) {
    // SAFETY: see the module's comment; this is the last call.
    panic::contain(|| drop(unsafe { Box::from_raw(object.cast::<T>()) }));
}

/// Hands a constraint over to the host.
pub fn constraint_object<C: Constraint>(constraint: C) -> abi::ConstraintObject {
    let table = const { &constraint_table::<Checked<C>>(abi::FindTable(constraint_tables::<C>)) };
    // SAFETY: the table is that of the boxed type.
    unsafe { abi::ConstraintObject::new(Box::into_raw(Box::new(Checked(constraint))).cast(), table) }
}

const fn constraint_table<C: Constraint>(table: abi::FindTable) -> abi::ConstraintTable {
    /// Defines a function that lends the constraint and a context to `body`.
    macro_rules! with_context {
        ($name:ident($($parameter:ident: $kind:ty),*) |$constraint:ident, $cx:ident| $body:expr) => {{
            unsafe extern "C" fn $name<C: Constraint>(
                object: *mut (),
                context: *mut abi::Context
                $(, $parameter: $kind)*
            ) -> Status {
                // SAFETY: see the module's comment.
                let ($constraint, $cx) = unsafe { (&mut *object.cast::<C>(), Context::new(context)) };
                status(|| $body)
            }
            $name::<C>
        }};
    }

    unsafe extern "C" fn violated<C: Constraint>(object: *const (), reader: &abi::Reader) -> Status {
        // SAFETY: see the module's comment.
        status(|| unsafe { is_violated(&*object.cast::<C>(), Snapshot::new(reader)) })
    }

    unsafe extern "C" fn holds<C: Constraint>(object: *const (), reader: &abi::Reader) -> Status {
        // SAFETY: see the module's comment.
        status(|| unsafe { (*object.cast::<C>()).holds(Snapshot::new(reader)) })
    }

    unsafe extern "C" fn scope<C: Scope>(object: *const (), sides: &mut RVec<u32>) -> Status {
        // SAFETY: see the module's comment.
        let constraint = unsafe { &*object.cast::<C>() };
        status(|| {
            sides.extend(constraint.vars().into_iter().map(|x| x.side()));
            true
        })
    }

    unsafe extern "C" fn explain<C: Constraint>(
        object: *const (),
        past: &abi::Past,
        token: u32,
        atom: abi::Atom,
        atoms: &mut RVec<abi::Atom>,
    ) -> Status {
        // SAFETY: see the module's comment.
        let constraint = unsafe { &*object.cast::<C>() };
        status(|| {
            let mut why = Reason::default();
            constraint.explain(&Past(past), token, Atom(atom), &mut why);
            atoms.extend(why.0.into_iter().map(|atom| atom.0));
            true
        })
    }

    abi::ConstraintTable {
        post: with_context!(
            post() | constraint,
            cx | {
                constraint.post(cx);
                true
            }
        ),
        watch_truth: with_context!(
            watch_truth() | constraint,
            cx | {
                constraint.watch_truth(cx);
                true
            }
        ),
        start: with_context!(start() | constraint, cx | constraint.start(cx).is_ok()),
        propagate: with_context!(propagate() | constraint, cx | constraint.propagate(cx).is_ok()),
        demon: with_context!(demon(tag: usize, delta: &abi::Delta<'_>) |constraint, cx| {
            // SAFETY: `Delta` is a transparent wrapper.
            constraint.demon(cx, tag, unsafe { &*std::ptr::from_ref(delta).cast::<Delta>() }).is_ok()
        }),
        violated: violated::<C>,
        holds: holds::<C>,
        scope: scope::<C>,
        explain: explain::<C>,
        drop: drop_box::<C>,
        panic_message: panic::message,
        table,
    }
}

/// Hands a goal over to the host.
pub fn goal_object<G: Goal>(goal: G) -> abi::GoalObject {
    unsafe extern "C" fn execute<G: Goal>(object: *const (), context: *mut abi::Context) -> Status {
        // SAFETY: see the module's comment.
        let (goal, cx) = unsafe { (&*object.cast::<G>(), Context::new(context)) };
        status(|| goal.execute(cx).map(|step| cx.emit(step)).is_ok())
    }

    let table = const {
        &abi::GoalTable {
            execute: execute::<G>,
            complete: G::COMPLETE,
            drop: drop_box::<G>,
            panic_message: panic::message,
            table: NO_TABLES,
        }
    };
    // SAFETY: the table is that of the boxed type.
    unsafe { abi::GoalObject::new(Box::into_raw(Box::new(goal)).cast(), table) }
}
