//! The flat model that every file format ends in, and its independent checker.

pub mod check;
mod flat;
pub mod text;

pub use flat::*;
