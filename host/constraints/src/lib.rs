//! Tenon's built-in constraints, one family a module.
//!
//! Each propagator implements the same trait as a plugin's. Each `post` function picks the cheapest form
//! for its arguments. A `guard` makes it "the guard implies the constraint". A failure means that the
//! engine's current node has no solution.

pub mod all_different;
pub mod arithmetic;
mod builtins;
pub mod distribute;
pub mod element;
pub mod equal;
pub mod inverse;
pub mod lex;
pub mod linear;
pub mod loads;
pub mod logic;
pub mod maximum;
pub mod min_distance;
pub mod n_values;
pub mod pack;
mod planning;
pub mod real;
pub mod rectangles;
pub mod routes;
pub mod scheduling;
mod support;
pub mod table;

pub use builtins::new_engine;
