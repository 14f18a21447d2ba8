//! Wraps the parts of a strategy in the table that the host asks.

use abi_stable::std_types::{RStr, RVec};

use super::objects::{drop_box, status};
use super::{Snapshot, panic};
use crate::abi::{self, Answer, Question, SearchTable, Status};

/// A part of any kind.
type Oracle = Box<dyn FnMut(&Snapshot, &Question<'_>, &mut Answer) -> bool>;

unsafe extern "C" fn ask(
    object: *mut (),
    reader: &abi::Reader,
    question: &Question<'_>,
    answer: &mut Answer,
) -> Status {
    // SAFETY: the host passes an object of `part_object`, on its thread, and a reader that is valid for the
    // call. A part cannot call the host, so it is never asked while it is running.
    status(|| unsafe { (*object.cast::<Oracle>())(Snapshot::new(reader), question, answer) })
}

/// The table of a library with the given parts.
pub const fn search_table(parts: extern "C" fn() -> RVec<abi::Part>) -> SearchTable {
    SearchTable { parts, ask }
}

/// What a `table` function answers if `table` is its one capability.
pub fn find(table: &'static SearchTable, name: RStr<'_>) -> *const () {
    if name.as_str() == SearchTable::NAME { std::ptr::from_ref(table).cast() } else { std::ptr::null() }
}

/// Hands a part over to the host.
pub(super) fn part_object(oracle: Oracle) -> abi::GoalObject {
    extern "C" fn no_parts() -> RVec<abi::Part> {
        RVec::new()
    }

    extern "C" fn table(name: RStr<'_>) -> *const () {
        find(const { &search_table(no_parts) }, name)
    }

    extern "C" fn execute(_: *const (), _: *mut abi::Context) -> Status {
        status(|| panic!("a part of a strategy was run as a goal"))
    }

    let table = const {
        &abi::GoalTable {
            execute,
            complete: false,
            drop: drop_box::<Oracle>,
            panic_message: panic::message,
            table: abi::FindTable(table),
        }
    };
    // SAFETY: the table is that of the boxed type.
    unsafe { abi::GoalObject::new(Box::into_raw(Box::new(oracle)).cast(), table) }
}
