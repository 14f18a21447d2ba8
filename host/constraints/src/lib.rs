//! Tenon's built-in constraints, one family a module.
//!
//! Each propagator implements the same trait as a plugin's. Each `post` function picks the cheapest form
//! for its arguments. A `guard` makes it "the guard implies the constraint". A failure means that the
//! engine's current node has no solution.

pub mod all_different;
mod builtins;
pub mod element;
pub mod equal;
pub mod linear;
pub mod logic;
pub mod maximum;
pub mod scheduling;

pub use builtins::new_engine;
