//! What a trial's schedule costs.
//!
//! Tasks are placed as early as they can be. Where that is dearer than later, one pass from the end of the list then
//! slides each task to its best time before those that follow it. That never pushes a task; a hold does.

use tenon_model::check::Judge;

use super::{Score, Timetable};
use crate::curve::FAR;
use crate::formulas::{Formulas, legal_placement};
use crate::shop::{Demand, Mode, NONE, Shop, Task};

/// What the mean of the ends under a maximum counts in the guide, beside the maximum itself.
const GUIDE_SHARE: f64 = 1.0;

pub struct Pricing {
    /// Whether any task can cost less by being later.
    pub falls: bool,
    /// For each task, whether it is left out when it would miss its deadline.
    pub may_drop: Vec<bool>,
    /// For each task, whether a formula reads its times.
    pub is_read: Vec<bool>,
    pub can_slide: Vec<bool>,
    /// For each task, what each moment of its end adds to the guide.
    pub slopes: Vec<f64>,
    /// For each resource, the sequence whose order it is, if a formula reads that.
    sequences: Vec<u32>,
    /// How far each task has slid, in the current schedule and in the trial. They are empty if none can.
    pub delays: Vec<i64>,
    next_delays: Vec<i64>,
    /// The last time at which a cost changes its course.
    last_bend: i64,
    /// While tasks slide: the latest start and end of each task, and the start and type of each machine's next task.
    limits: Vec<(i64, i64)>,
    fronts: Vec<(i64, u32)>,
}

impl Pricing {
    pub fn new(shop: &Shop, formulas: &Formulas) -> Self {
        let modes = || shop.tasks.iter().flat_map(|task| &task.modes);
        let intervals = |task: &'_ Task| task.modes.iter().flat_map(|mode| mode.intervals.clone()).collect::<Vec<_>>();
        let is_read: Vec<_> =
            shop.tasks.iter().map(|task| intervals(task).iter().any(|&a| formulas.reads_times(a))).collect();
        let is_loose = |mode: &Mode| {
            mode.intensity.is_none() && mode.uses.iter().all(|used| shop.resources[used.resource as usize].is_chain)
        };
        let can_slide =
            |(task, is_read): (&Task, &bool)| !is_read && task.links.is_empty() && task.modes.iter().all(is_loose);
        let can_slide: Vec<_> = shop.tasks.iter().zip(&is_read).map(can_slide).collect();
        let falls = |task: &Task| task.modes.iter().any(|mode| mode.cost.ever_falls());
        let slides = shop.tasks.iter().zip(&can_slide).any(|(task, &can_slide)| can_slide && falls(task));
        let mut slopes = vec![0.0; shop.tasks.len()];
        for peak in shop.peaks.iter().filter(|peak| peak.ends.len() > 1) {
            let slope = GUIDE_SHARE * peak.factor as f64 / peak.ends.len() as f64;
            peak.ends.iter().for_each(|&(task, _)| slopes[task as usize] += slope);
        }
        let mut sequences = vec![NONE; shop.resources.len()];
        for (sequence, &machine) in shop.machines.iter().enumerate().filter(|entry| formulas.reads_order(entry.0)) {
            sequences.get_mut(machine as usize).into_iter().for_each(|known| *known = sequence as u32);
        }
        let count = if slides { shop.tasks.len() } else { 0 };
        Self {
            falls: shop.tasks.iter().any(falls),
            may_drop: shop.tasks.iter().map(|task| task.is_optional && !shop.is_in_clauses(task)).collect(),
            is_read,
            can_slide,
            slopes,
            sequences,
            delays: vec![0; count],
            next_delays: vec![0; count],
            last_bend: modes().flat_map(|mode| mode.cost.pieces()).map(|piece| piece.from).max().unwrap_or(0),
            limits: vec![(0, 0); count],
            fronts: vec![(0, 0); shop.resources.len()],
        }
    }

    pub fn commit(&mut self) {
        std::mem::swap(&mut self.delays, &mut self.next_delays);
    }
}

impl Timetable {
    /// Whether putting a task off on purpose can ever help.
    pub fn needs_holds(&self) -> bool {
        self.pricing.falls
            || !self.links.is_empty()
            || self.shop.resources.iter().any(|resource| resource.can_run_short)
            || (self.pricing.is_read.contains(&true) && !self.shop.is_regular())
    }

    /// Whether a task finds a later time by itself, if that costs less.
    pub fn slides(&self, task: u32) -> bool {
        self.pricing.can_slide[task as usize]
    }

    pub fn may_drop(&self, task: u32) -> bool {
        self.pricing.may_drop[task as usize]
    }

    /// The start of a task in the current schedule, after sliding.
    pub fn start(&self, task: u32) -> i64 {
        self.slots[task as usize].start + self.pricing.delays.get(task as usize).unwrap_or(&0)
    }

    /// The score of the trial, and its guide. If that is above `limit`, no rule is evaluated and there is no score.
    pub fn price(&mut self, limit: f64, judge: &mut dyn Judge) -> (Option<Score>, f64) {
        let shop = &*self.shop.clone();
        if !self.formulas.is_empty() {
            self.show_tasks(shop);
        }
        for index in 0..self.opened.len() {
            let resource = self.opened[index];
            let (details, sequence) = (&shop.resources[resource as usize], self.pricing.sequences[resource as usize]);
            if sequence != NONE {
                self.complete(shop, resource);
                let line = &self.lines[resource as usize];
                self.formulas
                    .set_order(&self.model, sequence as usize, &line.entries, &line.trial, |entry| entry.tag as usize);
            } else if details.can_run_short {
                self.complete(shop, resource);
                let line = &mut self.lines[resource as usize];
                let missing = line.missing(details, shop, &self.slots) * shop.unit as f64;
                self.effort += line.trial.len() as u64;
                self.old_shortages.push((resource, line.shortage));
                self.sums.change_violation(std::mem::replace(&mut line.shortage, missing), missing);
            }
        }
        let saving = if self.pricing.delays.is_empty() { 0.0 } else { self.slide(shop) };
        let mut is_at_rest = self.formulas.update(&self.model, shop, false, judge);
        let cost = shop.goal.constant as f64 + self.sums.cost + self.formulas.totals.cost - saving;
        let guide = cost + self.sums.guide;
        if guide > limit {
            return (None, guide);
        }
        is_at_rest &= self.formulas.update(&self.model, shop, true, judge);
        let totals = self.formulas.totals;
        let by_rules = if totals.broken > 0 { totals.violation.max(1.0) } else { 0.0 };
        let by_times = if self.sums.broken > 0 { self.sums.violation.max(1.0) } else { 0.0 };
        (Some(Score { violation: by_times + by_rules + if is_at_rest { 0.0 } else { FAR as f64 }, cost, guide }), guide)
    }

    /// Makes the broken rules weigh more.
    pub fn reweigh(&mut self) {
        let before = self.formulas.totals.violation;
        self.formulas.reweigh();
        self.score.violation += self.formulas.totals.violation - before;
    }

    /// Tells the formulas of the tasks that have changed.
    fn show_tasks(&mut self, shop: &Shop) {
        for &(task, old) in &self.old_slots {
            let (slot, details) = (&self.slots[task as usize], &shop.tasks[task as usize]);
            if slot.mode == old.mode && (slot.start == old.start || !self.pricing.is_read[task as usize]) {
                continue;
            }
            let present = details.mode(slot.mode).map_or(&[][..], |mode| &mode.intervals);
            for &interval in details.mode(old.mode).into_iter().flat_map(|mode| &mode.intervals) {
                if !present.contains(&interval) {
                    self.formulas.set_interval(interval, None);
                }
            }
            for &interval in present {
                self.formulas
                    .set_interval(interval, Some(legal_placement(&self.model, interval, slot.start, slot.end)));
            }
            self.effort += 1;
        }
    }

    /// Slides the tasks. Returns what that saves.
    fn slide(&mut self, shop: &Shop) -> f64 {
        self.arrange(shop);
        let Pricing { limits, fronts, next_delays, can_slide, last_bend, .. } = &mut self.pricing;
        let horizon = self.slots.iter().fold(*last_bend, |last, slot| last.max(slot.end));
        limits.fill((FAR, horizon));
        fronts.fill((FAR, 0));
        let mut saving = 0.0;
        for &task in self.next_list.iter().rev() {
            let slot = &self.slots[task as usize];
            next_delays[task as usize] = 0;
            let Some(mode) = shop.tasks[task as usize].mode(slot.mode) else { continue };
            let limit = limits[task as usize];
            let mut latest = (limit.0 + mode.length).min(limit.1).min(mode.deadline);
            for used in &mode.uses {
                if let Demand::Turn { kind, .. } = used.demand {
                    let (start, next) = fronts[used.resource as usize];
                    latest = latest.min(start - shop.resources[used.resource as usize].gap(kind, next));
                }
            }
            let mut start = slot.start;
            while latest > slot.end && can_slide[task as usize] {
                let (end, cost) = mode.cost.lowest(slot.end, latest);
                match mode.last_opening(end - mode.length) {
                    earlier if earlier < end - mode.length => latest = earlier + mode.length,
                    _ => {
                        (start, saving) = (end - mode.length, saving + slot.cost - cost);
                        break;
                    }
                }
            }
            next_delays[task as usize] = start - slot.start;
            for used in &mode.uses {
                if let Demand::Turn { kind, .. } = used.demand {
                    fronts[used.resource as usize] = (start, kind);
                }
            }
            for arc in &mode.precedences {
                let limit = &mut limits[arc.task as usize];
                let limit = if arc.from_end { &mut limit.1 } else { &mut limit.0 };
                *limit = (*limit).min(start - arc.lag);
            }
        }
        self.effort += self.slots.len() as u64 / 2;
        saving
    }
}
