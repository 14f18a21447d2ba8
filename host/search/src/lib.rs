//! Tenon's search. [`Solve`] runs workers on a [`Problem`], and can be asked for its [`Report`] at any moment.
//!
//! A model with a strategy gets that. One with a goal, and the enumeration of all solutions, get plain
//! depth-first search. Anything else gets a portfolio of learning workers. Every solution passes the independent
//! check before it counts.

mod board;
mod branching;
mod dive;
mod explain;
mod limits;
mod lns;
mod local;
mod ordering;
mod part;
mod plain;
mod portfolio;
mod problem;
mod reals;
mod report;
mod solve;
mod split;
mod spread;
mod strategy;
mod worker;

pub use explain::{Conflict, Finding, Witness, explain};
pub use limits::Limits;
pub use problem::{Problem, Summary};
pub use report::{Error, Progress, Report, Status};
pub use solve::{Listener, Options, Solve, current_probe, with_probe};
pub use spread::{News, Orders, Seat, Sharing, Snapshot, Tally};
pub use tenon_engine::{Control, Counts, Probe, Source, Stats};
