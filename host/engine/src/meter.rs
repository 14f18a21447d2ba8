//! Turning the time of a slow plugin into effort.
//!
//! Effort is counted and not timed, so that one thread with one seed does the same in every run. That holds for
//! plugins too until several of their calls have been slow, which no hiccup of the machine brings about. From then on
//! their time counts, and the solve is no longer repeatable.

use std::time::{Duration, Instant};

/// A call is slow if it takes longer than this, plus [`PER_WORD`] for each word of its arguments.
const PATIENCE: Duration = Duration::from_micros(100);
const PER_WORD: Duration = Duration::from_nanos(20);

/// A plugin is slow while so many of its last 32 timed calls were.
const SLOW_CALLS: u32 = 3;

/// About how long the engine takes for one unit of effort.
const NANOS_PER_EFFORT: u128 = 25;

/// Times the calls of one constraint or function.
#[derive(Clone, Copy)]
pub struct Meter {
    patience: Duration,
    /// A bit for each of the last timed calls, set if it was slow.
    history: u32,
}

impl Meter {
    /// For a call with so many argument words.
    pub fn new(words: usize) -> Self {
        Self { patience: PATIENCE + PER_WORD * words.try_into().unwrap_or(u32::MAX), history: 0 }
    }

    /// Whether a recent call was slow, so that every call should be timed and not just a sample.
    #[inline]
    pub fn is_suspect(&self) -> bool {
        self.history != 0
    }

    /// Whether the plugin should be asked rarely.
    #[inline]
    pub fn is_slow(&self) -> bool {
        self.history.count_ones() >= SLOW_CALLS
    }

    /// Notes a call that began at `start` and has just ended. Returns the effort to count for its time.
    pub fn note(&mut self, start: Instant) -> u64 {
        let time = start.elapsed();
        self.history = self.history << 1 | u32::from(time > self.patience);
        if self.is_slow() { (time.as_nanos() / NANOS_PER_EFFORT) as u64 } else { 0 }
    }
}
