//! A constraint on real numbers. It computes with ranges, which round outward, so it never loses a solution.

use tenon_plugin::prelude::*;

/// The point (x, y) is no further from the origin than radius.
#[derive(Args)]
pub struct InDisc {
    pub x: RealVar,
    pub y: RealVar,
    pub radius: f64,
}

impl InDisc {
    fn distance(&self, cx: &impl Read) -> RealRange {
        (self.x.range(cx).square() + self.y.range(cx).square()).sqrt()
    }
}

impl Constraint for InDisc {
    // The values are rounded, so a point on the rim must not be turned away.
    fn holds(&self, s: &impl Values) -> bool {
        self.x.value(s).hypot(self.y.value(s)) <= self.radius * (1.0 + 1e-12)
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.x.when_range(cx);
        self.y.when_range(cx);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.fail_if(self.violated(cx))?;
        for (one, other) in [(self.x, self.y), (self.y, self.x)] {
            let reach = (RealRange::point(self.radius).square() - other.range(cx).square()).sqrt();
            one.narrow(cx, reach.hull(-reach))?;
        }
        Ok(())
    }

    fn entailed(&self, cx: &impl Read) -> bool {
        self.distance(cx).high <= self.radius
    }

    fn violated(&self, cx: &impl Read) -> bool {
        self.distance(cx).low > self.radius
    }
}
