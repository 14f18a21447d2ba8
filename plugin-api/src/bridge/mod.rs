//! The plugin's side of the binary interface. Not for authors: this module may change in any release.

#![allow(unsafe_code, reason = "raw pointers cross the boundary here")]

mod context;
mod definition;
mod export;
pub mod lists;
mod objects;
mod panic;
mod parts;

pub use context::Snapshot;
pub use export::{constraint_item, goal_item, root};
pub use objects::{constraint_object, goal_object};
pub use parts::search_table;

/// What a `table` function answers for `wanted`, if it has `table` under `name`.
pub fn offer<T>(wanted: abi_stable::std_types::RStr<'_>, name: &str, table: &'static T) -> *const () {
    if wanted.as_str() == name { std::ptr::from_ref(table).cast() } else { std::ptr::null() }
}

extern "C" fn no_table(_: abi_stable::std_types::RStr<'_>) -> *const () {
    std::ptr::null()
}

/// The `table` function of a side that has no capability beyond the core.
const NO_TABLES: crate::abi::FindTable = crate::abi::FindTable(no_table);
