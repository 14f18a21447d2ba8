//! The limits of a search other than its time, from flags and from a model's settings.

use std::time::Duration;

use clap::Args;
use tenon::setup::{Stops, duration, share, size};
use tenon_model::Settings;
use tenon_search::Limits;

#[derive(Args, Clone, Default)]
pub struct LimitArgs {
    /// Stop after this many branches
    #[arg(long, value_name = "N")]
    node_limit: Option<u64>,
    /// Stop after this many failures
    #[arg(long, value_name = "N")]
    failure_limit: Option<u64>,
    /// Stop after this many solutions; when optimising, improving ones
    #[arg(long, value_name = "N")]
    solution_limit: Option<u64>,
    /// Stop when the process holds this much memory, such as 2GB
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory_limit: Option<u64>,
    /// Stop when the bound is this close to the best value, such as 0.01 or 1%
    #[arg(long, value_name = "SHARE", value_parser = share)]
    gap: Option<f64>,
    /// Stop when no better solution has come for this long
    #[arg(long, value_name = "TIME", value_parser = duration)]
    stall_limit: Option<Duration>,
}

impl LimitArgs {
    /// The flags, and the settings where there is no flag.
    pub fn over(&self, settings: &Settings) -> Result<Limits, String> {
        let own = Stops::read(settings, "the model")?.limits;
        Ok(Limits {
            nodes: self.node_limit.or(own.nodes),
            failures: self.failure_limit.or(own.failures),
            solutions: self.solution_limit.or(own.solutions),
            memory: self.memory_limit.or(own.memory),
            gap: self.gap.or(own.gap),
            stall: self.stall_limit.or(own.stall),
        })
    }
}
