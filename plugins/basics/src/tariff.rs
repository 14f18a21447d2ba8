//! Functions: `value` alone is enough, and `bounds` or `rises_with` let the solver prune sooner.

use std::ops::RangeInclusive;

use tenon_plugin::prelude::*;

/// The cost of running a task, or 0 if it is absent. Time t costs `prices[t / period]`, and the prices repeat.
#[derive(Args)]
pub struct PeriodTariff {
    pub task: Interval,
    pub period: i64,
    pub prices: Vec<i64>,
}

impl PeriodTariff {
    /// The cost of all time from 0 to `time`.
    fn until(&self, time: i64) -> i64 {
        let (periods, count) = (time.div_euclid(self.period), self.prices.len() as i64);
        let current = periods.rem_euclid(count) as usize;
        let whole =
            periods.div_euclid(count) * self.prices.iter().sum::<i64>() + self.prices[..current].iter().sum::<i64>();
        whole * self.period + time.rem_euclid(self.period) * self.prices[current]
    }
}

impl Function for PeriodTariff {
    type Output = i64;

    fn value(&self, s: &impl Values) -> i64 {
        assert!(
            self.period > 0 && self.prices.iter().min() >= Some(&0),
            "give a period, and prices that are not negative"
        );
        s.span(self.task).map_or(0, |(start, end)| self.until(end) - self.until(start))
    }

    fn bounds(&self, cx: &impl Read) -> Option<RangeInclusive<i64>> {
        let (cheapest, dearest) = (self.prices.iter().min()?, self.prices.iter().max()?);
        let least = if cx.is_present(self.task) { cheapest * cx.min(self.task.length) } else { 0 };
        Some(least..=dearest.saturating_mul(cx.max(self.task.length)))
    }
}

/// The mean wait in a queue whose servers each have one unit of capacity: load / (servers - load), or 1000 at most.
#[derive(Args)]
pub struct QueueWait {
    pub load: IntVar,
    pub servers: IntVar,
}

impl Function for QueueWait {
    type Output = f64;

    fn value(&self, s: &impl Values) -> f64 {
        let (load, servers) = (s.value(self.load).max(0), s.value(self.servers));
        if load < servers { (load as f64 / (servers - load) as f64).min(1000.0) } else { 1000.0 }
    }

    fn rises_with(&self) -> Vec<IntVar> {
        vec![self.load, -self.servers]
    }
}
