//! Constraints on intervals.
//!
//! The numbers of an optional interval are optional variables, whose bounds hold if it is present. So a
//! propagator may push any interval by the present ones, and the engine turns an emptied domain into
//! absence. In return it must only ever deduce: a failure that it reports is taken to hold for good.

pub mod calendar;
pub mod cumulative;
pub mod disjunctive;
pub mod energy;
mod interval;
mod load;
pub mod neighbours;
mod patience;
pub mod period;
pub mod profile;
pub mod ranks;
pub mod states;
pub mod timeline;

pub use interval::{new_interval, post_alternative, post_link, post_precedence, post_span};
pub use tenon_plugin::symbolic::Time;
