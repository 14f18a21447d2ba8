//! Local search for short schedules, on an outline of the model.
//!
//! It keeps a population of schedules. A child mixes the orders of two, and is then improved: by tabu search
//! in a shop, and by justification elsewhere. A population that stops improving makes way for one twice as
//! large, so that short runs converge and long ones do not get stuck. Whatever it finds is only proposed:
//! the engine keeps the orders and modes, and works out the rest under all of the model's constraints.

mod outline;
mod serial;
mod tabu;

use fastrand::Rng;
use tenon_plugin::prelude::*;

use outline::{NONE, Outline, Schedule};
use serial::Serial;
use tabu::Tabu;

use crate::cdcl::{Cdcl, RunEnd};
use crate::error::Error;
use crate::incumbent::Incumbent;
use crate::lns::Kept;
use crate::worker::Worker;

/// The moves without improvement after which a tabu search ends.
const TABU_PATIENCE: u64 = 10_000;

/// How far a random list strays from the greedy one; see [`Local::greedy_list`].
const NOISE: f64 = 5.0;

/// The most tasks that are moved at random in a child that is only justified.
const MAX_MUTATIONS: i64 = 3;

/// The effort after which the search reports back.
const SLICE: u64 = 100_000;

/// How many proposals in a row may turn out worse in the whole model before the outline is given up.
const MAX_MISSES: u32 = 3;

pub struct Local {
    outline: Outline,
    is_shop: bool,
    serial: Serial,
    tabu: Option<Tabu>,
    rng: Rng,
    population: Vec<Schedule>,
    size: usize,
    /// The children since the population last got better.
    barren: usize,
    /// The best schedule that the population has held.
    best: Schedule,
    /// The makespan of the last proposal.
    proposed: i64,
    suits_objective: bool,
    misses: u32,
    pub effort: u64,
}

impl Local {
    /// `None` if the model has no outline.
    pub fn new(worker: &Worker<true>) -> Option<Self> {
        let outline = Outline::new(worker)?;
        let is_shop = outline.is_shop();
        Some(Self {
            is_shop,
            serial: Serial::new(&outline),
            outline,
            tabu: None,
            rng: worker.rng(),
            population: Vec::new(),
            size: if is_shop { 4 } else { 32 },
            barren: 0,
            best: Schedule { makespan: i64::MAX, ..Schedule::default() },
            proposed: i64::MAX,
            suits_objective: false,
            misses: 0,
            effort: 0,
        })
    }

    /// Builds one schedule greedily, longest remaining path first, and hands it in if the model allows it.
    pub fn first_schedule(&mut self, whole: &Worker<true>) -> Result<(), Error> {
        let mut list = self.greedy_list(0.0);
        let schedule = self.serial.build(&self.outline, &mut list, vec![NONE; self.outline.tasks.len()]);
        self.propose(whole, &schedule).map(drop)
    }

    /// Whether the objective looks like the makespan, and proposals have been holding up in the whole model.
    pub fn is_useful(&self) -> bool {
        self.suits_objective && self.misses < MAX_MISSES
    }

    /// Learns from a new best solution whether a shorter schedule would be a better one.
    pub fn note_best(&mut self, best: &Incumbent, whole: &Worker<true>) {
        let makespan = makespan_at(whole, best.costs[whole.stage]);
        self.suits_objective = self.outline.read(&best.solution).is_some_and(|own| Some(own.makespan) == makespan);
    }

    /// Searches for a while, and hands in what beats `best`.
    pub fn step(&mut self, whole: &Worker<true>, best: &Incumbent) -> Result<(), Error> {
        let record = best.costs[whole.stage];
        let is_new = self.population.is_empty() && self.tabu.is_none() && self.best.starts.is_empty();
        if let Some(known) = self.outline.read(&best.solution).filter(|_| is_new) {
            self.raise(by_keys(&known.starts), known.modes);
        }
        let count = self.outline.tasks.len() as u64;
        let limit = self.effort + SLICE.max(100 * count);
        while self.effort < limit && !whole.engine.control.is_stopped() {
            let Some(tabu) = &mut self.tabu else {
                let (list, modes) = if self.population.len() < self.size { self.stranger() } else { self.child() };
                self.raise(list, modes);
                continue;
            };
            self.effort += 8 + count / 12;
            let goes_on = tabu.step(&self.outline, &mut self.rng) && tabu.stalled < TABU_PATIENCE;
            if tabu.best.makespan < self.best.makespan {
                self.best.clone_from(&tabu.best);
            }
            if let Some(tabu) = self.tabu.take_if(|_| !goes_on) {
                self.admit(tabu.best);
            }
        }
        if self.best.makespan < makespan_at(whole, record).unwrap_or(record).min(self.proposed) {
            let schedule = self.best.clone();
            self.proposed = schedule.makespan;
            let cost = self.propose(whole, &schedule)?;
            self.misses = if cost.is_some_and(|cost| cost < record) { 0 } else { self.misses + 1 };
        }
        Ok(())
    }

    /// Completes a schedule in the whole model. Returns the cost of the solution, if that works.
    fn propose(&mut self, whole: &Worker<true>, schedule: &Schedule) -> Result<Option<i64>, Error> {
        let intervals = &whole.mapping.intervals;
        let (mut spans, mut ordered) = (vec![None; intervals.len()], vec![false; intervals.len()]);
        for (index, task) in self.outline.tasks.iter().enumerate() {
            let (mode, start) = (self.outline.mode(index, &schedule.modes), schedule.starts[index]);
            task.modes.iter().map(|mode| mode.interval).chain([task.interval]).for_each(|a| ordered[a] = true);
            [mode.interval, task.interval].into_iter().for_each(|a| spans[a] = Some((start, start + mode.length)));
        }
        let amounts = |x, is_capacity| if is_capacity { whole.engine.max(x) } else { whole.engine.min(x) };
        let kept = Kept::schedule(&whole.mapping, &spans, ordered, amounts);
        kept.search(whole, None, &mut self.effort, |part| {
            let is_solved = Cdcl::new(part).run(part, &[], 200, u64::MAX) == Ok(RunEnd::Solution);
            if is_solved {
                part.hand_in()?;
            }
            Ok(part.cost.filter(|_| is_solved).map(|cost| part.engine.min(cost)))
        })
        .map(Option::flatten)
    }

    /// Improves a list with its modes, or begins to.
    fn raise(&mut self, mut list: Vec<u32>, mut modes: Vec<u32>) {
        if !self.is_shop || modes.contains(&NONE) {
            self.effort += 3 * list.len() as u64;
            let schedule = self.serial.build(&self.outline, &mut list, modes);
            if !self.is_shop {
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
        let twin = self.population.iter().position(|other| other.starts == schedule.starts);
        if self.population.len() < self.size && (twin.is_none() || self.barren > 4 * self.size) {
            self.barren = 0;
            return self.population.push(schedule);
        }
        let turn = self.rng.usize(..self.population.len());
        let worst = (turn..self.population.len()).chain(0..turn).max_by_key(|&place| self.population[place].makespan);
        let rival = &mut self.population[twin.or(worst).unwrap_or(0)];
        if schedule.makespan < rival.makespan {
            self.barren = 0;
        }
        if schedule.makespan <= rival.makespan {
            *rival = schedule;
        }
        if self.barren > self.size * if self.is_shop { 2 } else { 30 } {
            self.population.clear();
            self.barren = 0;
            self.size = (self.size * 2).min(if self.is_shop { 32 } else { 1024 });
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
        let first = rng.usize(..self.population.len());
        let second = (first + rng.usize(1..self.population.len().max(2))) % self.population.len();
        let (a, b) = (&self.population[first], &self.population[second]);
        if self.is_shop {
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

/// The makespan that a cost stands for, if the objective rises with one term alone and that is the makespan.
fn makespan_at(whole: &Worker<true>, cost: i64) -> Option<i64> {
    whole.problem.presolved().objective(whole.stage).sole_term_at(cost)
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
