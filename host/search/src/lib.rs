//! Tenon's search. [`Solve`] runs workers on a [`Problem`], and can be asked for its [`Report`] at any moment.
//!
//! Every solution passes the independent check before it counts. docs/architecture.md has a map of the modules.
//! They import each other in one direction only, which a test holds them to.

mod branching;
mod calls;
mod cdcl;
mod dfs;
mod distributed;
mod error;
mod explain;
mod findings;
mod incumbent;
mod kind;
mod limits;
mod listed;
mod listener;
mod lns;
mod nogoods;
mod options;
mod ordering;
mod parameters;
mod portfolio;
mod probe;
mod problem;
mod reals;
mod report;
mod restarts;
mod shared;
mod solve;
mod stage;
mod strategy;
mod subsolver;
mod subsolvers;
mod worker;

pub use distributed::{Likeness, News, Orders, Restored, Seat, Snapshot, Tally};
pub use error::Error;
pub use explain::{Conflict, Finding, Witness, explain};
pub use kind::Sharing;
pub use limits::Limits;
pub use listener::Listener;
pub use options::Options;
pub use parameters::Parameters;
pub use probe::{current_probe, with_probe};
pub use problem::{Problem, Summary};
pub use report::{Progress, Report, Status, Work};
pub use solve::Solve;
pub use subsolvers::subsolver_names;
pub use tenon_engine::{Control, Counts, Probe, Source, Stats};
