//! The planner of sequences with transition times and of state functions: stretches of time that have a kind, and
//! keep a gap that depends on it.

use std::collections::BTreeMap;

use tenon_engine::{Advice, Booking, Planner, Trial};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Bounds;

use super::values::Runs;
use crate::scheduling::period::Period;
use crate::scheduling::timeline::Gaps;

/// What a period asks for.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// To be alone, as a member of a sequence with this type.
    Member(i64),
    /// This state, which it may share.
    State(IntVar),
    /// No state outside this inclusive range.
    Within(i64, i64),
}

/// Each item is a period with its kind.
pub struct Stretches {
    items: Vec<(Period, Kind)>,
    gaps: Gaps,
    widest: i64,
    /// From the start of each stretch to its end, and its type or state if that is known. They do not overlap.
    placed: BTreeMap<i64, (i64, Option<i64>)>,
    /// The moments at which only a range of states is allowed.
    bans: BTreeMap<(i64, i64), Runs>,
}

impl Stretches {
    /// `gaps` covers the types and the states.
    pub fn new(items: Vec<(Period, Kind)>, gaps: Gaps) -> Self {
        Self { items, widest: gaps.widest(), gaps, placed: BTreeMap::new(), bans: BTreeMap::new() }
    }

    /// The start and the presence of each item.
    pub fn parts(&self) -> Vec<[IntVar; 2]> {
        self.items.iter().map(|(period, _)| [period.from, period.present.as_int()]).collect()
    }

    fn label(cx: &Bounds, kind: Kind) -> Option<i64> {
        match kind {
            Kind::Member(kind) => Some(kind),
            Kind::State(state) => cx.fixed(state),
            Kind::Within(..) => None,
        }
    }

    /// If `from..<to` does not suit `kind`, a later start that may.
    fn obstacle(&self, cx: &Bounds, kind: Kind, (from, to): (i64, i64)) -> Option<i64> {
        let own = Self::label(cx, kind);
        let gap =
            |a: Option<i64>, b: Option<i64>| a.zip(b).and_then(|(a, b)| self.gaps.get(a, b)).unwrap_or(self.widest);
        let allows = |(low, high), state: Option<i64>| state.is_some_and(|state| (low..=high).contains(&state));
        let near = self.placed.range(..to.saturating_add(self.widest)).rev();
        let clashes =
            near.take_while(|(_, placed)| placed.0 + self.widest > from).filter_map(|(&start, &(end, other))| {
                let (after, before) = match kind {
                    Kind::State(_) if own.is_some() && own == other => return None,
                    Kind::Within(low, high) if allows((low, high), other) => return None,
                    Kind::Within(..) => (0, 0),
                    _ => (gap(other, own), gap(own, other)),
                };
                (end + after > from && to.saturating_add(before) > start).then_some(end + after)
            });
        let bans = self.bans.iter().filter(|ban| matches!(kind, Kind::State(_)) && !allows(*ban.0, own));
        clashes.chain(bans.filter_map(|(_, times)| Some(times.meeting(from, to - 1)?.1 + 1))).max()
    }
}

impl Planner for Stretches {
    fn clear(&mut self, _: &Bounds) {
        (self.placed, self.bans) = Default::default();
    }

    fn book(&mut self, cx: &Bounds, item: usize) -> Booking {
        let (period, kind) = self.items[item];
        if !cx.is_false(period.present) && (!cx.is_true(period.present) || !cx.is_fixed(period.from)) {
            return Booking::Open;
        }
        let (mut from, mut to) = period.core(cx);
        if from >= to {
            return Booking::Done;
        }
        if self.obstacle(cx, kind, (from, to)).is_some() {
            return Booking::Clash;
        }
        if let Kind::Within(low, high) = kind {
            self.bans.entry((low, high)).or_default().insert(from, to - 1);
            return Booking::Done;
        }
        // What it overlaps is in the same state.
        while let Some((&start, &(end, _))) = self.placed.range(..to).next_back().filter(|placed| placed.1.0 > from) {
            self.placed.remove(&start);
            (from, to) = (from.min(start), to.max(end));
        }
        self.placed.insert(from, (to, Self::label(cx, kind)));
        Booking::Done
    }

    fn advise(&mut self, cx: &Bounds, item: usize, part: usize, trial: Trial) -> Advice {
        let (period, kind) = self.items[item];
        let end = trial.value.saturating_add(cx.min(period.length).max(trial.length)).max(cx.min(period.to));
        match self.obstacle(cx, kind, (trial.value, end)).filter(|_| part == 0) {
            Some(_) if trial.falls => Advice::Stuck,
            Some(later) => Advice::Skip(later),
            None => Advice::Fits,
        }
    }
}
