//! The binary interface between Tenon and its plugins. Authors use `tenon-plugin` instead.
//!
//! Every type here is frozen once released: abi_stable refuses a library whose layouts differ, even by
//! an appended field. A new capability is a new table, which either side finds by name through the
//! other's `table` function; a null answer means that the other side predates it.
//!
//! # Variables
//!
//! Variable `v` has two *sides*: `2v` is the variable and `2v + 1` its negation. Only lower bounds are
//! stored, one for each side. Variable 0 is the constant 0.
//!
//! # Arguments
//!
//! Arguments cross as a stream of words. A parameter's type is written as in `tenon plugins`.
//!
//! | type | words |
//! | --- | --- |
//! | `int`, `bool` | the value |
//! | `real` | the bits of an `f64` |
//! | `string` | the length, then each byte of its UTF-8 |
//! | `var int` | the side, then an offset |
//! | `var bool` | the side that is at its highest value when the condition is true |
//! | `interval` | presence as a `var bool`, then start, end, length and size as `var int` |
//! | `cumul element` | 0 for a pulse, 1 for a step at the start or 2 for one at the end; the `interval`; the height as a `var int` |
//! | `sequence` | the number of members; for each, its `interval`, its type, and its ranks from both ends as `var int`; the number present as a `var int`; whether it is ordered in time, as a `bool` |
//! | `[T]` | the length, then each item |

#![warn(missing_docs)]

mod definition;
mod objects;
mod root;
mod search;
mod tables;

pub use abi_stable;
pub use definition::*;
pub use objects::*;
pub use root::*;
pub use search::*;
pub use tables::*;
