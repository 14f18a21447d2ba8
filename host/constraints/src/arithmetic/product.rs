//! `z == x * y`.
//!
//! Once the signs of the factors are known, each bound follows from two others. Before that, the bounds
//! come from the corners of the box, and a reason names both bounds of the other two variables.

use tenon_engine::{Engine, Statement};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Slopes;

use super::{at_least, at_most, max, min, post_shortcut, sign};
use crate::support::facing;

/// The lowest and the highest product.
pub fn product_bounds(cx: &impl Read, x: IntVar, y: IntVar) -> (i128, i128) {
    let [a, b, c, d] =
        [min(cx, x) * min(cx, y), min(cx, x) * max(cx, y), max(cx, x) * min(cx, y), max(cx, x) * max(cx, y)];
    (a.min(b).min(c).min(d), a.max(b).max(c).max(d))
}

/// `z == x * y`
pub fn post_product<const LEARN: bool>(engine: &mut Engine<LEARN>, z: IntVar, x: IntVar, y: IntVar) -> Outcome {
    for (x, y) in [(x, y), (y, x)] {
        if engine.min(x) >= 0 && engine.min(y) >= 1 {
            post_shortcut(engine, x, z)?;
        }
    }
    engine.state(BoolVar::TRUE, || Statement::Product { result: z, x, y });
    engine.post(Product { z, x, y });
    Ok(())
}

#[derive(Scope)]
struct Product {
    z: IntVar,
    x: IntVar,
    y: IntVar,
}

/// Neither factor is negative. Divisions are made only where a multiplication shows that they will prune.
fn narrow_natural(cx: &mut impl Domains, z: IntVar, x: IntVar, y: IntVar) -> Outcome {
    let (a, b) = (cx.min(x), cx.min(y));
    let (a, b) = if a == 0 || b == 0 { (0, 0) } else { (a, b) };
    cx.infer(at_least(z, i128::from(a) * i128::from(b)), [x.at_least(a), y.at_least(b)])?;
    for (x, y) in [(x, y), (y, x)] {
        if cx.max(x) == 0 {
            return cx.infer(z.at_most(0), [x.at_most(0), y.at_least(0)]);
        }
    }
    cx.infer(at_most(z, max(cx, x) * max(cx, y)), [x.at_most(cx.max(x)), y.at_most(cx.max(y)), x.at_least(0)])?;
    for (x, y) in [(x, y), (y, x)] {
        // Each reason asks of `z` only as much as the rounding needs.
        if min(cx, x) * max(cx, y) < min(cx, z) && cx.max(y) > 0 {
            let (most, below) = (cx.max(y), (cx.min(z) - 1) / cx.max(y));
            cx.infer(x.at_least(below + 1), [z.at_least(below * most + 1), y.at_most(most), y.at_least(0)])?;
        }
        if max(cx, x) * min(cx, y) > max(cx, z) {
            let (least, bound) = (cx.min(y), cx.max(z) / cx.min(y));
            cx.infer(x.at_most(bound), [z.at_most((bound + 1) * least - 1), y.at_least(least)])?;
        }
    }
    Ok(())
}

/// Bounds `x` by the quotients of `z` and the positive and the negative values of `y`.
fn divide(cx: &mut impl Domains, z: IntVar, x: IntVar, y: IntVar) -> Outcome {
    if cx.contains(y, 0) {
        return Ok(());
    }
    for (z, x) in [(z, x), (-z, -x)] {
        let parts = [(z, y), (-z, -y)].into_iter().filter(|&(_, y)| cx.max(y) > 0);
        let highest =
            parts.map(|(z, y)| cx.max(z).div_euclid(if cx.max(z) < 0 { cx.max(y) } else { cx.min(y).max(1) }));
        let bound = highest.max().expect("`y` has a value other than 0");
        cx.infer_with(x.at_most(bound), |cx, why| {
            why.push(y.is_not(0));
            why.push_bounds(cx, y);
            why.push_bounds(cx, z);
        })?;
    }
    Ok(())
}

impl Constraint for Product {
    fn holds(&self, s: &impl Values) -> bool {
        i128::from(s.value(self.x)) * i128::from(s.value(self.y)) == s.value(self.z).into()
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range(self.vars());
        cx.set_priority(Priority::Fast);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let Self { z, x, y } = *self;
        if let (Some(flip_x), Some(flip_y)) = (sign(cx, x), sign(cx, y)) {
            return narrow_natural(cx, facing(z, flip_x != flip_y), facing(x, flip_x), facing(y, flip_y));
        }
        let (low, high) = product_bounds(cx, x, y);
        for atom in [at_least(z, low), at_most(z, high)] {
            cx.infer_with(atom, |cx, why| [x, y].into_iter().for_each(|factor| why.push_bounds(cx, factor)))?;
        }
        if !cx.contains(z, 0) {
            [x, y].into_iter().try_for_each(|factor| cx.infer(factor.is_not(0), [z.is_not(0)]))?;
        }
        divide(cx, z, x, y)?;
        divide(cx, z, y, x)
    }

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        for (x, y) in [(self.x, self.y), (self.y, self.x)].into_iter().filter(|&(x, _)| cx.min(x) >= 0) {
            for (z, y) in [(self.z, y), (-self.z, -y)] {
                slopes.at_most([(min(cx, y), x), (-1, z)], 0, [x.at_least(0), y.at_least(cx.min(y))]);
            }
        }
    }
}
