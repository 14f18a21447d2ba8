//! What the workers of a solve have found and proved, as plain data, and what that amounts to.

use std::collections::BTreeMap;
use std::sync::Arc;

use tenon_engine::{Counts, Stats};
use tenon_model::{INFINITY, Model, Solution};

use crate::error::Error;
use crate::incumbent::Incumbent;
use crate::limits::Limits;
use crate::listed::Listed;
use crate::report::{Progress, Report, Status, Work};

/// Why a search that ran out has proved nothing.
const UNDECIDED: &str = "some ranges of real numbers were split to the end without a solution or a refutation, so \
    nothing is proved; a smaller `precision` or another `tolerance` in the settings may decide them";

const MAYBE_UNBOUNDED: &str =
    "a value with no bound is near the largest that Tenon has for it, so the objective may be unbounded";

/// What a solve has cost.
#[derive(Clone, Default)]
pub struct Spent {
    pub stats: Stats,
    /// By the name of the constraint.
    pub profile: BTreeMap<String, Counts>,
    /// By the name of the method.
    pub subsolvers: BTreeMap<String, Work>,
}

impl Spent {
    pub fn add(&mut self, other: Self) {
        self.stats.nodes += other.stats.nodes;
        self.stats.failures += other.stats.failures;
        self.stats.propagations += other.stats.propagations;
        other.profile.into_iter().for_each(|(name, counts)| *self.profile.entry(name).or_default() += counts);
        other.subsolvers.into_iter().for_each(|(name, work)| *self.subsolvers.entry(name).or_default() += work);
    }
}

#[derive(Default)]
pub struct Findings {
    pub best: Option<Arc<Incumbent>>,
    /// A few good solutions that differ, to be crossed. The best is first.
    pub pool: Vec<Arc<Incumbent>>,
    /// Every solution, if all are wanted and no listener takes them.
    pub all: Vec<Arc<Incumbent>>,
    /// Set if a solution may come twice, and must be listed once.
    pub listed: Option<Listed>,
    /// The number of improving solutions, or if all are wanted, of all.
    pub count: u64,
    /// For each stage that has been worked on, a lower bound on the solutions that beat the best.
    pub bounds: Vec<i64>,
    /// The number of stages whose search is complete and has ended.
    pub proved: usize,
    /// The name of the limit that ended the solve.
    pub limit: Option<&'static str>,
    /// Whether a search ran out with a box of real numbers that it could neither solve nor refute.
    pub is_undecided: bool,
    pub error: Option<Error>,
    pub spent: Spent,
}

/// From objectives' values to costs, and back.
pub fn turned(model: &Model, values: impl IntoIterator<Item = i64>) -> Vec<i64> {
    let turn = |(value, objective): (i64, &tenon_model::Objective)| if objective.maximize { -value } else { value };
    values.into_iter().zip(&model.objectives).map(turn).collect()
}

impl Findings {
    /// Returns whether the bound has risen.
    pub fn raise_bound(&mut self, stage: usize, bound: i64) -> bool {
        self.bounds.resize(self.bounds.len().max(stage + 1), i64::MIN);
        let has_risen = bound > self.bounds[stage];
        self.bounds[stage] = self.bounds[stage].max(bound);
        has_risen
    }

    /// The first limit on a count or on the gap that has been reached. The gap is that of the last objective.
    pub fn reached(&self, limits: &Limits, model: &Model) -> Option<&'static str> {
        let last =
            self.best.as_ref().and_then(|best| Some((*best.costs.last()?, *self.bounds.get(best.costs.len() - 1)?)));
        // With no gap at all, the proof is about to arrive.
        let is_close = |gap: f64| {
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
            (limits.nodes.is_some_and(|limit| self.spent.stats.nodes >= limit), "node"),
            (limits.failures.is_some_and(|limit| self.spent.stats.failures >= limit), "failure"),
            (limits.solutions.is_some_and(|limit| self.count >= limit), "solution"),
            (limits.gap.is_some_and(is_close), "gap"),
        ];
        reached.into_iter().find_map(|(is_reached, name)| is_reached.then_some(name))
    }

    pub fn progress(&self, model: &Model) -> Progress {
        let costs = self.best.as_ref().map_or(&[][..], |best| &best.costs);
        let bound = |(stage, &bound): (usize, &i64)| match costs.get(stage) {
            // A real objective is only optimal to within a gap.
            Some(&cost) if stage < self.proved && model.real_objective(stage, cost).is_none() => cost,
            cost => bound.min(cost.copied().unwrap_or(i64::MAX)),
        };
        let bounds = self.bounds.iter().take_while(|&&bound| bound > i64::MIN).enumerate().map(bound);
        Progress {
            solutions: self.count,
            objectives: turned(model, costs.iter().copied()),
            bounds: turned(model, bounds),
            stats: self.spent.stats,
        }
    }

    /// `all` says whether every solution was wanted.
    pub fn report(&self, model: &Model, all: bool) -> Report {
        let mut solutions: Vec<_> = self.all.iter().map(|found| found.solution.clone()).collect();
        if let Some(best) = self.best.as_ref().filter(|_| solutions.is_empty() || !model.objectives.is_empty()) {
            solutions.retain(|solution| !Arc::ptr_eq(solution, &best.solution));
            solutions.push(best.solution.clone());
        }
        let best = self.best.as_ref().filter(|_| !model.objectives.is_empty());
        let doubt = best.filter(|best| best.nears_limit || is_far_out(model, &best.solution)).map(|_| MAYBE_UNBOUNDED);
        let doubt = doubt.or(self.is_undecided.then_some(UNDECIDED)).map(String::from);
        let proved = |stages: usize| self.proved >= stages && self.error.is_none();
        let status = match solutions.is_empty() {
            true if proved(1) => Status::Infeasible,
            true => Status::Unknown,
            false if all && proved(1) => Status::AllSolutions,
            false if !all && !model.objectives.is_empty() && proved(model.objectives.len()) && doubt.is_none() => {
                Status::Optimal
            }
            false => Status::Satisfied,
        };
        let mut progress = self.progress(model);
        if doubt.is_some() && !self.is_undecided || status == Status::Infeasible {
            progress.bounds.clear();
        }
        let is_settled = matches!(status, Status::Optimal | Status::AllSolutions | Status::Infeasible);
        let limit = self.limit.filter(|_| !is_settled);
        let mut profile: Vec<_> = self.spent.profile.clone().into_iter().collect();
        profile.sort_by_key(|(_, counts)| std::cmp::Reverse(counts.time));
        let subsolvers = self.spent.subsolvers.clone().into_iter().collect();
        Report { status, solutions, progress, limit, error: self.error.clone(), doubt, subsolvers, profile }
    }
}

/// Whether a variable with no bound is in the outer half of what stands in for that. One that is a multiple
/// of another stops short of the very end.
fn is_far_out(model: &Model, solution: &Solution) -> bool {
    let is_far = |value: i64, (low, high)| low == -INFINITY && value < low / 2 || high == INFINITY && value > high / 2;
    let mut numbers = model.vars.iter().zip(&solution.values);
    let mut intervals = model.intervals.iter().zip(&solution.intervals);
    numbers.any(|(domain, &value)| is_far(value, domain.bounds().unwrap_or_default()))
        || intervals.any(|(a, placement)| placement.is_some_and(|p| is_far(p.start, a.start) || is_far(p.end, a.end)))
}
