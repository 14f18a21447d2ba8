//! The whole search for one thread: dispatching rules first, and then annealing, or for a plain makespan a population.

use std::sync::Arc;

use fastrand::Rng;
use tenon_model::check::{Evaluation, Judge};
use tenon_model::{Call, Model, Solution};

use crate::anneal::Annealer;
use crate::dispatch::{Rule, dispatch};
use crate::makespan::Population;
use crate::shop::Shop;
use crate::timetable::{Score, Timetable};

/// How many dispatching rules are tried at most, and the effort after which no more are.
const MAX_RULES: usize = 40;
const RULES_EFFORT: u64 = 3_000_000;

/// The effort from which annealing takes over from a population whose best schedule misses a deadline.
const PATIENCE: u64 = 2_000_000;

/// A search for good schedules. It only proposes them: the caller checks each.
pub struct Search {
    table: Timetable,
    annealer: Annealer,
    population: Option<Population>,
    /// The makespan of the population's last schedule that went through the timetable.
    shown: i64,
    /// Whether that was no solution.
    has_missed: bool,
    /// The rules that are still to be tried, last first, and the best that has been.
    rules: Vec<Rule>,
    best_rule: Option<(Rule, Score)>,
    dispatched: usize,
    is_whole: bool,
    /// The cost of the best solution that the caller knows of.
    known: f64,
}

impl Search {
    /// It has no schedule yet. The `judge` of the other methods decides the model's plugin constraints.
    pub fn new(model: Arc<Model>, shop: Arc<Shop>, seed: u64) -> Self {
        let rules = Rule::classics(&shop).into_iter().rev().collect();
        let population = Population::new(&shop, Rng::with_seed(!seed));
        let table = Timetable::new(model, shop);
        let annealer = Annealer::new(&table, Rng::with_seed(seed));
        let is_whole =
            table.shop.pinned.iter().all(Option::is_none) && 4 * table.formulas.free.len() <= table.slots.len();
        Self {
            is_whole,
            table,
            annealer,
            population,
            shown: i64::MAX,
            has_missed: false,
            rules,
            best_rule: None,
            dispatched: 0,
            known: f64::INFINITY,
        }
    }

    /// The effort so far. A unit is about the placement of one task.
    pub fn effort(&self) -> u64 {
        self.table.total_effort()
    }

    /// Works until its effort has grown by `effort`, or `is_stopped` says so. It stops early at its first solution.
    pub fn work(&mut self, effort: u64, is_stopped: &dyn Fn() -> bool, judge: &mut dyn Judge) {
        let (limit, had_solution) = (self.effort() + effort, self.has_solution());
        while self.effort() < limit && self.has_solution() == had_solution && !is_stopped() {
            match &mut self.population {
                _ if self.dispatched < MAX_RULES => self.dispatch(is_stopped, judge),
                Some(population) => {
                    population.step();
                    self.table.effort += std::mem::take(&mut population.effort);
                }
                None => self.annealer.step(&mut self.table, judge),
            }
        }
        self.show_population(judge);
    }

    /// Whether it has a schedule that it takes for a solution.
    pub fn has_solution(&self) -> bool {
        self.annealer.record.violation == 0.0
    }

    /// Whether the objective is a makespan that it has special methods for.
    pub fn has_population(&self) -> bool {
        self.population.is_some()
    }

    /// Whether the schedule decides the variables, apart from a few that it searches well enough.
    pub fn is_whole(&self) -> bool {
        self.is_whole
    }

    /// The number of tasks.
    pub fn size(&self) -> usize {
        self.table.slots.len()
    }

    /// Has the timetable work out the population's best schedule, under the deadlines that the population ignores.
    fn show_population(&mut self, judge: &mut dyn Judge) {
        if let Some(population) = self.population.as_ref().filter(|population| population.record() < self.shown) {
            let mut snapshot = self.annealer.best.clone();
            population.write(&self.table.shop, &mut snapshot);
            self.table.restore(&snapshot, false, judge);
            self.annealer.note(&mut self.table);
            (self.shown, self.has_missed) = (population.record(), self.table.score.violation > 0.0);
        }
        if self.has_missed && self.effort() > PATIENCE {
            self.has_missed = false;
            self.population = None;
            self.annealer.go_back(&mut self.table, judge);
        }
    }

    /// Learns of a solution that was found by other means, and goes on from that if it is better than its own.
    pub fn adopt(&mut self, solution: &Solution, cost: f64, judge: &mut dyn Judge) {
        self.known = self.known.min(cost);
        let is_better = !self.has_solution() || cost < self.annealer.record.cost;
        let Some(snapshot) = Some(solution).filter(|_| is_better).and_then(|solution| self.table.read(solution)) else {
            return;
        };
        self.annealer.adopt(&mut self.table, &snapshot, cost, judge);
        if let Some(population) = self.population.as_mut().filter(|_| self.dispatched == MAX_RULES) {
            population.adopt(&self.table.shop, &snapshot);
        }
    }

    fn dispatch(&mut self, is_stopped: &dyn Fn() -> bool, judge: &mut dyn Judge) {
        let rng = &mut self.annealer.mover.rng;
        let Some(rule) = self.rules.pop().or_else(|| self.best_rule.map(|best| best.0.vary(rng))) else { return };
        if !dispatch(&mut self.table, &rule, rng, is_stopped, judge) {
            return;
        }
        if self.best_rule.is_none_or(|best| self.table.score.beats(&best.1)) {
            self.best_rule = Some((rule, self.table.score));
        }
        self.annealer.note(&mut self.table);
        self.dispatched += 1;
        if self.dispatched == MAX_RULES
            || (self.rules.is_empty() && (self.population.is_some() || self.effort() > RULES_EFFORT))
        {
            self.dispatched = MAX_RULES;
            self.population.iter_mut().for_each(|population| population.adopt(&self.table.shop, &self.annealer.best));
            self.annealer.go_back(&mut self.table, judge);
        }
    }

    /// Its best schedule with its cost, if it takes that for a solution that is better than all it has proposed or been
    /// told of.
    pub fn propose(&mut self, judge: &mut dyn Judge) -> Option<(Solution, f64)> {
        let cost = Some(self.annealer.record.cost).filter(|&cost| self.has_solution() && cost < self.known)?;
        self.known = cost;
        Some((self.draft(judge)?, cost))
    }

    /// Its best schedule, if it has any, even one that breaks rules.
    pub fn draft(&mut self, judge: &mut dyn Judge) -> Option<Solution> {
        self.table.effort += self.table.model.intervals.len() as u64;
        // A schedule that breaks rules may have times that no plugin should see.
        let mut deaf = |_: &Call, _: &Evaluation| false;
        let judge: &mut dyn Judge = if self.has_solution() { judge } else { &mut deaf };
        (!self.annealer.best.list.is_empty()).then(|| self.table.write(&self.annealer.best, judge))
    }
}
