//! The first time at which a task can be placed.

use tenon_model::IntervalId;
use tenon_model::check::Judge;

use super::{ANY, NO_HOLD, Stage, Timetable};
use crate::shop::{ABSENT, Demand, MAX_TIME, Mode, NONE, Precedence, Shop};

/// How often links may put one task off. Beyond that, they count as broken.
const MAX_LINK_DELAYS: u32 = 200;

/// How long a chain of followers is looked along, and how often it may put its first task off.
const MAX_FOLLOWERS: u32 = 64;
const MAX_FOLLOWER_DELAYS: u32 = 500;

#[derive(Clone, Copy, Debug)]
pub struct Fit {
    pub mode: u32,
    pub start: i64,
    pub end: i64,
    pub cause: u32,
    /// How far it is beyond its deadline.
    pub excess: i64,
    /// Whether some capacity lacks what it needs.
    pub is_short: bool,
    /// Whether all links to the tasks that are settled are known to hold.
    pub is_linked: bool,
}

impl Timetable {
    /// The fit of a task in the mode that its slot asks for.
    #[inline]
    pub(super) fn fit_as_asked(&mut self, shop: &Shop, task: u32, judge: &mut dyn Judge) -> Fit {
        let slot = self.slots[task as usize];
        if self.sheds_holds && slot.mode < ANY && self.fit(shop, task, slot.mode, NO_HOLD, judge).start == slot.hold {
            self.slots[task as usize].hold = NO_HOLD;
        }
        let slot = &self.slots[task as usize];
        if slot.mode < ANY && shop.tasks[task as usize].followers.is_empty() {
            return self.fit(shop, task, slot.mode, slot.hold, judge);
        }
        let mut budget = MAX_FOLLOWER_DELAYS;
        self.fit_chain(shop, task, 0, &mut budget, judge)
    }

    /// Whether the earlier task of a precedence is in a mode that it speaks of.
    #[inline]
    pub(super) fn binds(&self, shop: &Shop, arc: &Precedence) -> bool {
        let mode = self.slots[arc.task as usize].mode;
        match arc.only_with {
            NONE => mode != ABSENT,
            interval => shop.tasks[arc.task as usize].mode(mode).is_some_and(|mode| mode.has(IntervalId(interval))),
        }
    }

    /// Also puts the task off until its lifted followers fit in soon enough behind it.
    fn fit_chain(&mut self, shop: &Shop, task: u32, depth: u32, budget: &mut u32, judge: &mut dyn Judge) -> Fit {
        let asked = self.slots[task as usize];
        let mut from = asked.hold;
        loop {
            let fit = match asked.mode {
                ABSENT => return self.absence(task),
                ANY => self.best_fit(shop, task, from, judge),
                mode => self.fit(shop, task, mode, from, judge),
            };
            let slot = &mut self.slots[task as usize];
            (slot.start, slot.end, slot.mode) = (fit.start, fit.end, fit.mode);
            let mut lateness = 0;
            for &(follower, wait) in shop.tasks[task as usize].followers.iter().filter(|_| depth < MAX_FOLLOWERS) {
                if self.follows(shop, follower) {
                    lateness =
                        lateness.max(self.fit_chain(shop, follower, depth + 1, budget, judge).start - fit.end - wait);
                }
            }
            self.slots[task as usize] = asked;
            if lateness == 0 || *budget == 0 || fit.start + lateness >= MAX_TIME {
                return fit;
            }
            (from, *budget) = (fit.start + lateness, *budget - 1);
        }
    }

    /// Whether a follower is placed together with its one predecessor.
    pub(super) fn follows(&self, shop: &Shop, follower: u32) -> bool {
        matches!(self.stages[follower as usize], Stage::Lifted | Stage::Waiting)
            && self.slots[follower as usize].mode != ABSENT
            && matches!(&shop.tasks[follower as usize], task if task.predecessors.len() == 1 && task.tier == 0)
    }

    pub fn absence(&self, task: u32) -> Fit {
        let start = self.slots[task as usize].start;
        Fit { mode: ABSENT, start, end: start, cause: NONE, excess: 0, is_short: false, is_linked: false }
    }

    /// The mode that is least beyond its deadline, then costs least, then ends early and takes little time.
    pub fn best_fit(&mut self, shop: &Shop, task: u32, from: i64, judge: &mut dyn Judge) -> Fit {
        let mut best = (self.absence(task), (true, i64::MAX, 0.0, 0));
        for (index, mode) in (0..).zip(&shop.tasks[task as usize].modes) {
            let fit = self.fit(shop, task, index, from, judge);
            let cost = if self.pricing.falls {
                mode.cost.lowest(fit.end, mode.deadline.max(fit.end)).1
            } else {
                mode.cost.at(fit.end)
            };
            let rank = (fit.is_short, fit.excess, cost, fit.end + mode.length + self.setup(shop, mode));
            if rank < best.1 {
                best = (fit, rank);
            }
        }
        best.0
    }

    /// The transition times from the last tasks on a mode's machines.
    pub fn setup(&self, shop: &Shop, mode: &Mode) -> i64 {
        let gap = |used: &crate::shop::Use| {
            let (Demand::Turn { kind, .. }, line) = (used.demand, &self.lines[used.resource as usize]) else {
                return None;
            };
            Some(shop.resources[used.resource as usize].gap(line.trial.last()?.value as u32, kind))
        };
        mode.uses.iter().filter_map(gap).sum()
    }

    #[inline]
    pub fn fit(&mut self, shop: &Shop, task: u32, index: u32, from: i64, judge: &mut dyn Judge) -> Fit {
        let details = &shop.tasks[task as usize];
        let mode = &details.modes[index as usize];
        let start = from.max(mode.release);
        let mut fit = Fit { mode: index, start, end: start, cause: NONE, excess: 0, is_short: false, is_linked: true };
        for arc in &mode.precedences {
            let other = &self.slots[arc.task as usize];
            let time = arc.lag + if arc.from_end { other.end } else { other.start };
            if time > fit.start && self.binds(shop, arc) {
                (fit.start, fit.cause) = (time, arc.task);
            }
        }
        self.effort += 1 + (mode.precedences.len() / 8) as u64;
        mode.uses.iter().for_each(|used| self.catch_up(shop, used.resource));
        let is_plain = mode.bans.is_empty() && mode.intensity.is_none();
        if let (true, true, [only]) = (is_plain, details.links.is_empty(), &mode.uses[..])
            && let Demand::Turn { kind, .. } = only.demand
        {
            let (resource, line) = (&shop.resources[only.resource as usize], &self.lines[only.resource as usize]);
            let may_fill = self.may_fill && resource.has_gaps_to_fill;
            let (start, cause) = line.turn(resource, kind, (fit.start, mode.length), may_fill, &self.slots);
            (fit.start, fit.end, fit.cause) =
                (start, start + mode.length, if cause == NONE { fit.cause } else { cause });
        } else {
            self.agree(shop, task, mode, &mut fit, judge);
        }
        fit.excess += (fit.end - mode.deadline).max(0);
        fit
    }

    /// Puts a start off until the calendars, the resources and the links all agree on it.
    fn agree(&mut self, shop: &Shop, task: u32, mode: &Mode, fit: &mut Fit, judge: &mut dyn Judge) {
        let mut link_delays = 0;
        // The use that gave the present start, and so need not be asked again.
        let mut content = usize::MAX;
        'start: loop {
            let asked = fit.start;
            // A task for which the calendars never open is judged by how long ago they closed.
            (fit.start, fit.end, fit.excess) = match mode.next_opening(asked) {
                Some((start, end)) => (start, end, 0),
                None => (asked, asked + mode.length, (asked - mode.release).max(1)),
            };
            if fit.start != asked || mode.intensity.is_some() {
                content = usize::MAX;
            }
            let (extent, skipped) = ((fit.start, fit.end - fit.start), content);
            self.effort += mode.bans.len() as u64 / 2;
            for (index, used) in mode.uses.iter().enumerate().filter(|used| used.0 != skipped) {
                let (resource, line) =
                    (&shop.resources[used.resource as usize], &mut self.lines[used.resource as usize]);
                self.effort += 1;
                let (start, cause) = match used.demand {
                    Demand::Turn { kind, .. } => {
                        line.turn(resource, kind, extent, self.may_fill && resource.has_gaps_to_fill, &self.slots)
                    }
                    Demand::State(usage, state) => {
                        self.effort += line.trial.len() as u64 / 16;
                        line.state(resource, (usage, state), extent, shop, &self.slots)
                    }
                    Demand::Amount { during, after } => {
                        line.load(resource, fit.start, shop, &self.slots);
                        let start = line
                            .room(extent, (during, after), &self.slots, &mut self.effort)
                            .filter(|&start| start < MAX_TIME);
                        fit.is_short |= start.is_none();
                        let start = start.unwrap_or(fit.start);
                        let mut recent = line.trial.iter().rev().take(if start > fit.start { 8 } else { 0 });
                        (
                            start,
                            recent.find(|entry| self.slots[entry.task as usize].end == start).map_or(NONE, |e| e.task),
                        )
                    }
                };
                if start > fit.start {
                    content = if matches!(used.demand, Demand::State(..)) { usize::MAX } else { index };
                    (fit.start, fit.cause) = (start, cause);
                    continue 'start;
                }
            }
            if shop.tasks[task as usize].links.is_empty() {
                return;
            }
            let Some((delay, partner)) = self.link_delay(shop, task, fit, judge) else { return };
            if link_delays == MAX_LINK_DELAYS {
                fit.is_linked = false;
                return;
            }
            (fit.start, fit.cause, content, link_delays) = (fit.start + delay, partner, usize::MAX, link_delays + 1);
        }
    }
}
