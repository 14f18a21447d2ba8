//! Ending a solve early, on anything but time.

use std::time::{Duration, Instant};

use tenon_engine::Stats;

use crate::board::Facts;
use crate::solve::Shared;

/// How often memory and the time without improvement are looked at.
const TICK: Duration = Duration::from_millis(10);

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

impl Shared {
    /// The number of solutions that count towards the limit.
    pub fn solution_count(&self, facts: &Facts) -> u64 {
        if self.options.all { facts.enumerated } else { facts.found }
    }

    /// Stops the solve if a count or the gap has reached its limit. The gap is that of the last objective.
    pub fn apply_limits(&self, facts: &mut Facts) {
        let limits = &self.options.limits;
        let last =
            facts.best.as_ref().and_then(|best| Some((*best.costs.last()?, *facts.bounds.get(best.costs.len() - 1)?)));
        // With no gap at all, the proof is about to arrive.
        let is_close = |gap: f64| {
            let model = self.problem.model();
            let real = |cost| model.real_objective(model.objectives.len().saturating_sub(1), cost);
            last.is_some_and(|(cost, bound)| {
                bound < cost
                    && match real(cost).zip(real(bound)) {
                        Some((cost, bound)) => cost - bound <= gap * cost.abs(),
                        None => cost.abs_diff(bound) as f64 <= gap * cost.abs() as f64,
                    }
            })
        };
        let reached = [
            (limits.nodes.is_some_and(|limit| facts.stats.nodes >= limit), "node"),
            (limits.failures.is_some_and(|limit| facts.stats.failures >= limit), "failure"),
            (limits.solutions.is_some_and(|limit| self.solution_count(facts) >= limit), "solution"),
            (limits.gap.is_some_and(is_close), "gap"),
        ];
        reached.into_iter().filter(|limit| limit.0).for_each(|(_, name)| self.stop_at(name, facts));
    }

    fn stop_at(&self, limit: &'static str, facts: &mut Facts) {
        facts.limit.get_or_insert(limit);
        self.control.stop();
    }

    /// Watches the limits that no worker would notice, until `is_over` or one is reached.
    pub fn watch_limits(&self, is_over: impl Fn() -> bool) {
        let Limits { memory, stall, .. } = self.options.limits;
        let (mut solutions, mut since) = (0, Instant::now());
        while !is_over() {
            let used = memory.and_then(|_| memory_stats::memory_stats()).map(|stats| stats.physical_mem as u64);
            let mut facts = self.board.lock();
            if self.solution_count(&facts) > solutions {
                (solutions, since) = (self.solution_count(&facts), Instant::now());
            }
            if used > memory {
                return self.stop_at("memory", &mut facts);
            }
            if solutions > 0 && stall.is_some_and(|limit| since.elapsed() >= limit) {
                return self.stop_at("stall", &mut facts);
            }
            drop(facts);
            std::thread::park_timeout(TICK);
        }
    }
}
