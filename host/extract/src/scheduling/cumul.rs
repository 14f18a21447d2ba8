//! Cumul functions: each bound goes to the time-table if it can, and else to the general profile.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use tenon_constraints::linear::Sum;
use tenon_constraints::scheduling::new_interval;
use tenon_constraints::scheduling::period::{FOREVER, Period};
use tenon_constraints::scheduling::profile::{self, Term};
use tenon_plugin::{BoolVar, Domains, IntVar, Read};

use super::claims::Claim;
use crate::{Extractor, Posted};
use tenon_model::{CumulPart, Extent, LIMIT, Point, Window};

/// The most terms of a reservoir whose events get a variable for the order of each pair.
const MAX_ORDERED: usize = 64;

impl<const LEARN: bool> Extractor<'_, LEARN> {
    pub(super) fn period(&self, window: Window) -> Period {
        match window {
            Window::Always => Period::ALWAYS,
            Window::Fixed(from, to) => Period::fixed(from, to),
            Window::During(interval) => self.interval(interval).into(),
        }
    }

    fn term(&self, part: &CumulPart, height: IntVar) -> Term {
        let period = match part.extent {
            Extent::Pulse(interval) => self.interval(interval).into(),
            Extent::StepAt(point, interval) => {
                let (present, time) = self.time((point, interval));
                Period::since(present, time)
            }
            Extent::Step(time) => Period::since(BoolVar::TRUE, time.into()),
        };
        Term { period, height: if part.negated { -height } else { height } }
    }

    /// Makes a pulse of what an interval takes at its start and gives back at its end. As two steps, the return
    /// would count as a supply for others, with nothing to say that it must have been taken first.
    fn join_steps(&self, parts: &[CumulPart], mut terms: Vec<Term>) -> Vec<Term> {
        let steps = |wanted| {
            parts.iter().enumerate().filter_map(move |(index, part)| match part.extent {
                Extent::StepAt(point, interval) if point == wanted => Some((interval, index)),
                _ => None,
            })
        };
        let (ends, mut spent): (FxHashMap<_, _>, _) = (steps(Point::End).collect(), FxHashSet::default());
        for (interval, start) in steps(Point::Start) {
            if let Some(&end) = ends.get(&interval)
                && let [Some(first), Some(second)] = [start, end].map(|index| self.engine.fixed(terms[index].height))
                && first.signum() * second.signum() < 0
            {
                let height = first.signum() * first.abs().min(second.abs());
                terms.push(Term { period: self.interval(interval).into(), height: height.into() });
                for (index, rest) in [(start, first - height), (end, second + height)] {
                    terms[index].height = rest.into();
                    spent.extend((rest == 0).then_some(index));
                }
            }
        }
        terms.into_iter().enumerate().filter(|(index, _)| !spent.contains(index)).map(|(_, term)| term).collect()
    }

    /// While `guard` is true, the truth of a cumul constraint is `positive`. `numbers` has the heights first.
    pub(super) fn cumul(
        &mut self,
        guard: BoolVar,
        (parts, window): (&[CumulPart], Window),
        numbers: &[IntVar],
        [low, high]: [Option<IntVar>; 2],
        positive: bool,
    ) -> Posted {
        let magnitude = |&x: &IntVar| i128::from(self.engine.max(x).max(self.engine.max(-x)));
        if numbers.iter().map(magnitude).sum::<i128>() > LIMIT.into() {
            return self.too_large();
        }
        let terms: Vec<_> = parts.iter().zip(numbers).map(|(part, &height)| self.term(part, height)).collect();
        let (steps, terms) = (terms.clone(), self.join_steps(parts, terms));
        let negated: Vec<_> = terms.iter().map(|term| Term { height: -term.height, ..*term }).collect();
        let plus = |terms: &[Term], height| [terms, &[Term { period: Period::ALWAYS, height }]].concat();
        // Each is a sum that must stay at or below 0 during a period.
        let mut limits = vec![(negated.clone(), Period::ALWAYS)];
        limits
            .extend(low.filter(|&low| self.engine.max(low) > 0).map(|low| (plus(&negated, low), self.period(window))));
        if let Some(high) = high {
            let is_required = positive && self.engine.is_true(guard);
            if !is_required || !self.time_table(parts, &steps, window, high)? {
                limits.push((plus(&terms, -high), self.period(window)));
            }
        }
        limits.retain(|(terms, _)| terms.iter().any(|term| self.engine.max(term.height) > 0));
        if !positive {
            let claims =
                limits.iter().map(|(terms, window)| self.limit_claim(terms, *window)).collect::<Posted<_>>()?;
            return self.claim(guard, Claim::All(claims), false);
        }
        for (terms, window) in limits {
            // That a consumer waits for a producer is a choice of order, which the search learns about best if it
            // has a variable from the start.
            let supplies = |term: &Term| self.engine.min(term.height) < 0 && !self.engine.is_fixed(term.period.from);
            if terms.len() <= MAX_ORDERED && terms.iter().any(supplies) {
                let claim = self.limit_claim(&terms, window)?;
                self.claim(guard, claim, true)?;
            }
            profile::post(self.engine, guard, terms, window);
        }
        Ok(())
    }

    /// Posts an upper bound as a capacity, if the function is pulses and constant steps. What the steps take,
    /// and what a window takes compared with other times, becomes fixed intervals.
    fn time_table(&mut self, parts: &[CumulPart], terms: &[Term], window: Window, high: IntVar) -> Posted<bool> {
        let (from, to) = match window {
            Window::Always => (-FOREVER, FOREVER),
            Window::Fixed(from, to) if from >= to => return Ok(true),
            Window::Fixed(from, to) if self.engine.is_fixed(high) => (from, to),
            _ => return Ok(false),
        };
        let mut users = Vec::new();
        let mut changes = BTreeMap::from([-FOREVER, from, to, FOREVER].map(|time| (time, 0)));
        for (part, &Term { height, .. }) in parts.iter().zip(terms) {
            match (part.extent, self.engine.fixed(height)) {
                (Extent::Pulse(interval), _) if self.engine.min(height) >= 0 => users.push((interval.index(), height)),
                (Extent::Step(time), Some(height)) => *changes.entry(time).or_default() += height,
                _ => return Ok(false),
            }
        }
        let intervals = || users.iter().map(|user| self.mapping.intervals[user.0]);
        let first = intervals().map(|a| self.engine.min(a.start)).min().unwrap_or(0);
        let last = intervals().map(|a| self.engine.max(a.end)).max().unwrap_or(0);
        // A level this low leaves room for all the pulses at once.
        let harmless = self.engine.min(high) - users.iter().map(|user| self.engine.max(user.1)).sum::<i64>();
        let (mut level, mut levels) = (0, Vec::new());
        for ((&since, change), &until) in changes.iter().zip(changes.keys().skip(1)) {
            level += change;
            let applies = from <= since && until <= to;
            if applies {
                self.engine.set_min(high, level)?;
            }
            if since.max(first) < until.min(last) {
                levels.push((since.max(first), until.min(last), if applies { level } else { harmless }));
            }
        }
        let Some(lowest) = levels.iter().map(|stretch| stretch.2).min() else { return Ok(true) };
        for (from, to, level) in levels.into_iter().filter(|stretch| stretch.2 > lowest) {
            users.push((self.mapping.intervals.len(), (level - lowest).into()));
            let fixture = new_interval(self.engine, false, [from, to, to - from].map(|value| (value, value)))?;
            self.mapping.intervals.push(fixture);
            self.mapping.fixtures += 1;
        }
        self.cumulative(users, high - lowest)?;
        Ok(true)
    }

    /// The terms add up to at most 0 when the window opens, and whenever one of them rises within it.
    fn limit_claim(&mut self, terms: &[Term], window: Period) -> Posted<Claim> {
        let mut moments = vec![(window.present, window.from)];
        for &Term { period, height } in terms {
            moments.extend((self.engine.max(height) > 0).then_some((period.present, period.from)));
            moments.extend((self.engine.min(height) < 0).then_some((period.present, period.to)));
        }
        moments.sort_unstable();
        moments.dedup();
        let mut claims = Vec::new();
        for (exists, moment) in moments {
            let moment = self.plain(moment)?;
            let applies = self.contains(window, moment)?;
            if self.engine.is_false(applies) {
                continue;
            }
            let mut level = Sum::default();
            for &Term { period, height } in terms {
                let counts = self.contains(period, moment)?;
                level.terms.push(match self.engine.fixed(height) {
                    Some(height) => (height.into(), counts.as_int()),
                    None => (1, self.guarded_copy(height, counts, (-LIMIT, LIMIT), 0)?),
                });
            }
            claims.push(Claim::AtMost(level).given([exists, applies]));
        }
        Ok(Claim::All(claims))
    }

    /// A variable that is true exactly when `moment` is in `period`.
    fn contains(&mut self, period: Period, moment: IntVar) -> Posted<BoolVar> {
        let (from, to) = (self.plain(period.from)?, self.plain(period.to)?);
        let (begun, over) = (self.is_less_equal(from, moment)?, self.is_less_equal(to, moment)?);
        self.all([period.present, begun, !over].map(BoolVar::atom))
    }
}
