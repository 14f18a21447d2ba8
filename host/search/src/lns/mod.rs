//! Large neighbourhood search (Shaw, 1998): keep most of a solution, and search the rest.
//!
//! One [driver](Lns) serves `Auto` and strategies. It chooses a [`Generator`] and a size, and its caller searches the
//! [`Neighbourhood`] that comes of them.

mod configured;
mod costly;
mod decisions;
mod driver;
mod freeing;
mod generator;
mod growth;
mod kept;
mod schedule;
mod variables;

pub use configured::configured;
pub use driver::{Attempt, Lns, Selection};
pub use generator::{Generator, Neighbourhood};
pub use kept::Kept;

use tenon_plugin::Read;

use crate::branching::Parts;
use crate::worker::Worker;

/// The generators of `Auto`, with those that the model adds.
pub fn automatic(worker: &mut Worker<true>) -> Vec<Box<dyn Generator<true>>> {
    let mut generators = if worker.mapping.resources.iter().all(|resource| resource.users.is_empty()) {
        variables::generators(worker)
    } else {
        schedule::generators(worker)
    };
    if let Some(advice) = &worker.model().advice
        && let Some(lns) = &advice.lns
        && let Ok(parts) = Parts::new(worker, advice)
    {
        let mut vars = worker.mapping.declared(worker.model());
        vars.retain(|&x| !worker.engine.is_fixed(x));
        generators.extend(lns.neighbourhoods.iter().map(|&named| configured(worker, named, &vars, &parts)));
    }
    generators
}
