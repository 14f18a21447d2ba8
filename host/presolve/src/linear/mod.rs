//! What follows from a model's linear constraints together.

mod parity;

pub use parity::{Parity, parities};
