//! A set of moves in the making, and what the clauses on presence add to it.

use std::collections::VecDeque;

use fastrand::Rng;
use rustc_hash::FxHashMap;
use tenon_model::IntervalId;

use crate::shop::{ABSENT, NONE, Shop};
use crate::timetable::{Move, NO_HOLD, Timetable};

pub struct Plan {
    pub moves: Vec<Move>,
    /// For each task, its position in `moves`, or `NONE`.
    places: Vec<u32>,
    /// The spans whose presence the clauses have decided.
    spans: FxHashMap<IntervalId, bool>,
    /// The clauses to look at, each with the position for a task that it makes present.
    queue: VecDeque<(u32, u32)>,
}

impl Plan {
    pub fn new(shop: &Shop) -> Self {
        Self {
            moves: Vec::new(),
            places: vec![NONE; shop.tasks.len()],
            spans: FxHashMap::default(),
            queue: VecDeque::new(),
        }
    }

    pub fn clear(&mut self) {
        self.moves.drain(..).for_each(|planned| self.places[planned.task as usize] = NONE);
    }

    /// Adds a move, unless the task has one.
    #[inline]
    pub fn add(&mut self, task: u32, position: u32, mode: u32) {
        if self.places[task as usize] == NONE {
            self.places[task as usize] = self.moves.len() as u32;
            self.moves.push(Move { task, position, mode, hold: NO_HOLD });
        }
    }

    pub fn mode(&self, task: u32) -> Option<u32> {
        self.moves.get(self.places[task as usize] as usize).map(|planned| planned.mode)
    }

    /// Adds the changes of mode that the clauses ask for. `current` gives the mode of a task without a move. With
    /// `from_scratch`, the clauses need not hold in those.
    pub fn follow_clauses(
        &mut self,
        table: &Timetable,
        current: &impl Fn(u32) -> u32,
        from_scratch: bool,
        rng: &mut Rng,
    ) {
        let shop = &*table.shop;
        self.spans.clear();
        self.queue
            .extend((0..shop.clauses.all.len() as u32).take(if from_scratch { usize::MAX } else { 0 }).map(|c| (c, 0)));
        (0..self.moves.len()).for_each(|place| self.notice(shop, self.moves[place], current));
        while let Some((clause, position)) = self.queue.pop_front() {
            let literals = &shop.clauses.all[clause as usize];
            let is_present = |interval: IntervalId| match shop.owners[interval.index()] {
                NONE => self.spans.get(&interval).copied().unwrap_or_else(|| {
                    !from_scratch && table.formulas.values.solution.intervals[interval.index()].is_some()
                }),
                task => {
                    let mode = shop.tasks[task as usize].mode(self.mode(task).unwrap_or_else(|| current(task)));
                    mode.is_some_and(|mode| mode.has(interval))
                }
            };
            if literals.iter().any(|&(interval, wanted)| is_present(interval) == wanted) {
                continue;
            }
            let first = rng.usize(..literals.len().max(1));
            for &(interval, wanted) in literals[first..].iter().chain(&literals[..first]) {
                let task = shop.owners[interval.index()];
                if task == NONE && !self.spans.contains_key(&interval) {
                    self.spans.insert(interval, wanted);
                    self.enqueue(shop, interval, wanted, position);
                    break;
                }
                let Some(details) = shop.tasks.get(task as usize).filter(|_| self.mode(task).is_none()) else {
                    continue;
                };
                let modes = (0..).zip(&details.modes).filter(|mode| mode.1.has(interval) == wanted).map(|mode| mode.0);
                let absence = (details.is_optional && !wanted).then_some(ABSENT);
                if let Some(mode) = rng.choice(modes.chain(absence).collect::<Vec<_>>()) {
                    let stays = current(task) != ABSENT && rng.bool();
                    self.add(task, if stays { table.ranks[task as usize] } else { position }, mode);
                    self.notice(shop, self.moves[self.moves.len() - 1], current);
                    break;
                }
            }
        }
    }

    /// Queues the clauses that a move may break.
    fn notice(&mut self, shop: &Shop, planned: Move, current: &impl Fn(u32) -> u32) {
        let task = &shop.tasks[planned.task as usize];
        let [old, new] =
            [current(planned.task), planned.mode].map(|mode| task.mode(mode).map_or(&[][..], |mode| &mode.intervals));
        for (these, others, is_present) in [(old, new, false), (new, old, true)] {
            for &interval in these.iter().filter(|interval| !others.contains(interval)) {
                self.enqueue(shop, interval, is_present, planned.position);
            }
        }
    }

    /// What an interval's presence asks for goes first, as it tends to name one mode where an absence leaves many.
    fn enqueue(&mut self, shop: &Shop, interval: IntervalId, is_present: bool, position: u32) {
        for &clause in shop.clauses.with((interval, !is_present)) {
            if is_present {
                self.queue.push_front((clause, position))
            } else {
                self.queue.push_back((clause, position))
            }
        }
    }
}
