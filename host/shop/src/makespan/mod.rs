//! A memetic search for a short makespan, where critical paths or justification can do far more than blind moves.
//!
//! It keeps a population of schedules. A child mixes the orders of two, and is then improved: by tabu search
//! in a shop, and by justification elsewhere. A population that stops improving makes way for one twice as
//! large, so that short runs converge and long ones do not get stuck.

mod outline;
mod serial;
mod tabu;

use fastrand::Rng;

use outline::{Outline, Schedule};
use serial::Serial;
use tabu::Tabu;

use crate::shop::{NONE, Shop};
use crate::timetable::Snapshot;

/// The moves without improvement after which a tabu search ends.
const TABU_PATIENCE: u64 = 10_000;

/// How far a random list strays from the greedy one; see [`Population::greedy_list`].
const NOISE: f64 = 5.0;

/// The most tasks that are moved at random in a child that is only justified.
const MAX_MUTATIONS: i64 = 3;

pub struct Population {
    outline: Outline,
    serial: Serial,
    tabu: Option<Tabu>,
    rng: Rng,
    members: Vec<Schedule>,
    size: usize,
    /// The children since the population last got better.
    barren: usize,
    /// The best schedule that the population has held.
    best: Schedule,
    pub effort: u64,
}

impl Population {
    /// `None` if the shop has no outline.
    pub fn new(shop: &Shop, rng: Rng) -> Option<Self> {
        let outline = Outline::new(shop)?;
        Some(Self {
            serial: Serial::new(&outline),
            size: if outline.is_shop { 4 } else { 32 },
            outline,
            tabu: None,
            rng,
            members: Vec::new(),
            barren: 0,
            best: Schedule { makespan: i64::MAX, ..Schedule::default() },
            effort: 0,
        })
    }

    /// Goes on from a schedule that was found by other means.
    pub fn adopt(&mut self, shop: &Shop, snapshot: &Snapshot) {
        if let Some(tabu) = self.tabu.take() {
            self.admit(tabu.best);
        }
        let slots = shop.order.iter().map(|&task| &snapshot.slots[task as usize]);
        let mut list: Vec<_> = (0..shop.order.len() as u32).collect();
        list.sort_by_key(|&task| snapshot.slots[shop.order[task as usize] as usize].start);
        self.raise(list, slots.map(|slot| slot.mode).collect());
    }

    /// Makes a move, or a child.
    pub fn step(&mut self) {
        let Some(tabu) = &mut self.tabu else {
            let (list, modes) = if self.members.len() < self.size { self.stranger() } else { self.child() };
            return self.raise(list, modes);
        };
        let goes_on = tabu.step(&self.outline, &mut self.rng) && tabu.stalled < TABU_PATIENCE;
        self.effort += std::mem::take(&mut tabu.effort);
        if tabu.best.makespan < self.best.makespan {
            self.best.clone_from(&tabu.best);
        }
        if let Some(tabu) = self.tabu.take_if(|_| !goes_on) {
            self.admit(tabu.best);
        }
    }

    /// The best makespan so far.
    pub fn record(&self) -> i64 {
        self.best.makespan
    }

    /// Gives a snapshot the order and the modes of the best schedule.
    pub fn write(&self, shop: &Shop, snapshot: &mut Snapshot) {
        let mut list: Vec<_> = (0..shop.order.len()).collect();
        list.sort_by_key(|&task| (self.best.starts[task], self.outline.mode(task, &self.best.modes).length > 0));
        snapshot.list = list.into_iter().map(|task| shop.order[task]).collect();
        for (&task, &mode) in shop.order.iter().zip(&self.best.modes) {
            let slot = &mut snapshot.slots[task as usize];
            (slot.mode, slot.hold) = (mode, crate::timetable::NO_HOLD);
        }
    }

    /// Improves a list with its modes, or begins to.
    fn raise(&mut self, mut list: Vec<u32>, mut modes: Vec<u32>) {
        if !self.outline.is_shop || modes.contains(&NONE) {
            self.effort += 3 * list.len() as u64;
            let schedule = self.serial.build(&self.outline, &mut list, modes);
            if !self.outline.is_shop {
                return self.admit(schedule);
            }
            modes = schedule.modes;
        }
        self.tabu = Some(Tabu::new(&self.outline, list, modes));
    }

    /// Takes a schedule in, in place of its twin or else of the worst.
    fn admit(&mut self, schedule: Schedule) {
        if schedule.makespan < self.best.makespan {
            self.best.clone_from(&schedule);
        }
        self.barren += 1;
        let twin = self.members.iter().position(|other| other.starts == schedule.starts);
        if self.members.len() < self.size && (twin.is_none() || self.barren > 4 * self.size) {
            self.barren = 0;
            return self.members.push(schedule);
        }
        let turn = self.rng.usize(..self.members.len());
        let worst = (turn..self.members.len()).chain(0..turn).max_by_key(|&place| self.members[place].makespan);
        let rival = &mut self.members[twin.or(worst).unwrap_or(0)];
        if schedule.makespan < rival.makespan {
            self.barren = 0;
        }
        if schedule.makespan <= rival.makespan {
            *rival = schedule;
        }
        if self.barren > self.size * if self.outline.is_shop { 2 } else { 30 } {
            self.members.clear();
            self.barren = 0;
            self.size = (self.size * 2).min(if self.outline.is_shop { 32 } else { 1024 });
        }
    }

    /// The tasks by their longest remaining paths, each step of which is off by up to `noise` times itself.
    fn greedy_list(&mut self, noise: f64) -> Vec<u32> {
        let mut keys = vec![0; self.outline.tasks.len()];
        for (index, task) in self.outline.tasks.iter().enumerate().rev() {
            let length = task.modes.iter().map(|mode| mode.length).min().unwrap_or(0);
            let rest = task.arcs[1].iter().map(|&(next, delay)| keys[next as usize] - delay).min().unwrap_or(0);
            keys[index] = rest - (length as f64 * (1.0 + noise * self.rng.f64().powi(2))) as i64;
        }
        by_keys(&keys)
    }

    fn stranger(&mut self) -> (Vec<u32>, Vec<u32>) {
        (self.greedy_list(NOISE), vec![NONE; self.outline.tasks.len()])
    }

    fn child(&mut self) -> (Vec<u32>, Vec<u32>) {
        let (rng, count) = (&mut self.rng, self.outline.tasks.len());
        let first = rng.usize(..self.members.len());
        let second = (first + rng.usize(1..self.members.len().max(2))) % self.members.len();
        let (a, b) = (&self.members[first], &self.members[second]);
        if self.outline.is_shop {
            // Between the parents' times, every order that they agree on is kept.
            let share = rng.i64(3..=5);
            let keys: Vec<_> = a.starts.iter().zip(&b.starts).map(|(a, b)| share * a + (8 - share) * b).collect();
            return (
                by_keys(&keys),
                a.modes.iter().zip(&b.modes).map(|(&a, &b)| if rng.bool() { a } else { b }).collect(),
            );
        }
        // The middle of the list follows the second parent.
        let cuts = [rng.usize(..=count), rng.usize(..=count)];
        let (outer, inner) = (by_keys(&a.starts), by_keys(&b.starts));
        let (mut list, mut modes) = (Vec::with_capacity(count), vec![NONE; count]);
        for (source, parent, end) in
            [(&outer, a, cuts[0].min(cuts[1])), (&inner, b, cuts[0].max(cuts[1])), (&outer, a, count)]
        {
            for &task in source {
                if list.len() < end && modes[task as usize] == NONE {
                    modes[task as usize] = parent.modes[task as usize];
                    list.push(task);
                }
            }
        }
        for _ in 0..rng.i64(0..=MAX_MUTATIONS) {
            mutate(&self.outline, &mut list, &mut modes, rng);
        }
        (list, modes)
    }
}

/// Moves a task to any place between its predecessors and its successors, in any of its modes.
fn mutate(outline: &Outline, list: &mut Vec<u32>, modes: &mut [u32], rng: &mut Rng) {
    let place = rng.usize(..list.len());
    let index = list.remove(place);
    let task = &outline.tasks[index as usize];
    let is_linked = |side: usize, other: &u32| task.arcs[side].iter().any(|arc| arc.0 == *other);
    let earliest = list[..place].iter().rposition(|other| is_linked(0, other)).map_or(0, |found| found + 1);
    let latest = list[place..].iter().position(|other| is_linked(1, other)).map_or(list.len(), |found| place + found);
    list.insert(rng.usize(earliest..=latest), index);
    modes[index as usize] = rng.u32(..task.modes.len() as u32);
}

/// The tasks by rising keys. Where no key is below a predecessor's, each task follows its predecessors.
fn by_keys(keys: &[i64]) -> Vec<u32> {
    let mut list: Vec<_> = (0..keys.len() as u32).collect();
    list.sort_by_key(|&task| keys[task as usize]);
    list
}
