//! `z == x ^ e`, where it is monotone: for a base that is not negative, or a constant odd exponent.
//!
//! Roots and logarithms are found by bisection on [`power`], so they are exact.

use tenon_engine::{Engine, Statement};
use tenon_plugin::prelude::*;

use super::{at_least, at_most, ceiling_of, floor_of, max, min, post_shortcut};

/// `base ^ exponent` for an exponent that is not negative. It saturates far beyond any variable's values.
pub fn power(base: i64, exponent: i64) -> i128 {
    const HUGE: i128 = 1 << 100;
    let exponent = if exponent > 128 { 128 + exponent % 2 } else { exponent };
    i128::from(base).saturating_pow(exponent as u32).clamp(-HUGE, HUGE)
}

/// `z == x ^ e`. `e` is not negative, and either `x` is not or `e` is fixed and odd.
pub fn post_power<const LEARN: bool>(engine: &mut Engine<LEARN>, z: IntVar, x: IntVar, e: IntVar) -> Outcome {
    engine.state(BoolVar::TRUE, || Statement::Power { result: z, x, exponent: e });
    if engine.min(x) >= 0 {
        engine.set_min(z, 0)?;
        if engine.min(e) >= 1 {
            post_shortcut(engine, x, z)?;
        }
    }
    match engine.fixed(e) {
        Some(exponent @ 1..) => engine.post(Power { z, x, exponent }),
        _ => engine.post(Exponential { z, x, e }),
    }
    Ok(())
}

/// The lowest value of `x`'s range that passes a monotone test, or the one after the range.
fn first_passing(cx: &impl Read, x: IntVar, passes: impl Fn(i64) -> bool) -> i64 {
    let (mut low, mut high) = (cx.min(x), cx.max(x) + 1);
    if passes(low) {
        return low;
    }
    while low < high {
        let middle = low + (high - low) / 2;
        (low, high) = if passes(middle) { (low, middle) } else { (middle + 1, high) };
    }
    low
}

/// The highest value of `x`'s range that passes a monotone test, or the one before the range.
fn last_passing(cx: &impl Read, x: IntVar, passes: impl Fn(i64) -> bool) -> i64 {
    -first_passing(cx, -x, |value| passes(-value))
}

/// A constant positive exponent.
#[derive(Scope)]
struct Power {
    z: IntVar,
    x: IntVar,
    exponent: i64,
}

impl Constraint for Power {
    fn holds(&self, s: &impl Values) -> bool {
        power(s.value(self.x), self.exponent) == s.value(self.z).into()
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range(self.vars());
        cx.set_priority(Priority::Fast);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        for (z, x, sign) in [(self.z, self.x, 1), (-self.z, -self.x, -1)] {
            let raised = |value: i64| i128::from(sign) * power(sign * value, self.exponent);
            let root = first_passing(cx, x, |value| raised(value) >= min(cx, z));
            if root > cx.min(x) {
                cx.infer(x.at_least(root), [at_least(z, raised(root - 1) + 1)])?;
            }
            cx.infer(at_least(z, raised(cx.min(x))), [floor_of(cx, x)])?;
        }
        Ok(())
    }
}

/// A variable exponent. The power grows with both operands, except that `0 ^ 0` is 1.
#[derive(Scope)]
struct Exponential {
    z: IntVar,
    x: IntVar,
    e: IntVar,
}

impl Constraint for Exponential {
    fn holds(&self, s: &impl Values) -> bool {
        power(s.value(self.x), s.value(self.e)) == s.value(self.z).into()
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range(self.vars());
        cx.set_priority(Priority::Fast);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let Self { z, x, e } = *self;
        // The power is 0 exactly when the base is and the exponent is not.
        let zero = [x.at_most(0), e.at_least(1)];
        for (atom, other) in [(zero[0], zero[1]), (zero[1], zero[0])] {
            if cx.is_false(atom) {
                cx.infer(z.at_least(1), [!atom])?;
            } else if cx.is_true(atom) && cx.is_true(other) {
                cx.infer(z.at_most(0), zero)?;
            } else if cx.is_true(atom) && cx.min(z) > 0 {
                cx.infer(!other, [atom, z.at_least(1)])?;
            } else if cx.max(z) == 0 {
                cx.infer(atom, [z.at_most(0)])?;
            }
        }
        let ceiling = |x: i64, e: i64| power(x.max(1), e);
        cx.infer(at_most(z, ceiling(cx.max(x), cx.max(e))), [ceiling_of(cx, x), ceiling_of(cx, e)])?;
        let least = first_passing(cx, x, |base| ceiling(base, cx.max(e)) >= min(cx, z));
        if least > cx.min(x) {
            cx.infer(x.at_least(least), [floor_of(cx, z), ceiling_of(cx, e)])?;
        }
        let least = first_passing(cx, e, |exponent| ceiling(cx.max(x), exponent) >= min(cx, z));
        if least > cx.min(e) {
            cx.infer(e.at_least(least), [floor_of(cx, z), ceiling_of(cx, x)])?;
        }
        let floor = |x: i64, e: i64| if x == 0 { 0 } else { power(x, e) };
        cx.infer(at_least(z, floor(cx.min(x), cx.min(e))), [floor_of(cx, x), floor_of(cx, e)])?;
        let most = last_passing(cx, x, |base| floor(base, cx.min(e)) <= max(cx, z));
        cx.infer(x.at_most(most), [ceiling_of(cx, z), floor_of(cx, e)])?;
        let most = last_passing(cx, e, |exponent| floor(cx.min(x), exponent) <= max(cx, z));
        cx.infer(e.at_most(most), [ceiling_of(cx, z), floor_of(cx, x)])
    }
}
