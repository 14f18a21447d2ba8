//! Whether a restart branches by activity or by the model's advice.
//!
//! The two take turns, in stretches that grow, so that activity has time to settle. The one whose nogoods span fewer
//! levels gets more of the conflicts.

use crate::dive::luby;

/// How far a stretch goes beyond its share of the conflicts so far.
const OVERSHOOT: f64 = 1.5;

/// Nogoods are only deleted between runs, so ever longer runs would take ever more memory.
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
        let [own, other] = [self.is_advised, !self.is_advised].map(|is_advised| self.records[usize::from(is_advised)]);
        let mean = |record: Record| (record.levels + 1.0) / (record.conflicts + 1.0);
        let merit = (mean(other) / mean(own)).powi(3).clamp(0.25, 4.0);
        self.is_advised ^= self.has_advice && own.conflicts > other.conflicts * merit * OVERSHOOT;
    }
}
