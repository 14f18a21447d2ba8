//! Demons that only push, so that many changes cost one propagation.

use tenon_plugin::prelude::*;

/// x + y == s
#[derive(Args)]
pub struct LazySum {
    pub x: IntVar,
    pub y: IntVar,
    pub s: IntVar,
}

impl Constraint for LazySum {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x) + s.value(self.y) == s.value(self.s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        for x in [self.x, self.y, self.s] {
            cx.on_range(x, 0);
        }
    }

    fn demon(&mut self, cx: &mut impl Domains, _: usize, _: &Delta) -> Outcome {
        cx.push();
        Ok(())
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let Self { x, y, s } = *self;
        narrow_sum(cx, x, y, s)?;
        narrow_sum(cx, s, -y, x)?;
        narrow_sum(cx, s, -x, y)
    }
}

/// Keeps `sum` within the bounds of `a + b`.
fn narrow_sum(cx: &mut impl Domains, a: IntVar, b: IntVar, sum: IntVar) -> Outcome {
    match a.offset_from(-b) {
        Some(constant) => cx.set_value(sum, constant),
        None => cx.set_range(sum, cx.min(a) + cx.min(b), cx.max(a) + cx.max(b)),
    }
}
