//! Depth-first search without learning: goals, enumeration, and branch and bound.

mod fallback;
mod ledger;
mod plain;
mod split;
mod trail;

pub use plain::search;
pub use split::{Subproblems, enumerate};
