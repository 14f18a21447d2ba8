//! The host's side of the binary interface.

#![allow(unsafe_code, reason = "raw pointers cross the boundary here")]

mod calls;
mod host;
mod parts;

pub use calls::{Entry, Foreign, holds_for_constants};
pub use host::{Lent, has_capability};
pub use parts::{SearchPart, search_table};
