//! Large neighbourhood search (Shaw, 1998): keep most of a solution, and search the rest.
//!
//! One [driver](Lns) serves `Auto` and strategies. It chooses a [`Generator`] and a size, and its caller searches the
//! [`Neighbourhood`] that comes of them.

mod configured;
mod driver;
mod generator;
mod kept;
mod schedule;
mod variables;

pub use configured::configured;
pub use driver::{Attempt, Lns, Selection};
pub use generator::{Generator, Neighbourhood};
pub use kept::Kept;

use crate::worker::Worker;

/// The generators of `Auto`.
pub fn automatic(worker: &Worker<true>) -> Vec<Box<dyn Generator<true>>> {
    if worker.mapping.resources.is_empty() { variables::generators(worker) } else { schedule::generators(worker) }
}
