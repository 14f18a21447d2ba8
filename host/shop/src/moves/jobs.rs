//! Moves of whole jobs, and taking the rest of a job along with a task.

use super::{Mover, lines};
use crate::shop::{ABSENT, NONE, Shop};
use crate::timetable::Timetable;

/// About the most tasks that a move takes along.
const MAX_CARRIED: usize = 16;

impl Mover {
    /// Moves some tasks by a time. With `is_rushed` they all go where the first does, ahead of all else.
    fn shift(&mut self, table: &Timetable, tasks: &[u32], lapse: i64, is_rushed: bool) {
        let is_free = self.rng.u8(..3) == 0;
        for &task in tasks {
            let start = table.slots[if is_rushed { tasks[0] } else { task } as usize].start;
            self.plan.add(task, table.position_at(start + lapse), self.mode(table, task, is_free));
        }
    }

    /// The job of a task, or some tasks of it around that one if it is large.
    fn job<'a>(&mut self, shop: &'a Shop, task: u32) -> &'a [u32] {
        let job = &shop.jobs[shop.tasks[task as usize].job as usize];
        let first = self.rng.usize(..=job.len().saturating_sub(32));
        &job[first..job.len().min(first + 32)]
    }

    pub(super) fn shift_job(&mut self, table: &Timetable, task: u32) -> Option<()> {
        let (job, lapse) = (self.job(&table.shop, task), self.lapse(table));
        let cut = self.rng.usize(..job.len());
        let part = match self.rng.u8(..4) {
            0 => &job[cut..],
            1 => &job[..=cut],
            _ => job,
        };
        let is_rushed = self.rng.u8(..4) == 0;
        self.shift(table, part, lapse, is_rushed);
        Some(())
    }

    /// Two jobs take each other's turns on the resources that both can use.
    pub(super) fn swap_jobs(&mut self, table: &Timetable, task: u32) -> Option<()> {
        let (shop, time) = (&*table.shop, table.slots[task as usize].start + self.lapse(table));
        let near = self.near(table, task).filter(|_| self.rng.bool());
        let other = near.or_else(|| table.list.get(table.position_at(time) as usize).copied())?;
        let (a, b) = (self.job(shop, task), self.job(shop, other));
        (a[0] != b[0]).then_some(())?;
        let resource =
            |task: u32| Some(shop.tasks[task as usize].mode(table.slots[task as usize].mode)?.uses.first()?.resource);
        let is_stepwise = self.rng.u8(..4) == 0;
        for (own, other) in [(a, b), (b, a)] {
            for (step, &task) in own.iter().enumerate().filter(|own| table.slots[*own.1 as usize].mode != ABSENT) {
                let step = step * other.len() / own.len();
                let turn = |&other: &u32| Some((other, lines::mode_on(shop, task, resource(other)?, 0)?));
                // In a job shop, the turn on the same machine is at another stage of the other job.
                let mut near = other[step..].iter().take(2).chain(&other[step.saturating_sub(1)..step]);
                let (other, mode) = near
                    .find_map(turn)
                    .filter(|_| !is_stepwise)
                    .unwrap_or((other[step], table.slots[task as usize].mode));
                self.plan.add(task, table.ranks[other as usize], mode);
            }
        }
        Some(())
    }

    /// Adds moves for the tasks that the planned ones would pull forward or push back, so that each of them comes up at
    /// about the time when it can start. Sometimes all of a job keeps its distances instead.
    pub(super) fn carry(&mut self, table: &Timetable) {
        let (shop, mut times, is_rigid) = (&*table.shop, std::mem::take(&mut self.scratch), self.rng.u8(..3) == 0);
        let length = |task: u32| table.slots[task as usize].end - table.slots[task as usize].start;
        times.clear();
        let mut last = (NONE, 0);
        for planned in self.plan.moves.iter().filter(|planned| planned.mode != ABSENT) {
            let there = table.slots[table.list[(planned.position as usize).min(table.list.len() - 1)] as usize].start;
            let time = if planned.position == last.0 { last.1 } else { there };
            times.push((time, planned.task));
            last = (planned.position, time + length(planned.task));
        }
        let lead = if self.rng.bool() { self.rng.i64(0..=shop.unit) } else { 0 };
        for next in 0..times.len() + MAX_CARRIED {
            let Some(&(time, task)) = times.get(next) else { break };
            let (details, lapse) = (&shop.tasks[task as usize], time - table.slots[task as usize].start);
            let earlier = details.predecessors.iter().map(|&other| (other, false));
            for (other, is_later) in
                earlier.chain(details.successors.iter().map(|&other| (other, true))).take(MAX_CARRIED)
            {
                let slot = &table.slots[other as usize];
                let wanted = match () {
                    () if is_rigid => slot.start + lapse,
                    () if is_later => slot.start.max(time + length(task)),
                    () if slot.end > time => time - length(other) - lead,
                    () => slot.start,
                };
                if wanted != slot.start && slot.mode != ABSENT && self.plan.mode(other).is_none() {
                    let is_free = self.rng.u8(..4) == 0;
                    self.plan.add(other, table.position_at(wanted), self.mode(table, other, is_free));
                    times.push((wanted, other));
                }
            }
        }
        self.scratch = times;
    }

    pub(super) fn reorder(&mut self, table: &Timetable) -> Option<()> {
        let (shop, mut jobs) = (&*table.shop, std::mem::take(&mut self.scratch));
        jobs.clear();
        jobs.extend((0..).zip(&shop.jobs).map(|(job, tasks)| (table.ranks[tasks[0] as usize].into(), job)));
        jobs.sort_unstable();
        let low = self.rng.usize(..jobs.len() - 1);
        let (position, high) = (jobs[low].0 as u32, low + self.spread((jobs.len() - 1 - low) as i64) as usize);
        match self.rng.u8(..3) {
            0 => jobs.swap(low, high),
            1 => jobs[low..=high].rotate_left(1),
            _ => jobs[low..=high].rotate_right(1),
        }
        // A job with followers cannot give way in part, so then all are placed again.
        let (low, position) = if self.has_followers { (0, 0) } else { (low, position) };
        for &task in jobs[low..].iter().flat_map(|job| &shop.jobs[job.1 as usize]) {
            self.plan.add(task, position, table.slots[task as usize].mode);
        }
        self.scratch = jobs;
        Some(())
    }
}
