//! A schedule, and trial changes to it.
//!
//! The tasks are in a *list* by their starts. A trial lifts some of them out, and gives each a new position and
//! mode. It then goes along the list as serial schedule generation does, placing each task at the first time that
//! suits its precedences, calendars, resources and links. It only visits the tasks that a change can reach. A task
//! that comes up before a predecessor pulls that forward, or waits for it if it was lifted, so every move is valid.

mod fit;
mod lines;
mod links;
mod price;
mod trial;

use std::sync::Arc;

use tenon_model::check::Judge;
use tenon_model::{Model, Solution};

pub use fit::Fit;
pub use lines::Entry;
use lines::Line;
pub use trial::Stop;

use crate::bits::Bits;
use crate::formulas::{Formulas, Values, placement};
use crate::shop::{ABSENT, MAX_TIME, NONE, Shop};

/// Asks for the mode that suits a task best when its turn comes.
pub const ANY: u32 = ABSENT - 1;

/// The hold of a task that starts as soon as it can.
pub const NO_HOLD: i64 = -MAX_TIME;

/// Where a task is. One that is absent keeps a start, which gives it a place in the list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slot {
    pub start: i64,
    pub end: i64,
    /// It does not start before this.
    pub hold: i64,
    pub cost: f64,
    /// What it adds to the guide.
    pub guide: f64,
    /// How far it is beyond its deadline.
    pub excess: f64,
    pub mode: u32,
    /// The task that it waited for, or `NONE`.
    pub cause: u32,
}

/// Puts a task in front of the one at a position of the list.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub task: u32,
    pub position: u32,
    pub mode: u32,
    pub hold: i64,
}

/// What a trial has done with a task.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Untouched,
    Lifted,
    /// Its turn has come, but not that of a predecessor.
    Waiting,
    Placed,
}

/// How good a schedule is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    /// 0 if it is a solution.
    pub violation: f64,
    pub cost: f64,
    /// The cost, and a share of it that tells schedules with one makespan apart.
    pub guide: f64,
}

impl Score {
    pub const WORST: Self = Self { violation: f64::INFINITY, cost: f64::INFINITY, guide: f64::INFINITY };

    pub fn beats(&self, other: &Self) -> bool {
        (self.violation, self.cost, self.guide) < (other.violation, other.cost, other.guide)
    }
}

/// The sums over the tasks, links and resources.
#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    cost: f64,
    guide: f64,
    violation: f64,
    broken: u32,
}

impl Sums {
    #[inline]
    fn change_violation(&mut self, old: f64, new: f64) {
        if old != new {
            self.broken = self.broken + u32::from(new > 0.0) - u32::from(old > 0.0);
            self.violation = if self.broken == 0 { 0.0 } else { self.violation + new - old };
        }
    }
}

/// All that it takes to come back to a schedule.
#[derive(Clone, Default)]
pub struct Snapshot {
    pub list: Vec<u32>,
    pub slots: Vec<Slot>,
    /// How much later each task is than its slot, because that costs less. It is empty if none is.
    pub delays: Vec<i64>,
    /// The values of the free variables.
    pub values: Vec<i64>,
}

pub struct Timetable {
    pub model: Arc<Model>,
    pub shop: Arc<Shop>,
    pub slots: Vec<Slot>,
    pub list: Vec<u32>,
    /// Each task's position in the list.
    pub ranks: Vec<u32>,
    pub formulas: Formulas,
    /// That of the current schedule.
    pub score: Score,
    pub effort: u64,
    /// The positions of the tasks that are neither first nor last on their machines.
    pub middle: (u32, u32),
    lines: Vec<Line>,
    /// For each link, its violation.
    links: Vec<f64>,
    sums: Sums,
    pricing: price::Pricing,
    /// For links that can only be evaluated.
    scratch: Option<Box<links::Scratch>>,

    stages: Vec<Stage>,
    /// The positions of the tasks that the trial must place again.
    pending: Bits,
    /// The position that the trial has reached.
    position: u32,
    /// Whether the trial puts tasks into earlier gaps on machines.
    may_fill: bool,
    /// Whether it drops each hold that makes no difference.
    sheds_holds: bool,
    /// The tasks that the trial has placed, in that order, each with its position.
    placed: Vec<(u32, u32)>,
    /// The tasks whose turn has come.
    stack: Vec<u32>,
    opened: Vec<u32>,
    lifted: usize,
    /// The list after the trial, and where it differs.
    next_list: Vec<u32>,
    arranged: Option<(usize, usize)>,
    old_slots: Vec<(u32, Slot)>,
    old_links: Vec<(u32, f64)>,
    old_shortages: Vec<(u32, f64)>,
    old_sums: Sums,
}

impl Timetable {
    /// Every task is absent, whether it may be or not, until a trial has placed them all.
    pub fn new(model: Arc<Model>, shop: Arc<Shop>) -> Self {
        let count = shop.tasks.len();
        let slot = |task: &crate::shop::Task| {
            let start = task.modes.iter().map(|mode| mode.release).min().unwrap_or(0);
            Slot { start, end: start, hold: NO_HOLD, cost: 0.0, guide: 0.0, excess: 0.0, mode: ABSENT, cause: NONE }
        };
        let slots: Vec<_> = shop.tasks.iter().map(slot).collect();
        let mut list = shop.order.clone();
        list.sort_by_key(|&task| (shop.tasks[task as usize].tier, slots[task as usize].start));
        let mut ranks = vec![0; count];
        (0..).zip(&list).for_each(|(rank, &task)| ranks[task as usize] = rank);
        let below = |tier: i8| shop.tasks.iter().filter(|task| task.tier < tier).count() as u32;
        let formulas = Formulas::new(&model, &shop, false);
        Self {
            middle: (below(0), below(1)),
            lines: vec![Line::default(); shop.resources.len()],
            links: vec![0.0; shop.links.len()],
            sums: Sums::default(),
            pricing: price::Pricing::new(&shop, &formulas),
            scratch: shop
                .links
                .iter()
                .any(|link| link.test.is_none())
                .then(|| links::Scratch::new(Values::new(&model))),
            score: Score::WORST,
            effort: 0,
            stages: vec![Stage::Untouched; count],
            pending: Bits::new(count),
            position: 0,
            may_fill: false,
            sheds_holds: false,
            placed: Vec::new(),
            stack: Vec::new(),
            opened: Vec::new(),
            lifted: 0,
            next_list: list.clone(),
            arranged: None,
            old_slots: Vec::new(),
            old_links: Vec::new(),
            old_shortages: Vec::new(),
            old_sums: Sums::default(),
            model,
            shop,
            slots,
            list,
            ranks,
            formulas,
        }
    }

    /// The users of a resource, by their starts.
    #[inline]
    pub fn line(&self, resource: u32) -> &[Entry] {
        &self.lines[resource as usize].entries
    }

    /// The position of the first task that starts at or after a time.
    pub fn position_at(&self, time: i64) -> u32 {
        let middle = &self.list[self.middle.0 as usize..self.middle.1 as usize];
        self.middle.0 + middle.partition_point(|&task| self.slots[task as usize].start < time) as u32
    }

    /// Whether a task is late for its deadline, or breaks a link.
    pub fn is_at_fault(&self, task: u32) -> bool {
        self.slots[task as usize].excess > 0.0
            || self.shop.tasks[task as usize].links.iter().any(|&link| self.links[link as usize] > 0.0)
    }

    pub fn total_effort(&self) -> u64 {
        self.effort + self.formulas.effort
    }

    pub fn save(&mut self, snapshot: &mut Snapshot) {
        snapshot.list.clone_from(&self.list);
        snapshot.slots.clone_from(&self.slots);
        snapshot.delays.clone_from(&self.pricing.delays);
        snapshot.values.clear();
        let values = &self.formulas.values.solution.values;
        snapshot.values.extend(self.formulas.free.iter().map(|&var| values[var as usize]));
        self.effort += self.list.len() as u64 / 16;
    }

    /// Places all tasks in the order and the modes of a snapshot, and keeps the result. With `is_exact`, none starts
    /// earlier than it does there.
    pub fn restore(&mut self, snapshot: &Snapshot, is_exact: bool, judge: &mut dyn Judge) {
        let planned = |&task: &u32| {
            let Slot { start, hold, mode, .. } = snapshot.slots[task as usize];
            Move { task, position: 0, mode, hold: if is_exact { start } else { hold } }
        };
        let mut moves: Vec<_> = snapshot.list.iter().map(planned).collect();
        for (index, &value) in snapshot.values.iter().enumerate() {
            self.formulas.set_variable(self.formulas.free[index], value);
        }
        self.sheds_holds = is_exact;
        self.place_all(&mut moves, false, judge);
        self.sheds_holds = false;
    }

    /// Runs a trial to its end, and keeps it.
    pub fn place_all(&mut self, moves: &mut [Move], may_fill: bool, judge: &mut dyn Judge) {
        if self.run(moves, may_fill, None, judge).is_ok() {
            self.keep(judge);
        }
    }

    /// Ends a trial that has placed its tasks, by keeping it whatever its score.
    pub fn keep(&mut self, judge: &mut dyn Judge) {
        let score = self.price(f64::INFINITY, judge).0.unwrap_or(Score::WORST);
        self.commit(score);
    }

    /// A solution as a snapshot. `None` if the intervals of some task are in none of its modes.
    pub fn read(&self, solution: &Solution) -> Option<Snapshot> {
        let mut slots = self.slots.clone();
        for (task, slot) in self.shop.tasks.iter().zip(&mut slots) {
            (slot.mode, slot.hold) = (ABSENT, NO_HOLD);
            let Some(placed) = solution.intervals[task.root.index()] else { continue };
            let is_taken =
                |mode: &&crate::shop::Mode| mode.intervals.iter().all(|a| solution.intervals[a.index()].is_some());
            let taken = (0..).zip(&task.modes).filter(|mode| is_taken(&mode.1));
            let mode = taken
                .min_by_key(|(_, mode)| (!mode.intervals.len(), mode.length.abs_diff(placed.end - placed.start)))?;
            (slot.start, slot.end, slot.mode) = (placed.start.min(MAX_TIME), placed.end, mode.0);
        }
        let mut places = vec![0; slots.len()];
        for (place, interval) in solution.sequences.iter().flat_map(|order| order.iter().enumerate()) {
            places.get_mut(self.shop.owners[interval.index()] as usize).into_iter().for_each(|known| *known = place);
        }
        let mut list = self.shop.order.clone();
        list.sort_by_key(|&task| (slots[task as usize].start, slots[task as usize].end, places[task as usize]));
        let values = self.formulas.free.iter().map(|&var| solution.values[var as usize]).collect();
        Some(Snapshot { list, slots, delays: Vec::new(), values })
    }

    /// A snapshot as a value for every variable of the model.
    pub fn write(&self, snapshot: &Snapshot, judge: &mut dyn Judge) -> Solution {
        let (model, shop) = (&*self.model, &*self.shop);
        let mut formulas = Formulas::new(model, shop, true);
        self.formulas.free.iter().zip(&snapshot.values).for_each(|(&var, &value)| formulas.set_variable(var, value));
        let mut ranks = vec![0; shop.tasks.len()];
        for (rank, &task) in snapshot.list.iter().enumerate() {
            let (slot, delay) = (snapshot.slots[task as usize], snapshot.delays.get(task as usize).unwrap_or(&0));
            ranks[task as usize] = rank;
            for &interval in shop.tasks[task as usize].mode(slot.mode).into_iter().flat_map(|mode| &mode.intervals) {
                formulas.set_interval(interval, Some(placement(model, interval, slot.start + delay, slot.end + delay)));
            }
        }
        // The orders need the times of the spans, and the variables may need the orders.
        formulas.update(model, shop, true, judge);
        let mut orders = Vec::new();
        for (sequence, declared) in model.sequences.iter().enumerate() {
            let placed = |member: usize| formulas.values.solution.intervals[declared.intervals[member].index()];
            let rank = |member: usize| ranks.get(shop.owners[declared.intervals[member].index()] as usize);
            let mut order: Vec<_> = (0..declared.intervals.len()).filter(|&member| placed(member).is_some()).collect();
            order.sort_by_key(|&member| (placed(member).map(|p| (p.start, p.end)), rank(member)));
            formulas.set_order(model, sequence, &[], &order, |&member| member);
            orders.push(order.iter().map(|&member| declared.intervals[member]).collect());
        }
        formulas.update(model, shop, true, judge);
        Solution { sequences: orders, ..formulas.values.solution }
    }
}
