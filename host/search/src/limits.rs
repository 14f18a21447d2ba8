//! Ending a solve early, on anything but time.

use std::time::Duration;

use tenon_engine::Stats;

/// When to stop. Each is off if `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Limits {
    /// The number of branches, over all workers.
    pub nodes: Option<u64>,
    /// The number of failures, over all workers.
    pub failures: Option<u64>,
    /// The number of solutions; when optimising, of improving ones.
    pub solutions: Option<u64>,
    /// The resident memory of the process, in bytes.
    pub memory: Option<u64>,
    /// The distance between the best solution and the bound, as a share of the best.
    pub gap: Option<f64>,
    /// The time since the last solution, once there is one.
    pub stall: Option<Duration>,
}

impl Limits {
    /// The counts at which an engine with `own` counts must stop, when all together have `total`.
    pub(crate) fn allowance(&self, own: Stats, total: Stats) -> Stats {
        let until = |limit: Option<u64>, own: u64, total| {
            limit.map_or(u64::MAX, |limit| own.saturating_add(limit.saturating_sub(total)))
        };
        Stats {
            nodes: until(self.nodes, own.nodes, total.nodes),
            failures: until(self.failures, own.failures, total.failures),
            propagations: u64::MAX,
        }
    }

    pub(crate) fn need_watching(&self) -> bool {
        self.memory.is_some() || self.stall.is_some()
    }
}
