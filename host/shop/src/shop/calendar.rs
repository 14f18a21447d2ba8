//! When a mode can run, by its own calendars alone.

use std::sync::Arc;

use tenon_model::IntSet;

use super::{MAX_TIME, Mode};

/// What must keep out of a set of times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ban {
    Start,
    /// The last moment, `end - 1`.
    End,
    Extent,
}

impl Ban {
    /// The first and last moment that it speaks of, and the first range of `times` that they meet, if any.
    #[inline]
    fn breach(self, times: &IntSet, start: i64, end: i64) -> Option<((i64, i64), (i64, i64))> {
        let (first, last) = match self {
            Self::Start => (start, start),
            Self::End => (end - 1, end - 1),
            Self::Extent => (start, end - 1),
        };
        let ranges = times.ranges();
        let range = *ranges.get(ranges.partition_point(|range| range.1 < first))?;
        (range.0 <= last && first <= last).then_some(((first, last), range))
    }
}

/// How often a start is put off before its calendars count as closed for good.
const MAX_DELAYS: usize = 10_000;

impl Mode {
    /// The first start from `start` on that the calendars allow, and its end. `None` if there is none.
    #[inline]
    pub fn next_opening(&self, start: i64) -> Option<(i64, i64)> {
        if self.bans.is_empty() && self.intensity.is_none() {
            return Some((start, start + self.length));
        }
        self.search_opening(start)
    }

    /// `start` if the calendars allow it, or else an earlier time after which they allow none up to it. The mode has
    /// no intensity.
    #[inline]
    pub fn last_opening(&self, start: i64) -> i64 {
        let before = |(ban, times): &(Ban, Arc<IntSet>)| {
            let ((_, last), range) = ban.breach(times, start, start + self.length)?;
            Some(start - (last - range.0.max(-MAX_TIME) + 1).max(1))
        };
        self.bans.iter().filter_map(before).min().unwrap_or(start)
    }

    fn search_opening(&self, mut start: i64) -> Option<(i64, i64)> {
        for _ in 0..MAX_DELAYS {
            let end = match &self.intensity {
                Some((steps, size)) => end_of(steps, start, *size)?.max(start + self.length),
                None => start + self.length,
            };
            let mut next = start;
            if let Some((steps, _)) = self.intensity.as_ref().filter(|_| end - start > self.max_length) {
                // Too slow here: try the next change of pace.
                next = steps.get(steps.partition_point(|step| step.0 <= start))?.0;
            }
            for (ban, times) in &self.bans {
                if let Some(((first, _), range)) = ban.breach(times, start, end) {
                    next = next.max(start + (range.1.min(MAX_TIME) + 1 - first).max(1));
                }
            }
            if next == start {
                return Some((start, end));
            }
            start = Some(next).filter(|&next| next < MAX_TIME)?;
        }
        None
    }
}

/// The stretches of an intensity from a time on: the start, the end and the percentage of each.
fn stretches(steps: &[(i64, i64)], start: i64) -> impl Iterator<Item = (i64, i64, i64)> {
    (steps.partition_point(|step| step.0 <= start)..=steps.len()).map(move |next| {
        let (from, percent) = next.checked_sub(1).map_or((start, 100), |step| steps[step]);
        (from.max(start), steps.get(next).map_or(MAX_TIME, |step| step.0.min(MAX_TIME)), percent)
    })
}

/// The first end at which an interval has its size.
fn end_of(steps: &[(i64, i64)], start: i64, size: i64) -> Option<i64> {
    let mut work = 100 * size;
    for (from, to, percent) in stretches(steps, start) {
        if work <= percent * (to - from) {
            return Some(from + (work + percent - 1).max(0) / percent.max(1));
        }
        work -= percent * (to - from).max(0);
    }
    None
}

/// The size of an interval with an intensity.
pub fn size_of(steps: &[(i64, i64)], start: i64, end: i64) -> i64 {
    let within = stretches(steps, start).take_while(|stretch| stretch.0 < end);
    within.map(|(from, to, percent)| percent * (to.min(end) - from).max(0)).sum::<i64>() / 100
}
