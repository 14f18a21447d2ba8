//! A sum of pulses and steps of any sign that stays at or below zero during a window.
//!
//! A capacity is one more term, and a lower bound is the same constraint on the negated terms. The lowest
//! possible profile counts a positive term where it must be and a negative one wherever it may be. A positive
//! term then keeps out of the stretches that it would overload, and a negative one must cover those that are
//! overloaded without it. The window keeps out of those that are overloaded as they are. Each deduction passes
//! a whole stretch, and its reason names as little time as it can.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::{Dilemma, Slopes};

use super::load::Load;
use super::patience::{Patience, Slack};
use super::period::{FOREVER, Period};
use crate::planning::Levels;

/// A function that is `height` during `period`, and 0 at other times.
#[derive(Clone, Copy, Debug, Scope)]
pub struct Term {
    /// When.
    pub period: Period,
    /// How much.
    pub height: IntVar,
}

/// While `guard` is true, the terms add up to at most 0 throughout `window`. The magnitudes of the heights add
/// up to less than 2^62.
pub fn post<const LEARN: bool>(engine: &mut Engine<LEARN>, guard: BoolVar, terms: Vec<Term>, window: Period) {
    let may_be_negative = terms.iter().map(|term| engine.min(term.height) < 0).collect();
    let (parts, events, stretches, patience) = Default::default();
    let profile = Profile { terms: terms.clone(), window, may_be_negative, parts, events, stretches, patience };
    Levels::plan(engine, guard, terms.into_iter(), (0.into(), window), |engine| engine.post_if(guard, profile));
}

#[derive(Scope)]
struct Profile {
    terms: Vec<Term>,
    window: Period,
    may_be_negative: Vec<bool>,
    /// What each term adds to the lowest profile.
    #[state]
    parts: Vec<Stretch>,
    #[state]
    events: Vec<(i64, i64)>,
    /// The lowest profile over all time. No part begins or ends inside a stretch.
    #[state]
    stretches: Vec<Stretch>,
    #[state]
    patience: Patience,
}

#[derive(Clone, Copy)]
struct Stretch {
    from: i64,
    to: i64,
    height: i64,
}

impl Stretch {
    fn covers(self, (from, to): (i64, i64)) -> bool {
        self.from <= from && to <= self.to
    }
}

const NO_TERM: usize = usize::MAX;

/// The rounds in which the engine has had several chances to find a cycle.
const PATIENCE: usize = 4096;

impl Profile {
    fn build(&mut self, cx: &impl Read) {
        self.parts.clear();
        self.events.clear();
        self.events.extend([(-FOREVER, 0), (FOREVER, 0)]);
        for &Term { period, height } in &self.terms {
            let height = cx.min(height);
            let may_lower = height < 0 && !cx.is_false(period.present);
            let (from, to) = if may_lower { (cx.min(period.from), cx.max(period.to)) } else { period.core(cx) };
            // An empty part of a negative term still splits a stretch, so that it lies to one side of each.
            if from < to || may_lower {
                self.events.extend([(from, height), (to.max(from), -height)]);
            }
            self.parts.push(Stretch { from, to, height });
        }
        self.events.sort_unstable_by_key(|event| event.0);
        self.stretches.clear();
        let mut height = 0;
        for pair in self.events.windows(2) {
            height += pair[0].1;
            if pair[0].0 < pair[1].0 {
                self.stretches.push(Stretch { from: pair[0].0, to: pair[1].0, height });
            }
        }
    }

    /// Why the terms other than `except` are, throughout `span`, no lower than the profile has them less `spare`.
    fn explain_level(&self, cx: &impl Read, span: (i64, i64), except: usize, mut spare: i64, why: &mut Reason) {
        for (index, (&Term { period, height }, part)) in self.terms.iter().zip(&self.parts).enumerate() {
            if index == except {
                continue;
            }
            if part.covers(span) && part.height < 0 {
                why.push(height.at_least(part.height));
            } else if part.covers(span) && part.height > spare {
                why.push(height.at_least(part.height));
                why.extend(period.covers(span));
            } else if part.height >= 0 {
                spare -= if part.covers(span) { part.height } else { 0 };
                why.extend(self.may_be_negative[index].then(|| height.at_least(0)));
            } else if cx.min(period.from) >= span.1 {
                why.push(period.from.at_least(span.1));
            } else if cx.max(period.to) <= span.0 {
                why.push(period.to.at_most(span.0));
            } else {
                why.push(!period.present);
            }
        }
    }

    /// As `explain_level`, and why the constraint applies to `span`.
    fn explain_limit(&self, cx: &impl Read, span: (i64, i64), except: usize, spare: i64, why: &mut Reason) {
        why.extend(self.window.covers(span));
        self.explain_level(cx, span, except, spare, why);
    }

    /// The stretches that meet `from..<to`, cut to fit.
    fn within(&self, (from, to): (i64, i64)) -> impl DoubleEndedIterator<Item = Stretch> + Clone {
        let first = self.stretches.partition_point(|stretch| stretch.to <= from);
        let end = if from < to { self.stretches.partition_point(|stretch| stretch.from < to) } else { first };
        let cut = move |stretch: &Stretch| Stretch { from: stretch.from.max(from), to: stretch.to.min(to), ..*stretch };
        self.stretches[first..end].iter().map(cut)
    }

    fn move_window(&self, cx: &mut impl Domains) -> Outcome {
        let reach = (cx.min(self.window.from), cx.max(self.window.to));
        both_ways(self.within(reach).filter(|stretch| stretch.height > 0)).try_for_each(|(stretch, backwards)| {
            self.window.keep_out(cx, (stretch.from, stretch.to), backwards, |cx, span, why| {
                self.explain_level(cx, span, NO_TERM, stretch.height - 1, why);
            })
        })
    }

    /// Narrows a term by the stretches of `core`, the part of the window that is certain.
    fn narrow(&self, cx: &mut impl Domains, index: usize, core: (i64, i64)) -> Outcome {
        let (Term { period, height }, part) = (self.terms[index], self.parts[index]);
        if cx.is_true(period.present) && cx.is_fixed(period.from) && cx.is_fixed(period.to) {
            return Ok(());
        }
        let reach = self.within((core.0.max(cx.min(period.from)), core.1.min(cx.max(period.to))));
        cx.spend(reach.size_hint().0.saturating_sub(256) / 4);
        if part.height > 0 {
            let too_high = |stretch: &Stretch| stretch.height + part.height > 0;
            let blocked = reach.filter(too_high).filter(|stretch| !part.covers((stretch.from, stretch.to)));
            for (stretch, backwards) in both_ways(blocked) {
                period.keep_out(cx, (stretch.from, stretch.to), backwards, |cx, span, why| {
                    why.push(height.at_least(part.height));
                    self.explain_limit(cx, span, index, stretch.height + part.height - 1, why);
                })?;
            }
        } else if part.height < 0 {
            let mut needy = reach.filter(|stretch| stretch.height - part.height > 0);
            if let Some(first) = needy.next() {
                let last = needy.next_back().unwrap_or(first);
                for (stretch, moment) in [(first, first.from), (last, last.to - 1)] {
                    let (span, spare) = ((moment, moment + 1), stretch.height - part.height - 1);
                    for atom in period.covers(span) {
                        cx.infer_with(atom, |cx, why| self.explain_limit(cx, span, index, spare, why))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Lowers the height of a term to what fits where it must be.
    fn limit_height(&self, cx: &mut impl Domains, index: usize, core: (i64, i64)) -> Outcome {
        let (Term { period, height }, part) = (self.terms[index], self.parts[index]);
        let (from, to) = period.core(cx);
        let certain = self.within((core.0.max(from).max(part.from), core.1.min(to).min(part.to)));
        let Some(peak) = certain.max_by_key(|stretch| stretch.height) else { return Ok(()) };
        let span = (peak.from, peak.from + 1);
        cx.infer_with(height.at_most(part.height - peak.height), |cx, why| {
            why.extend(period.covers(span));
            self.explain_limit(cx, span, index, 0, why);
        })
    }

    fn slack(&self, cx: &impl Read) -> Slack {
        let periods = self.terms.iter().map(|term| term.period).chain([self.window]);
        Slack::of(cx, periods.flat_map(|period| [period.present.as_int(), period.from, period.to]))
    }
}

/// The stretches in order, and then in reverse with a flag that says so.
fn both_ways(stretches: impl DoubleEndedIterator<Item = Stretch> + Clone) -> impl Iterator<Item = (Stretch, bool)> {
    stretches.clone().map(|stretch| (stretch, false)).chain(stretches.rev().map(|stretch| (stretch, true)))
}

impl Constraint for Profile {
    fn holds(&self, s: &impl Values) -> bool {
        let level = |time| -> i64 {
            self.terms.iter().filter(|term| term.period.contains(s, time)).map(|term| s.value(term.height)).sum()
        };
        let changes = self.terms.iter().flat_map(|term| [term.period.from, term.period.to]);
        changes
            .chain([self.window.from])
            .map(|x| s.value(x))
            .all(|time| !self.window.contains(s, time) || level(time) <= 0)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range(self.terms.iter().flat_map(|term| term.period.vars()).chain(self.window.vars()));
        cx.when_min(self.terms.iter().map(|term| term.height));
        cx.set_priority(Priority::Slow);
        self.patience = Patience::new(cx);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        self.build(cx);
        let core = self.window.core(cx);
        let peak = self.within(core).max_by_key(|stretch| stretch.height);
        if let Some(peak) = peak.filter(|peak| peak.height > 0) {
            let span = (peak.from, peak.from + 1);
            return cx.infer_with(Atom::FALSE, |cx, why| self.explain_limit(cx, span, NO_TERM, peak.height - 1, why));
        }
        let before = self.slack(cx);
        // A slope follows one choice of suppliers, so a cycle that keeps changing them is left to the search.
        let moves_times = self.patience.rounds(cx, before) < PATIENCE + 4 * self.terms.len();
        if moves_times {
            self.move_window(cx)?;
        }
        for (index, &Term { period, height }) in self.terms.iter().enumerate() {
            let Some(peak) = peak.filter(|_| !cx.is_false(period.present)) else { continue };
            if moves_times && peak.height + self.parts[index].height.abs() > 0 {
                self.narrow(cx, index, core)?;
            }
            if !cx.is_fixed(height) && cx.max(height) > self.parts[index].height - peak.height {
                self.limit_height(cx, index, core)?;
            }
        }
        self.patience.note(cx, before, self.slack(cx));
        Ok(())
    }

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        Load { terms: &self.terms, window: self.window }.slopes(cx, slopes);
    }

    fn dilemmas(&self, cx: &impl Read, found: &mut Vec<Dilemma>) {
        Load { terms: &self.terms, window: self.window }.dilemmas(cx, found);
    }
}
