//! The planner of machines, capacities and reservoirs: the placed terms alone must stay within the limit.

use tenon_engine::{Advice, Booking, Engine, Planner, Trial};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Bounds;

use super::totals::StepFunction;
use crate::scheduling::period::{FOREVER, Period};
use crate::scheduling::profile::Term;

/// The terms add up to at most `limit` during `window`.
pub struct Levels {
    terms: Vec<Term>,
    limit: IntVar,
    window: Period,
    placed: StepFunction,
    /// No term before this one is both open and negative.
    next_supply: usize,
}

impl Levels {
    /// Runs `post`, with a planner for what it adds if the terms are many.
    pub fn plan<const LEARN: bool, T>(
        engine: &mut Engine<LEARN>,
        guard: BoolVar,
        terms: impl ExactSizeIterator<Item = Term>,
        (limit, window): (IntVar, Period),
        post: impl FnOnce(&mut Engine<LEARN>) -> T,
    ) -> T {
        if !engine.is_large(terms.len()) {
            return post(engine);
        }
        // Fixed terms are booked first, since they are what makes room for the others.
        let mut terms: Vec<_> = terms.collect();
        terms.sort_by_key(|term| (!engine.is_fixed(term.period.from), engine.min(term.height) > 0));
        let items = Vec::from_iter(terms.iter().map(|term| [term.period.from, term.period.present.as_int()]));
        engine.planned(
            guard,
            Self { terms, limit, window, placed: StepFunction::default(), next_supply: 0 },
            items,
            post,
        )
    }

    /// The first time in `from..<to` at which `height` does not fit.
    fn overload(&self, cx: &Bounds, (from, to): (i64, i64), height: i64) -> Option<i64> {
        let (opens, closes) = self.window.core(cx);
        let first = self.placed.first(from.max(opens), cx.max(self.limit) - height, true);
        first.filter(|&time| height > 0 && time < to.min(closes))
    }
}

impl Planner for Levels {
    fn clear(&mut self, _: &Bounds) {
        (self.placed, self.next_supply) = Default::default();
    }

    fn book(&mut self, cx: &Bounds, item: usize) -> Booking {
        let Term { period, height } = self.terms[item];
        if cx.is_false(period.present) {
            return Booking::Done;
        }
        if !cx.is_true(period.present) || !cx.is_fixed(period.from) {
            return Booking::Open;
        }
        let ((from, to), height) = (period.core(cx), cx.min(height));
        let fits = self.overload(cx, (from, to), height).is_none();
        if from < to {
            self.placed.add(from, height);
            if to < FOREVER {
                self.placed.add(to, -height);
            }
        }
        if fits { Booking::Done } else { Booking::Clash }
    }

    fn advise(&mut self, cx: &Bounds, item: usize, part: usize, trial: Trial) -> Advice {
        let Term { period, height } = self.terms[item];
        let (is_step, height) = (cx.min(period.to) == FOREVER, cx.min(height));
        let end = trial.value.saturating_add(cx.min(period.length).max(trial.length)).max(cx.min(period.to));
        let Some(time) = self.overload(cx, (trial.value, end), height).filter(|_| part == 0) else {
            return Advice::Fits;
        };
        let room = cx.max(self.limit) - height;
        let time = self.placed.last_above(room).filter(|_| is_step).map_or(time, |last| last.max(time));
        let next = self.placed.first(time, room, false).unwrap_or(FOREVER).min(cx.min(self.window.to));
        if next < FOREVER {
            return if trial.falls { Advice::Stuck } else { Advice::Skip(next) };
        }
        let supplies = |term: &Term| {
            cx.min(term.height) < 0 && !cx.is_fixed(term.period.from) && !cx.is_false(term.period.present)
        };
        self.next_supply += self.terms[self.next_supply..].iter().take_while(|term| !supplies(term)).count();
        self.terms.get(self.next_supply).map_or(Advice::Stuck, |term| Advice::First(term.period.from))
    }
}
