//! Dispatching rules and local search for schedules, under any objective. It needs no engine.
//!
//! A [`Shop`] is a model's structure as tasks, modes and resources. A [`Search`] builds schedules of it and improves
//! them. What it finds is only proposed, and the checker decides. `docs/schedule-search.md` describes the methods.

mod anneal;
mod bits;
mod curve;
mod dispatch;
mod formulas;
mod makespan;
mod moves;
mod search;
mod shop;
#[cfg(test)]
mod tests;
mod timetable;

pub use search::Search;
pub use shop::{Goal, Shop};
