//! What a plugin hands to the host: constraints, goals and steps.

use abi_stable::StableAbi;
use abi_stable::std_types::{RBox, RStr, RString, RVec};

use crate::{Atom, Context, Delta, FindTable, Past, Reader};

/// How a call into a plugin ended.
#[repr(u8)]
#[derive(StableAbi, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It succeeded, or the answer is yes.
    Yes,
    /// It failed, or the answer is no.
    No,
    /// It panicked; the table's `panic_message` says why.
    Panicked,
}

/// The functions of one kind of constraint. Each takes the object first.
#[repr(C)]
#[derive(StableAbi)]
pub struct ConstraintTable {
    /// Sets up watches and state.
    pub post: unsafe extern "C" fn(*mut (), *mut Context) -> Status,
    /// Watches what can change the answer of `violated`.
    pub watch_truth: unsafe extern "C" fn(*mut (), *mut Context) -> Status,
    /// The first propagation each time that the constraint comes into force.
    pub start: unsafe extern "C" fn(*mut (), *mut Context) -> Status,
    /// Any later propagation.
    pub propagate: unsafe extern "C" fn(*mut (), *mut Context) -> Status,
    /// Runs a demon.
    pub demon: unsafe extern "C" fn(*mut (), *mut Context, tag: usize, &Delta<'_>) -> Status,
    /// Whether the constraint can no longer hold.
    pub violated: unsafe extern "C" fn(*const (), &Reader) -> Status,
    /// Whether it holds; all its variables are fixed.
    pub holds: unsafe extern "C" fn(*const (), &Reader) -> Status,
    /// Appends a side of each of its variables.
    pub scope: unsafe extern "C" fn(*const (), &mut RVec<u32>) -> Status,
    /// Appends atoms of the past that imply the given one.
    pub explain: unsafe extern "C" fn(*const (), &Past, token: u32, Atom, &mut RVec<Atom>) -> Status,
    /// Frees the object.
    pub drop: unsafe extern "C" fn(*mut ()),
    /// The message of this thread's last panic.
    pub panic_message: extern "C" fn() -> RString,
    /// The tables of later capabilities.
    pub table: FindTable,
}

/// The functions of one kind of goal. Each takes the object first.
#[repr(C)]
#[derive(StableAbi)]
pub struct GoalTable {
    /// Runs the goal and, if it succeeds, emits its step.
    pub execute: unsafe extern "C" fn(*const (), *mut Context) -> Status,
    /// Whether the author promises that the goal skips no solution.
    pub complete: bool,
    /// Frees the object.
    pub drop: unsafe extern "C" fn(*mut ()),
    /// The message of this thread's last panic.
    pub panic_message: extern "C" fn() -> RString,
    /// The tables of later capabilities.
    pub table: FindTable,
}

macro_rules! owned_object {
    ($(#[$doc:meta])* $name:ident, $table:ident) => {
        $(#[$doc])*
        #[repr(C)]
        #[derive(StableAbi)]
        pub struct $name {
            object: *mut (),
            table: &'static $table,
        }

        impl $name {
            /// Takes ownership of `object`.
            ///
            /// # Safety
            /// The functions of `table` must accept `object` until its `drop` is called.
            pub unsafe fn new(object: *mut (), table: &'static $table) -> Self {
                Self { object, table }
            }

            /// The first argument of the table's functions.
            #[inline]
            pub fn object(&self) -> *mut () {
                self.object
            }

            /// The functions.
            #[inline]
            pub fn table(&self) -> &'static $table {
                self.table
            }
        }

        impl Drop for $name {
            fn drop(&mut self) {
                // SAFETY: `new` was promised that the table fits the object, and this is its last use.
                unsafe { (self.table.drop)(self.object) }
            }
        }
    };
}

owned_object!(
    /// An instance of a constraint. It stays on the thread that made it.
    ConstraintObject,
    ConstraintTable
);
owned_object!(
    /// An instance of a goal. It stays on the thread that made it.
    GoalObject,
    GoalTable
);

/// A constraint to add.
#[repr(u8)]
#[derive(StableAbi)]
pub enum Posting {
    /// One of the plugin's own.
    Object(ConstraintObject),
    /// One of the host's, by name, with its argument words.
    Builtin(RStr<'static>, RVec<i64>),
}

/// One operation of a step, which is written in postfix order. A label of 0 is no label.
#[repr(u8)]
#[derive(StableAbi)]
pub enum Op {
    /// Succeeds.
    Done,
    /// Makes the atom true.
    Atom(Atom),
    /// Adds the constraint.
    Post(RBox<Posting>),
    /// Runs the goal.
    Goal(GoalObject),
    /// Runs the goal that returned this step again.
    Again,
    /// Fixes every open variable.
    Complete,
    /// Fails to the latest choice point with the label.
    Fail(u64),
    /// Runs the two steps before it, in order.
    And,
    /// A choice point, with a label, between the two steps before it.
    Or(u64),
}
