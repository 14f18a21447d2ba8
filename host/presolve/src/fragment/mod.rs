//! Fragments: what is left of a model when most variables keep their values in one solution.
//!
//! A fragment is a small model of its own. It has only the expressions that a free variable can change, with constants
//! for the rest, so making and solving it costs in proportion to its size and not to the whole model's.

mod cutter;
mod residue;
mod values;

pub use cutter::Cutter;
pub use residue::Fragment;
pub use values::Values;
