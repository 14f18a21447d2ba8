//! `differ` and `less_equal` at full strength: a demon for each event, a sharp reason for each deduction,
//! and what `!`, `||` and `=>` need in order to prune early.

use tenon_plugin::prelude::*;

/// The tags that tell a demon which argument changed.
const X: usize = 0;
const Y: usize = 1;

/// x != y
#[derive(Args)]
pub struct DemonDiffer {
    pub x: IntVar,
    pub y: IntVar,
}

impl DemonDiffer {
    fn exclude(&self, cx: &mut impl Domains, changed: usize) -> Outcome {
        let (one, other) = if changed == X { (self.x, self.y) } else { (self.y, self.x) };
        cx.fixed(one).map_or(Ok(()), |value| cx.infer(other.is_not(value), [one.is(value)]))
    }
}

impl Constraint for DemonDiffer {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x) != s.value(self.y)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.on_value(self.x, X);
        cx.on_value(self.y, Y);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.fail_if(self.violated(cx))?;
        self.exclude(cx, X)?;
        self.exclude(cx, Y)
    }

    fn demon(&mut self, cx: &mut impl Domains, changed: usize, _: &Delta) -> Outcome {
        self.exclude(cx, changed)
    }

    fn entailed(&self, cx: &impl Read) -> bool {
        let Self { x, y } = *self;
        let avoids = |one, other| cx.fixed(one).is_some_and(|value| !cx.contains(other, value));
        cx.max(x) < cx.min(y) || cx.max(y) < cx.min(x) || avoids(x, y) || avoids(y, x)
    }

    fn violated(&self, _: &impl Read) -> bool {
        // The solver sees for itself when both are fixed to one value.
        self.x == self.y
    }

    fn opposite(&self) -> Option<Posting> {
        Some(builtin::equal(self.x, self.y))
    }
}

/// x <= y + c
#[derive(Args)]
pub struct DemonLessEqual {
    pub x: IntVar,
    pub y: IntVar,
    pub c: i64,
}

impl DemonLessEqual {
    fn follow(&self, cx: &mut impl Domains, changed: usize) -> Outcome {
        let Self { x, y, c } = *self;
        if changed == X {
            cx.infer(y.at_least(cx.min(x).saturating_sub(c)), [x.at_least(cx.min(x))])
        } else {
            cx.infer(x.at_most(cx.max(y).saturating_add(c)), [y.at_most(cx.max(y))])
        }
    }
}

impl Constraint for DemonLessEqual {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x) - s.value(self.y) <= self.c
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.on_min(self.x, X);
        cx.on_max(self.y, Y);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.fail_if(self.violated(cx))?;
        self.follow(cx, X)?;
        self.follow(cx, Y)
    }

    fn demon(&mut self, cx: &mut impl Domains, changed: usize, _: &Delta) -> Outcome {
        self.follow(cx, changed)
    }

    fn entailed(&self, cx: &impl Read) -> bool {
        self.x.offset_from(self.y).unwrap_or(cx.max(self.x) - cx.min(self.y)) <= self.c
    }

    fn violated(&self, cx: &impl Read) -> bool {
        self.x.offset_from(self.y).unwrap_or(cx.min(self.x) - cx.max(self.y)) > self.c
    }

    fn watch_truth(&self, cx: &mut impl Post) {
        cx.when_range([self.x, self.y]);
    }

    // x > y + c is y <= x + (-1 - c).
    fn opposite(&self) -> Option<Posting> {
        Some(Self { x: self.y, y: self.x, c: -1 - self.c }.into())
    }
}
