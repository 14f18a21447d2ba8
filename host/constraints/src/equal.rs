//! `x == y` with holes passed on. Wide domains use two differences instead, which pass on only bounds.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

/// The widest domains that are compared value by value.
pub(crate) const MAX_WIDTH: i64 = 256;

pub(crate) fn is_worth_it(cx: &impl Read, x: IntVar, y: IntVar) -> bool {
    let common = cx.max(x).min(cx.max(y)) - cx.min(x).max(cx.min(y));
    common < MAX_WIDTH && [x, y].iter().any(|&x| cx.max(x) - cx.min(x) > 1)
}

pub(crate) fn post<const LEARN: bool>(engine: &mut Engine<LEARN>, guard: BoolVar, x: IntVar, y: IntVar) {
    engine.post(Equal { guard, x, y });
}

/// Leaves `x` and `y` the same domain, because `condition` is true. Holes are copied only between narrow ones.
pub(crate) fn unify(cx: &mut impl Domains, condition: Atom, x: IntVar, y: IntVar) -> Outcome {
    for (from, to) in [(x, y), (y, x)] {
        if let Some(value) = cx.fixed(from) {
            return cx.infer(to.is(value), [condition, from.is(value)]);
        }
    }
    for (from, to) in [(x, y), (y, x), (-x, -y), (-y, -x)] {
        let min = cx.min(from);
        cx.infer(to.at_least(min), [condition, from.at_least(min)])?;
    }
    // A bound that has just crossed a gap can leave one narrow and the other wide until the next call.
    if [x, y].iter().all(|&x| cx.max(x) - cx.min(x) < MAX_WIDTH) {
        for (from, to) in [(x, y), (y, x)] {
            let mut next = (cx.size(from) <= cx.max(from).abs_diff(cx.min(from))).then(|| cx.min(to));
            while let Some(value) = next {
                if !cx.contains(from, value) {
                    cx.infer(to.is_not(value), [condition, from.is_not(value)])?;
                }
                next = cx.next_value(to, value);
            }
        }
    }
    Ok(())
}

/// Two true atoms that keep `x` and `y` from being equal, if their bounds or a fixed value show it.
#[inline]
pub(crate) fn apart(cx: &impl Read, x: IntVar, y: IntVar) -> Option<[Atom; 2]> {
    [(x, y), (y, x)].into_iter().find_map(|(a, b)| {
        let (min, max) = (cx.min(a), cx.max(a));
        if max < cx.min(b) {
            Some([a.at_most(max), b.at_least(max + 1)])
        } else {
            (min == max && !cx.contains(b, min)).then(|| [a.is(min), b.is_not(min)])
        }
    })
}

#[derive(Scope)]
struct Equal {
    guard: BoolVar,
    x: IntVar,
    y: IntVar,
}

impl Constraint for Equal {
    fn holds(&self, s: &impl Values) -> bool {
        !s.truth(self.guard) || s.value(self.x) == s.value(self.y)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain(self.vars());
        cx.set_priority(Priority::Fast);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        if cx.is_true(self.guard) {
            return unify(cx, self.guard.atom(), self.x, self.y);
        }
        if cx.is_false(self.guard) {
            cx.sleep();
        }
        apart(cx, self.x, self.y).map_or(Ok(()), |reason| cx.infer(!self.guard, reason))
    }
}
