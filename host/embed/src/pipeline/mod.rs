//! The one way from files to a result, which the library and every mode of the `tenon` command take.
//!
//! A [`Source`] is [expanded](Source::expand) with its data and plugins into a problem. A [`Request`] lays the caller's
//! wishes over the model's settings, and makes the solve. The caller runs that where it likes, and a [`Conclusion`] says
//! how it ended. This module is not for other programs, and may change in any release.

mod assign;
mod conclusion;
mod entries;
mod request;
mod settings;
mod source;

pub use assign::{Assigned, Reader, missing};
pub use conclusion::{Conclusion, Stop};
pub use entries::Entries;
pub use request::Request;
pub use settings::{Stops, duration, share, size, threads};
pub use source::{Expanded, Format, Source};

/// Formulas and expressions are walked recursively. Only the pages of a stack that are used take memory.
pub const STACK_BYTES: usize = 256 << 20;
