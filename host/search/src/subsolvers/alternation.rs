//! Whether a restart branches by VSIDS or by the model's advice.
//!
//! The two take turns, in stretches that grow, so that activity has time to settle. The one whose nogoods span fewer
//! levels gets more of the conflicts.

use crate::parameters::Parameters;
use crate::restarts::luby;

#[derive(Clone, Copy, Default)]
struct Record {
    restarts: u64,
    conflicts: f64,
    /// The total LBD of its nogoods.
    levels: f64,
}

pub struct Alternation {
    has_advice: bool,
    pub is_advised: bool,
    /// Those of activity and of the advice.
    records: [Record; 2],
}

impl Alternation {
    pub fn new(has_advice: bool) -> Self {
        Self { has_advice, is_advised: has_advice, records: Default::default() }
    }

    /// The length of the next run, in units.
    pub fn begin(&mut self, parameters: &Parameters) -> u64 {
        let record = &mut self.records[usize::from(self.is_advised)];
        record.restarts += 1;
        luby(record.restarts).min(parameters.longest_run)
    }

    pub fn end(&mut self, conflicts: u64, levels: u64, parameters: &Parameters) {
        let record = &mut self.records[usize::from(self.is_advised)];
        record.conflicts += conflicts as f64 + 1.0;
        record.levels += levels as f64 + 1.0;
        let [activity, advice] = self.records;
        let mean = |record: Record| (record.levels + 1.0) / (record.conflicts + 1.0);
        let merit = (mean(activity) / mean(advice)).powi(3).clamp(0.25, 4.0);
        let due = activity.conflicts * merit
            / if advice.conflicts > parameters.advice_trial { parameters.advice_handicap } else { 1.0 };
        let overshoot = if self.is_advised { parameters.advice_overshoot } else { 1.0 / parameters.advice_overshoot };
        self.is_advised = self.has_advice && advice.conflicts < due * overshoot;
    }
}
