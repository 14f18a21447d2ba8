//! Going along the list, and keeping or undoing the result.

use tenon_model::check::Judge;

use super::{ANY, Entry, Fit, Move, Score, Slot, Stage, Timetable};
use crate::shop::{ABSENT, Demand, NONE, Precedence, Shop};

/// From this many lifted tasks on, the list is no longer nearly sorted after a trial.
const MANY: usize = 48;

/// Why a trial was given up.
pub enum Stop {
    Late,
    /// The costs had risen by this much.
    Dear(f64),
}

impl Timetable {
    /// Begins a trial by lifting some tasks, which are distinct. The caller then places them.
    pub fn begin(&mut self, shop: &Shop, moves: &[Move], may_fill: bool) {
        (self.position, self.may_fill) = (0, may_fill);
        self.effort += 4;
        for &Move { task, mode, hold, .. } in moves {
            self.lift(shop, task);
            (self.slots[task as usize].mode, self.slots[task as usize].hold) = (mode, hold);
        }
    }

    /// Begins a trial, and places all tasks that it reaches. Returns the most by which the costs of the tasks rose on
    /// the way. If `most` is given, it gives up as soon as they rise by more, or a task misses its deadline.
    pub fn run(
        &mut self,
        moves: &mut [Move],
        may_fill: bool,
        most: Option<f64>,
        judge: &mut dyn Judge,
    ) -> Result<f64, Stop> {
        let shop = &*self.shop.clone();
        let bounds = [0, self.middle.0, self.middle.1, self.list.len() as u32];
        for planned in moves.iter_mut() {
            let tier = (shop.tasks[planned.task as usize].tier + 1) as usize;
            planned.position = planned.position.clamp(bounds[tier], bounds[tier + 1]);
        }
        moves.sort_by_key(|planned| (planned.position, shop.tasks[planned.task as usize].tier));
        self.begin(shop, moves, may_fill);
        let (mut moves, mut peak) = (moves.iter().peekable(), 0.0);
        loop {
            let rank = self.pending.next(self.position);
            let (task, stage) = match moves.next_if(|planned| planned.position <= rank) {
                Some(planned) => {
                    self.position = planned.position;
                    (planned.task, Stage::Lifted)
                }
                None if rank == NONE => return Ok(peak),
                None => {
                    self.position = rank;
                    self.pending.remove(rank);
                    (self.list[rank as usize], Stage::Untouched)
                }
            };
            let mut next = Some(task).filter(|&task| self.stages[task as usize] == stage);
            while let Some(task) = next {
                if !self.visit(shop, task, judge) && most.is_some() {
                    return Err(Stop::Late);
                }
                next = self.stack.pop();
            }
            // While a task is lifted, what it will save is unknown.
            let rise = self.sums.cost - self.old_sums.cost;
            if rise > peak && moves.peek().is_none() {
                peak = rise;
                if most.is_some_and(|most| peak > most) {
                    return Err(Stop::Dear(peak));
                }
            }
        }
    }

    /// Has the trial place a task again, unless it is past that.
    #[inline]
    pub(super) fn mark(&mut self, task: u32) {
        if self.ranks[task as usize] >= self.position {
            self.pending.insert(self.ranks[task as usize]);
        }
    }

    #[inline]
    fn open(&mut self, resource: u32) {
        if !self.lines[resource as usize].is_open {
            self.lines[resource as usize].open();
            self.opened.push(resource);
        }
    }

    /// Passes the users of a resource that the trial has left alone so far.
    #[inline]
    pub(super) fn catch_up(&mut self, shop: &Shop, resource: u32) {
        self.open(resource);
        let line = &mut self.lines[resource as usize];
        let first = line.cursor;
        while let Some(&entry) = line.entries.get(line.cursor) {
            if self.stages[entry.task as usize] == Stage::Untouched {
                if self.ranks[entry.task as usize] >= self.position {
                    break;
                }
                line.append(entry, &shop.resources[resource as usize], shop, &self.slots);
            }
            line.cursor += 1;
        }
        self.effort += (line.cursor - first) as u64 / 12;
    }

    /// Takes a task out, and has the trial visit those that it may have held up.
    fn lift(&mut self, shop: &Shop, task: u32) {
        let (slot, details, rank) = (self.slots[task as usize], &shop.tasks[task as usize], self.ranks[task as usize]);
        self.stages[task as usize] = Stage::Lifted;
        self.old_slots.push((task, slot));
        self.lifted += 1;
        self.effort += 1;
        details.successors.iter().for_each(|&successor| self.mark(successor));
        for used in details.mode(slot.mode).into_iter().flat_map(|mode| &mode.uses) {
            self.open(used.resource);
            let line = &mut self.lines[used.resource as usize];
            line.reach = line.reach.max(slot.end);
            let next = line.entries.partition_point(|entry| self.ranks[entry.task as usize] <= rank);
            if let Some(&Entry { task: next, .. }) = line.entries.get(next) {
                self.mark(next);
            }
        }
    }

    /// A task that must be placed before this one, and has not been.
    #[inline]
    fn open_predecessor(&self, shop: &Shop, task: u32) -> Option<u32> {
        let (details, mode) = (&shop.tasks[task as usize], self.slots[task as usize].mode);
        let is_open = |other: u32| !self.is_settled(other) && self.slots[other as usize].mode != ABSENT;
        if mode == ANY {
            return details.predecessors.iter().copied().find(|&other| is_open(other));
        }
        let binds = |arc: &Precedence| self.slots[arc.task as usize].mode == ANY || self.binds(shop, arc);
        details.mode(mode)?.precedences.iter().find(|arc| is_open(arc.task) && binds(arc)).map(|arc| arc.task)
    }

    /// Gives a task its turn. Returns `false` if it is placed beyond its deadline.
    #[inline]
    fn visit(&mut self, shop: &Shop, task: u32, judge: &mut dyn Judge) -> bool {
        let details = &shop.tasks[task as usize];
        if self.stages[task as usize] == Stage::Placed {
            return true;
        }
        if let Some(earlier) = self.open_predecessor(shop, task) {
            for other in [task, earlier] {
                if self.stages[other as usize] == Stage::Untouched {
                    self.lift(shop, other);
                    self.stack.extend((other == earlier).then_some(earlier));
                }
            }
            self.stages[task as usize] = Stage::Waiting;
            self.effort += details.predecessors.len() as u64 / 8;
            return true;
        }
        let mut fit = self.fit_as_asked(shop, task, judge);
        if fit.excess > 0 && self.pricing.may_drop[task as usize] {
            if self.stages[task as usize] == Stage::Untouched {
                self.lift(shop, task);
            }
            fit = self.absence(task);
        }
        self.place(shop, task, fit, judge);
        for &successor in &details.successors {
            if self.stages[successor as usize] == Stage::Waiting {
                self.stages[successor as usize] = Stage::Lifted;
                self.stack.push(successor);
            }
        }
        for &(follower, _) in details.followers.iter().filter(|_| self.may_fill) {
            if self.follows(shop, follower) {
                self.stack.push(follower);
            }
        }
        fit.excess == 0
    }

    /// Puts a task where it fits. It is lifted, or keeps its mode.
    #[inline]
    pub fn place(&mut self, shop: &Shop, task: u32, fit: Fit, judge: &mut dyn Judge) {
        let (old, details) = (self.slots[task as usize], &shop.tasks[task as usize]);
        let was_lifted = std::mem::replace(&mut self.stages[task as usize], Stage::Placed) != Stage::Untouched;
        if !was_lifted {
            self.old_slots.push((task, old));
        }
        self.placed.push((task, self.position));
        let (mode, has_changed) = (details.mode(fit.mode), was_lifted || fit.start != old.start);
        let Fit { start, end, cause, .. } = fit;
        let cost = if has_changed { mode.map_or(details.cost_if_absent, |mode| mode.cost.at(end)) } else { old.cost };
        let guide = if mode.is_some() { self.pricing.slopes[task as usize] * end as f64 } else { 0.0 };
        let slot = Slot { start, end, hold: old.hold, cost, guide, excess: fit.excess as f64, mode: fit.mode, cause };
        self.slots[task as usize] = slot;
        self.sums.cost += cost - old.cost;
        self.sums.guide += guide - old.guide;
        self.sums.change_violation(old.excess, slot.excess);
        for (index, used) in mode.into_iter().flat_map(|mode| mode.uses.iter().enumerate()) {
            let (resource, line) = (&shop.resources[used.resource as usize], &mut self.lines[used.resource as usize]);
            let entry = Entry::new(task, index, &used.demand);
            let disturbs = if let Demand::Turn { .. } = used.demand {
                !line.insert(entry, start, self.may_fill && resource.has_gaps_to_fill, &self.slots) || has_changed
            } else {
                line.append(entry, resource, shop, &self.slots);
                false
            };
            if has_changed {
                line.reach = line.reach.max(end).max(old.end);
            }
            let is_touched = |entry: &Entry| self.stages[entry.task as usize] != Stage::Untouched;
            while line.entries.get(line.cursor).is_some_and(is_touched) {
                line.cursor += 1;
            }
            let Some(next) = line.entries.get(line.cursor).map(|entry| entry.task as usize) else { continue };
            let is_near = || resource.can_run_short || self.slots[next].start - resource.max_gap <= line.reach;
            if disturbs || (!resource.is_chain && is_near()) {
                self.pending.insert(self.ranks[next]);
            }
        }
        if has_changed && !was_lifted {
            details.successors.iter().for_each(|&successor| self.mark(successor));
        }
        if !details.links.is_empty() {
            self.settle_links(shop, task, fit.is_linked, has_changed, judge);
        }
    }

    /// Passes the rest of a resource's users.
    pub(super) fn complete(&mut self, shop: &Shop, resource: u32) {
        self.position = NONE;
        if !shop.resources[resource as usize].can_run_short {
            self.lines[resource as usize].forget_profile();
        }
        self.catch_up(shop, resource);
    }

    /// Works out the list after the trial. Returns the positions at which it may differ.
    pub(super) fn arrange(&mut self, shop: &Shop) -> (usize, usize) {
        if let Some(range) = self.arranged {
            return range;
        }
        let (mut low, mut high) = (self.list.len(), 0);
        for &(task, position) in &self.placed {
            let (rank, position) = (self.ranks[task as usize] as usize, position as usize);
            (low, high) = (low.min(rank).min(position), high.max(rank + 1).max(position));
        }
        (low, self.effort) = (low.min(high), self.effort + high.saturating_sub(low) as u64 / 3);
        let (mut placed, list, mut next) = (self.placed.iter().peekable(), &mut self.next_list, low);
        for position in low..=high {
            while let Some(&(task, _)) = placed.next_if(|placed| placed.1 as usize <= position) {
                (list[next], next) = (task, next + 1);
            }
            if position < high && self.stages[self.list[position] as usize] == Stage::Untouched {
                (list[next], next) = (self.list[position], next + 1);
            }
        }
        let has_tiers = self.middle != (0, list.len() as u32);
        let tier = |task: u32| if has_tiers { i64::from(shop.tasks[task as usize].tier) << 60 } else { 0 };
        let key = |task: u32| self.slots[task as usize].start + tier(task);
        if self.lifted >= MANY {
            list[low..high].sort_by_key(|&task| key(task));
            self.effort += (high - low) as u64;
        }
        let (first, mut place) = (low, low.max(1));
        while place < list.len() {
            let (task, mut hole) = (list[place], place);
            let own = key(task);
            while hole > 0 && key(list[hole - 1]) > own {
                (list[hole], hole) = (list[hole - 1], hole - 1);
            }
            list[hole] = task;
            if hole == place && place >= high.max(first) {
                break;
            }
            self.effort += (place - hole) as u64 / 16;
            (low, high, place) = (low.min(hole), high.max(place + 1), place + 1);
        }
        *self.arranged.insert((low, high))
    }

    /// Makes the trial the current schedule.
    pub fn commit(&mut self, score: Score) {
        let shop = &*self.shop.clone();
        for index in 0..self.opened.len() {
            self.complete(shop, self.opened[index]);
        }
        let (low, high) = self.arrange(shop);
        self.list[low..high].copy_from_slice(&self.next_list[low..high]);
        (low..high).for_each(|rank| self.ranks[self.list[rank] as usize] = rank as u32);
        for &resource in &self.opened {
            let line = &mut self.lines[resource as usize];
            std::mem::swap(&mut line.entries, &mut line.trial);
            if !shop.resources[resource as usize].is_machine() {
                line.entries.sort_by_key(|entry| self.ranks[entry.task as usize]);
                self.effort += line.entries.len() as u64 / 4;
            }
        }
        self.pricing.commit();
        self.formulas.commit();
        (self.score, self.old_sums) = (score, self.sums);
        self.close();
    }

    /// Goes back to the current schedule.
    pub fn undo(&mut self) {
        self.old_slots.iter().for_each(|&(task, slot)| self.slots[task as usize] = slot);
        self.old_links.iter().rev().for_each(|&(link, violation)| self.links[link as usize] = violation);
        self.old_shortages.iter().for_each(|&(resource, shortage)| self.lines[resource as usize].shortage = shortage);
        if let Some((low, high)) = self.arranged {
            self.next_list[low..high].copy_from_slice(&self.list[low..high]);
        }
        self.formulas.undo();
        self.sums = self.old_sums;
        self.close();
    }

    fn close(&mut self) {
        self.old_slots.drain(..).for_each(|(task, _)| self.stages[task as usize] = Stage::Untouched);
        self.opened.drain(..).for_each(|resource| self.lines[resource as usize].is_open = false);
        self.old_links.clear();
        self.old_shortages.clear();
        self.placed.clear();
        self.stack.clear();
        self.pending.clear();
        (self.arranged, self.lifted) = (None, 0);
    }
}
