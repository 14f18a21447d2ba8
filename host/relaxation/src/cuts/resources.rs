//! Cuts for tasks that share a capacity: the energy in a window of time, and completion times (Queyranne, 1993).

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use super::Cuts;
use crate::column::{Linear, View};

/// The most visits of a task for each kind of cut in one call. Further calls start from other times.
const MAX_VISITS: usize = 40_000;

#[derive(Clone)]
pub struct Task {
    pub interval: Interval,
    pub height: IntVar,
    pub present: View,
    /// Its start and minus its end, unless it is optional.
    pub times: Option<[View; 2]>,
    /// At the root: its earliest start and minus its latest end, its least length, and its least height.
    earliest: [i64; 2],
    length: i64,
    least: i64,
}

impl Task {
    pub fn new(interval: Interval, height: IntVar, present: View, times: Option<[View; 2]>) -> Self {
        Self { interval, height, present, times, earliest: [0; 2], length: 0, least: 0 }
    }

    /// From when, and for how long, it must run in a window that opens at `from` and is long enough.
    fn compulsory(&self, from: i64) -> (i64, i64) {
        let rest = (self.earliest[0] + self.length).saturating_sub(from);
        ((-self.earliest[1] - self.length).max(from), self.length.min(rest).max(0))
    }

    fn energy(&self) -> i128 {
        i128::from(self.length) * i128::from(self.least)
    }
}

#[derive(Clone)]
pub struct Resource {
    pub tasks: Vec<Task>,
    pub capacity: IntVar,
    amount: View,
    /// The highest capacity at the root.
    most: i64,
    calls: usize,
}

impl Resource {
    pub fn new(tasks: Vec<Task>, capacity: IntVar, amount: View) -> Self {
        Self { tasks, capacity, amount, most: 0, calls: 0 }
    }

    pub fn refresh(&mut self, engine: &Engine<true>) {
        self.tasks.retain(|task| !engine.is_absent(task.interval));
        for task in &mut self.tasks {
            task.earliest = [engine.min(task.interval.start), engine.min(-task.interval.end)];
            (task.length, task.least) = (engine.min(task.interval.length), engine.min(task.height));
        }
        self.most = engine.max(self.capacity);
    }

    pub fn separate(&mut self, cuts: &mut Cuts) {
        self.calls += 1;
        // With nothing to choose, propagation has already checked the energy.
        if self.amount.sign != 0 || self.tasks.iter().any(|task| task.present.sign != 0) {
            self.openings(0).into_iter().for_each(|from| self.energy(from, cuts));
        }
        for way in 0..2 {
            let middle = |task: &Task| Some(task.times?[way].value(cuts.values) + task.length as f64 / 2.0);
            let mut order: Vec<_> = self.tasks.iter().filter_map(|task| Some((middle(task)?, task))).collect();
            order.sort_by(|a, b| a.0.total_cmp(&b.0));
            if order.len() > 1 && self.most > 0 {
                self.openings(way).into_iter().for_each(|from| self.completion(&order, way, from, cuts));
            }
        }
    }

    /// Some of the earliest starts, or of those in mirrored time.
    fn openings(&self, way: usize) -> Vec<i64> {
        let mut times: Vec<_> = self.tasks.iter().map(|task| task.earliest[way]).collect();
        times.sort_unstable();
        times.dedup();
        let step = (times.len() * self.tasks.len()).div_ceil(MAX_VISITS).max(1);
        times.into_iter().skip(self.calls % step).step_by(step).collect()
    }

    /// What the tasks that are present must do within a window fits in it.
    fn energy(&self, from: i64, cuts: &mut Cuts) {
        let mut events = Vec::new();
        for task in &self.tasks {
            let ((start, length), rate) = (task.compulsory(from), task.least as f64 * task.present.value(cuts.values));
            if length > 0 && rate > 1e-6 {
                events.extend([(start, rate), (start + length, -rate)]);
            }
        }
        events.sort_unstable_by_key(|event| event.0);
        cuts.work += 5 * self.tasks.len() + 25 * events.len();
        let (mut time, mut rate, mut excess, mut best) = (from, -self.amount.value(cuts.values), 0.0, (1e-3, None));
        for (next, change) in events {
            (excess, time, rate) = (excess + rate * (next - time) as f64, next, rate + change);
            if excess > 0.0 && excess / (time - from) as f64 > best.0 {
                best = (excess / (time - from) as f64, Some(time));
            }
        }
        let Some(to) = best.1 else { return };
        let within = self.tasks.iter().map(|task| {
            let (start, length) = task.compulsory(from);
            (i128::from((to - start).clamp(0, length)) * i128::from(task.least), task.present)
        });
        cuts.offer(Linear::of(within).plus((from - to).into(), self.amount));
    }

    /// Tasks that start at `from` or later have their centre of energy no earlier than if they filled the resource from then on.
    fn completion(&self, order: &[(f64, &Task)], way: usize, from: i64, cuts: &mut Cuts) {
        let later = || order.iter().filter(|(_, task)| task.earliest[way] >= from);
        let (mut energy, mut moment, mut norm, mut best) = (0.0, 0.0, 0.0, (0.01, 0));
        for (count, (middle, task)) in (1..).zip(later()) {
            let own = task.length as f64 * task.least as f64;
            (energy, moment, norm) = (energy + own, moment + own * (middle - from as f64), norm + own * own);
            let shortfall = energy * energy / (2.0 * self.most as f64) - moment;
            if shortfall > 0.0 && shortfall > best.0 * norm.sqrt() {
                best = (shortfall / norm.sqrt(), count);
            }
        }
        cuts.work += 6 * order.len();
        let (mut sum, mut total, most) = (Linear::default(), 0i128, i128::from(self.most));
        for (_, task) in later().take(best.1) {
            let weight = task.energy().saturating_mul(most);
            sum.add(weight.saturating_mul(-2), task.times.map_or(View::default(), |times| times[way]));
            sum.add_product(weight, 2 * i128::from(from) - i128::from(task.length));
            total = total.saturating_add(task.energy());
            sum.is_spoilt |= weight > 1 << 80;
        }
        if best.1 > 1 {
            sum.add_product(total, total);
            cuts.offer(sum);
        }
    }
}
