//! Wraps the parts of a strategy in the table that the host asks.

use abi_stable::std_types::{RStr, RVec};

use super::objects::{drop_box, status};
use super::{Snapshot, offer, panic};
use crate::abi::{self, Answer, FragmentTable, Question, SearchTable, Status};
use crate::search::{Fragment, Freed};

/// A part of any kind.
pub(super) type Oracle = Box<dyn FnMut(&Snapshot, &Question<'_>, &mut Answer) -> bool>;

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

extern "C" fn no_parts() -> RVec<abi::Part> {
    RVec::new()
}

/// A type of part. The tables that it finds take an object of that type.
pub(super) trait Tables {
    extern "C" fn find(name: RStr<'_>) -> *const ();
}

impl Tables for Oracle {
    extern "C" fn find(name: RStr<'_>) -> *const () {
        offer(name, SearchTable::NAME, const { &search_table(no_parts) })
    }
}

/// A neighbourhood that names what to set free.
pub(super) struct Freeing<T>(pub T);

impl<T: Fragment> Tables for Freeing<T> {
    extern "C" fn find(name: RStr<'_>) -> *const () {
        unsafe extern "C" fn free<T: Fragment>(
            object: *mut (),
            reader: &abi::Reader,
            size: usize,
            random: u64,
            sides: &mut RVec<u32>,
        ) -> Status {
            // SAFETY: as in `ask`.
            let (Freeing(part), solution) = unsafe { (&mut *object.cast::<Freeing<T>>(), Snapshot::new(reader)) };
            status(|| {
                let mut freed = Freed(Vec::new());
                part.free(solution, size, random, &mut freed);
                sides.extend(freed.0.iter().map(|x| x.side()));
                true
            })
        }

        extern "C" fn no(_: *mut (), _: &abi::Reader, _: &Question<'_>, _: &mut Answer) -> Status {
            Status::No
        }

        match name.as_str() {
            FragmentTable::NAME => offer(name, FragmentTable::NAME, const { &FragmentTable { free: free::<T> } }),
            _ => offer(name, SearchTable::NAME, &SearchTable { parts: no_parts, ask: no }),
        }
    }
}

/// Hands a part over to the host.
pub(super) fn part_object<T: Tables>(part: T) -> abi::GoalObject {
    extern "C" fn execute(_: *const (), _: *mut abi::Context) -> Status {
        status(|| panic!("a part of a strategy was run as a goal"))
    }

    let table = const {
        &abi::GoalTable {
            execute,
            complete: false,
            drop: drop_box::<T>,
            panic_message: panic::message,
            table: abi::FindTable(T::find),
        }
    };
    // SAFETY: the table is that of the boxed type.
    unsafe { abi::GoalObject::new(Box::into_raw(Box::new(part)).cast(), table) }
}
