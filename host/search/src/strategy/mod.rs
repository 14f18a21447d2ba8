//! The search that a model puts together from parts.

mod phases;
mod select;

use tenon_engine::Plan;
use tenon_model::Strategy;

use crate::worker::{Ending, Worker};
use crate::{Error, plain};
use phases::Phases;

pub fn search(worker: &mut Worker<false>, plan: Plan, strategy: &Strategy) -> Result<Ending, Error> {
    let phases = Phases::new(worker, strategy);
    plain::search_with(worker, plan, phases, Phases::found)
}
