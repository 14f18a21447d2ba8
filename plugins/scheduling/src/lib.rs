//! A sample plugin for scheduling. Each file has one goal or constraint, and a model of the same name in
//! `models/`; start with `set_start_times.rs`.

#![allow(missing_docs, reason = "a struct's comment explains its fields, and is the help that users see")]

mod greedy_relax;
mod same_order;
mod sequence_and_schedule;
mod set_optional_times;
mod set_start_times;

pub use greedy_relax::GreedyRelax;
pub use same_order::SameOrder;
pub use sequence_and_schedule::SequenceAndSchedule;
pub use set_optional_times::SetOptionalTimes;
pub use set_start_times::SetStartTimes;

tenon_plugin::export! {
    constraints: [SameOrder],
    goals: [GreedyRelax, SetStartTimes, SetOptionalTimes, SequenceAndSchedule],
}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/scheduling.md")]
struct Manual;
