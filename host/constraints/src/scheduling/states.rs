//! A state function, without a variable for each pair of its uses.
//!
//! Two uses that cannot share a state keep apart by the transition time, so one that cannot come before the other
//! follows it. Two that can do neither get the same state. The pairs that this applies to are found by sorting the
//! times that the uses cover wherever they go, as in time-tabling.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Dilemma;

use super::period::Period;
use super::timeline::Gaps;
use crate::planning::{Kind, Stretches};
use crate::support::Obstacles;

/// What a period asks of the function.
#[derive(Clone, Copy, Debug)]
pub enum Demand {
    /// To stay in this state. It is one that the transitions have, unless the period is empty.
    Equal(IntVar),
    /// To be in no state outside this inclusive range.
    Within(i64, i64),
}

/// Some course of the function meets all `uses`.
pub fn post<const LEARN: bool>(engine: &mut Engine<LEARN>, uses: Vec<(Period, Demand)>, transitions: Gaps) {
    let kind = |demand| match demand {
        Demand::Equal(state) => Kind::State(state),
        Demand::Within(low, high) => Kind::Within(low, high),
    };
    let planner =
        Stretches::new(uses.iter().map(|&(period, demand)| (period, kind(demand))).collect(), transitions.clone());
    let (periods, demands): (_, Vec<_>) = uses.into_iter().unzip();
    let states =
        demands.iter().filter_map(|demand| if let Demand::Equal(state) = demand { Some(*state) } else { None });
    let (states, widest, parts) = (states.collect(), transitions.widest(), planner.parts());
    let constraint = States { periods, states, demands, transitions, widest, cores: Obstacles::default() };
    engine.planned(BoolVar::TRUE, planner, parts, |engine| engine.post(constraint));
}

#[derive(Scope)]
struct States {
    periods: Vec<Period>,
    /// The variables of the demands.
    states: Vec<IntVar>,
    #[state]
    demands: Vec<Demand>,
    #[state]
    transitions: Gaps,
    widest: i64,
    /// From the latest start to the earliest end of each use that surely has a moment.
    #[state]
    cores: Obstacles,
}

/// Two uses cannot overlap.
#[derive(Clone, Copy)]
struct Conflict {
    /// The least time from the first to the second, and from the second to the first.
    gaps: [i64; 2],
    reason: [Atom; 2],
}

fn has_moment(cx: &impl Read, period: Period) -> bool {
    cx.is_true(period.present) && cx.min(period.length) > 0
}

impl States {
    fn conflict(&self, cx: &impl Read, a: usize, b: usize) -> Option<Conflict> {
        let at_once = |reason| Some(Conflict { gaps: [0; 2], reason });
        match (self.demands[a], self.demands[b]) {
            (Demand::Equal(x), Demand::Equal(y)) => match (cx.fixed(x), cx.fixed(y)) {
                (Some(from), Some(to)) if from == to => None,
                (Some(from), Some(to)) => {
                    let gaps = [(from, to), (to, from)].map(|(a, b)| self.transitions.get(a, b).unwrap_or(0));
                    Some(Conflict { gaps, reason: [x.is(from), y.is(to)] })
                }
                (Some(state), None) if !cx.contains(y, state) => at_once([x.is(state), y.is_not(state)]),
                (None, Some(state)) if !cx.contains(x, state) => at_once([y.is(state), x.is_not(state)]),
                _ => None,
            },
            (Demand::Equal(x), Demand::Within(low, high)) | (Demand::Within(low, high), Demand::Equal(x)) => {
                let ways = [if low > high { Atom::TRUE } else { x.at_most(low - 1) }, x.at_least(high + 1)];
                at_once([ways.into_iter().find(|&way| cx.is_true(way))?, Atom::TRUE])
            }
            (Demand::Within(..), Demand::Within(..)) => None,
        }
    }

    /// Narrows `b` by `a`, which has a moment.
    fn separate(&self, cx: &mut impl Domains, a: usize, b: usize) -> Outcome {
        let (x, y) = (self.periods[a], self.periods[b]);
        let exists = [x.present.atom(), x.length.at_least(1)];
        let Some(Conflict { gaps, reason }) = self.conflict(cx, a, b) else { return self.share(cx, a, b) };
        // Starting before `to` and ending after `from`, it would come too near.
        let (from, to) = (cx.max(x.from) - gaps[1], cx.min(x.to) + gaps[0]);
        let why = [reason, exists, [x.from.at_most(from + gaps[1]), x.to.at_least(to - gaps[0])]].into_iter().flatten();
        if cx.min(y.length) <= 0 {
            let is_near = cx.max(y.from) < to && cx.min(y.to) > from;
            let near = [y.from.at_most(to - 1), y.to.at_least(from + 1)];
            return if is_near { cx.infer(y.length.at_most(0), why.chain(near)) } else { Ok(()) };
        }
        for (start, end, from, to) in [(y.from, y.to, from, to), (-y.to, -y.from, -to, -from)] {
            // A constant cannot express absence. The other end is a variable then.
            if cx.min(end) > from && (y.present == BoolVar::TRUE || !start.shares_variable(0.into())) {
                cx.infer(start.at_least(to), why.clone().chain([end.at_least(from + 1), y.length.at_least(1)]))?;
            }
        }
        Ok(())
    }

    /// Gives `b` a state that `a` allows, if the two must overlap.
    fn share(&self, cx: &mut impl Domains, a: usize, b: usize) -> Outcome {
        let (x, y) = (self.periods[a], self.periods[b]);
        let Demand::Equal(state) = self.demands[b] else { return Ok(()) };
        if !has_moment(cx, y) || cx.min(x.to) <= cx.max(y.from) || cx.min(y.to) <= cx.max(x.from) {
            return Ok(());
        }
        let deductions = match self.demands[a] {
            Demand::Equal(own) => {
                [(state, own), (-state, -own)].map(|(x, own)| (x.at_least(cx.min(own)), own.at_least(cx.min(own))))
            }
            Demand::Within(low, high) => [state.at_least(low), state.at_most(high)].map(|atom| (atom, Atom::TRUE)),
        };
        deductions.into_iter().try_for_each(|(atom, premise)| {
            cx.infer_with(atom, |cx, why| {
                why.push(premise);
                for (first, second) in [(x, y), (y, x)] {
                    let latest = cx.max(second.from);
                    why.extend([first.present.atom(), first.length.at_least(1)]);
                    why.extend([first.to.at_least(latest + 1), second.from.at_most(latest)]);
                }
            })
        })
    }

    /// The pairs of uses that conflict and come too near with everything at its lowest.
    fn clashes(&self, cx: &impl Read, mut found: impl FnMut(usize, usize, Conflict)) {
        let span = |index: usize| (cx.min(self.periods[index].from), cx.min(self.periods[index].to));
        let uses = || (0..self.periods.len()).filter(|&index| has_moment(cx, self.periods[index]));
        let mut spans = Obstacles::default();
        spans.fill(uses().map(|index| (span(index).0, span(index).1, index)));
        for (b, (from, to)) in uses().map(|index| (index, span(index))) {
            let too_near = |a: usize| {
                let conflict = self.conflict(cx, a, b).filter(|_| a != b)?;
                (span(a).1 + conflict.gaps[0] > from && to + conflict.gaps[1] > span(a).0).then_some((a, conflict))
            };
            if let Some((a, conflict)) = spans.near(from - self.widest, to + self.widest).find_map(too_near) {
                found(a, b, conflict);
            }
        }
    }
}

impl Constraint for States {
    fn holds(&self, s: &impl Values) -> bool {
        let mut holds = true;
        self.clashes(s, |_, _, _| holds = false);
        holds
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range(self.vars());
        cx.set_priority(Priority::Slow);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let certain = self.periods.iter().zip(0..).filter(|&(&period, _)| has_moment(cx, period));
        self.cores.fill(certain.map(|(period, index)| (cx.max(period.from), cx.min(period.to), index)));
        for (b, &period) in self.periods.iter().enumerate() {
            let limits = [(cx.min(period.from), cx.min(period.to)), (cx.max(period.from), cx.max(period.to))];
            let count = if cx.is_false(period.present) { 0 } else { 1 + usize::from(limits[0] != limits[1]) };
            for (from, to) in limits.into_iter().take(count) {
                let near = self.cores.near(from - self.widest, to + self.widest);
                cx.spend(1 + near.len() / 4);
                near.filter(|&a| a != b).try_for_each(|a| self.separate(cx, a, b))?;
            }
        }
        Ok(())
    }

    fn dilemmas(&self, cx: &impl Read, found: &mut Vec<Dilemma>) {
        self.clashes(cx, |a, b, Conflict { gaps, reason }| {
            let (x, y) = (self.periods[a], self.periods[b]);
            let before = |x: Period, gap, y: Period| [(x.present, x.to + gap), (y.present, y.from)];
            let mut orders = vec![before(x, gaps[0], y), before(y, gaps[1], x)];
            orders.extend([x, y].map(|period| before(period, 0, period)));
            let atoms = reason.into_iter().chain([x.present.atom(), y.present.atom()]).map(|atom| !atom).collect();
            found.push(Dilemma { atoms, orders });
        });
    }
}
