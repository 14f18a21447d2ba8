//! The search that a model puts together from a strategy.
//!
//! [`tree`] is the loop of propagating, learning and moving, over a [`path`] of steps. [`moves`] make passes and
//! restarts of it, and [`lns`] runs those in neighbourhoods. Plain depth-first search needs none of that machinery.

mod lns;
mod memory;
mod moves;
mod path;
mod tree;

use tenon_model::{Learn, Strategy};
use tenon_plugin::search::Event;

use crate::branching::Parts;
use crate::error::Error;
use crate::kind::is_one_pass;
use crate::worker::{Ending, Exit, Worker};
use moves::{Explorer, Region};
use tree::{Stop, Tree};

/// Runs one stage of a solve by the model's strategy.
pub fn search<const LEARN: bool>(
    worker: &mut Worker<LEARN>,
    strategy: &Strategy,
    learn: Learn,
) -> Result<Ending, Error> {
    let Ok(parts) = Parts::new(worker, strategy) else { return Ok(Ending::Done) };
    if worker.shared.options.all && !(is_one_pass(strategy) && matches!(learn, Learn::Nothing | Learn::Backjumping)) {
        worker.seen = Some(Default::default());
    }
    let mut tree = Tree::new(worker, strategy, learn, parts);
    let lns = strategy.lns.as_ref().filter(|lns| worker.cost.is_some() && !lns.neighbourhoods.is_empty());
    worker.admits_equals = lns.is_some_and(|lns| lns.walk);
    let root = tree.observe(worker, Event::Initialise, Tree::return_to_root);
    let mut explorer = Explorer::new(tree, strategy);
    let outcome = root.map_err(Exit::from).and_then(|()| match lns {
        Some(lns) => lns::search(worker, &mut explorer, lns),
        None => explorer.explore(worker, Region::whole()),
    });
    explorer.tree.observe(worker, Event::Close, |_, worker| worker.engine.backtrack(0));
    match outcome {
        Ok(Stop::Refuted) => Ok(Ending::Proved),
        Ok(_) => Ok(Ending::Done),
        Err(exit) => exit.ending(),
    }
}
