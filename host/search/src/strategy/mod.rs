//! The search that a model puts together from parts.
//!
//! [`phases`] choose decisions. [`tree`] is the loop of propagating, learning and moving, over a [`path`] of
//! steps. [`moves`] make passes and restarts of it, and [`lns`] runs those in neighbourhoods. Plain depth-first
//! search needs none of that machinery, and runs on the engine's goal stack.

mod lns;
mod memory;
mod moves;
mod neighbourhoods;
mod parts;
mod path;
mod phases;
mod select;
mod sets;
mod tree;

use tenon_engine::Plan;
use tenon_model::{Cutoff, Learn, Move, Phase, Pick, Select, Strategy};
use tenon_plugin::search::Event;

use crate::solve::Shared;
use crate::worker::{Ending, Exit, Worker};
use crate::{Error, plain};
use moves::{Explorer, Region};
use parts::Parts;
pub use phases::Phases;
use tree::{Stop, Tree};

/// Runs one stage of a solve by the model's strategy.
pub fn run(shared: &Shared, stage: usize, strategy: &Strategy) {
    if shared.problem.model().has_reals() {
        return shared
            .run_workers(1, |_| Worker::run(shared, 0, stage, |worker, plan| depth_first(worker, plan, strategy)));
    }
    let asked = if shared.options.learning == Some(true) { Learn::Nogoods } else { Learn::Nothing };
    let learn = strategy.learn.unwrap_or(asked);
    // Workers differ only in their seeds, so a strategy without chance has no use for a second one.
    let is_alone = shared.options.all || !strategy.monitors.is_empty() || !is_random(strategy);
    let workers = if is_alone { 1 } else { shared.probes.len() };
    let is_plain = is_one_pass(strategy) && strategy.lns.is_none() && strategy.monitors.is_empty() && workers == 1;
    shared.run_workers(workers, |index| match learn {
        Learn::Nothing if is_plain => {
            Worker::run(shared, index, stage, |worker, plan| depth_first(worker, plan, strategy))
        }
        Learn::Nothing => Worker::<false>::run(shared, index, stage, |worker, _| search(worker, strategy, learn)),
        _ => Worker::<true>::run(shared, index, stage, |worker, _| search(worker, strategy, learn)),
    });
}

pub fn is_random(strategy: &Strategy) -> bool {
    let draws = |phase: &Phase| phase.value == Pick::Random || phase.select.contains(&Select::Random);
    strategy.lns.is_some() || strategy.phases.iter().any(draws)
}

/// Whether the search goes through the tree just once.
pub fn is_one_pass(Strategy { moves, restart, .. }: &Strategy) -> bool {
    matches!(moves[..], [] | [Move::DepthFirst, ..]) && restart.cutoff == Cutoff::Never && !restart.on_solution
}

fn depth_first(worker: &mut Worker<false>, plan: Plan, strategy: &Strategy) -> Result<Ending, Error> {
    let Ok(parts) = Parts::new(worker, strategy) else { return Ok(Ending::Done) };
    let phases = Phases::new(worker, strategy, parts);
    plain::search_with(worker, plan, phases, Phases::found)
}

fn search<const LEARN: bool>(worker: &mut Worker<LEARN>, strategy: &Strategy, learn: Learn) -> Result<Ending, Error> {
    let Ok(parts) = Parts::new(worker, strategy) else { return Ok(Ending::Done) };
    if worker.shared.options.all && !(is_one_pass(strategy) && matches!(learn, Learn::Nothing | Learn::Backjumping)) {
        worker.seen = Some(Default::default());
    }
    let mut tree = Tree::new(worker, strategy, learn, parts);
    let lns = strategy.lns.as_ref().filter(|lns| worker.cost.is_some() && !lns.neighbourhoods.is_empty());
    // Neighbourhoods need the engine's values at a solution, so one from outside has to be found again.
    tree.admits_equals = lns.is_some();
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
