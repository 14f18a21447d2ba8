//! `q == a div b`, truncated towards zero.
//!
//! For `a >= 0` and `b > 0` that is `q * b <= a < (q + 1) * b`. Negating `q` with either operand keeps the
//! equation, which gives the other signs.

use tenon_engine::{Engine, Statement};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Slopes;

use super::{at_least, at_most, ceiling_of, floor_of, magnitude, max, min, post_shortcut, sign};
use crate::support::facing;

/// `q == a div b`, and `b` is not 0.
pub fn post_quotient<const LEARN: bool>(engine: &mut Engine<LEARN>, q: IntVar, a: IntVar, b: IntVar) -> Outcome {
    engine.remove_value(b, 0)?;
    if engine.min(a) >= 0 {
        post_shortcut(engine, q, a)?;
    }
    engine.state(BoolVar::TRUE, || Statement::Quotient { result: q, x: a, y: b });
    engine.post(Quotient { q, a, b });
    Ok(())
}

#[derive(Scope)]
struct Quotient {
    q: IntVar,
    a: IntVar,
    b: IntVar,
}

/// What follows from the lower bounds of `q` and `a`, for a positive `b`.
fn raise(cx: &mut impl Domains, q: IntVar, a: IntVar, b: IntVar) -> Outcome {
    let positive = b.at_least(1);
    if cx.min(a) >= 0 {
        let bound = cx.min(a) / cx.max(b);
        let divisor = if bound == 0 { positive } else { ceiling_of(cx, b) };
        cx.infer(q.at_least(bound), [a.at_least(bound * cx.max(b)), divisor, positive])?;
        if cx.max(q) >= 0 {
            cx.infer(b.at_least(cx.min(a) / (cx.max(q) + 1) + 1), [floor_of(cx, a), ceiling_of(cx, q), positive])?;
        }
    } else {
        cx.infer(q.at_least(cx.min(a) / cx.min(b)), [floor_of(cx, a), floor_of(cx, b)])?;
    }
    if cx.min(q) > 0 {
        cx.infer(at_least(a, min(cx, q) * min(cx, b)), [floor_of(cx, q), floor_of(cx, b)])?;
        cx.infer(b.at_most(cx.max(a) / cx.min(q)), [ceiling_of(cx, a), floor_of(cx, q)])
    } else {
        cx.infer(at_least(a, (min(cx, q) - 1) * max(cx, b) + 1), [floor_of(cx, q), ceiling_of(cx, b), positive])
    }
}

impl Constraint for Quotient {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.a).checked_div(s.value(self.b)) == Some(s.value(self.q))
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range(self.vars());
        cx.set_priority(Priority::Fast);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let Self { q, a, b } = *self;
        if let Some(flip) = sign(cx, b) {
            let (q, b) = (facing(q, flip), facing(b, flip));
            raise(cx, q, a, b)?;
            return raise(cx, -q, -a, b);
        }
        let within = |x: IntVar, most: i64| [x.at_most(most), x.at_least(-most)];
        let [most_q, most_a, most_b] = [q, a, b].map(|x| magnitude(cx, x));
        for flip in [false, true] {
            let (own_q, own_b) = (facing(q, flip), facing(b, flip));
            cx.infer(own_q.at_most(most_a), within(a, most_a))?;
            let bound = (i128::from(most_q) + 1) * i128::from(most_b) - 1;
            cx.infer(at_most(facing(a, flip), bound), within(q, most_q).into_iter().chain(within(b, most_b)))?;
            // A quotient other than 0 has the sign of `a * b`.
            if cx.min(own_q) > 0 {
                for (a, b) in [(a, own_b), (-a, -own_b)] {
                    let most = cx.max(a).max(0);
                    cx.infer(b.at_most(most), [own_q.at_least(1), a.at_most(most)])?;
                }
            }
        }
        Ok(())
    }

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        if let (Some(divisor), Some(flip)) = (cx.fixed(self.b), sign(cx, self.a)) {
            let (a, q) = (facing(self.a, flip), facing(self.q, flip));
            let (factor, premises) = (i128::from(divisor), [self.b.is(divisor), a.at_least(0)]);
            slopes.at_most([(factor, q), (-1, a)], 0, premises);
            slopes.at_most([(1, a), (-factor, q)], factor.abs() - 1, premises);
        }
    }
}
