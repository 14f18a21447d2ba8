//! The flat model that every file format ends in, and what is done with it.

pub mod check;
mod flat;

pub use flat::*;
