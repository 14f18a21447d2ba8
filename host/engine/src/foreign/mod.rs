//! The host's side of the binary interface.

#![allow(unsafe_code, reason = "raw pointers cross the boundary here")]

mod calls;
mod host;
mod instance;
mod parts;
mod tables;

pub use calls::{Entry, Foreign};
pub use host::{Lent, has_capability};
pub use instance::{Cells, Instance};
pub use parts::SearchPart;
pub use tables::further_exports;
