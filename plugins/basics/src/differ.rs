//! A propagator that chooses what wakes it, and sleeps when its work is done.

use tenon_plugin::prelude::*;

/// x != y
#[derive(Args)]
pub struct Differ {
    pub x: IntVar,
    pub y: IntVar,
}

impl Constraint for Differ {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x) != s.value(self.y)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_value([self.x, self.y]);
        cx.set_priority(Priority::Fast);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        for (one, other) in [(self.x, self.y), (self.y, self.x)] {
            if let Some(value) = cx.fixed(one) {
                cx.sleep();
                return cx.remove_value(other, value);
            }
        }
        cx.fail_if(self.x == self.y)
    }
}
