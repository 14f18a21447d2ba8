//! A cumul function within limits.

use fastrand::Rng;

use super::{Advice, Global, MOST, Memory, rotation};
use crate::graph::{OPEN, View};

/// The longest horizon that gets a word for each time.
const SHORT: u64 = 4096;

/// The inputs before the parts: the low and the high limit, and the presence, start and end of the window.
const HEAD: usize = 5;

/// The area by which the level is outside its limits.
///
/// Each part is its presence, start, end and height. With a short horizon, the words are a copy of the parts and the
/// level at each time, and a move costs the lengths of the parts that it changes. Otherwise all parts are swept.
pub(crate) struct Profile {
    inputs: Vec<View>,
    /// One before the first time at which the level can change, and one after the last.
    span: (i64, i64),
}

#[derive(Clone, Copy)]
struct Limits {
    low: i64,
    high: i64,
    window: (i64, i64),
}

impl Limits {
    /// The violation on `from..<to`.
    #[inline]
    fn area(self, level: i64, from: i64, to: i64) -> i64 {
        let inside = to.min(self.window.1).saturating_sub(from.max(self.window.0)).clamp(0, 1 << 20);
        let beyond = self.low.saturating_sub(level).max(level.saturating_sub(self.high)).clamp(0, 1 << 20);
        inside * beyond + level.saturating_neg().clamp(0, MOST)
    }
}

impl Profile {
    pub fn new(inputs: Vec<View>, (first, last): (i64, i64)) -> Self {
        Self { inputs, span: (first - 1, last + 1) }
    }

    /// The number of levels among the words.
    fn times(&self) -> Option<usize> {
        Some(self.span.1.abs_diff(self.span.0)).filter(|&times| times <= SHORT).map(|times| times as usize)
    }

    fn limits(&self, memory: &Memory) -> Limits {
        let [low, high, present, from, to] = std::array::from_fn(|at| memory.get(self.inputs[at]));
        // The first and the last time stand for all those beyond them.
        let window = (from.clamp(self.span.0, self.span.1 - 1), to.clamp(self.span.0 + 1, self.span.1));
        Limits { low, high, window: if present == 1 && from < to { window } else { (0, 0) } }
    }

    /// The start, end and height of a part. The height of an absent one is 0.
    fn part(&self, part: usize, memory: &Memory) -> [i64; 3] {
        let [present, from, to, height] = std::array::from_fn(|at| memory.get(self.inputs[HEAD + 4 * part + at]));
        let [from, to] = [from, to].map(|time| time.clamp(self.span.0, self.span.1));
        [from, to.max(from), if present == 1 { height } else { 0 }]
    }

    fn parts(&self) -> usize {
        (self.inputs.len() - HEAD) / 4
    }

    /// Adds to the levels. Returns the change of the area.
    fn raise(&self, [from, to, height]: [i64; 3], limits: Limits, memory: &mut Memory) -> i64 {
        if height == 0 {
            return 0;
        }
        memory.spend(2 * (to - from) as usize);
        let mut change = 0;
        for time in from..to {
            let word = 3 * self.parts() + (time - self.span.0) as usize;
            let (old, new) = (memory.words()[word], memory.words()[word].wrapping_add(height));
            memory.set(word, new);
            change += limits.area(new, time, time + 1) - limits.area(old, time, time + 1);
        }
        change
    }

    /// Calls `visit` with each stretch and its level.
    fn stretches(&self, memory: &mut Memory, mut visit: impl FnMut(i64, i64, i64)) {
        if let Some(times) = self.times() {
            memory.spend(times / 2);
            let levels = &memory.words()[3 * self.parts()..][..times];
            return (self.span.0..).zip(levels).for_each(|(time, &level)| visit(level, time, time + 1));
        }
        memory.spend(12 * self.parts());
        let parts = (0..self.parts()).map(|part| self.part(part, memory)).filter(|part| part[2] != 0);
        let mut events: Vec<_> =
            parts.flat_map(|[from, to, height]| [(from, height), (to, height.wrapping_neg())]).collect();
        events.sort_unstable();
        let (mut since, mut level) = (self.span.0, 0_i64);
        for (time, change) in events.into_iter().chain([(self.span.1, 0)]) {
            if time > since {
                visit(level, since, time);
            }
            (since, level) = (time, level.wrapping_add(change));
        }
    }

    fn area(&self, memory: &mut Memory) -> i64 {
        let (limits, mut total) = (self.limits(memory), 0);
        self.stretches(memory, |level, from, to| total += limits.area(level, from, to));
        total
    }
}

impl Global for Profile {
    fn inputs(&self) -> &[View] {
        &self.inputs
    }

    fn words(&self) -> Vec<(i64, i64)> {
        vec![(-OPEN, OPEN); self.times().map_or(0, |times| 3 * self.parts() + times)]
    }

    fn work(&self) -> usize {
        self.parts() * self.times().unwrap_or(0) / 16
    }

    fn evaluate(&self, memory: &mut Memory) -> i64 {
        if let Some(times) = self.times() {
            (0..times).for_each(|time| memory.set(3 * self.parts() + time, 0));
            let limits = self.limits(memory);
            for part in 0..self.parts() {
                let new = self.part(part, memory);
                (0..3).for_each(|at| memory.set(3 * part + at, new[at]));
                self.raise(new, limits, memory);
                memory.trail.clear();
            }
        }
        self.area(memory)
    }

    fn update(&self, changed: &[u32], memory: &mut Memory) -> i64 {
        if self.times().is_none() {
            return self.area(memory);
        }
        let (limits, mut total) = (self.limits(memory), memory.value());
        for part in changed.iter().filter_map(|&input| Some((input as usize).checked_sub(HEAD)? / 4)) {
            let (old, new): ([i64; 3], _) =
                (std::array::from_fn(|at| memory.words()[3 * part + at]), self.part(part, memory));
            if old != new {
                (0..3).for_each(|at| memory.set(3 * part + at, new[at]));
                total += self.raise([old[0], old[1], old[2].wrapping_neg()], limits, memory);
                total += self.raise(new, limits, memory);
            }
        }
        if changed[0] < HEAD as u32 { self.area(memory) } else { total }
    }

    /// Moves a part away from a time that is out of limits, often to one with room.
    fn advise(&self, _: i64, memory: &mut Memory, rng: &mut Rng) -> Option<Advice> {
        let limits = self.limits(memory);
        let (mut bad, mut roomy) = ((0, None), (0, None));
        self.stretches(memory, |level, from, to| {
            let kind = if limits.area(level, from, to) > 0 { &mut bad } else { &mut roomy };
            if level != limits.high || limits.area(level, from, to) > 0 {
                kind.0 += 1;
                if rng.u32(..kind.0) == 0 {
                    kind.1 = Some((level, from, to));
                }
            }
        });
        let (level, from, to) = bad.1?;
        let (time, is_high) = (rng.i64(from..to), level > limits.high);
        if self.inputs[usize::from(is_high)].scale != 0 && rng.u8(..8) == 0 {
            return Some(Advice::Set(self.inputs[usize::from(is_high)], level));
        }
        let (mut tries, parts) = (0, self.parts());
        let part = std::iter::repeat_with(|| rng.usize(..parts.max(1))).take(2 * parts).find(|&part| {
            let [from, to, height] = self.part(part, memory);
            tries += 2;
            ((from..to).contains(&time) && height != 0) == is_high
        });
        memory.spend(tries);
        let (own, [from, to, _]) = (&self.inputs[HEAD + 4 * part?..][..4], self.part(part?, memory));
        Some(match (rng.u8(..8), roomy.1) {
            (0, _) => Advice::Change(rotation(4, rng).map(|at| own[at]).find(|view| view.scale != 0)?),
            _ if !is_high => Advice::Set(own[1], time - rng.i64(0..(to - from).max(1))),
            (1, _) => Advice::Set(own[1], time + 1),
            (2, _) | (_, None) => Advice::Set(own[1], time - (to - from)),
            (3..6, Some(room)) => Advice::Set(own[1], room.1),
            (_, Some(room)) => Advice::Set(own[1], room.2 - (to - from)),
        })
    }
}
