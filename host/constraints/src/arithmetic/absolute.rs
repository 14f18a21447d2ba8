//! `result == |x|`: domain consistent while the result is narrow, and bounds consistent otherwise.

use tenon_engine::{Engine, Statement};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::{Dilemma, Slopes};

use super::{magnitude, post_shortcut};
use crate::equal::MAX_WIDTH;

/// `result == |x|`. Unless `holes_matter`, only bounds are narrowed.
pub fn post_absolute<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    result: IntVar,
    x: IntVar,
    holes_matter: bool,
) -> Outcome {
    engine.state(BoolVar::TRUE, || Statement::Absolute { result, x });
    engine.set_min(result, 0)?;
    post_shortcut(engine, x, result)?;
    post_shortcut(engine, -x, result)?;
    engine.post(Absolute { result, x, holes_matter });
    Ok(())
}

#[derive(Scope)]
struct Absolute {
    result: IntVar,
    x: IntVar,
    holes_matter: bool,
}

impl Constraint for Absolute {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.result) == s.value(self.x).abs()
    }

    fn post(&mut self, cx: &mut impl Post) {
        if self.holes_matter {
            cx.when_domain(self.vars())
        } else {
            cx.when_range(self.vars())
        }
        cx.set_priority(Priority::Fast);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let Self { result, x, holes_matter } = *self;
        for x in [x, -x] {
            let (low, high) = (cx.min(result), cx.max(result));
            cx.infer(x.at_most(high), [result.at_most(high)])?;
            if cx.min(x) > -low {
                cx.infer(x.at_least(low), [x.at_least(1 - low), result.at_least(low)])?;
            }
            let min = cx.min(x);
            cx.infer(result.at_least(min), [x.at_least(min)])?;
        }
        let most = magnitude(cx, x);
        cx.infer(result.at_most(most), [x.at_most(most), x.at_least(-most)])?;
        if holes_matter && cx.max(result) - cx.min(result) < MAX_WIDTH {
            // The values between the two signs are holes in `x`.
            let low = cx.min(result);
            for value in if low < MAX_WIDTH { (1 - low).max(cx.min(x))..low.min(cx.max(x)) } else { 0..0 } {
                cx.infer(x.is_not(value), [result.at_least(value.abs() + 1)])?;
            }
            for value in low..=cx.max(result) {
                if !cx.contains(result, value) {
                    [value, -value].iter().try_for_each(|&own| cx.infer(x.is_not(own), [result.is_not(value)]))?;
                } else if !cx.contains(x, value) && !cx.contains(x, -value) {
                    cx.infer(result.is_not(value), [x.is_not(value), x.is_not(-value)])?;
                }
            }
        }
        Ok(())
    }

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        match [self.x, -self.x].into_iter().find(|&x| cx.min(x) >= 0) {
            Some(x) => slopes.balance(&[(1, x), (-1, self.result)], &[x.at_least(0)]),
            None => slopes.after_one(-self.result, [self.x, -self.x], []),
        }
    }

    fn dilemmas(&self, cx: &impl Read, found: &mut Vec<Dilemma>) {
        if cx.min(self.x) < 0 && cx.max(self.x) > 0 {
            found.push(Dilemma { atoms: vec![self.x.at_least(0), self.x.at_most(0)], orders: Vec::new() });
        }
    }
}
