//! Time-table edge finding: the work that must be done in a window of time has to fit into it.
//!
//! A quadratic sweep over the windows between earliest starts and latest ends looks for one that is too full.
//! It only suggests: what is then deduced is worked out again from each pulse's least overlap with the window,
//! which is also the reason. On most models this seldom finds anything that time-tabling has not, so deep in
//! the tree it runs ever more rarely while it finds nothing. It only ever adds to the time-table.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use super::cumulative::Pulse;

/// The most pulses that are swept.
const MAX_PULSES: usize = 300;

/// The most calls that are skipped in a row.
const MAX_PAUSE: u32 = 1024;

/// How many calls below the root always sweep. They are where bounds of the objective are refuted.
const SHALLOW_CALLS: usize = 2;

/// Adds the filter to a capacity that is time-tabled already.
pub fn post<const LEARN: bool>(engine: &mut Engine<LEARN>, mut pulses: Vec<Pulse>, capacity: IntVar) {
    pulses.retain(|pulse| {
        !engine.is_absent(pulse.interval) && engine.max(pulse.height) > 0 && engine.max(pulse.interval.length) > 0
    });
    if (3..=MAX_PULSES).contains(&pulses.len()) {
        engine.post(Energy {
            pulses,
            capacity,
            learns: LEARN,
            calls: Rev::default(),
            pause: 0,
            skipped: 0,
            streak: 0,
            tasks: Vec::new(),
            deadlines: Vec::new(),
        });
    }
}

#[derive(Scope)]
struct Energy {
    pulses: Vec<Pulse>,
    capacity: IntVar,
    learns: bool,
    /// The calls on this branch.
    #[state]
    calls: Rev<usize>,
    pause: u32,
    skipped: u32,
    /// The sweeps in a row that have moved a pulse.
    streak: usize,
    #[state]
    tasks: Vec<Task>,
    /// Each latest end, with the work of the compulsory parts after it.
    #[state]
    deadlines: Vec<(i64, i128)>,
}

/// A present pulse, as seen in one direction.
#[derive(Clone, Copy)]
struct Task {
    pulse: usize,
    earliest_start: i64,
    latest_end: i64,
    length: i64,
    height: i64,
    /// The work of all compulsory parts from its earliest start on.
    fixed_after: i128,
}

impl Task {
    /// How much of its compulsory part is in `from..to`.
    #[inline]
    fn part_within(&self, from: i64, to: i64) -> i64 {
        ((self.earliest_start + self.length).min(to) - (self.latest_end - self.length).max(from)).max(0)
    }
}

impl Energy {
    /// Returns whether it deduced anything.
    fn sweep(&mut self, cx: &mut impl Domains, backwards: bool) -> Result<bool, Fail> {
        self.read(cx, backwards);
        cx.spend(self.tasks.len().pow(2) / 16);
        let capacity = i128::from(cx.max(self.capacity));
        for &(to, fixed_after) in &self.deadlines {
            // The free work of the tasks inside, and the task that would add the most by starting first.
            let (mut inside, mut greedy) = (0, (0, usize::MAX));
            for task in self.tasks.iter().filter(|task| task.earliest_start < to) {
                let from = task.earliest_start;
                let free =
                    i128::from(task.height) * i128::from(task.length.min(to - from) - task.part_within(from, to));
                if task.latest_end <= to {
                    inside += free;
                } else {
                    greedy = greedy.max((free, task.pulse));
                }
                let room = capacity * i128::from(to - from) - inside - (task.fixed_after - fixed_after);
                if room < greedy.0
                    && self.deduce(cx, backwards, (from, to), if room < 0 { usize::MAX } else { greedy.1 })?
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn read(&mut self, cx: &impl Read, backwards: bool) {
        let present = self.pulses.iter().enumerate().filter(|(_, pulse)| cx.is_present(pulse.interval));
        self.tasks.clear();
        self.tasks.extend(present.map(|(index, pulse)| {
            let (start, end) = pulse.facing(backwards);
            let (length, height) = (cx.min(pulse.interval.length), cx.min(pulse.height));
            Task {
                pulse: index,
                earliest_start: cx.min(start),
                latest_end: cx.max(end),
                length,
                height,
                fixed_after: 0,
            }
        }));
        self.tasks.sort_unstable_by_key(|task| -task.earliest_start);
        let fixed_after = |tasks: &[Task], time| {
            tasks.iter().map(|task| i128::from(task.height) * i128::from(task.part_within(time, i64::MAX))).sum()
        };
        for index in 0..self.tasks.len() {
            self.tasks[index].fixed_after = fixed_after(&self.tasks, self.tasks[index].earliest_start);
        }
        self.deadlines.clear();
        self.deadlines.extend(self.tasks.iter().map(|task| (task.latest_end, 0)));
        self.deadlines.sort_unstable();
        self.deadlines.dedup();
        self.deadlines.iter_mut().for_each(|deadline| deadline.1 = fixed_after(&self.tasks, deadline.0));
    }

    /// Fails if the window is overloaded without the pulse at `pushed`, and else moves that one as far out of
    /// it as it must go. Returns whether that changed anything.
    fn deduce(
        &self,
        cx: &mut impl Domains,
        backwards: bool,
        (from, to): (i64, i64),
        pushed: usize,
    ) -> Result<bool, Fail> {
        let others =
            || self.pulses.iter().enumerate().filter(move |&(index, _)| index != pushed).map(|(_, pulse)| pulse);
        let capacity = cx.max(self.capacity);
        let work: i128 = others()
            .map(|pulse| i128::from(cx.min(pulse.height)) * i128::from(overlap(cx, pulse, backwards, from, to)))
            .sum();
        let room = i128::from(capacity) * i128::from(to - from) - work;
        let (atom, own) = match self.pulses.get(pushed) {
            _ if room < 0 => (Atom::FALSE, [Atom::TRUE; 3]),
            Some(pulse) if cx.min(pulse.height) > 0 => {
                let ((start, end), height) = (pulse.facing(backwards), cx.min(pulse.height));
                let most = (room / i128::from(height)).min((to - from).into()) as i64;
                let own = [
                    end.at_least(from + most + 1),
                    pulse.interval.length.at_least(most + 1),
                    pulse.height.at_least(height),
                ];
                (
                    if most < to - from && own.iter().all(|&atom| cx.is_true(atom)) {
                        start.at_least(to - most)
                    } else {
                        Atom::TRUE
                    },
                    own,
                )
            }
            _ => return Ok(false),
        };
        let is_news = !cx.is_true(atom);
        cx.infer_with(atom, |cx, why| {
            why.extend(own.into_iter().chain([self.capacity.at_most(capacity)]));
            for pulse in others() {
                let ((start, end), least) = (pulse.facing(backwards), overlap(cx, pulse, backwards, from, to));
                if least > 0 {
                    why.extend([
                        start.at_most(to - least),
                        end.at_least(from + least),
                        pulse.interval.length.at_least(least),
                    ]);
                    why.extend([pulse.interval.present.atom(), pulse.height.at_least(cx.min(pulse.height))]);
                }
            }
        })?;
        Ok(is_news)
    }
}

/// The least time that a pulse spends in `from..to`.
fn overlap(cx: &impl Read, pulse: &Pulse, backwards: bool, from: i64, to: i64) -> i64 {
    let (start, end) = pulse.facing(backwards);
    let least = cx.min(pulse.interval.length).min(to - from).min(cx.min(end) - from).min(to - cx.max(start));
    if cx.is_present(pulse.interval) { least.max(0) } else { 0 }
}

impl Constraint for Energy {
    fn holds(&self, s: &impl Values) -> bool {
        super::cumulative::fit(&self.pulses, self.capacity, s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_interval(self.pulses.iter().map(|pulse| pulse.interval));
        cx.when_max([self.capacity]);
        cx.set_priority(Priority::Last);
        self.calls = cx.new_rev(0);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        // An engine that learns wants no reasons only at the root.
        let calls = cx.get(self.calls) + usize::from(cx.explains() || !self.learns);
        cx.set(self.calls, calls.min(SHALLOW_CALLS + 1));
        if self.skipped < self.pause && calls > SHALLOW_CALLS {
            self.skipped += 1;
            return Ok(());
        }
        // Pulses that are tied to each other can be moved a moment at a time, and one pause ends that.
        if self.streak > 64 + 4 * self.pulses.len() {
            self.streak = 0;
            return Ok(());
        }
        let outcome = self.sweep(cx, false).and_then(|found| Ok(found || self.sweep(cx, true)?));
        self.streak = if outcome == Ok(true) { self.streak + 1 } else { 0 };
        (self.skipped, self.pause) =
            (0, if outcome.is_err() { self.pause / 4 } else { (self.pause + 1 + self.pause / 4).min(MAX_PAUSE) });
        outcome.map(drop)
    }
}
