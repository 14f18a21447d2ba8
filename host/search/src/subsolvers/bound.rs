//! Destructive lower bounds (Klein and Scholl, "Computing lower bounds by destructive improvement", 1999). It refutes
//! low costs: first all that propagation can, by bisection, and then by short runs of CDCL.

use tenon_plugin::prelude::*;

use crate::cdcl::RunEnd;
use crate::subsolver::{Context, Main, Subsolver, Weight};
use crate::worker::Exit;

pub fn make<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    Some(Box::new(Bound { cost: cx.worker().cost?, step: 1, unrefuted: i64::MAX }))
}

struct Bound {
    cost: IntVar,
    /// How far above the bound the next run aims.
    step: i64,
    /// The lowest cost that propagation has been seen not to refute.
    unrefuted: i64,
}

impl<'a> Subsolver<'a> for Bound {
    fn weight(&self, cx: &Context<'a>) -> Weight {
        if cx.can_improve() { Weight::Adaptive { proving: (2, 15), improving: (0, 0) } } else { Weight::None }
    }

    fn step(&mut self, cx: &mut Context<'a>) -> Result<(), Exit> {
        let (cost, Main { worker, cdcl }) = (self.cost, cx.main());
        let (min, max) = (worker.engine.min(cost), worker.engine.max(cost));
        if min < self.unrefuted.min(max) {
            let middle = min + (self.unrefuted.min(max) - min) / 2;
            match worker.engine.decide(cost.at_most(middle)) {
                Ok(()) => self.unrefuted = middle,
                Err(_) => worker.engine.recover(|_| {})?,
            }
            return Ok(());
        }
        let (target, conflicts) = (min + (self.step - 1).min((max - min) / 2), worker.parameters().restart_unit);
        let is_refuted = cdcl.improve(worker, cost.at_most(target), conflicts)? == RunEnd::Refuted;
        self.step = if is_refuted { (self.step * 2).min(1 << 60) } else { (self.step / 2).max(1) };
        Ok(())
    }
}
