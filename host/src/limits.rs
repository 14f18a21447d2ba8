//! The limits of a search other than its time, as flags.

use std::time::Duration;

use clap::Args;
use tenon::pipeline::{duration, share};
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
    /// Stop when the bound is this close to the best value, such as 0.01 or 1%
    #[arg(long, value_name = "SHARE", value_parser = share)]
    gap: Option<f64>,
    /// Stop when no better solution has come for this long
    #[arg(long, value_name = "TIME", value_parser = duration)]
    stall_limit: Option<Duration>,
}

impl LimitArgs {
    pub fn limits(&self) -> Limits {
        Limits {
            nodes: self.node_limit,
            failures: self.failure_limit,
            solutions: self.solution_limit,
            memory: crate::process::budget::flag(),
            gap: self.gap,
            stall: self.stall_limit,
        }
    }
}
