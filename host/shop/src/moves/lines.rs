//! Moves within and between the lines of resources: insertion and swaps, and the moves of routing, which are or-opt,
//! cross exchange, 2-opt and the exchange of tails.

use std::ops::Range;

use super::Mover;
use crate::shop::{Demand, Kind, Mode, NONE, Shop};
use crate::timetable::Timetable;

/// How many of the tasks with the shortest transitions to a task count as near it.
const NEAR: usize = 20;

/// A task's resource, and its place in that line.
type Spot = (u32, usize);

pub(super) fn mode_on(shop: &Shop, task: u32, resource: u32, first: usize) -> Option<u32> {
    let modes = &shop.tasks[task as usize].modes;
    let has = |&mode: &usize| modes[mode].uses.iter().any(|used| used.resource == resource);
    (first..modes.len()).chain(0..first).find(has).map(|mode| mode as u32)
}

/// The position nearest to `wanted` that takes the place of a range of a line, which may be empty.
fn position_in(table: &Timetable, resource: u32, range: &Range<usize>, wanted: u32) -> u32 {
    let rank = |place: usize| table.line(resource).get(place).map(|entry| table.ranks[entry.task as usize]);
    let (low, high) = if range.is_empty() {
        (rank(range.start.wrapping_sub(1)).map(|rank| rank + 1), rank(range.start))
    } else {
        (rank(range.start), rank(range.end - 1))
    };
    wanted.min(high.unwrap_or(NONE)).max(low.unwrap_or(0))
}

impl Mover {
    /// One of a mode's resources, more likely a machine.
    fn resource(&mut self, mode: &Mode) -> Option<u32> {
        let used = mode.uses.get(self.rng.usize(..mode.uses.len().max(1)))?;
        let machine = || mode.uses.iter().find(|used| matches!(used.demand, Demand::Turn { .. }));
        let is_kept = matches!(used.demand, Demand::Turn { .. }) || self.rng.u8(..4) == 0;
        Some(if is_kept { used } else { machine().unwrap_or(used) }.resource)
    }

    fn place_in(table: &Timetable, resource: u32, task: u32) -> usize {
        table.line(resource).partition_point(|entry| table.ranks[entry.task as usize] < table.ranks[task as usize])
    }

    fn spot(&mut self, table: &Timetable, task: u32) -> Option<Spot> {
        let resource = self.resource(table.shop.tasks[task as usize].mode(table.slots[task as usize].mode)?)?;
        Some((resource, Self::place_in(table, resource, task)))
    }

    /// A place near a task's time, in the line of one of its modes.
    fn target(&mut self, table: &Timetable, task: u32) -> Option<(u32, Spot)> {
        let (details, own) = (&table.shop.tasks[task as usize], table.slots[task as usize].mode);
        let mode = if self.rng.u8(..3) == 0 { own } else { self.rng.u32(..details.modes.len().max(1) as u32) };
        let resource = self.resource(details.mode(mode)?)?;
        let (place, count) = (Self::place_in(table, resource, task), table.line(resource).len());
        let distance = self.spread(count as i64) as usize - usize::from(mode != own);
        let place =
            if self.rng.bool() { place.checked_sub(distance)? } else { place + distance + usize::from(mode == own) };
        (place <= count).then_some((mode, (resource, place)))
    }

    /// Moves one task along its line, or to that of another mode.
    pub(super) fn insert(&mut self, table: &Timetable, task: u32) -> Option<()> {
        let (details, rank) = (&table.shop.tasks[task as usize], table.ranks[task as usize]);
        let (mode, position) = match self.target(table, task) {
            Some((mode, (resource, place))) => (mode, position_in(table, resource, &(place..place), rank)),
            None if details.modes.len() > 1 => (self.rng.u32(..details.modes.len() as u32), rank),
            None => return None,
        };
        self.plan.add(task, position, mode);
        Some(())
    }

    pub(super) fn swap(&mut self, table: &Timetable, task: u32) -> Option<()> {
        let ((own, from), (_, (resource, place))) = (self.spot(table, task)?, self.target(table, task)?);
        let place = place - usize::from(resource == own && place > from);
        self.exchange(table, (own, from..from + 1), (resource, place..place + 1), false)
    }

    /// Moves a run of tasks, or exchanges two, so that a task comes behind one that is near it.
    pub(super) fn join(&mut self, table: &Timetable, task: u32) -> Option<()> {
        let (own, from) = self.spot(table, task)?;
        let (resource, place) = match self.near(table, task) {
            Some(other) => self.spot(table, other).map(|(resource, place)| (resource, place + 1))?,
            None => self.target(table, task)?.1,
        };
        let run = from..self.run_end(table, own, from);
        let end = |resource: u32| {
            let line = table.line(resource);
            line.len() - usize::from(line.last().is_some_and(|last| table.shop.tasks[last.task as usize].tier > 0))
        };
        match self.rng.u8(..8) {
            0 | 1 if own != resource => {
                self.exchange(table, (own, from..end(own)), (resource, place..end(resource)), false)
            }
            0 => {
                let range = if place <= from { place..from + 1 } else { from..place - 1 };
                self.transfer(table, (own, &range), (own, &range), true)
            }
            2 | 3 => {
                let other = place..self.run_end(table, resource, place);
                self.exchange(table, (own, run), (resource, other), false)
            }
            // The run that ends with the task goes in front of the other.
            4 => {
                let (length, place) = (self.spread(4) as usize, place.checked_sub(1)?);
                self.exchange(
                    table,
                    (own, (from + 1).saturating_sub(length)..from + 1),
                    (resource, place..place),
                    false,
                )
            }
            5 => {
                let length = self.spread(4) as usize;
                self.exchange(table, (own, (from + 1).saturating_sub(length)..from + 1), (resource, place..place), true)
            }
            _ => self.exchange(table, (own, run), (resource, place..place), false),
        }
    }

    /// The end of a short run from a place on, or of the tasks of one type.
    fn run_end(&mut self, table: &Timetable, resource: u32, from: usize) -> usize {
        let rest = table.line(resource).get(from..).unwrap_or_default();
        let is_typed = table.shop.resources[resource as usize].gaps.is_some() && self.rng.bool();
        let length = if is_typed {
            rest.iter().take_while(|entry| entry.value == rest[0].value).count()
        } else {
            self.spread(5) as usize
        };
        from + length.min(rest.len())
    }

    /// Puts each of two runs in the place of the other. The second may be empty, and the first may be reversed.
    fn exchange(
        &mut self,
        table: &Timetable,
        a: (u32, Range<usize>),
        b: (u32, Range<usize>),
        reverses: bool,
    ) -> Option<()> {
        let is_apart = a.0 != b.0
            || a.1.end + usize::from(b.1.is_empty()) <= b.1.start
            || b.1.end + usize::from(b.1.is_empty()) <= a.1.start;
        is_apart.then_some(())?;
        self.transfer(table, (a.0, &a.1), (b.0, &b.1), reverses)?;
        self.transfer(table, (b.0, &b.1), (a.0, &a.1), false)
    }

    fn transfer(
        &mut self,
        table: &Timetable,
        from: (u32, &Range<usize>),
        to: (u32, &Range<usize>),
        reverses: bool,
    ) -> Option<()> {
        let (run, mut position) = (table.line(from.0).get(from.1.clone())?, 0);
        table.line(to.0).get(to.1.clone())?;
        for step in 0..run.len() {
            let task = run[if reverses { run.len() - 1 - step } else { step }].task;
            let count = table.shop.tasks[task as usize].modes.len();
            let first = if from.0 == to.0 { table.slots[task as usize].mode as usize } else { self.rng.usize(..count) };
            position = position.max(position_in(table, to.0, to.1, table.ranks[run[step].task as usize]));
            self.plan.add(task, position, mode_on(&table.shop, task, to.0, first)?);
        }
        Some(())
    }

    /// A task with a short transition to this one, if it has transitions.
    pub(super) fn near(&mut self, table: &Timetable, task: u32) -> Option<u32> {
        let shop = &*table.shop;
        let (rng, near) = (&mut self.rng, &mut self.near[task as usize]);
        let near = near.get_or_insert_with(|| {
            let mut found = Vec::new();
            let machines = shop.tasks[task as usize].modes.iter().flat_map(|mode| &mode.uses);
            for used in machines.filter(|used| shop.resources[used.resource as usize].gaps.is_some()).take(4) {
                let resource = &shop.resources[used.resource as usize];
                let (Kind::Machine { members, kinds }, Demand::Turn { kind, .. }) = (&resource.kind, used.demand)
                else {
                    continue;
                };
                let others = members
                    .iter()
                    .zip(kinds)
                    .map(|(member, &other)| (resource.gap(other, kind), shop.owners[member.index()]));
                found.extend(others.filter(|other| other.1 != task && other.1 != NONE));
            }
            found.sort_unstable();
            found.dedup();
            // Those that tie with the last are as near as it is.
            let farthest = found.get(NEAR).map_or(i64::MAX, |last| last.0);
            found.truncate(found.partition_point(|other| other.0 <= farthest));
            rng.shuffle(&mut found);
            found.sort_by_key(|other| other.0);
            found.iter().take(4 * NEAR).map(|other| other.1).collect()
        });
        // Some moves go anywhere, such as to a machine that has nothing yet.
        (!near.is_empty() && rng.u8(..4) > 0).then(|| near[rng.usize(..near.len()).min(rng.usize(..2 * near.len()))])
    }
}
