//! A simple propagator: it runs whenever an argument changes.

use tenon_plugin::prelude::*;

/// x <= y + c
#[derive(Args)]
pub struct LessEqual {
    pub x: IntVar,
    pub y: IntVar,
    pub c: i64,
}

impl Constraint for LessEqual {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x) - s.value(self.y) <= self.c
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.fail_if(self.x.offset_from(self.y).is_some_and(|offset| offset > self.c))?;
        cx.set_max(self.x, cx.max(self.y).saturating_add(self.c))?;
        cx.set_min(self.y, cx.min(self.x).saturating_sub(self.c))
    }
}
