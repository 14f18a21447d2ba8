//! `result == |x|`: domain consistent while the result is narrow, and bounds consistent otherwise.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use super::{magnitude, post_shortcut};
use crate::equal::MAX_WIDTH;

/// `result == |x|`
pub fn post_absolute<const LEARN: bool>(engine: &mut Engine<LEARN>, result: IntVar, x: IntVar) -> Outcome {
    engine.set_min(result, 0)?;
    post_shortcut(engine, x, result)?;
    post_shortcut(engine, -x, result)?;
    engine.post(Absolute { result, x });
    Ok(())
}

#[derive(Scope)]
struct Absolute {
    result: IntVar,
    x: IntVar,
}

impl Constraint for Absolute {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.result) == s.value(self.x).abs()
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain(self.vars());
        cx.set_priority(Priority::Fast);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let Self { result, x } = *self;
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
        if cx.max(result) - cx.min(result) < MAX_WIDTH {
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
}
