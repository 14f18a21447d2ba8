//! Scheduling: the plugin interface, its samples, the example models, and models without a horizon.

mod horizons;
mod interface;
mod models;
mod scale;

// Every plugin exports the same symbol, so only one can be linked in whole.
#[path = "../../../../../plugins/scheduling/src/greedy_relax.rs"]
mod greedy_relax;
#[path = "../../../../../plugins/scheduling/src/same_order.rs"]
mod same_order;
#[path = "../../../../../plugins/scheduling/src/sequence_and_schedule.rs"]
mod sequence_and_schedule;
#[path = "../../../../../plugins/scheduling/src/set_optional_times.rs"]
mod set_optional_times;
#[path = "../../../../../plugins/scheduling/src/set_start_times.rs"]
mod set_start_times;

use tenon_loader::Plugin;
use tenon_plugin::bridge::{constraint_item, goal_item};

fn samples() -> Plugin {
    crate::support::plugin(
        "scheduling",
        [
            constraint_item::<same_order::SameOrder>(),
            goal_item::<greedy_relax::GreedyRelax>(),
            goal_item::<sequence_and_schedule::SequenceAndSchedule>(),
            goal_item::<set_optional_times::SetOptionalTimes>(),
            goal_item::<set_start_times::SetStartTimes>(),
        ],
    )
}
