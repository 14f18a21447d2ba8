//! Local search on a flat model. It needs no engine, and it only proposes: the checker decides what is a solution.
//!
//! A [`Graph`] is the model, compiled once for incremental evaluation. A [`Search`] walks on it by one [`Method`], in
//! turns of counted effort, so a seed gives the same walk every time.

mod compile;
mod globals;
mod graph;
mod host;
mod moves;
mod routes;
mod search;
mod state;
#[cfg(test)]
mod tests;

pub use graph::Graph;
pub use host::{Arguments, Host, Verdict};
pub use search::{Method, Search};
