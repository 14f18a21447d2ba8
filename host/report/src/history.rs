//! The best objective and the bound of a solve over time.

use std::time::Duration;

/// More would not show in a chart.
const MOST_SAMPLES: usize = 2000;

/// A sample for each change that was seen, oldest first.
#[derive(Clone, Default)]
pub struct History(pub Vec<Sample>);

#[derive(Clone)]
pub struct Sample {
    pub time: Duration,
    pub objectives: Vec<i64>,
    pub bounds: Vec<i64>,
}

impl History {
    /// Notes a sample, unless nothing has changed.
    pub fn add(&mut self, sample: Sample) {
        let known = self.0.last().map_or((&[][..], &[][..]), |last| (&last.objectives, &last.bounds));
        if known == (&sample.objectives, &sample.bounds) {
            return;
        }
        if self.0.len() == MOST_SAMPLES {
            self.0 = self.0.drain(..).step_by(2).collect();
        }
        self.0.push(sample);
    }
}

#[test]
fn a_history_keeps_its_ends_and_stays_small() {
    let mut history = History::default();
    for step in 0..20_000 {
        let time = Duration::from_millis(step);
        history.add(Sample { time, objectives: vec![step as i64 / 2], bounds: Vec::new() });
    }
    let times: Vec<_> = history.0.iter().map(|sample| sample.time.as_millis()).collect();
    assert!(times.len() <= MOST_SAMPLES && times.is_sorted());
    assert_eq!((times[0], times[times.len() - 1]), (0, 19_998));
}
