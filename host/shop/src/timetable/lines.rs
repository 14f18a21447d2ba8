//! The tasks on one resource, and where another fits in.

use tenon_model::StateUse;

use super::Slot;
use crate::shop::{Demand, Kind, MAX_TIME, NONE, Resource, Shop};

/// How many tasks back a machine is searched for a gap, so that a huge schedule takes linear time.
const MAX_GAPS: usize = 128;

/// The same for a capacity, once a task has not fitted in as many steps.
const MAX_STEPS: usize = 1024;

/// A task's demand on a resource.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub task: u32,
    /// Which member of a machine it is, or else which of its mode's uses.
    pub tag: u32,
    /// Its type, its state, or its amount while it runs.
    pub value: i64,
}

impl Entry {
    #[inline]
    pub fn new(task: u32, index: usize, demand: &Demand) -> Self {
        match *demand {
            Demand::Turn { member, kind } => Self { task, tag: member, value: kind.into() },
            Demand::Amount { during: value, .. } | Demand::State(_, value) => Self { task, tag: index as u32, value },
        }
    }

    /// The whole demand, unless it is on a machine.
    fn demand(&self, shop: &Shop, slots: &[Slot]) -> Demand {
        shop.tasks[self.task as usize].modes[slots[self.task as usize].mode as usize].uses[self.tag as usize].demand
    }
}

#[derive(Clone, Default)]
pub struct Line {
    /// The users in the current schedule, in the order of the list.
    pub entries: Vec<Entry>,
    /// The users that the trial has placed or passed. On a machine they are in the order of time.
    pub trial: Vec<Entry>,
    /// How many of `entries` the trial has passed.
    pub cursor: usize,
    pub is_open: bool,
    /// The last time that the trial's changes could affect.
    pub reach: i64,
    /// For a capacity, what is free from each time on. It is empty until the trial needs it.
    profile: Vec<(i64, i64)>,
    /// How many at the beginning of `trial` the profile leaves out, because they have ended too early to matter.
    omitted: usize,
    /// By how much a capacity is short in the current schedule.
    pub shortage: f64,
}

impl Line {
    #[inline]
    pub fn open(&mut self) {
        self.trial.clear();
        self.profile.clear();
        (self.cursor, self.is_open, self.reach) = (0, true, i64::MIN);
    }

    pub fn forget_profile(&mut self) {
        self.profile.clear();
    }

    /// Appends a user that the trial leaves where it is, or that it has placed on a resource that is no machine.
    #[inline]
    pub fn append(&mut self, entry: Entry, resource: &Resource, shop: &Shop, slots: &[Slot]) {
        self.trial.push(entry);
        if !self.profile.is_empty() {
            self.take(entry, resource, shop, slots);
        }
    }

    /// Puts a task on a machine. Returns whether it is the last there.
    #[inline]
    pub fn insert(&mut self, entry: Entry, start: i64, may_fill: bool, slots: &[Slot]) -> bool {
        let is_later = |other: &&Entry| may_fill && slots[other.task as usize].start > start;
        let later = self.trial.iter().rev().take_while(is_later).count();
        if later == 0 {
            self.trial.push(entry);
        } else {
            self.trial.insert(self.trial.len() - later, entry);
        }
        later == 0
    }

    /// The first start from `start` on that a machine allows, with the task that it must wait for.
    #[inline]
    pub fn turn(
        &self,
        resource: &Resource,
        kind: u32,
        (start, length): (i64, i64),
        may_fill: bool,
        slots: &[Slot],
    ) -> (i64, u32) {
        let after = |entry: &Entry| slots[entry.task as usize].end + resource.gap(entry.value as u32, kind);
        let wait =
            |best: (i64, u32), entry: &Entry| if after(entry) > best.0 { (after(entry), entry.task) } else { best };
        if !resource.is_chain {
            let is_near = |entry: &&Entry| slots[entry.task as usize].end + resource.max_gap > start;
            return self.trial.iter().rev().take_while(is_near).fold((start, NONE), wait);
        }
        let is_later = |entry: &&Entry| slots[entry.task as usize].start > start;
        if !may_fill {
            return self.trial.last().map_or((start, NONE), |entry| wait((start, NONE), entry));
        }
        let (earlier, later) =
            self.trial.split_at(self.trial.len() - self.trial.iter().rev().take(MAX_GAPS).take_while(is_later).count());
        let mut best = earlier.last().map_or((start, NONE), |entry| wait((start, NONE), entry));
        for entry in later {
            if best.0 + (length + resource.gap(kind, entry.value as u32)).max(1) <= slots[entry.task as usize].start {
                break;
            }
            best = wait((start, NONE), entry);
        }
        best
    }

    /// Makes the profile true from `time` on.
    #[inline]
    pub fn load(&mut self, resource: &Resource, time: i64, shop: &Shop, slots: &[Slot]) {
        if let Kind::Capacity { free } = &resource.kind
            && self.profile.is_empty()
        {
            self.profile.extend_from_slice(free);
            self.omitted = self.trial.len();
        }
        while let Some(&entry) = self.trial.get(self.omitted.wrapping_sub(1))
            && slots[entry.task as usize].start + resource.memory > time
        {
            self.omitted -= 1;
            self.take(entry, resource, shop, slots);
        }
    }

    #[inline]
    fn take(&mut self, entry: Entry, resource: &Resource, shop: &Shop, slots: &[Slot]) {
        let Slot { start, end, .. } = slots[entry.task as usize];
        self.subtract(start, end, entry.value);
        if resource.can_run_short
            && let Demand::Amount { after, .. } = entry.demand(shop, slots)
        {
            self.subtract(end, i64::MAX, after);
        }
    }

    #[inline]
    fn step_at(&self, time: i64) -> usize {
        // Most tasks are placed near the end.
        let steps = &self.profile;
        let recent = steps.len().saturating_sub(8);
        if steps[recent].0 > time {
            return steps[..recent].partition_point(|step| step.0 <= time) - 1;
        }
        recent + steps[recent + 1..].iter().filter(|step| step.0 <= time).count()
    }

    #[inline]
    fn subtract(&mut self, start: i64, end: i64, amount: i64) {
        if start >= end || amount == 0 {
            return;
        }
        let (mut index, steps) = (self.step_at(start), &mut self.profile);
        if steps[index].0 < start {
            index += 1;
            steps.insert(index, (start, steps[index - 1].1));
        }
        while index < steps.len() && steps[index].0 < end {
            if end < i64::MAX && steps.get(index + 1).is_none_or(|next| next.0 > end) {
                steps.insert(index + 1, (end, steps[index].1));
            }
            steps[index].1 -= amount;
            index += 1;
        }
    }

    /// The first start from `start` on at which the amounts are free. `None` if they never are.
    #[inline]
    pub fn room(
        &self,
        (mut start, length): (i64, i64),
        (during, after): (i64, i64),
        slots: &[Slot],
        effort: &mut u64,
    ) -> Option<i64> {
        let steps = &self.profile;
        if after > 0
            && let Some(short) = steps.iter().rposition(|step| step.1 < after)
        {
            start = start.max(steps.get(short + 1)?.0 - length);
        }
        if during > 0 && length > 0 {
            let (mut index, mut seen) = (self.step_at(start), 0);
            while index < steps.len() && steps[index].0 < start + length {
                if steps[index].1 < during {
                    start = steps.get(index + 1)?.0;
                }
                (index, seen) = (index + 1, seen + 1);
                if seen == MAX_STEPS
                    && let Some(recent) = self.trial.len().checked_sub(MAX_STEPS).map(|place| self.trial[place].task)
                    && slots[recent as usize].start > start
                {
                    start = slots[recent as usize].start;
                    index = self.step_at(start);
                }
            }
            *effort += seen as u64 / 8;
        }
        Some(start)
    }

    /// The sum of what is missing at each step of the whole profile.
    pub fn missing(&mut self, resource: &Resource, shop: &Shop, slots: &[Slot]) -> f64 {
        self.load(resource, -MAX_TIME, shop, slots);
        let falls = self.profile.windows(2).map(|pair| (pair[0].1.min(0) - pair[1].1).max(0) as f64);
        falls.sum::<f64>() + (-self.profile[0].1).max(0) as f64
    }

    /// A start from `start` on before which a state function has no room, with the task that is in the way.
    pub fn state(
        &self,
        resource: &Resource,
        own: (StateUse, i64),
        (start, length): (i64, i64),
        shop: &Shop,
        slots: &[Slot],
    ) -> (i64, u32) {
        let mut best = (start, NONE);
        let mut avoid = |from: i64, to: i64, other: (StateUse, i64), task: u32| {
            let (before, after) = match (own, other) {
                ((StateUse::Equal(_), a), (StateUse::Equal(_), b)) if a != b => {
                    (resource.gap(a as u32, b as u32), resource.gap(b as u32, a as u32))
                }
                ((StateUse::Equal(_), state), (usage, _)) | ((usage, _), (StateUse::Equal(_), state)) => match usage {
                    StateUse::Within(low, high) if !(low..=high).contains(&state) => (0, 0),
                    StateUse::NoState => (0, 0),
                    _ => return,
                },
                _ => return,
            };
            if from < to && length > 0 && best.0 + length + before > from && to + after > best.0 {
                best = (to + after, task);
            }
        };
        if let Kind::States { fixed } = &resource.kind {
            fixed.iter().for_each(|&(from, to, usage, state)| avoid(from, to, (usage, state), NONE));
        }
        for entry in &self.trial {
            let slot = &slots[entry.task as usize];
            if slot.end + resource.max_gap > start
                && let Demand::State(usage, state) = entry.demand(shop, slots)
            {
                avoid(slot.start, slot.end, (usage, state), entry.task);
            }
        }
        best
    }
}
