//! The number of distinct values, in O(n log n).
//!
//! The lower bound is a largest set of variables with disjoint ranges, found greedily by rising upper
//! bound. When the count can be no higher, every other variable must meet one of those ranges. The upper
//! bound discounts the repeats among fixed variables, and when it is tight no other may repeat one.

use std::cell::RefCell;

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use crate::planning::Variety;
use crate::support::facing;

/// `count` is the number of distinct values of `xs`.
#[derive(Scope)]
pub struct NValues {
    xs: Vec<IntVar>,
    count: IntVar,
    /// The bounds and the view of each variable, by rising upper bound.
    #[state]
    ranges: Vec<(i64, i64, IntVar)>,
    /// Those of them that are independent, or fixed.
    #[state]
    chosen: Vec<(i64, i64, IntVar)>,
    #[state]
    values: RefCell<Vec<i64>>,
}

impl NValues {
    /// `count` is the number of distinct values of `xs`.
    pub fn new(xs: Vec<IntVar>, count: IntVar) -> Self {
        Self { xs, count, ranges: Vec::new(), chosen: Vec::new(), values: RefCell::default() }
    }

    /// Posts it, with a planner if it is large.
    pub fn post<const LEARN: bool>(self, engine: &mut Engine<LEARN>) {
        if !engine.is_large(self.xs.len()) {
            return engine.post(self);
        }
        let (planner, items) =
            (Variety::new(self.xs.clone(), self.count), Vec::from_iter(self.xs.iter().map(|&x| [x])));
        engine.planned(BoolVar::TRUE, planner, items, |engine| engine.post(self));
    }

    fn at_most(&mut self, cx: &mut impl Domains, mirrored: bool) -> Outcome {
        let Self { ranges, chosen, .. } = self;
        ranges.clear();
        ranges.extend(self.xs.iter().map(|&x| facing(x, mirrored)).map(|x| (cx.min(x), cx.max(x), x)));
        ranges.sort_unstable_by_key(|range| (range.1, -range.0));
        chosen.clear();
        for &range in ranges.iter() {
            if chosen.last().is_none_or(|last| last.1 < range.0) {
                chosen.push(range);
            }
        }
        let least = chosen.len() as i64;
        let separations = || chosen.windows(2).flat_map(|p| [p[0].2.at_most(p[0].1), p[1].2.at_least(p[0].1 + 1)]);
        cx.infer(self.count.at_least(least), separations())?;
        if cx.max(self.count) > least {
            return Ok(());
        }
        // A variable that starts after one chosen variable ends can only equal a later one.
        for &(min, _, x) in ranges.iter() {
            let next = chosen.partition_point(|range| range.1 < min);
            let (bound, _, first) = chosen[next];
            cx.infer_with(x.at_least(bound), |_, why| {
                why.extend(separations().chain([self.count.at_most(least), first.at_least(bound)]));
                why.extend(next.checked_sub(1).map(|before| x.at_least(chosen[before].1 + 1)));
            })?;
        }
        Ok(())
    }

    fn at_least(&mut self, cx: &mut impl Domains) -> Outcome {
        self.chosen.clear();
        self.chosen.extend(self.ranges.iter().filter(|range| range.0 == range.1));
        let groups = || self.chosen.chunk_by(|a, b| a.0 == b.0);
        let repeats = || groups().filter(|group| group.len() > 1).flatten().map(|&(value, _, x)| x.is(value));
        let most = (self.xs.len() - self.chosen.len() + groups().count()) as i64;
        cx.infer(self.count.at_most(most), repeats())?;
        if cx.min(self.count) == most {
            for &(_, _, x) in self.ranges.iter().filter(|range| range.0 < range.1) {
                for (value, _, taker) in groups().map(|group| group[0]) {
                    cx.infer(x.is_not(value), repeats().chain([self.count.at_least(most), taker.is(value)]))?;
                }
            }
        }
        Ok(())
    }
}

impl Constraint for NValues {
    fn holds(&self, s: &impl Values) -> bool {
        let mut values = self.values.borrow_mut();
        values.clear();
        values.extend(self.xs.iter().map(|&x| s.value(x)));
        values.sort_unstable();
        values.dedup();
        values.len() as i64 == s.value(self.count)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range(self.vars());
        cx.set_priority(Priority::Slow);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        self.at_most(cx, false)?;
        // The mirror image gives the same bound, so it only serves to prune.
        if cx.max(self.count) == self.chosen.len() as i64 {
            self.at_most(cx, true)?;
        }
        self.at_least(cx)
    }
}
