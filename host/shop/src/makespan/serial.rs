//! Serial schedule generation: each task of a list goes to the first time at which it fits. Doing so again
//! backwards by ends and then forwards by starts (justification) closes gaps that one pass leaves.

use super::outline::{Outline, Schedule};
use crate::shop::NONE;

/// How many resources share one profile, so that one comparison of vectors tests them all.
const LANES: usize = 4;

type Amounts = [i32; LANES];

/// What is free of some resources, from each time at which that changes.
#[derive(Clone, Default)]
struct Profile {
    capacity: Amounts,
    steps: Vec<(i64, Amounts)>,
}

impl Profile {
    /// The step that a time is in.
    #[inline]
    fn step_at(&self, time: i64) -> usize {
        self.steps.partition_point(|step| step.0 <= time) - 1
    }

    /// The first time from `start` on at which `demand` is free for `length`, with its step.
    #[inline]
    fn fit(&self, mut start: i64, length: i64, demand: Amounts) -> (i64, usize) {
        let mut first = self.step_at(start);
        for (index, pair) in self.steps.windows(2).enumerate().skip(first) {
            if pair[0].0 >= start + length {
                break;
            }
            if (0..LANES).fold(false, |short, lane| short | (pair[0].1[lane] < demand[lane])) {
                (start, first) = (pair[1].0, index + 1);
            }
        }
        (start, first)
    }

    /// Takes `demand` during `start..end`, which begins in step `index`.
    #[inline]
    fn take(&mut self, mut index: usize, start: i64, end: i64, demand: Amounts) {
        if self.steps[index].0 < start {
            index += 1;
            self.steps.insert(index, (start, self.steps[index - 1].1));
        }
        while self.steps[index].0 < end {
            if self.steps.get(index + 1).is_none_or(|next| next.0 > end) {
                self.steps.insert(index + 1, (end, self.steps[index].1));
            }
            (0..LANES).for_each(|lane| self.steps[index].1[lane] -= demand[lane]);
            index += 1;
        }
    }
}

pub struct Serial {
    profiles: Vec<Profile>,
    /// For each task and mode, what it takes of which profiles.
    demands: Vec<Vec<Vec<(usize, Amounts)>>>,
    ends: Vec<i64>,
}

impl Serial {
    pub fn new(outline: &Outline) -> Self {
        // A task seldom takes several machines, so sharing would only make their profiles longer.
        let (mut profiles, mut places, mut shared) = (Vec::<Profile>::new(), Vec::new(), (0, LANES));
        for &capacity in &outline.capacities {
            if capacity == 1 || shared.1 == LANES {
                shared = if capacity == 1 { shared } else { (profiles.len(), 0) };
                profiles.push(Profile::default());
            }
            let (profile, lane) = if capacity == 1 { (profiles.len() - 1, 0) } else { shared };
            shared.1 += usize::from(capacity != 1);
            profiles[profile].capacity[lane] = capacity;
            places.push((profile, lane));
        }
        let demand = |mode: &super::outline::Mode| {
            let mut demand: Vec<(usize, Amounts)> = Vec::new();
            for &(resource, height) in mode.uses.iter().filter(|_| mode.length > 0) {
                let (profile, lane) = places[resource];
                let entry = demand.iter().position(|entry| entry.0 == profile).unwrap_or(demand.len());
                demand.resize(demand.len().max(entry + 1), (profile, [0; LANES]));
                demand[entry].1[lane] = height;
            }
            demand
        };
        let demands = outline.tasks.iter().map(|task| task.modes.iter().map(demand).collect()).collect();
        Self { profiles, demands, ends: vec![0; outline.tasks.len()] }
    }

    /// Schedules a list in which each task follows its predecessors, and justifies the result. A task whose
    /// mode is `NONE` gets one that ends early and takes little time. The list is left in the order of the starts.
    pub fn build(&mut self, outline: &Outline, list: &mut [u32], modes: Vec<u32>) -> Schedule {
        let mut schedule = Schedule { makespan: 0, starts: vec![0; list.len()], modes };
        self.pass(outline, list, 0, &mut schedule);
        for direction in [1, 0] {
            // Reversing first keeps tasks of no length behind their predecessors.
            list.reverse();
            list.sort_by_key(|&task| -self.ends[task as usize]);
            self.pass(outline, list, direction, &mut schedule);
        }
        list.sort_by_key(|&task| schedule.starts[task as usize]);
        schedule
    }

    /// One pass, forwards for direction 0 and in mirrored time for 1.
    fn pass(&mut self, outline: &Outline, list: &[u32], direction: usize, schedule: &mut Schedule) {
        for profile in &mut self.profiles {
            profile.steps.clear();
            profile.steps.push((i64::MIN, profile.capacity));
        }
        schedule.makespan = i64::MIN;
        for &index in list {
            let (index, task) = (index as usize, &outline.tasks[index as usize]);
            let origin = task.origins[direction];
            let ready = task.arcs[direction]
                .iter()
                .fold(origin, |ready, &(other, delay)| ready.max(self.ends[other as usize] + delay));
            if schedule.modes[index] == NONE {
                let end = |mode: usize| {
                    self.fit(ready, task.modes[mode].length, &self.demands[index][mode]).0 + 2 * task.modes[mode].length
                };
                schedule.modes[index] = (0..task.modes.len()).min_by_key(|&mode| end(mode)).unwrap_or(0) as u32;
            }
            let mode = schedule.modes[index] as usize;
            let (length, demands) = (task.modes[mode].length, &self.demands[index][mode]);
            let (start, step) = self.fit(ready, length, demands);
            for &(profile, demand) in demands {
                let profile = &mut self.profiles[profile];
                profile.take(
                    if demands.len() == 1 { step } else { profile.step_at(start) },
                    start,
                    start + length,
                    demand,
                );
            }
            (schedule.starts[index], self.ends[index]) = (start, start + length);
            schedule.makespan = schedule.makespan.max(start + length + task.origins[1]);
        }
    }

    /// The first start that suits all the profiles, with its step in the last that was asked.
    #[inline]
    fn fit(&self, mut start: i64, length: i64, demands: &[(usize, Amounts)]) -> (i64, usize) {
        let (mut agreed, mut step) = (0, 0);
        for &(profile, demand) in demands.iter().cycle() {
            let fitting;
            (fitting, step) = self.profiles[profile].fit(start, length, demand);
            agreed = if fitting == start { agreed + 1 } else { 1 };
            start = fitting;
            if agreed == demands.len() {
                break;
            }
        }
        (start, step)
    }
}
