//! Interval variables, and the constraints that tie the times of two or more together.

use tenon_engine::{Engine, Link, Statement};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::{Slopes, Time};

use crate::linear::{self, Sum};
use crate::maximum::Reached;

/// An interval with the given inclusive ranges. Its size is its length.
pub fn new_interval<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    optional: bool,
    [start, end, length]: [(i64, i64); 3],
) -> Result<Interval, Fail> {
    let present = if optional { engine.new_bool() } else { BoolVar::TRUE };
    let meet = |a: (i64, i64), b: (i64, i64)| (a.0.max(b.0), a.1.min(b.1));
    let length = meet(length, (end.0 - start.1, end.1 - start.0));
    let start = meet(start, (end.0 - length.1, end.1.saturating_sub(length.0)));
    let end = meet(end, (start.0.saturating_add(length.0), start.1.saturating_add(length.1)));
    let possible = [start, end, length].iter().all(|range| range.0 <= range.1);
    if !possible {
        engine.impose(!present)?;
    }
    let [start, end, length] = if possible { [start, end, length] } else { [(0, 0); 3] };
    let is_rigid = length.0 == length.1;
    let start_var = engine.new_optional_var(start.0, start.1, present);
    let end = if is_rigid { start_var + length.0 } else { engine.new_optional_var(end.0, end.1, present) };
    // Ruling out the length of an optional interval makes it absent, which a constant could not do.
    let length_var =
        if is_rigid && !optional { length.0.into() } else { engine.new_optional_var(length.0, length.1, present) };
    let interval = Interval { present, start: start_var, end, length: length_var, size: length_var };
    if !is_rigid {
        // The graph refutes most cycles through a length sooner than the propagator's slopes would.
        post_precedence(engine, BoolVar::TRUE, (present, start_var + length.0), (present, end));
        post_precedence(engine, BoolVar::TRUE, (present, end), (present, start_var + length.1));
        engine.state(BoolVar::TRUE, || Statement::Linear {
            guard: present,
            terms: vec![(1, start_var), (1, length_var), (-1, end)],
            constant: 0,
            is_equal: true,
        });
        engine.post(Duration { interval });
    }
    Ok(interval)
}

/// `start + length == end`
#[derive(Scope)]
struct Duration {
    interval: Interval,
}

impl Constraint for Duration {
    fn holds(&self, s: &impl Values) -> bool {
        s.span(self.interval).is_none_or(|(start, end)| end - start == s.value(self.interval.length))
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range([self.interval.start, self.interval.end, self.interval.length]);
        cx.set_priority(Priority::Fast);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        for token in 0..6 {
            let [sum, a, b] = self.rule(token);
            cx.infer_lazily(sum.at_least(cx.min(a) + cx.min(b)), token)?;
        }
        Ok(())
    }

    fn explain(&self, past: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        let [sum, a, b] = self.rule(token);
        why.push(a.at_least(atom.as_min_of(sum).unwrap_or(i64::MAX) - past.min(b)));
        why.push_min(past, b);
    }

    fn slopes(&self, _: &impl Read, slopes: &mut Slopes) {
        slopes.balance(&[(1, self.interval.start), (1, self.interval.length), (-1, self.interval.end)], &[]);
    }
}

impl Duration {
    /// One of the six ways to read the equation as "the first is the sum of the other two".
    #[inline]
    fn rule(&self, token: u32) -> [IntVar; 3] {
        let Interval { start, end, length, .. } = self.interval;
        let rule = [[end, start, length], [start, end, -length], [length, end, -start]][token as usize / 2];
        if token.is_multiple_of(2) { rule } else { rule.map(|x| -x) }
    }
}

/// While `guard` is true, `from <= to` if both exist.
pub fn post_precedence<const LEARN: bool>(engine: &mut Engine<LEARN>, guard: BoolVar, from: Time, to: Time) {
    if engine.is_true(from.0) && engine.is_true(to.0) {
        engine.state(guard, || Statement::less_equal(from.1, to.1));
    }
    if guard == BoolVar::TRUE && engine.takes_links() {
        post_link(engine, from, to);
        post_link(engine, (to.0, -to.1), (from.0, -from.1));
    } else {
        engine.post(Precedence { guard, from, to });
    }
}

/// Half of a precedence: `from` pushes `to` once it is known to exist whenever `to` does.
pub fn post_link<const LEARN: bool>(engine: &mut Engine<LEARN>, from: Time, to: Time) {
    let guard = if from.0 == to.0 { BoolVar::TRUE } else { from.0 };
    engine.add_link(Link { from: from.1, to: to.1, guard, guard_implies_presence: false });
}

/// A precedence that the difference graph cannot hold.
struct Precedence {
    guard: BoolVar,
    from: Time,
    to: Time,
}

impl Scope for Precedence {
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        [self.guard, self.from.0, self.to.0].all_vars(test)
            && [self.from, self.to].iter().all(|time| test(time.1, time.0))
    }
}

impl Constraint for Precedence {
    fn holds(&self, s: &impl Values) -> bool {
        ![self.guard, self.from.0, self.to.0].iter().all(|&b| s.truth(b)) || s.value(self.from.1) <= s.value(self.to.1)
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let (guard, (a, from), (b, to)) = (self.guard.atom(), self.from, self.to);
        for (present, from, to) in [(a, from, to), (b, -to, -from)] {
            if cx.is_true(guard) && cx.is_true(present) {
                let min = cx.min(from);
                cx.infer(to.at_least(min), [guard, present.atom(), from.at_least(min)])?;
            }
        }
        let min = cx.min(from);
        if cx.is_true(a) && cx.is_true(b) && min > cx.max(to) {
            cx.infer(!guard, [a.atom(), b.atom(), from.at_least(min), to.at_most(min - 1)])?;
        }
        Ok(())
    }

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        let (guard, (a, from), (b, to)) = (self.guard, self.from, self.to);
        for (present, from, to) in [(a, from, to), (b, -to, -from)] {
            let present = if a == b { BoolVar::TRUE } else { present };
            if cx.is_true(guard) && cx.is_true(present) {
                slopes.after_one(to, [from], [guard.atom(), present.atom()]);
            }
        }
    }
}

/// `part` is absent unless `whole` is present, and then `outer >= inner`, which belong to the two.
fn post_within<const LEARN: bool>(engine: &mut Engine<LEARN>, part: BoolVar, inner: IntVar, outer: IntVar) {
    engine.add_link(Link { from: inner, to: outer, guard: part, guard_implies_presence: true });
    engine.add_link(Link { from: -outer, to: -inner, guard: BoolVar::TRUE, guard_implies_presence: false });
}

/// The view of `whole` is the largest of the views of the present `parts`.
fn post_hull<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    whole: Interval,
    parts: &[Interval],
    view: impl Fn(&Interval) -> IntVar,
) {
    parts.iter().for_each(|part| post_within(engine, part.present, view(part), view(&whole)));
    let items = parts.iter().map(|part| (part.present, view(part))).collect();
    engine.post(Reached { present: whole.present, result: view(&whole), items });
}

/// `whole` is present exactly if one of `parts` is, and covers those tightly. Only at the root.
pub fn post_span<const LEARN: bool>(engine: &mut Engine<LEARN>, whole: Interval, parts: &[Interval]) -> Outcome {
    parts.iter().try_for_each(|part| engine.add_clause([(!part.present).atom(), whole.present.atom()]))?;
    engine.add_clause(parts.iter().map(|part| part.present.atom()).chain([(!whole.present).atom()]))?;
    post_hull(engine, whole, parts, |a| a.end);
    post_hull(engine, whole, parts, |a| -a.start);
    Ok(())
}

/// As many `options` are present as `whole` is, and that one coincides with it. Only at the root.
pub fn post_alternative<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    whole: Interval,
    options: &[Interval],
) -> Outcome {
    engine.state(BoolVar::TRUE, || Statement::Alternative { whole, options: options.into() });
    post_span(engine, whole, options)?;
    let chosen = options.iter().map(|option| option.present);
    if options.len() <= 8 {
        for (index, a) in chosen.clone().enumerate() {
            chosen.clone().take(index).try_for_each(|b| engine.add_clause([(!a).atom(), (!b).atom()]))?;
        }
    } else {
        linear::post_at_most(engine, BoolVar::TRUE, Sum::of(chosen.map(BoolVar::as_int), 1.into()))?;
    }
    // With one part at most, the whole is its minimum as well as its maximum.
    post_hull(engine, whole, options, |a| a.start);
    post_hull(engine, whole, options, |a| -a.end);
    post_hull(engine, whole, options, |a| a.length);
    post_hull(engine, whole, options, |a| -a.length);
    Ok(())
}
