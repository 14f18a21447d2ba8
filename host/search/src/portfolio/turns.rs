//! Whether a restart branches by activity or by the model's advice.
//!
//! The two take turns, in stretches that grow, so that activity has time to settle. The one whose nogoods span fewer
//! levels gets more of the conflicts.

use crate::dive::luby;

/// How far a stretch goes beyond its share of the conflicts so far.
const OVERSHOOT: f64 = 1.5;

/// The conflicts in which the advice is on equal terms. Advice that has not finished the search by then is seldom the better.
const TRIAL: f64 = 1000.0;

/// What its share is divided by after that.
const HANDICAP: f64 = 3.0;

/// The other methods, and the other workers' news, wait for the end of a run.
const LONGEST_RUN: u64 = 128;

#[derive(Clone, Copy, Default)]
struct Record {
    restarts: u64,
    conflicts: f64,
    /// The total LBD of its nogoods.
    levels: f64,
}

pub struct Turns {
    has_advice: bool,
    pub is_advised: bool,
    /// Those of activity and of the advice.
    records: [Record; 2],
}

impl Turns {
    pub fn new(has_advice: bool) -> Self {
        Self { has_advice, is_advised: has_advice, records: Default::default() }
    }

    /// The length of the next run, in units.
    pub fn begin(&mut self) -> u64 {
        let record = &mut self.records[usize::from(self.is_advised)];
        record.restarts += 1;
        luby(record.restarts).min(LONGEST_RUN)
    }

    pub fn end(&mut self, conflicts: u64, levels: u64) {
        let record = &mut self.records[usize::from(self.is_advised)];
        record.conflicts += conflicts as f64 + 1.0;
        record.levels += levels as f64 + 1.0;
        let [activity, advice] = self.records;
        let mean = |record: Record| (record.levels + 1.0) / (record.conflicts + 1.0);
        let merit = (mean(activity) / mean(advice)).powi(3).clamp(0.25, 4.0);
        let due = activity.conflicts * merit / if advice.conflicts > TRIAL { HANDICAP } else { 1.0 };
        let overshoot = if self.is_advised { OVERSHOOT } else { 1.0 / OVERSHOOT };
        self.is_advised = self.has_advice && advice.conflicts < due * overshoot;
    }
}
