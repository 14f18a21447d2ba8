//! The neighbourhoods. Each draws one set of moves at random.

mod jobs;
mod lines;
mod plan;

use fastrand::Rng;

pub use plan::Plan;

use crate::formulas::nearest;
use crate::shop::{ABSENT, MAX_TIME, NONE, Shop};
use crate::timetable::{ANY, NO_HOLD, Timetable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Neighbourhood {
    /// Reverses one of the waits that hold up a task that costs.
    Critical,
    Insert,
    Swap,
    Join,
    /// Moves a job, or a part of it, by some time.
    ShiftJob,
    SwapJobs,
    /// Places the jobs from some time on again one by one, in a slightly different order.
    Reorder,
    /// Lifts a few tasks that are close in time, absent ones too, and places them in a new order and in any mode.
    Recreate,
    /// Makes a task present or absent.
    Toggle,
    Hold,
    Variable,
}

impl Neighbourhood {
    /// Those that can change something in a schedule.
    pub fn all_for(table: &Timetable) -> Vec<Self> {
        let shop = &table.shop;
        let has_jobs = shop.jobs.len() > 1 && shop.jobs.len() < shop.tasks.len();
        let has_machines = shop.resources.iter().any(|resource| resource.is_machine());
        let all = [
            (Self::Critical, !shop.resources.is_empty() || !shop.links.is_empty()),
            (Self::Insert, true),
            (Self::Swap, !shop.resources.is_empty()),
            (Self::Join, has_machines),
            (Self::ShiftJob, has_jobs || !shop.links.is_empty()),
            (Self::SwapJobs, has_jobs),
            (Self::Reorder, has_jobs && (!shop.links.is_empty() || !shop.rules.is_empty())),
            (Self::Recreate, true),
            (Self::Toggle, shop.tasks.iter().any(|task| task.is_optional)),
            (Self::Hold, table.needs_holds()),
            (Self::Variable, !table.formulas.free.is_empty()),
        ];
        all.into_iter().filter(|entry| entry.1).map(|entry| entry.0).collect()
    }
}

pub struct Mover {
    pub rng: Rng,
    pub plan: Plan,
    /// The tasks whose ends cost something.
    priced: Vec<u32>,
    /// For each task, those with short transitions to it, once they have been asked for.
    near: Vec<Option<Vec<u32>>>,
    /// For each task, whether its mode must not be left to the timetable.
    is_bound: Vec<bool>,
    /// For each task that gains by being later but cannot slide, its best start.
    ideals: Vec<i64>,
    has_followers: bool,
    scratch: Vec<(i64, u32)>,
}

/// The start at which a task costs least, if that is not its earliest.
pub fn ideal_start(shop: &Shop, task: u32) -> Option<i64> {
    let mode = shop.tasks[task as usize].modes.first().filter(|mode| mode.cost.ever_falls())?;
    let last = mode.cost.pieces().last()?.from.max(mode.release + mode.length);
    let last = if mode.deadline < MAX_TIME { mode.deadline } else { last.min(MAX_TIME / 2) };
    Some(mode.cost.lowest(mode.release + mode.length, last).0 - mode.length)
}

impl Mover {
    pub fn new(table: &Timetable, rng: Rng) -> Self {
        let (shop, tasks) = (&*table.shop, 0..table.shop.tasks.len() as u32);
        let is_priced =
            |&task: &u32| shop.tasks[task as usize].modes.iter().any(|mode| mode.cost.as_constant().is_none());
        let ideal = |task| ideal_start(shop, task).filter(|_| !table.slides(task)).unwrap_or(NO_HOLD);
        Self {
            rng,
            plan: Plan::new(shop),
            priced: tasks.clone().filter(is_priced).collect(),
            near: vec![None; shop.tasks.len()],
            is_bound: shop.tasks.iter().map(|task| shop.is_in_clauses(task)).collect(),
            ideals: tasks.map(ideal).collect(),
            has_followers: shop.tasks.iter().any(|task| !task.followers.is_empty()),
            scratch: Vec::new(),
        }
    }

    /// Fills the plan, and may change a variable. Returns `false` if the draw came to nothing.
    pub fn draw(&mut self, neighbourhood: Neighbourhood, table: &mut Timetable) -> bool {
        self.plan.clear();
        let task = self.focus(table);
        let drawn = match neighbourhood {
            Neighbourhood::Critical => self.reverse_wait(table, task),
            Neighbourhood::Insert => self.insert(table, task),
            Neighbourhood::Swap => self.swap(table, task),
            Neighbourhood::Join => self.join(table, task),
            Neighbourhood::ShiftJob => self.shift_job(table, task),
            Neighbourhood::SwapJobs => self.swap_jobs(table, task),
            Neighbourhood::Reorder => self.reorder(table),
            Neighbourhood::Recreate => self.recreate(table, task),
            Neighbourhood::Toggle => self.toggle(table, task),
            Neighbourhood::Hold => self.hold(table, task),
            Neighbourhood::Variable => self.change_variable(table),
        };
        let moves_jobs =
            matches!(neighbourhood, Neighbourhood::Reorder | Neighbourhood::Recreate | Neighbourhood::Hold);
        if drawn.is_some() && !moves_jobs && table.shop.jobs.len() < table.slots.len() && self.rng.u8(..4) > 0 {
            self.carry(table);
        }
        if drawn.is_some() && !table.shop.clauses.all.is_empty() {
            self.plan.follow_clauses(table, &|task| table.slots[task as usize].mode, false, &mut self.rng);
        }
        for planned in self.plan.moves.iter_mut().filter(|_| neighbourhood != Neighbourhood::Hold) {
            let ideal = self.ideals[planned.task as usize];
            if ideal != NO_HOLD {
                planned.hold = [ideal, ideal, table.slots[planned.task as usize].hold, NO_HOLD][self.rng.usize(..4)];
            }
        }
        drawn.is_some()
    }

    /// A number from 1 to `most`, for which each doubling is as likely.
    fn spread(&mut self, most: i64) -> i64 {
        let top = 1 << self.rng.u32(..=most.max(1).ilog2());
        self.rng.i64(top..=(top - 1 + top).min(most.max(1)))
    }

    /// A time of either sign, up to about the length of the schedule.
    fn lapse(&mut self, table: &Timetable) -> i64 {
        let [first, last] = [0, table.list.len() - 1].map(|rank| table.slots[table.list[rank] as usize].start);
        let step = table.shop.unit / 2 + 1;
        let lapse = step * self.spread(((last - first) / step).max(4)) - self.rng.i64(0..step);
        if self.rng.bool() { lapse } else { -lapse }
    }

    /// Any task, but one that breaks something if that can be found quickly.
    fn focus(&mut self, table: &Timetable) -> u32 {
        let count = table.slots.len() as u32;
        let tries = if table.score.violation > 0.0 && self.rng.bool() { 32 } else { 0 };
        (0..tries)
            .map(|_| self.rng.u32(..count))
            .find(|&task| table.is_at_fault(task))
            .unwrap_or_else(|| self.rng.u32(..count))
    }

    /// A task that is likely to cost much, or to give a peak its value.
    fn costly(&mut self, table: &Timetable) -> Option<u32> {
        let peaks = &table.shop.peaks;
        if !peaks.is_empty() && (self.priced.is_empty() || self.rng.bool()) {
            let ends = &peaks[self.rng.usize(..peaks.len())].ends;
            let drawn = (0..ends.len().min(16)).map(|_| ends[self.rng.usize(..ends.len())]);
            return drawn.max_by_key(|&(task, shift)| table.slots[task as usize].end + shift).map(|end| end.0);
        }
        let drawn = (0..4).filter_map(|_| self.rng.choice(&self.priced).copied());
        drawn.reduce(|a, b| if table.slots[a as usize].cost > 0.0 { a } else { b })
    }

    fn reverse_wait(&mut self, table: &Timetable, task: u32) -> Option<()> {
        let mut task = if table.score.violation > 0.0 { task } else { self.costly(table).unwrap_or(task) };
        let is_wait = |task: u32, cause: u32| !table.shop.tasks[task as usize].predecessors.contains(&cause);
        let mut found = None;
        for _ in 0..self.spread(table.list.len().min(128) as i64) + self.rng.i64(0..8) {
            let cause = table.slots[task as usize].cause;
            if cause == NONE {
                break;
            }
            found = if is_wait(task, cause) { Some((task, cause)) } else { found };
            task = cause;
        }
        let (later, mut earlier) = found?;
        while self.rng.u8(..3) == 0 && table.slots[earlier as usize].cause != NONE {
            earlier =
                Some(table.slots[earlier as usize].cause).filter(|&cause| is_wait(earlier, cause)).unwrap_or(earlier);
        }
        let task = if self.rng.u8(..3) == 0 { later } else { earlier };
        if table.shop.tasks[task as usize].modes.len() > 1 && self.rng.u8(..3) == 0 {
            return self.insert(table, task);
        }
        let position = if task == later { table.ranks[earlier as usize] } else { table.ranks[later as usize] + 1 };
        self.plan.add(task, position, table.slots[task as usize].mode);
        Some(())
    }

    /// The mode that a task has, or with `is_free` the one that will suit it best.
    fn mode(&self, table: &Timetable, task: u32, is_free: bool) -> u32 {
        let mode = table.slots[task as usize].mode;
        if is_free && mode != ABSENT && !self.is_bound[task as usize] { ANY } else { mode }
    }

    fn recreate(&mut self, table: &Timetable, task: u32) -> Option<()> {
        let (first, stride) = (table.ranks[task as usize] as usize, self.rng.usize(1..=2));
        let count = 1 + self.spread(8) as usize;
        let mut tasks = std::mem::take(&mut self.scratch);
        tasks.clear();
        tasks.extend(table.list[first..].iter().step_by(stride).take(count).map(|&task| (0, task)));
        self.rng.shuffle(&mut tasks);
        // Behind the others, they only get the room that is left.
        let last = first + stride * count;
        let position = [first, last, last + self.spread(16) as usize][self.rng.usize(..3)].min(table.list.len()) as u32;
        for &(_, task) in &tasks {
            let mode =
                if table.may_drop(task) && self.is_wanted(table, task) { ANY } else { self.mode(table, task, true) };
            self.plan.add(task, position, mode);
        }
        self.scratch = tasks;
        Some(())
    }

    /// Whether a task can cost less than its absence does.
    fn is_wanted(&self, table: &Timetable, task: u32) -> bool {
        let task = &table.shop.tasks[task as usize];
        task.modes.iter().any(|mode| mode.cost.at(mode.release + mode.length) < task.cost_if_absent)
    }

    fn toggle(&mut self, table: &Timetable, task: u32) -> Option<()> {
        let details =
            Some(&table.shop.tasks[task as usize]).filter(|task| task.is_optional && !task.modes.is_empty())?;
        if table.slots[task as usize].mode != ABSENT {
            self.plan.add(task, table.ranks[task as usize], ABSENT);
            return Some(());
        }
        let index = self.rng.u32(..details.modes.len() as u32);
        let mode = &details.modes[index as usize];
        let last = table.slots[table.list[table.list.len() - 1] as usize].start + 1;
        let position = table.position_at(self.rng.i64(mode.release..=mode.deadline.min(last).max(mode.release)));
        self.plan.add(task, position, index);
        // Another makes room for it: one at that time, or under a budget any.
        let rank = match self.rng.u8(..4) {
            0 => self.rng.u32(..table.list.len() as u32),
            1 => (position + self.rng.u32(..8)).wrapping_sub(5),
            _ => return Some(()),
        };
        if let Some(&other) =
            table.list.get(rank as usize).filter(|&&other| table.shop.tasks[other as usize].is_optional)
        {
            self.plan.add(other, rank, ABSENT);
        }
        Some(())
    }

    fn hold(&mut self, table: &Timetable, task: u32) -> Option<()> {
        let (slot, details) = (&table.slots[task as usize], &table.shop.tasks[task as usize]);
        let (mode, start) = (details.mode(slot.mode)?, table.start(task));
        let step = self.spread(4 * table.shop.unit);
        let hold = match self.rng.u8(..8) {
            0 | 1 if slot.hold != NO_HOLD => NO_HOLD,
            0 => ideal_start(&table.shop, task)?,
            1 => start + self.lapse(table),
            // With the other task of a link, as into one batch.
            2 | 3 if !details.links.is_empty() => {
                let link = &table.shop.links[*self.rng.choice(&details.links)? as usize];
                table.start(link.tasks[0] ^ link.tasks[1] ^ task)
            }
            2..5 if slot.hold != NO_HOLD => start - step,
            _ => start + step,
        };
        let hold = if hold <= mode.release { NO_HOLD } else { hold.min(mode.deadline - mode.length).min(MAX_TIME / 2) };
        let stays = table.slides(task) || hold == NO_HOLD || self.rng.bool();
        self.plan.add(task, if stays { table.ranks[task as usize] } else { table.position_at(hold) }, slot.mode);
        self.plan.moves[0].hold = hold;
        (hold != slot.hold).then_some(())
    }

    fn change_variable(&mut self, table: &mut Timetable) -> Option<()> {
        for _ in 0..self.rng.u8(1..=2) {
            let var = *self.rng.choice(&table.formulas.free)?;
            let (domain, value) =
                (&table.model.vars[var as usize], table.formulas.values.solution.values[var as usize]);
            let (low, high) = domain.bounds()?;
            let sign = if value == low || (value < high && self.rng.bool()) { 1 } else { -1 };
            let step = self.spread(if sign > 0 { high - value } else { value - low });
            table.formulas.set_variable(var, nearest(domain, value + sign * step, sign));
        }
        Some(())
    }
}
