//! The planner of a number of distinct values: it repeats one when no more are allowed, and avoids that when every
//! open variable must bring a new one.

use std::collections::BTreeSet;

use tenon_engine::{Advice, Booking, Planner, Trial};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Bounds;

use super::values::Runs;

/// `count` is the number of distinct values of `xs`.
pub struct Variety {
    xs: Vec<IntVar>,
    count: IntVar,
    used: BTreeSet<i64>,
    runs: Runs,
    open: usize,
}

impl Variety {
    pub fn new(xs: Vec<IntVar>, count: IntVar) -> Self {
        Self { xs, count, used: BTreeSet::new(), runs: Runs::default(), open: 0 }
    }
}

impl Planner for Variety {
    fn clear(&mut self, _: &Bounds) {
        (self.used, self.runs, self.open) = (BTreeSet::new(), Runs::default(), self.xs.len());
    }

    fn book(&mut self, cx: &Bounds, item: usize) -> Booking {
        let Some(value) = cx.fixed(self.xs[item]) else { return Booking::Open };
        self.used.insert(value);
        self.runs.insert(value, value);
        self.open -= 1;
        let (least, most) = (self.used.len() as i64, (self.used.len() + self.open) as i64);
        if least <= cx.max(self.count) && most >= cx.min(self.count) { Booking::Done } else { Booking::Clash }
    }

    fn advise(&mut self, cx: &Bounds, _: usize, _: usize, Trial { value, falls, .. }: Trial) -> Advice {
        match self.runs.meeting(value, value) {
            Some((first, last)) if (self.used.len() + self.open) as i64 <= cx.min(self.count) => {
                Advice::Skip(if falls { first - 1 } else { last + 1 })
            }
            None if self.used.len() as i64 >= cx.max(self.count) => {
                let next = if falls { self.used.range(..value).next_back() } else { self.used.range(value..).next() };
                next.map_or(Advice::Stuck, |&next| Advice::Skip(next))
            }
            _ => Advice::Fits,
        }
    }
}
