//! `xs[i] == j` exactly when `ys[j] == i`. Each lost value is passed on by a demon, with one atom as its reason.

use tenon_engine::{Engine, Statement};
use tenon_plugin::prelude::*;

use crate::all_different::{self, Filter};
use crate::support::{keep_positions, position};

/// Two permutations that undo each other.
#[derive(Scope)]
pub struct Inverse {
    lists: [Vec<IntVar>; 2],
    /// Whether both lists have an `all_different`, to which it leaves the values that a fixed variable has lost.
    is_large: bool,
}

impl Inverse {
    /// The lists are equally long.
    pub fn new(xs: Vec<IntVar>, ys: Vec<IntVar>) -> Self {
        Self { lists: [xs, ys], is_large: false }
    }

    /// Posts it with a filter for Hall sets, which the channel alone does not see.
    pub fn post<const LEARN: bool>(self, engine: &mut Engine<LEARN>, guard: BoolVar) -> Outcome {
        engine.state(guard, || Statement::Inverse(self.lists.clone()));
        let ([xs, ys], is_large) = (self.lists.clone(), engine.is_large(self.lists[0].len()));
        engine.post_if(guard, Self { is_large, ..self });
        if is_large {
            all_different::post_values(engine, guard, ys)?;
        }
        all_different::post(engine, guard, xs, None, Filter::Adaptive)
    }

    /// Passes on the lost values of one variable, and its value if it is fixed.
    #[inline]
    fn pass_on(&self, cx: &mut impl Domains, tag: usize, lost: impl Iterator<Item = i64>) -> Outcome {
        let (x, index, others) = (self.lists[tag % 2][tag / 2], (tag / 2) as i64, &self.lists[1 - tag % 2]);
        if let Some(value) = cx.fixed(x) {
            cx.infer(others[value as usize].is(index), [x.is(value)])?;
            if self.is_large {
                return Ok(());
            }
        }
        for value in lost {
            if !cx.contains(x, value) {
                cx.infer(others[value as usize].is_not(index), [x.is_not(value)])?;
            }
        }
        Ok(())
    }
}

impl Constraint for Inverse {
    fn holds(&self, s: &impl Values) -> bool {
        let [xs, ys] = &self.lists;
        (0..).zip(xs).all(|(index, &x)| position(s, x, ys.len()).is_some_and(|at| s.value(ys[at]) == index))
    }

    fn post(&mut self, cx: &mut impl Post) {
        (0..2 * self.lists[0].len()).for_each(|tag| cx.on_domain(self.lists[tag % 2][tag / 2], tag));
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let count = self.lists[0].len();
        self.lists.iter().try_for_each(|list| keep_positions(cx, list, count))?;
        (0..2 * count).try_for_each(|tag| {
            let ranges = cx.ranges(self.lists[tag % 2][tag / 2]).chain([(count as i64, 0)]);
            let gaps = ranges.scan(0, |next, (low, high)| Some(std::mem::replace(next, high + 1)..low));
            let gaps: Vec<_> = gaps.collect();
            self.pass_on(cx, tag, gaps.into_iter().flatten())
        })
    }

    fn demon(&mut self, cx: &mut impl Domains, tag: usize, delta: &Delta) -> Outcome {
        let last = self.lists[0].len() as i64 - 1;
        self.pass_on(cx, tag, delta.removed_ranges().flat_map(|(low, high)| low.max(0)..=high.min(last)))
    }

    fn violated(&self, cx: &impl Read) -> bool {
        let is_unanswered = |xs: &[IntVar], ys: &[IntVar]| {
            let mut fixed = (0..).zip(xs).filter(|&(_, &x)| cx.is_fixed(x));
            fixed.any(|(index, &x)| position(cx, x, ys.len()).is_none_or(|at| !cx.contains(ys[at], index)))
        };
        is_unanswered(&self.lists[0], &self.lists[1]) || is_unanswered(&self.lists[1], &self.lists[0])
    }
}
