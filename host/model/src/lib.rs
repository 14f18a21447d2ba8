//! The flat model that every file format ends in, and what is done with it.

pub mod check;
pub mod extract;
mod flat;
pub mod plugins;
pub mod text;

pub use flat::*;
