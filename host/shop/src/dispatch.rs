//! Dispatching rules, which build a schedule task by task.
//!
//! They are one formula with different weights. It has the three factors of "apparent tardiness cost with setups"
//! (Lee, Bhaskaran and Pinedo, 1997), which are weight over work, slack and setup time. It also has the time at which
//! a task could start, and the work that must follow it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;
use tenon_model::check::Judge;

use crate::curve::FAR;
use crate::moves::{Plan, ideal_start};
use crate::shop::{ABSENT, Demand, Kind, MAX_TIME, Shop};
use crate::timetable::{ANY, Move, NO_HOLD, Timetable};

/// About the most fits that one schedule may take. It limits how many tasks are compared at each step.
const MAX_FITS: usize = 300_000;

/// The weights of a rule. Times count in mean lengths of a task.
#[derive(Clone, Copy, Debug)]
pub struct Rule {
    start: f64,
    setup: f64,
    /// For the time until it must start to be on time.
    slack: f64,
    /// For the logarithm of what its delay or absence costs, over the work that is left.
    ratio: f64,
    /// For the longest path from its start to the end.
    work: f64,
    noise: f64,
}

const NOTHING: Rule = Rule { start: 0.0, setup: 0.0, slack: 0.0, ratio: 0.0, work: 0.0, noise: 0.0 };

impl Rule {
    /// The rules to try first, the most promising one first.
    pub fn classics(shop: &Shop) -> Vec<Self> {
        let most_work_remaining = Self { start: 1.0, setup: 1.0, work: 0.3, slack: 0.2, ..NOTHING };
        let apparent_cost = Self { start: 2.0, setup: 2.0, slack: 0.3, ratio: 1.0, ..NOTHING };
        let least_slack = Self { start: 1.0, slack: 1.0, ..NOTHING };
        let best_ratio = Self { ratio: 1.0, ..NOTHING };
        let nearest = Self { start: 1.0, setup: 4.0, slack: 0.05, ..NOTHING };
        let mut rules = vec![apparent_cost, most_work_remaining, least_slack, best_ratio, nearest];
        if !shop.peaks.is_empty() {
            rules.swap(0, 1);
        }
        rules
    }

    /// A rule that is somewhat like this one.
    pub fn vary(self, rng: &mut Rng) -> Self {
        let mut vary = |weight: f64, usual: f64| {
            let weight = if weight == 0.0 && rng.u8(..4) == 0 { usual } else { weight };
            weight * (2.4 * rng.f64() - 1.2).exp()
        };
        Self {
            start: vary(self.start, 0.3),
            setup: vary(self.setup, 1.0),
            slack: vary(self.slack, 0.1),
            ratio: vary(self.ratio, 0.5),
            work: vary(self.work, 0.05),
            noise: vary(self.noise, 0.1),
        }
    }
}

/// What a task inherits from those after it.
#[derive(Clone, Copy)]
struct Urgency {
    /// The last start that is on time.
    due: i64,
    /// The longest path from its start.
    work: i64,
    /// The logarithm of its weight over that.
    ratio: f64,
}

fn urgencies(shop: &Shop) -> Vec<Urgency> {
    let mut urgencies = vec![Urgency { due: FAR, work: 0, ratio: 0.0 }; shop.tasks.len()];
    let mut weights = vec![0.0; shop.tasks.len()];
    for &index in shop.order.iter().rev() {
        let (task, index) = (&shop.tasks[index as usize], index as usize);
        let Some(mode) = task.modes.iter().min_by_key(|mode| mode.length) else { continue };
        let first_end = mode.release + mode.length;
        let (due, mut weight) = mode.cost.due(first_end, shop.unit).unwrap_or((FAR, 0.0));
        let (mut due, mut work) = (due.min(if mode.deadline < MAX_TIME { mode.deadline } else { FAR }), 0);
        let mut inherited: f64 = 0.0;
        for &next in &task.successors {
            let next_urgency = urgencies[next as usize];
            (due, work) = (due.min(next_urgency.due), work.max(next_urgency.work));
            inherited = inherited.max(weights[next as usize]);
        }
        weight += inherited;
        weights[index] = weight;
        let mut load = 1.0;
        if task.is_optional {
            let share = |used: &crate::shop::Use| match (used.demand, &shop.resources[used.resource as usize].kind) {
                (Demand::Amount { during, .. }, Kind::Capacity { free }) => {
                    during.max(0) as f64 / free[free.len() - 1].1.max(1) as f64
                }
                _ => 1.0,
            };
            load = mode.uses.iter().map(share).sum::<f64>().max(0.01);
            weight += (task.cost_if_absent - mode.cost.at(first_end)).max(0.0);
        }
        work += mode.length;
        let ratio = (weight.max(1e-3) / (load * work.max(1) as f64)).ln();
        urgencies[index] = Urgency { due: if due == FAR { FAR } else { due - mode.length }, work, ratio };
    }
    // A task with no due date is as urgent as the least urgent of the others.
    let last = urgencies.iter().map(|urgency| urgency.due).filter(|&due| due < FAR).max().unwrap_or(-FAR);
    urgencies.iter_mut().filter(|urgency| urgency.due == FAR).for_each(|urgency| urgency.due = last);
    urgencies
}

/// Chooses which tasks are present, and the modes of those that clauses speak of.
fn choose_modes(table: &Timetable, rule: &Rule, rng: &mut Rng) -> Vec<Move> {
    let shop = &*table.shop;
    let takes_neutral = rule.noise > 0.0 && rng.bool();
    let mut mode = |task: &crate::shop::Task| {
        let best = task
            .modes
            .iter()
            .map(|mode| mode.cost.lowest(mode.release + mode.length, mode.deadline).1)
            .reduce(f64::min);
        match best {
            None => ABSENT,
            Some(best)
                if task.is_optional
                    && best >= task.cost_if_absent
                    && !(takes_neutral && best == task.cost_if_absent) =>
            {
                ABSENT
            }
            _ if shop.is_in_clauses(task) => rng.u32(..task.modes.len() as u32),
            _ => ANY,
        }
    };
    let modes: Vec<_> = shop.tasks.iter().map(&mut mode).collect();
    let mut plan = Plan::new(shop);
    plan.follow_clauses(table, &|task| modes[task as usize], true, rng);
    let holds = rule.noise == 0.0 || rng.bool();
    let planned = |task: u32| {
        let hold = ideal_start(shop, task).filter(|_| holds && !table.slides(task)).unwrap_or(NO_HOLD);
        Move { task, position: 0, mode: plan.mode(task).unwrap_or(modes[task as usize]), hold }
    };
    (0..shop.tasks.len() as u32).map(planned).collect()
}

/// Makes the schedule of a rule the current one, unless it is stopped first. Returns whether it has.
pub fn dispatch(
    table: &mut Timetable,
    rule: &Rule,
    rng: &mut Rng,
    is_stopped: &dyn Fn() -> bool,
    judge: &mut dyn Judge,
) -> bool {
    let shop = &*table.shop.clone();
    let (urgencies, mut moves, unit) = (urgencies(shop), choose_modes(table, rule, rng), shop.unit as f64);
    let noises: Vec<_> = moves.iter().map(|_| rule.noise * rng.f64()).collect();
    let index = |task: u32, start: i64, setup: i64| {
        let Urgency { due, work, ratio } = urgencies[task as usize];
        let times = rule.start * start as f64 + rule.setup * setup as f64 + rule.slack * (due - start).max(0) as f64;
        (times - rule.work * work as f64) / unit - rule.ratio * ratio + noises[task as usize]
    };
    let key = |task: u32, ready: i64| {
        let details = &shop.tasks[task as usize];
        let start = details.modes.first().map_or(0, |mode| mode.release).max(ready);
        Reverse((details.tier, (1024.0 * index(task, start, 0)) as i64, task))
    };
    if shop.tasks.iter().any(|task| !task.followers.is_empty()) {
        // Tasks that must follow each other closely are placed job by job.
        let first = |planned: &Move| shop.jobs[shop.tasks[planned.task as usize].job as usize][0];
        moves.sort_by_cached_key(|planned| key(first(planned), 0).0);
        table.place_all(&mut moves, true, judge);
        return true;
    }
    let fits: usize = shop.tasks.iter().flat_map(|task| &task.modes).map(|mode| 1 + mode.uses.len()).sum();
    let width = if rule.start == 0.0 && rule.setup == 0.0 { 1 } else { (MAX_FITS / fits.max(1)).clamp(1, 256) };
    let mut waiting: Vec<_> = shop.tasks.iter().map(|task| task.predecessors.len()).collect();
    let mut ready: BinaryHeap<_> =
        (0..moves.len() as u32).filter(|&task| waiting[task as usize] == 0).map(|task| key(task, 0)).collect();
    let mut window: Vec<u32> = Vec::new();
    table.begin(shop, &moves, true);
    while !is_stopped() {
        while let Some(&Reverse((tier, _, task))) = ready.peek()
            && window.len() < width
            && (window.is_empty() || tier < 1)
        {
            window.push(task);
            ready.pop();
        }
        let mut rank = |(place, &task): (usize, &u32)| {
            let (Move { mode, hold, .. }, details) = (moves[task as usize], &shop.tasks[task as usize]);
            let mut fit = match mode {
                ABSENT => table.absence(task),
                ANY => table.best_fit(shop, task, hold, judge),
                _ => table.fit(shop, task, mode, hold, judge),
            };
            if fit.excess > 0 && table.may_drop(task) {
                fit = table.absence(task);
            }
            let index = details.mode(fit.mode).map_or(f64::MIN, |mode| index(task, fit.start, table.setup(shop, mode)));
            ((details.tier, fit.is_short, index), place, fit)
        };
        let Some((_, place, fit)) =
            window.iter().enumerate().map(&mut rank).reduce(|a, b| if b.0 < a.0 { b } else { a })
        else {
            table.keep(judge);
            return true;
        };
        let task = window.swap_remove(place);
        table.place(shop, task, fit, judge);
        for &next in &shop.tasks[task as usize].successors {
            waiting[next as usize] -= 1;
            ready.extend((waiting[next as usize] == 0).then(|| key(next, fit.end)));
        }
    }
    table.undo();
    false
}
