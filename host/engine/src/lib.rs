//! Tenon's engine: domains, trail, propagation queue and conflict learning. It knows no particular
//! constraint and no file format.
//!
//! [`Engine`] is compiled twice. With `LEARN = false` it stores no reason and trails a bound once per
//! level. With `LEARN = true` it keeps every change with its cause, and can turn a conflict into a nogood.

mod census;
mod clauses;
mod context;
mod control;
mod deferral;
mod definition;
mod differences;
mod engine;
mod foreign;
mod goals;
mod learning;
mod lists;
mod meter;
mod posting;
mod profile;
mod propagate;
mod propagator;
mod queue;
mod reversible;
mod statements;
mod store;
mod tally;
mod testing;

pub use control::{Control, Fault, Halt, Probe, Source};
pub use deferral::{Advice, Booking, Planner, Trial};
pub use definition::Definition;
pub use differences::Link;
pub use engine::{Builtins, Engine, Stats};
pub use foreign::{Cells, Instance, SearchPart, further_exports, has_capability};
pub use goals::{Brancher, Decision, End, GoalSearch, Plan};
pub use learning::{Deduction, Nogood};
pub use meter::Meter;
pub use profile::Counts;
pub use statements::Statement;
pub use tally::Tally;
