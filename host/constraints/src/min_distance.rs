//! Any two variables differ by at least a distance, in O(n²).
//!
//! A variable with a narrow range keeps the others out of a zone around it. And as in edge finding, a
//! variable that does not fit among or before a set of others comes after all of them.

use std::cell::RefCell;

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use crate::planning::Levels;
use crate::scheduling::period::Period;
use crate::scheduling::profile::Term;
use crate::support::{facing, is_narrow};

/// The widest zone that is removed from the inside of a wide domain.
const MAX_ZONE: i64 = 64;

/// The propagator.
#[derive(Scope)]
pub struct MinDistance {
    xs: Vec<IntVar>,
    distance: i64,
    /// Whether it works in `propagate` alone, which can be deferred.
    is_large: bool,
    /// The bounds and the view of each variable, by falling lower bound.
    #[state]
    ranges: RefCell<Vec<(i64, i64, IntVar)>>,
}

impl MinDistance {
    /// `distance` is positive and within the limit on values.
    pub fn new(xs: Vec<IntVar>, distance: i64) -> Self {
        Self { xs, distance, is_large: false, ranges: RefCell::default() }
    }

    /// Posts it, with a planner if it is large.
    pub fn post<const LEARN: bool>(self, engine: &mut Engine<LEARN>, guard: BoolVar) {
        let (distance, is_large) = (self.distance, engine.is_large(self.xs.len()));
        let period =
            |&x: &IntVar| Period { present: BoolVar::TRUE, from: x, to: x + distance, length: distance.into() };
        let terms: Vec<_> = self.xs.iter().map(|x| Term { period: period(x), height: 1.into() }).collect();
        let post = |engine: &mut Engine<LEARN>| engine.post_if(guard, Self { is_large, ..self });
        Levels::plan(engine, guard, terms.into_iter(), (1.into(), Period::ALWAYS), post);
    }

    fn has_near(&self, values: impl Iterator<Item = i64>) -> bool {
        let mut sorted = self.ranges.borrow_mut();
        sorted.clear();
        sorted.extend(values.map(|value| (value, value, IntVar::default())));
        sorted.sort_unstable_by_key(|range| range.0);
        sorted.windows(2).any(|pair| pair[1].0 - pair[0].0 < self.distance)
    }

    /// Keeps the others from the values that are too near to every value of one variable.
    fn clear_zone(&self, cx: &mut impl Domains, index: usize) -> Outcome {
        let (x, reach) = (self.xs[index], self.distance - 1);
        let (min, max) = (cx.min(x), cx.max(x));
        let (low, high) = (max - reach, min + reach);
        if low > high {
            return Ok(());
        }
        for &y in self.xs[..index].iter().chain(&self.xs[index + 1..]) {
            if cx.min(y) >= low {
                cx.infer(y.at_least(high + 1), [y.at_least(low), x.at_least(min), x.at_most(max)])?;
            } else if cx.max(y) <= high {
                cx.infer(y.at_most(low - 1), [y.at_most(high), x.at_least(min), x.at_most(max)])?;
            } else if high - low < MAX_ZONE || is_narrow(cx, y) {
                for value in low..=high {
                    cx.infer(y.is_not(value), [x.at_least(value - reach), x.at_most(value + reach)])?;
                }
            }
        }
        Ok(())
    }

    fn find_edges(&self, cx: &mut impl Domains, mirrored: bool) -> Outcome {
        let mut ranges = self.ranges.borrow_mut();
        ranges.clear();
        ranges.extend(self.xs.iter().map(|&x| facing(x, mirrored)).map(|x| (cx.min(x), cx.max(x), x)));
        ranges.sort_unstable_by_key(|range| -range.0);
        let after = |start: i64, count: usize| i128::from(start) + count as i128 * i128::from(self.distance);
        let mut limits: Vec<_> = ranges.iter().map(|range| range.1).collect();
        if self.is_large {
            limits.sort_unstable();
            limits.dedup();
            cx.spend(limits.len() * ranges.len() / 4);
        }
        for limit in limits {
            let inside = || ranges.iter().filter(|range| range.1 <= limit);
            // The set within `start..=limit` after which the next value is the highest.
            let sets = inside().zip(1..).map(|(range, count)| (after(range.0, count), range.0, count));
            let Some((free, start, size)) = sets.max_by_key(|set| (set.0, set.1)).filter(|set| set.0 > limit.into())
            else {
                continue;
            };
            let push_set = |from: i64, count: usize, why: &mut Reason| {
                for (place, &(_, _, y)) in inside().take(count).enumerate() {
                    why.extend([y.at_least(if place < size { start } else { from }), y.at_most(limit)]);
                }
            };
            if free - i128::from(self.distance) > limit.into() {
                return cx.infer_with(Atom::FALSE, |_, why| push_set(start, size, why));
            }
            let mut count = 0;
            for &(min, max, x) in ranges.iter() {
                count += usize::from(max <= limit);
                let (from, count) = if min >= start { (start, size) } else { (min, count) };
                if max > limit && after(from, count) > limit.into() {
                    cx.infer_with(x.at_least(free as i64), |_, why| {
                        why.push(x.at_least(from));
                        push_set(from, count, why);
                    })?;
                }
            }
        }
        Ok(())
    }
}

impl Constraint for MinDistance {
    fn holds(&self, s: &impl Values) -> bool {
        !self.has_near(self.xs.iter().map(|&x| s.value(x)))
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.xs.iter().enumerate().for_each(|(index, &x)| cx.on_range(x, index));
        cx.set_priority(Priority::Slow);
    }

    fn demon(&mut self, cx: &mut impl Domains, index: usize, _: &Delta) -> Outcome {
        cx.push();
        if !self.is_large && cx.is_fixed(self.xs[index]) { self.clear_zone(cx, index) } else { Ok(()) }
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        if self.is_large && self.xs.iter().all(|&x| cx.is_fixed(x)) && !self.violated(cx) {
            return Ok(());
        }
        (0..self.xs.len()).try_for_each(|index| self.clear_zone(cx, index))?;
        if self.is_large {
            cx.spend(self.xs.len() * self.xs.iter().filter(|&&x| cx.is_fixed(x)).count() / 4);
        }
        self.find_edges(cx, false)?;
        self.find_edges(cx, true)
    }

    fn violated(&self, cx: &impl Read) -> bool {
        self.has_near(self.xs.iter().filter_map(|&x| cx.fixed(x)))
    }

    fn watch_truth(&self, cx: &mut impl Post) {
        cx.when_value(self.vars());
    }
}
