//! `x == y` with holes passed on. Wide domains use two differences instead, which pass on only bounds.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use crate::support::{ones, window};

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
    if cx.max(x).max(cx.max(y)).abs_diff(cx.min(x).min(cx.min(y))) < MAX_WIDTH as u64 {
        for first in (cx.min(x).min(cx.min(y))..=cx.max(x).max(cx.max(y))).step_by(64) {
            let (of_x, of_y) = (window(cx, x, first), window(cx, y, first));
            for at in ones(of_x ^ of_y) {
                let (value, (from, to)) = (first + at as i64, if of_x >> at & 1 == 0 { (x, y) } else { (y, x) });
                cx.infer(to.is_not(value), [condition, from.is_not(value)])?;
            }
        }
    }
    Ok(())
}

/// Two true atoms that keep `x` and `y` from being equal, if their bounds or a fixed value show it.
#[inline(always)]
pub(crate) fn apart(cx: &impl Read, x: IntVar, y: IntVar) -> Option<[Atom; 2]> {
    let (x_min, x_max, y_min, y_max) = (cx.min(x), cx.max(x), cx.min(y), cx.max(y));
    if x_min == x_max && !cx.contains(y, x_min) && x_max >= y_min {
        Some([x.is(x_min), y.is_not(x_min)])
    } else if x_max < y_min {
        Some([x.at_most(x_max), y.at_least(x_max + 1)])
    } else if y_max < x_min {
        Some([y.at_most(y_max), x.at_least(y_max + 1)])
    } else {
        (y_min == y_max && !cx.contains(x, y_min)).then(|| [y.is(y_min), x.is_not(y_min)])
    }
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
